"""The addresses of the database and the broker, checked and completed."""

import re
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

_FORM = "write it like SCHEME://USER:PASSWORD@HOST:PORT/NAME"
_HOSTS = re.compile(r"[^:]+://(?:[^:/]*(?::[^@]*)?@)?([^/?]*)")
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:@]*))(?::([0-9]{0,5}))?")
_CERTIFICATE_CHECKS = ("required", "optional", "none")


def database_address(url: str) -> URL:
    try:
        address = make_url(url) if url.startswith("sqlite") else _postgres(url)
    except (ArgumentError, ValueError):
        raise ValueError(_FORM) from None
    if address.get_backend_name() == "sqlite":
        in_memory = ":memory:" in url or address.query.get("mode") == "memory"
        if in_memory or address.host or address.username or not address.database:
            raise ValueError(
                "SQLite needs a file, which the service and its worker share. Write it like "
                "sqlite:////var/lib/peses/peses.sqlite3, or leave it unset"
            )
    return address


def broker_address(url: str) -> str:
    """With TLS the certificate is checked, which Celery does only when told to."""
    try:
        parts = urlsplit(url)
        if parts.port == 0 or not re.fullmatch(r"/?[0-9]*", parts.path):
            raise ValueError
    except ValueError:
        raise ValueError(_FORM.replace("NAME", "NUMBER")) from None
    if parts.scheme != "rediss":
        return url
    options = dict(parse_qsl(parts.query))
    check = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if check not in _CERTIFICATE_CHECKS:  # kombu would take a misspelling for "none"
        raise ValueError(f"ssl_cert_reqs is one of {', '.join(_CERTIFICATE_CHECKS)}")
    options["ssl_cert_reqs"] = check
    options.setdefault("ssl_check_hostname", str(check != "none"))
    return parts._replace(query=urlencode(options)).geturl()


def _postgres(url: str) -> URL:
    """libpq allows several hosts and a socket's folder, which SQLAlchemy takes only as options."""
    found = _HOSTS.match(url)
    hosts = [_HOST.fullmatch(each) for each in found[1].split(",")] if found else []
    if not found or not all(hosts):
        raise ValueError
    names = [unquote(host[1] or host[2]) for host in hosts if host]
    ports = [host[3] or "" for host in hosts if host]
    address = make_url(url[: found.start(1)] + url[found.end(1) :])
    if len(hosts) == 1:
        address = address.set(host=names[0] or None, port=int(ports[0]) if ports[0] else None)
    else:
        shared = str(address.query.get("port", ""))
        if "," not in shared:
            shared = ",".join(port or shared for port in ports)
        address = address.update_query_dict({"host": ",".join(names), "port": shared})
    return address.set(drivername="postgresql+psycopg")
