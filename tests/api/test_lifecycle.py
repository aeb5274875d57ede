"""A fit from upload to deletion, in both ways of running."""

import gzip
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from sqlalchemy import func, select

from estimator import fit as estimate
from tests.support.campaigns import (
    HEADER,
    LONG_RUNNING_OPTIONS,
    SLOW_CSV,
    SMALL,
    SMALL_CSV,
    SMALL_DATE,
    as_csv,
    sample,
)
from tests.support.data import PAPER_DATES
from tests.support.deployment import WAIT, problem
from tests.support.processes import wait_until
from worker.store.tables import blobs


def dates_of(fit):
    return {point["date"]: point["coefficient"] for point in fit["result"]["points_of_impact"]}


def test_the_real_campaign_gives_the_papers_results(service, real_csv):
    response = service.client.post("/fits", files={"file": gzip.compress(real_csv)}, headers=WAIT)
    fit = response.json()

    assert response.status_code == 201
    assert dates_of(fit) == pytest.approx(PAPER_DATES, abs=1e-4)
    assert list(dates_of(fit)) == list(PAPER_DATES)
    assert (fit["data"]["keywords_used"], fit["data"]["days"]) == (903, 365)
    assert [warning["code"] for warning in fit["warnings"]] == ["not_an_effect"]
    assert fit["result"]["diagnostics"]["delta_days"] == 7
    assert len(fit["result"]["diagnostics"]["bic_by_delta"]) == 60
    august = service.client.get(f"/fits/{fit['id']}/elasticities?month=August").json()
    assert august["elasticities"][0]["elasticity"] == pytest.approx(0.0898, abs=1e-4)


@pytest.mark.quick
def test_a_fit_is_accepted_and_then_run(service):
    before = datetime.now(UTC).timestamp()
    response = service.client.post("/fits?name=Summer", content=SMALL_CSV)
    queued = response.json()

    assert response.status_code == 202
    assert response.headers["location"] == f"/fits/{queued['id']}"
    assert response.headers["retry-after"] == "1"
    assert (queued["status"], queued["done"], queued["result"]) == ("queued", False, None)
    fit = service.client.get(response.headers["location"], headers=WAIT).json()
    assert (fit["status"], fit["done"], fit["progress"], fit["name"]) == (
        "succeeded",
        True,
        1,
        "Summer",
    )
    assert dates_of(fit)[SMALL_DATE] == pytest.approx(0.5, abs=0.08)
    times = [
        datetime.fromisoformat(fit[f"{t}_at"]).timestamp()
        for t in ("created", "started", "finished")
    ]
    assert times == sorted(times)
    assert before - 0.01 <= times[0] <= datetime.now(UTC).timestamp()


@pytest.mark.parametrize("method", ["pes", "pes-es", "pes-2es", "kps", "cks", "refined"])
@pytest.mark.parametrize("standardize", [True, False])
def test_each_method_gives_the_estimators_numbers(embedded, method, standardize):
    result = embedded.fit(SMALL_CSV, method=method, standardize=standardize)["result"]
    expected = estimate(*SMALL.model_scale, method, standardize=standardize)

    days = [str(SMALL.dates[index]) for index in expected.impact_indices]
    assert result["method"] == method
    assert result["intercept"] == pytest.approx(expected.intercept)
    assert dates_of({"result": result}) == pytest.approx(
        dict(zip(days, expected.impact_coefficients, strict=True))
    )


def test_results_outlive_a_restart(deploy, mode):
    service = deploy(mode).start()
    fit = service.fit(SMALL_CSV, resamples=5)
    routes = [f"/fits/{fit['id']}{route}" for route in ("", "/beta", "/elasticities", "/stability")]
    before = [service.client.get(route).raise_for_status().json() for route in routes]

    service.api.stop()
    service.start_api()
    assert [service.client.get(route).json() for route in routes] == before


@pytest.mark.slow
def test_progress_moves_and_cancel_frees_the_worker(service):
    running = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    waiting, next_one = service.submit(SMALL_CSV), service.submit(SMALL_CSV)
    first = wait_until(lambda: service.get(running)["progress"])
    wait_until(lambda: first < service.get(running)["progress"] < 1)
    problem(service.client.get(f"/fits/{running}/elasticities"), 409, "running")
    problem(service.client.get(f"/fits/{waiting}/report"), 409, "queued")
    held = service.client.get(f"/fits/{running}", headers={"Prefer": "respond-async, wait=1"})
    assert (held.json()["status"], held.headers["preference-applied"]) == ("running", "wait=1")

    for fit_id in (waiting, running, running):
        assert service.client.post(f"/fits/{fit_id}/cancel").json()["status"] == "canceled"
    assert service.finished(next_one)["status"] == "succeeded"
    assert service.events("fit abandoned", fit_id=running)
    assert not service.events("fit started", fit_id=waiting)
    problem(service.client.get(f"/fits/{running}/beta"), 409, "canceled")
    problem(service.client.post(f"/fits/{next_one}/cancel"), 409, "succeeded")


def test_delete_stops_a_running_fit_and_removes_its_data(service):
    running = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    service.started(running)
    assert service.client.delete(f"/fits/{running}").status_code == 204
    done = service.fit(SMALL_CSV)["id"]
    assert service.client.get(f"/fits/{done}/beta").status_code == 200
    assert service.client.delete(f"/fits/{done}").status_code == 204

    for fit_id in (done, running):
        problem(service.client.get(f"/fits/{fit_id}/beta"), 404, fit_id)
        problem(service.client.get(f"/fits/{fit_id}"), 404)
        problem(service.client.delete(f"/fits/{fit_id}"), 404)
    with service.engine.connect() as db:
        assert db.scalar(select(func.count()).where(blobs.c.fit_id.in_([running, done]))) == 0


def test_fits_are_listed_newest_first_in_pages(service):
    name = f"'; DROP TABLE fits; -- %{uuid.uuid4()}"
    ids = [service.fit(SMALL_CSV, name=name)["id"] for _ in range(5)]

    def page(**query):
        return service.client.get("/fits", params={"name": name, **query}).json()

    first = page(limit=2)
    service.client.delete(f"/fits/{first['items'][-1]['id']}")
    second = page(limit=3, cursor=first["next_cursor"])
    assert [fit["id"] for fit in first["items"] + second["items"]] == ids[::-1]
    assert second["next_cursor"] is None
    assert len(page(status="succeeded")["items"]) == 4
    assert page(status="failed")["items"] == page(name="%")["items"] == []
    for query in ("cursor=x", "cursor=AAAA", "status=done", "limit=0", "name=%00"):
        problem(service.client.get(f"/fits?{query}"), 422, query.partition("=")[0])


def test_a_retry_gets_the_same_fit_however_it_is_packed(service):
    headers = {"Idempotency-Key": str(uuid.uuid4())}
    reordered = gzip.compress(as_csv([HEADER, *SMALL.rows()[::-1]], delimiter=";"))
    bodies = [
        {"content": SMALL_CSV, "params": {"max_points": 3}},
        {"files": {"file": ("other.csv", reordered)}, "data": {"max_points": "3"}},
        {"json": SMALL.json_by_day(max_points=3, method="pes-es")},
    ]
    with ThreadPoolExecutor(6) as pool:
        answers = pool.map(lambda b: service.client.post("/fits", headers=headers, **b), bodies * 2)
        ids = {answer.raise_for_status().json()["id"] for answer in answers}

    assert len(ids) == 1
    for changed in ({"content": SMALL_CSV}, {**bodies[0], "content": sample(seed=1).csv()}):
        refusal = problem(service.client.post("/fits", headers=headers, **changed), 422)
        assert refusal["code"] == "idempotency_key_reused"


def test_a_refusal_and_a_preview_store_nothing(service):
    newest = service.client.get("/fits?limit=1").json()["items"]
    problem(service.client.post("/fits", content=sample(n=4).csv()), 422, "4 of the 4", "10")
    problem(service.client.post("/fits/preview", content=sample(p=9).csv()), 422, "9 days", "14")
    preview = service.client.post("/fits/preview", content=SMALL_CSV).json()

    assert [f["id"] for f in service.client.get("/fits?limit=1").json()["items"]] == [
        f["id"] for f in newest
    ]
    assert preview["data"] == service.fit(SMALL_CSV)["data"]
    assert preview["warnings"] == []


@pytest.mark.parametrize("fit_id", ["x", "%00", "%ED%A0%80", "é" * 300, "0" * 36])
def test_an_odd_id_is_not_found(service, fit_id):
    for route in ("", "/beta", "/dropped", "/report"):
        problem(service.client.get(f"/fits/{fit_id}{route}"), 404)
    problem(service.client.post(f"/fits/{fit_id}/cancel"), 404)
