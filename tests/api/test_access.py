"""Keys, owners, and the open service."""

import json
import socket

import pytest
from sqlalchemy import select

from tests.support.campaigns import HEADER, LONG_RUNNING_OPTIONS, SLOW_CSV, SMALL_CSV, as_csv
from tests.support.data import ROOT
from tests.support.deployment import WAIT, problem
from worker.store.tables import api_keys


def fit_routes():
    """From the OpenAPI document, so that no new route can be forgotten."""
    paths = json.loads((ROOT / "docs" / "openapi.json").read_text())["paths"]
    return [(m.upper(), path) for path in paths if path.startswith("/fits") for m in paths[path]]


def new_key(service, name):
    done = service.run("keys", "create", name)
    assert done.returncode == 0, done.stderr
    (key,) = done.stdout.splitlines()
    return key


def test_owners_are_kept_apart_through_the_life_of_their_keys(deploy, mode):
    service = deploy(mode).start()
    fit_id = service.fit(SMALL_CSV, resamples=2)["id"]
    keys = [new_key(service, "agency")]
    assert service.client.get("/fits").status_code == 401
    keys += [new_key(service, name) for name in ("rival", "agency")]

    with (
        service.client_with(keys[0]) as old,
        service.client_with(keys[1]) as rival,
        service.client_with(keys[2]) as rotated,
        service.client_with("peses_wrong") as stranger,
    ):
        for method, path in fit_routes():
            address = path.format(id=fit_id)
            assert old.get(f"/fits/{fit_id}/beta").status_code == 200
            for client in (service.client, stranger):
                response = client.request(method, address)
                problem(response, 401, "Bearer")
                assert response.headers["www-authenticate"] == "Bearer"
            if "{id}" in path:
                problem(rival.request(method, address), 404)
        assert rival.get("/fits").json()["items"] == []
        assert fit_id not in rival.get("/").text
        same_key = {"content": SMALL_CSV, "headers": {"Idempotency-Key": "night", **WAIT}}
        ids = [c.post("/fits", **same_key).json()["id"] for c in (old, rotated, rival)]
        assert ids[0] == ids[1] != ids[2]

        listing = service.run("keys", "list").stdout
        service.run("keys", "revoke", "agency", "--id", listing.splitlines()[1].split()[0])
        assert [c.get(f"/fits/{fit_id}/beta").status_code for c in (old, rotated)] == [401, 200]
        for name in ("agency", "rival"):
            assert service.run("keys", "revoke", name).returncode == 0
        assert {c.get("/fits").status_code for c in (rival, rotated, service.client)} == {401}

    assert service.client.get("/readyz").status_code == 200
    with service.engine.connect() as db:
        stored = str(db.execute(select(api_keys)).all())
    logs = "".join(process.output() for process in service.processes)
    assert not any(key in text for key in keys for text in (stored, logs, listing))

    with socket.create_connection(("127.0.0.1", service.port), timeout=60) as connection:
        connection.sendall(b"POST /fits HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n")
        assert connection.recv(100).split()[1] == b"401"  # without waiting for the body


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("[::1]:8000", 200),
        ("127.0.0.1", 200),
        ("other.example", 403),
        ("localhost.other.example", 403),
        ("127.0.0.1.other.example:8000", 403),
    ],
)
def test_an_open_service_answers_only_to_loopback_names(embedded, host, status):
    for path in ("/", "/fits"):
        assert embedded.client.get(path, headers={"Host": host}).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Authorization": "Bearer anything"},
    ],
)
def test_an_open_service_refuses_cross_site_writes(embedded, headers):
    for method, path in [*fit_routes(), ("POST", "/sign-in"), ("POST", "/sign-out")]:
        if method != "GET":
            problem(embedded.client.request(method, path, headers=headers), 403, "another site")
    own = embedded.client.post("/fits/preview", content=SMALL_CSV, headers={"Origin": embedded.url})
    assert own.status_code == 200


def test_an_open_service_does_not_start_on_another_address(deploy):
    done = deploy().run("serve", "--host", "0.0.0.0", "--port", 0)
    assert done.returncode == 1
    assert "PESES_ALLOW_OPEN" in done.stderr


def test_waiting_fits_are_capped_for_each_owner(deploy, mode):
    service = deploy(mode, max_waiting_fits=2).start()
    service.client.headers["Authorization"] = f"Bearer {new_key(service, 'agency')}"
    service.started(service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS))
    retry = {"content": SMALL_CSV, "headers": {"Idempotency-Key": "a"}}
    first = service.client.post("/fits", **retry).json()["id"]
    service.submit(SMALL_CSV)

    response = service.client.post("/fits", content=SMALL_CSV)
    problem(response, 429, "2 fits waiting")
    assert int(response.headers["retry-after"]) > 0
    assert service.client.post("/fits", **retry).json()["id"] == first
    with service.client_with(new_key(service, "rival")) as rival:
        assert rival.post("/fits", content=SMALL_CSV).status_code == 202
    service.client.post(f"/fits/{first}/cancel")
    assert service.submit(SMALL_CSV)


def test_logs_have_ids_and_no_users_text(service):
    headers = {"X-Request-ID": "night-run-7", **WAIT}
    secret = SMALL_CSV.replace(b"keyword 1", b"confidential")
    response = service.client.post("/fits?name=confidential", content=secret, headers=headers)
    bad = as_csv([HEADER, ["confidential", "2025-01-01", "confidential", 1]])
    problem(
        service.client.post("/fits", files={"file": ("confidential", bad)}), 422, "confidential"
    )
    service.client.get("/fits/confidential?name=confidential")
    service.client.get("/confidential", headers={"X-Request-ID": "confidential text"})

    fit_id = response.json()["id"]
    assert response.headers["x-request-id"] == "night-run-7"
    assert service.events("fit accepted", fit_id=fit_id, request_id="night-run-7")
    assert service.events("request", fit_id=fit_id, route="/fits", status=201)
    assert service.events("fit started", fit_id=fit_id)
    for process in service.processes:
        assert "confidential" not in process.output()
        assert all(json.loads(line)["level"] for line in process.output().split("\n")[:-1])
