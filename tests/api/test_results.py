"""Elasticities, β, scenarios and predictions."""

import csv
import math
from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from estimator import fit as estimate
from tests.support.campaigns import HEADER, SMALL, SMALL_CSV, SMALL_DATE, as_csv, sample
from tests.support.deployment import problem

EXPECTED = estimate(*SMALL.model_scale)


@pytest.fixture(scope="module")
def api(embedded):
    """A client whose addresses start at a resampled fit."""
    fit = embedded.fit(SMALL_CSV, resamples=30)
    with embedded.client_with() as client:
        client.base_url = f"{embedded.url}/fits/{fit['id']}"
        yield client


def elasticities(api, query):
    return api.get(f"elasticities?{query}").raise_for_status().json()["elasticities"]


@pytest.mark.parametrize("month", ["August", "aug", "AUG", "8", "08", "2025-08"])
def test_a_month_has_many_names(api, month):
    (august,) = elasticities(api, f"month={month}")
    assert (august["period"], august["start_date"], august["days"]) == ("2025-08", "2025-08-01", 31)
    assert august["elasticity"] == pytest.approx(EXPECTED.weights[17:48].sum())
    assert august["elasticity"] == pytest.approx(august["seasonal"] + august["impact"])
    assert SMALL_DATE in august["points_of_impact"]
    assert august["lower"] < august["elasticity"] < august["upper"]


@pytest.mark.parametrize(
    ("query", "days"),
    [
        ("", [17, 31, 14]),
        ("by=week", [6, *[7] * 8]),
        ("by=day", [1] * 62),
        ("start_date=2020-01-01", [62]),
    ],
)
def test_periods_add_up_to_the_whole(api, query, days):
    found = elasticities(api, query)
    assert [period["days"] for period in found] == days
    assert sum(period["elasticity"] for period in found) == pytest.approx(EXPECTED.weights.sum())


def test_a_day_a_range_and_a_split_range(api):
    (day,) = elasticities(api, f"date={SMALL_DATE}")
    assert day["impact"] == pytest.approx(EXPECTED.impact_coefficients[0])
    assert day["seasonal"] == pytest.approx(EXPECTED.beta[20] / 62)
    (part,) = elasticities(api, "start_date=2025-07-16&end_date=2025-07-18")
    assert part["elasticity"] == pytest.approx(EXPECTED.weights[1:4].sum())
    assert [week["days"] for week in elasticities(api, "month=9&by=week")] == [7, 7]


def test_two_augusts_are_two_items_and_have_no_limits_without_resamples(embedded):
    fit_id = embedded.fit(sample(n=30, p=390, start=date(2024, 8, 1)).csv())["id"]
    found = embedded.client.get(f"/fits/{fit_id}/elasticities?month=aug").json()["elasticities"]
    assert [(e["period"], e["days"], e["lower"]) for e in found] == [
        ("2024-08", 31, None),
        ("2025-08", 25, None),
    ]
    problem(embedded.client.get(f"/fits/{fit_id}/stability"), 409, "resamples")


@pytest.mark.parametrize(
    ("address", "phrase"),
    [
        ("elasticities?month=March", "2025-07-15 to 2025-09-14"),
        ("elasticities?month=2024-08", "outside the window"),
        ("elasticities?date=9999-12-31", "outside the window"),
        ("elasticities?month=13", "not a month"),
        ("elasticities?month=", "not a month"),
        ("elasticities?mnth=8", "mnth"),
        ("elasticities?month=8&month=9", "twice"),
        ("elasticities?month=8&date=2025-08-01", "only one"),
        ("elasticities?start_date=2025-08-02&end_date=2025-08-01", "after"),
        ("elasticities?by=year", "by"),
        ("beta?level=1", "level"),
        ("beta?level=nan", "level"),
        ("beta?band=wide", "band"),
    ],
)
def test_a_bad_question_is_explained(api, address, phrase):
    problem(api.get(address), 422, phrase)


@pytest.mark.parametrize(
    ("query", "tail"),
    [("", 0.025 / 62), ("band=pointwise", 0.025), ("band=pointwise&level=0.5", 0.25)],
)
def test_beta_and_its_band(api, query, tail):
    beta = api.get(f"beta?{query}").json()
    half_width = norm.isf(tail) * EXPECTED.beta_std_errors
    assert beta["dates"] == [str(day) for day in SMALL.dates]
    assert beta["values"] == pytest.approx(EXPECTED.beta)
    assert beta["lower"] == pytest.approx(EXPECTED.beta - half_width)
    assert beta["upper"] == pytest.approx(EXPECTED.beta + half_width)


def test_downloads_hold_the_same_numbers(api):
    response = api.get("elasticities.csv?by=week")
    rows = list(csv.DictReader(response.text.splitlines()))
    assert response.headers["content-type"].startswith("text/csv")
    assert response.headers["content-disposition"].startswith("attachment")
    assert [float(r["upper"]) for r in rows] == [e["upper"] for e in elasticities(api, "by=week")]
    rows = list(csv.DictReader(api.get("beta.csv").text.splitlines()))
    assert [float(row["beta"]) for row in rows] == api.get("beta").json()["values"]


def test_stability_is_served_for_every_day_and_follows_the_seed(embedded):
    fits = [embedded.fit(SMALL_CSV, resamples=20, seed=seed) for seed in (1, 1, 2)]
    stability = embedded.client.get(f"/fits/{fits[0]['id']}/stability").json()
    by_day = dict(zip(stability["dates"], stability["values"], strict=True))

    assert len(by_day) == 62
    assert by_day[SMALL_DATE] >= 0.9
    assert all(p["stability"] == by_day[p["date"]] for p in fits[0]["result"]["points_of_impact"])
    assert fits[0]["result"] == fits[1]["result"] != fits[2]["result"]
    assert fits[0]["result"]["diagnostics"]["out_of_sample_error"] == pytest.approx(0.01, rel=0.5)


def test_overlapping_changes_multiply(api):
    changes = [
        {"month": "August", "percent": 10},
        {"start_date": "2025-08-01", "end_date": "2025-08-10", "percent": -50},
        {"month": 9, "percent": 5},
    ]
    factors = np.ones(62)
    factors[17:48], factors[17:27], factors[48:] = 1.1, 0.55, 1.05
    outcome = api.post("scenarios", json={"changes": changes}).json()
    expected = 100 * (np.prod(factors**EXPECTED.weights) - 1)
    assert outcome["clicks_percent"] == pytest.approx(expected)
    assert outcome["lower"] < expected < outcome["upper"]


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ('{"month": "August", "percent": -100}', "percent"),
        ('{"month": "August", "percent": NaN}', "percent"),
        ('{"month": "August", "percent": 1e999}', "percent"),
        ('{"month": "August", "percent": true}', "percent"),
        ('{"percent": 1}', "give one of"),
        ('{"month": "March", "percent": 1}', "outside the window"),
        ('{"month": "\\ud800", "percent": 1}', "JSON"),
        (",".join(['{"month": 8, "percent": 1e6}'] * 500), "too large"),
        ("", "changes"),
        ("{", "JSON"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_scenario_is_explained(api, change, phrase):
    problem(api.post("scenarios", content=f'{{"changes": [{change}]}}'), 422, phrase)


def test_predictions_take_any_body_without_clicks(api):
    new = sample(n=3, seed=5)
    body = new.json()
    for keyword in body["keywords"]:
        del keyword["clicks"]
    table = as_csv(row[:3] for row in (HEADER, *new.rows()))

    for request in ({"json": body}, {"content": table}, {"files": {"file": new.csv()}}):
        found = api.post("predictions", **request).raise_for_status().json()["predictions"]
        assert [p["keyword"] for p in found] == new.keywords
        assert [p["log_clicks"] for p in found] == pytest.approx(
            EXPECTED.predict(new.model_scale[0])
        )
        assert found[0]["clicks"] == pytest.approx(math.exp(found[0]["log_clicks"]))
    problem(api.post("predictions", json=sample(n=3, p=30).json()), 422, "30 days", "62")


def test_covariates_and_known_dates_reach_the_model_and_its_predictions(embedded):
    campaign, price = sample(), np.linspace(1, 3, 120)
    branded = np.arange(120) % 2
    campaign.clicks[branded == 1] *= 2
    rows = [
        [*row, price[i // 62], ("generic", "own brand")[branded[i // 62]]]
        for i, row in enumerate(campaign.rows())
    ]
    table = as_csv([[*HEADER, "Price", "Kind"], *rows])
    fit = embedded.fit(table, covariates="Price,Kind", known_dates="2025-09-01")
    X, y = campaign.model_scale
    covariates = np.column_stack([price, branded])
    expected = estimate(X, y, known_points=[48], covariates=covariates)

    found = fit["result"]["covariates"]
    assert [c["name"] for c in found] == ["Price", "Kind=own brand"]
    assert [c["coefficient"] for c in found] == pytest.approx([0, math.log(2)], abs=0.05)
    assert [c["std_error"] for c in found] == pytest.approx(expected.covariate_std_errors)
    assert [p["date"] for p in fit["result"]["points_of_impact"] if p["known"]] == ["2025-09-01"]
    address = f"/fits/{fit['id']}/predictions"
    predictions = embedded.client.post(address, content=table).json()["predictions"]
    assert [p["log_clicks"] for p in predictions] == pytest.approx(expected.predict(X, covariates))
    problem(embedded.client.post(address, content=SMALL_CSV), 422, "Price")


def test_dropped_keywords_are_listed_with_their_reasons(embedded):
    campaign = sample()
    campaign.impressions[3, :20] = campaign.clicks[5] = 0
    fit = embedded.fit(campaign.csv())
    dropped = embedded.client.get(f"/fits/{fit['id']}/dropped").json()["keywords"]

    assert fit["data"]["dropped"] == {"too_few_days": 1, "no_clicks": 1}
    assert [(k["keyword"], k["reason"], k["active_days"]) for k in dropped] == [
        ("keyword 3", "too_few_days", 42),
        ("keyword 5", "no_clicks", 62),
    ]
