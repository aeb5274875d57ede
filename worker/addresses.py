"""Validating the URLs of the database and the broker, and adapting them to their client libraries.

An invalid URL raises a `ValueError` that does not quote it, since it may hold a password.
"""

import re
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

_FORMAT_HINT = "write it like SCHEME://USER:PASSWORD@HOST:PORT/NAME"
# Matches "scheme://user:password@hosts", and captures the comma-separated hosts.
_HOST_LIST = re.compile(r"[^:]+://(?:[^:/]*(?::[^@]*)?@)?([^/?]*)")
# Matches one of those hosts. It captures an IPv6 address in brackets or a name, and then the port.
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:@]*))(?::([0-9]{0,5}))?")
_CERTIFICATE_CHECKS = ("required", "optional", "none")


def database_address(url: str) -> URL:
    """Parse a Postgres or SQLite URL for SQLAlchemy. A SQLite URL must name a file."""
    try:
        address = make_url(url) if url.startswith("sqlite") else _parse_postgres_url(url)
    except (ArgumentError, ValueError):
        raise ValueError(_FORMAT_HINT) from None
    if address.get_backend_name() == "sqlite":
        in_memory = ":memory:" in url or address.query.get("mode") == "memory"
        if in_memory or address.host or address.username or not address.database:
            raise ValueError(
                "SQLite needs a file, which the service and its worker share. Write it like "
                "sqlite:////var/lib/peses/peses.sqlite3, or leave it unset"
            )
    return address


def broker_address(url: str) -> str:
    """Validate a Redis URL. For TLS (`rediss://`), add the options that verify the certificate.

    Celery verifies nothing by default. Here, only an explicit `ssl_cert_reqs` turns that off.
    """
    try:
        parts = urlsplit(url)
        if parts.port == 0 or not re.fullmatch(r"/?[0-9]*", parts.path):
            raise ValueError
    except ValueError:
        raise ValueError(_FORMAT_HINT.replace("NAME", "NUMBER")) from None
    if parts.scheme != "rediss":
        return url
    options = dict(parse_qsl(parts.query))
    check = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if check not in _CERTIFICATE_CHECKS:  # Celery would treat a misspelt value as "none"
        raise ValueError(f"ssl_cert_reqs is one of {', '.join(_CERTIFICATE_CHECKS)}")
    options["ssl_cert_reqs"] = check
    options.setdefault("ssl_check_hostname", str(check != "none"))
    return parts._replace(query=urlencode(options)).geturl()


def _parse_postgres_url(url: str) -> URL:
    """Parse a Postgres URL the way libpq does.

    libpq accepts several hosts, or the percent-encoded folder of a Unix socket, where SQLAlchemy's
    parser expects one host name. So the hosts are cut out, parsed here, and added back.
    """
    match = _HOST_LIST.match(url)
    if not match:
        raise ValueError
    hosts = [_split_host_and_port(host) for host in match[1].split(",")]
    address = make_url(url[: match.start(1)] + url[match.end(1) :])
    if len(hosts) == 1:
        name, port = hosts[0]
        address = address.set(host=name or None, port=int(port) if port else None)
    else:
        names = ",".join(name for name, _ in hosts)
        # The option `?port=` either lists a port for each host, or is the default for all of them.
        port_option = str(address.query.get("port", ""))
        if "," in port_option:
            ports = port_option
        else:
            ports = ",".join(port or port_option for _, port in hosts)
        address = address.update_query_dict({"host": names, "port": ports})
    return address.set(drivername="postgresql+psycopg")


def _split_host_and_port(host: str) -> tuple[str, str]:
    """Return the host's decoded name and its port. Either is "" if it is not given."""
    match = _HOST.fullmatch(host)
    if not match:
        raise ValueError
    ipv6_address, name, port = match.groups(default="")
    return unquote(ipv6_address or name), port
