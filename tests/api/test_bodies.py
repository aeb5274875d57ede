"""The kinds of body, their options, and their limits."""

import gzip
import json
import select
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.support.campaigns import HEADER, SMALL, SMALL_CSV, as_csv, sample
from tests.support.data import EXPORTS
from tests.support.deployment import WAIT, problem
from tests.support.processes import wait_until
from worker.store import keys

ROWS = SMALL.rows()
FORM = {"Content-Type": "multipart/form-data; boundary=x"}
UTF16 = as_csv([HEADER, *ROWS], "utf-16")


def part(name, content):
    return b'--x\r\nContent-Disposition: form-data; name="%b"\r\n\r\n%b\r\n' % (name, content)


BODIES = {
    "raw, called JSON": {"content": SMALL_CSV, "headers": {"Content-Type": "application/json"}},
    "raw, called a form": {"content": SMALL_CSV, "headers": FORM},
    "raw, as curl sends it": {
        "content": gzip.compress(SMALL_CSV),
        "headers": {"Content-Type": "application/x-www-form-urlencoded"},
    },
    "multipart": {"files": {"file": ("report.xlsx", SMALL_CSV, "image/png")}},
    "a part with no file name": {"content": part(b"file", UTF16) + b"--x--\r\n", "headers": FORM},
    "two files": {
        "files": [("file", as_csv([HEADER, *rows])) for rows in (ROWS[:4000], ROWS[3000:])]
    },
    "JSON": {"json": SMALL.json_by_day()},
}


@pytest.mark.parametrize("kind", BODIES)
def test_every_body_gives_the_same_fit(embedded, kind):
    body = BODIES[kind]
    response = embedded.client.post("/fits", **body | {"headers": body.get("headers", {}) | WAIT})
    assert response.status_code == 201, response.text
    assert response.json()["result"] == embedded.fit(SMALL_CSV)["result"]


def test_total_clicks_give_the_same_fit_without_the_order_of_time(embedded):
    totals = embedded.client.post("/fits", json=SMALL.json(), headers=WAIT).json()["result"]
    by_day = embedded.fit(SMALL_CSV)["result"]
    for point in by_day["points_of_impact"]:
        point |= {"coefficient_before": None, "not_an_effect": False}
    assert totals == by_day


def test_an_address_that_is_too_long_for_http_gets_a_problem(embedded):
    with socket.create_connection(("127.0.0.1", embedded.port)) as connection:
        connection.sendall(b"POST /fits?campaigns=%b HTTP/1.1\r\n\r\n" % (b"x" * 70_000))
        head, body = connection.recv(4096).split(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 400")
    assert b"application/problem+json" in head
    assert "options in the body" in json.loads(body)["detail"]


def test_a_platforms_file_is_refused_by_name_line_and_value(embedded):
    with (EXPORTS / "refuse" / "damaged-count.csv").open("rb") as file:
        response = embedded.client.post("/fits", files={"file": ("März.csv", file)})
    assert (
        problem(response, 422, "März.csv, line ", "impressions", "1,29")["code"] == "invalid_upload"
    )


def test_options_come_from_the_query_the_form_and_json(embedded):
    response = embedded.client.post(
        "/fits/preview?method=refined&seed=3&known_dates=2025-08-02&known_dates=2025-08-01",
        files={"file": json.dumps(SMALL.json(rho=0.1, seed=3))},
        data={"method": "refined", "name": "", "options": '{"resamples": 7}'},
    )
    assert response.json()["options"].items() >= {
        "method": "refined", "seed": 3, "rho": 0.1, "resamples": 7, "name": None, "max_points": 8,
    }.items()  # fmt: skip
    assert response.json()["options"]["known_dates"] == ["2025-08-01", "2025-08-02"]


@pytest.mark.parametrize(
    ("query", "options", "phrase"),
    [
        ("metod=pes", {}, '"metod" is not an option'),
        ("", {"colour": 1}, '"colour" is not an option'),
        ("method=pes&method=kps", {}, "given twice"),
        ("method=pes", {"method": "kps"}, "given twice"),
        ("method=lasso", {}, "pes-es"),
        ("rho=nan", {}, "rho"),
        ("rho=1e999", {}, "rho"),
        ("rho=0", {}, "rho"),
        ("rho=1&method=kps", {}, "kps has no rho"),
        ("resamples=-1", {}, "resamples"),
        ("name=%00", {}, "name"),
        ("known_dates=2020-01-01", {}, "outside the window"),
        ("start_date=2025-09-01&end_date=2025-08-01", {}, "after end_date"),
        ("start_date=2030-01-01", {}, "2025-07-15 to 2025-09-14"),
        ("covariates=price", {}, "price"),
        ("encoding=zlib", {}, "code page"),
        ("options=[1]", {}, "an object"),
    ],
)
def test_a_bad_option_is_named(embedded, query, options, phrase):
    problem(embedded.client.post(f"/fits?{query}", json=SMALL.json(**options)), 422, phrase)


@pytest.mark.parametrize(
    ("body", "phrase"),
    [
        ({}, "empty"),
        ({"files": {"file": b""}}, "empty"),
        ({"files": {"upload": ("a.csv", SMALL_CSV)}}, "Name that field `file`"),
        ({"files": {"name": (None, "a")}}, "no field named `file`"),
        ({"content": part(b"file", SMALL_CSV), "headers": FORM}, "cut short"),
        ({"content": b"--x\r\n\xff\r\n\r\n", "headers": FORM}, "damaged"),
        ({"content": part(b"name", b"\xff") + b"--x--", "headers": FORM}, "must be UTF-8"),
    ],
)
def test_a_bad_body_is_explained(embedded, body, phrase):
    problem(embedded.client.post("/fits", **body), 422, phrase)


def test_unknown_routes_and_methods_are_problems(embedded):
    problem(embedded.client.get("/nothing"), 404, "/docs")
    problem(embedded.client.get("/static/nothing.js"), 404)
    response = embedded.client.put("/healthz")
    problem(response, 405, "PUT")
    assert response.headers["allow"] == "GET"


def unfinished_post(service, length, start=b"", key=None):
    connection = socket.create_connection(("127.0.0.1", service.port), timeout=60)
    head = f"POST /fits HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n"
    head += f"Authorization: Bearer {key}\r\n\r\n" if key else "\r\n"
    connection.sendall(head.encode() + start)
    return connection


def test_bodies_past_a_limit_are_refused(deploy):
    service = deploy(max_body_bytes=500_000, max_files=2, upload_idle_seconds=2).start()
    chunked = (b"x" * 100_000 for _ in range(20))
    problem(service.client.post("/fits", content=chunked), 413, "PESES_MAX_BODY_BYTES")
    problem(service.client.post("/fits", files=[("file", b"x")] * 3), 413, "PESES_MAX_FILES")
    for length, status in ((10**12, b"413"), (1000, b"408")):
        with unfinished_post(service, length, b"keyword") as connection:
            assert connection.recv(100).split()[1] == status

    unfinished_post(service, 1000, b"keyword").close()
    wait_until(lambda: service.events("request", status=400))
    assert service.client.get("/fits").json()["items"] == []
    assert not service.events("request failed")


def test_one_owners_slow_uploads_leave_room_for_another(deploy):
    service = deploy(upload_idle_seconds=3600).start()
    key = keys.create(service.engine, "greedy")
    with ExitStack() as stack, service.client_of("modest") as modest:
        for _ in range(70):
            stack.enter_context(unfinished_post(service, 1000, b"keyword", key))
        for _ in range(3):
            assert modest.post("/fits/preview", content=SMALL_CSV, timeout=60).status_code == 200


def test_a_trickle_is_cut_off_and_a_steady_sender_is_not(deploy):
    service = deploy(upload_idle_seconds=2, upload_min_bytes_per_second=1000).start()

    def status(piece):
        with unfinished_post(service, len(SMALL_CSV)) as connection:
            for start in range(0, len(SMALL_CSV), piece):
                connection.sendall(SMALL_CSV[start : start + piece])
                if select.select([connection], [], [], 0.1)[0]:
                    break
            return connection.recv(100).split()[1]

    assert (status(1), status(len(SMALL_CSV) // 30)) == (b"408", b"202")


def test_slow_senders_and_many_uploads_hold_nobody_up(embedded):
    stalled = [unfinished_post(embedded, 1000) for _ in range(8)]
    bodies = [sample(n=20 + n).csv() for n in range(12)]
    with ThreadPoolExecutor(12) as pool:
        answers = pool.map(lambda body: embedded.client.post("/fits/preview", content=body), bodies)
        assert [a.json()["data"]["keywords_used"] for a in answers] == list(range(20, 32))
    for connection in stalled:
        connection.close()
