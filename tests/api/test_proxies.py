"""What load balancers and reverse proxies need."""

import re
import socket
from urllib.parse import urljoin

import pytest

from tests.support.campaigns import SMALL_CSV
from tests.support.deployment import WAIT

PREFIX = "/tools/peses"


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/docs", "/fits/none"])
def test_head_is_get_without_the_body(embedded, path):
    head, get = embedded.client.head(path), embedded.client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-length"] == str(len(get.content))


@pytest.mark.parametrize("told_by", ["the setting", "the header"])
def test_every_address_stays_under_a_path_prefix(deploy, embedded, told_by):
    by_header = told_by == "the header"
    service = embedded if by_header else deploy(path_prefix=PREFIX + "/").start()
    headers = {"X-Forwarded-Prefix": PREFIX} if by_header else {}

    def through_proxy(address):
        assert address.startswith(PREFIX + "/")
        return service.client.get(address.removeprefix(PREFIX), headers=headers).raise_for_status()

    fit = service.client.post("/fits", content=SMALL_CSV, headers=headers | WAIT).headers[
        "location"
    ]
    assert through_proxy(fit).json()["status"] == "succeeded"
    for page in (f"{PREFIX}/", f"{PREFIX}/docs", f"{fit}/report"):
        links = re.findall(r'(?:href|src)="(?!data:|#|https?:)([^"]+)"', through_proxy(page).text)
        assert links
        for link in links:
            if "/report" not in link:  # other tests' fits
                through_proxy(urljoin(page, link))
    assert through_proxy(f"{PREFIX}/openapi.json").json()["servers"] == [{"url": PREFIX}]
    assert "servers" not in embedded.client.get("/openapi.json").json()


@pytest.mark.parametrize("prefix", ["//other.example", "/a/../b", "https://other.example", "/a b"])
def test_a_forwarded_prefix_that_is_no_plain_path_is_ignored(embedded, prefix):
    answer = embedded.client.get("/openapi.json", headers={"X-Forwarded-Prefix": prefix})
    assert "servers" not in answer.raise_for_status().json()


def test_the_keep_alive_can_be_raised(deploy, embedded):
    patient = deploy(keep_alive_seconds=3600).start()
    request = b"HEAD /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with (
        socket.create_connection(("127.0.0.1", patient.port), timeout=60) as kept,
        socket.create_connection(("127.0.0.1", embedded.port), timeout=60) as usual,
    ):
        for connection in (kept, usual):
            connection.sendall(request)
            assert connection.recv(4096).startswith(b"HTTP/1.1 200")
        assert usual.recv(4096) == b""
        kept.sendall(request)
        assert kept.recv(4096).startswith(b"HTTP/1.1 200")
