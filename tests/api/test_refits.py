"""Fitting a stored upload again."""

import uuid

import httpx
import pytest

from tests.support.campaigns import HEADER, SMALL, SMALL_CSV, as_csv
from tests.support.deployment import WAIT, problem
from tests.support.stored import STORED, restore

# Each text runs in two campaigns.
ACCOUNT = as_csv(
    [
        [*HEADER, "Campaign", "Score", "Cost"],
        *(
            [f"text {k // 2}", *row[1:], ("Boots, US", "[Brand]")[k % 2], k // 2 % 7, row[3] / 4]
            for number, row in enumerate(SMALL.rows())
            for k in [number // len(SMALL.dates)]
        ),
    ]
)


def refit(service, fit, headers=WAIT, **options):
    return service.client.post(f"/fits/{fit['id']}/refits", json=options, headers=headers)


def outcome(service, fit):
    dropped = service.client.get(f"/fits/{fit['id']}/dropped").json()
    return {name: fit[name] for name in ("options", "data", "warnings", "result")} | dropped


@pytest.fixture(scope="module")
def first(embedded):
    options = {"start_date": "2025-08-01", "covariates": "Score", "rho": 0.01, "name": "first"}
    return embedded.fit(ACCOUNT, **options)


@pytest.mark.parametrize(
    ("changes", "dropped"),
    [
        ({}, ()),
        ({"start_date": None, "end_date": "2025-09-01"}, ()),
        ({"method": "kps"}, ("rho", "max_points")),
        ({"group_by": "keyword", "covariates": None}, ()),
        ({"campaigns": ["Boots, US"], "date_format": None}, ()),
        ({"method": "daily"}, ("rho", "covariates", "max_points")),
    ],
)
def test_a_refit_is_what_uploading_again_gives(embedded, first, changes, dropped):
    options = {k: v for k, v in (first["options"] | changes).items() if v and k not in dropped}
    again = embedded.client.post("/fits", content=ACCOUNT, params=options, headers=WAIT)
    response = refit(embedded, first, **changes)

    assert (response.status_code, again.status_code) == (201, 201), (response.text, again.text)
    assert response.headers["Location"] == f"/fits/{response.json()['id']}"
    assert outcome(embedded, response.json()) == outcome(embedded, again.json())


def test_a_refit_outlives_the_first_fit_and_can_be_retried(service):
    original = service.fit(SMALL_CSV, max_points=2)
    key = {"Idempotency-Key": str(uuid.uuid4())}
    second = refit(service, original, key, method="pes")
    assert (second.status_code, second.headers["Retry-After"]) == (202, "1")
    assert refit(service, original, key, method="pes").json()["id"] == second.json()["id"]
    problem(refit(service, original, key, method="kps"), 422, "Idempotency-Key")

    service.client.delete(f"/fits/{original['id']}").raise_for_status()
    problem(refit(service, original), 404)
    assert service.finished(second.json()["id"])["options"]["max_points"] == 2
    third = service.client.post(f"/fits/{second.json()['id']}/refits", headers=WAIT).json()
    assert third["result"] == service.get(second.json()["id"])["result"]


@pytest.mark.parametrize(
    ("changes", "status", "phrase"),
    [
        ({"clicks_column": "Score"}, 422, "upload the data again"),
        ({"covariates": ["Cost"]}, 409, '"Cost" was not stored'),
        ({"method": "daily", "min_active_share": 0.5}, 422, "leave out min_active_share"),
        ({"method": "best"}, 422, "method"),
        ({"methods": "kps"}, 422, "not an option"),
        ({"campaigns": ["Boots"]}, 422, '"Boots, US", "[Brand]"'),
        ({"group_by": "ad_group"}, 422, "ad_group_column"),
        ({"end_date": "2025-08-05"}, 422, "at least 14"),
    ],
)
def test_a_refit_that_cannot_be_is_explained(embedded, first, changes, status, phrase):
    problem(refit(embedded, first, **changes), status, phrase)


def test_the_body_is_a_json_object(embedded, first):
    for body in (b"[]", b"method=kps", b"\xff"):
        response = embedded.client.post(f"/fits/{first['id']}/refits", content=body)
        problem(response, 422, "an object in JSON")


def test_predictions_are_grouped_like_the_fit(embedded, first):
    grouped = refit(embedded, first, group_by="keyword").json()
    answer = embedded.client.post(f"/fits/{grouped['id']}/predictions", content=ACCOUNT).json()
    assert [p["keyword"] for p in answer["predictions"]] == [f"text {k}" for k in range(60)]


def test_a_second_prefer_header_counts(embedded, first):
    headers = httpx.Headers([("Prefer", "respond-async"), ("Prefer", "wait=59")])
    response = refit(embedded, first, headers)
    assert (response.status_code, response.headers["Preference-Applied"]) == (201, "wait=59")


def test_the_location_is_under_the_path_prefix(embedded, first):
    response = refit(embedded, first, {"X-Forwarded-Prefix": "/ads/peses"})
    assert response.headers["Location"] == f"/ads/peses/fits/{response.json()['id']}"


def test_a_fit_of_the_first_release_kept_too_little(deploy):
    service = deploy()
    record = restore(service, STORED / "0001", "embedded")
    headers = {"Authorization": f"Bearer {record['keys']['first']}"}
    problem(refit(service.start(), {"id": record["first"]}, headers), 409, "version 1.0", "again")
