"""Forecasts for a given budget, over HTTP."""

import csv
import io
from dataclasses import asdict

import numpy as np
import pytest

from estimator.campaign import TOTALS
from tests.support.budgets import STEERED, with_cost
from tests.support.campaigns import SMALL_CSV
from tests.support.deployment import WAIT, problem
from tests.support.stored import STORED, restore

MARCH = {"month": "2025-03"}


def asker(service, fit):
    def ask(route="forecast", **query):
        return service.client.get(f"/fits/{fit['id']}/{route}", params=query)

    return ask


@pytest.fixture(scope="module")
def ask(embedded):
    return asker(embedded, embedded.fit(STEERED.csv(), method="daily"))


def periods(response):
    return response.raise_for_status().json()["periods"]


def budget_codes(response):
    codes = [warning["code"] for warning in response.raise_for_status().json()["warnings"]]
    return [code for code in codes if code != "season_not_seen"]


def expected(parts, measure):
    return np.array([part[measure]["expected"] for part in parts])


def test_the_service_gives_what_python_does(service):
    fit, own = service.fit(STEERED.csv(), method="daily"), STEERED.fit()
    answer = asker(service, fit)(**MARCH, budget=12000, level=0.9).json()
    (served,), (march,) = answer["periods"], own.forecast.window.months("2025-03")
    assert served["cost"] == {"expected": 12000, "lower": 12000, "upper": 12000}
    for measure in TOTALS:
        total = own.forecast.total(march, measure, 0.9, budget=12000)
        assert served[measure] == pytest.approx(asdict(total))
    assert answer["budget"] == 12000
    assert "conditional forecast, not an experiment" in answer["budget_note"]

    demand = fit["result"]["demand"]
    assert list(demand["spend_elasticity"]) == ["impressions", "clicks", "conversions", "value"]
    for measure, b in demand["spend_elasticity"].items():
        assert b["lower"] < b["coefficient"] < b["upper"]
        own_b = own.demand.spend_elasticity[measure].coefficient
        assert b["coefficient"] == pytest.approx(own_b)
    four_weeks = demand["accuracy"][0]
    assert 0 < four_weeks["error_given_spend"] < four_weeks["error"]


def test_without_a_budget_there_is_no_word_of_one(ask):
    answer = ask(**MARCH).json()
    assert (answer["budget"], answer["budget_note"]) == (None, None)
    assert ask("forecast.csv", **MARCH).text.splitlines()[0].endswith(",occasions,season_seen")


@pytest.mark.parametrize("query", [MARCH | {"by": "day"}, MARCH | {"by": "week"}, {}], ids=str)
def test_a_budget_is_divided_as_the_cost_forecast_is(ask, query):
    usual, parts = expected(periods(ask(**query)), "cost"), periods(ask(**query, budget=9000))
    assert expected(parts, "cost") == pytest.approx(9000 * usual / usual.sum())
    assert all(len(set(part["cost"].values())) == 1 for part in parts)
    days = {"start_date": parts[0]["start_date"], "end_date": parts[-1]["end_date"]}
    (whole,) = periods(ask(**days, budget=9000))
    for measure in TOTALS:
        assert expected(parts, measure).sum() == pytest.approx(whole[measure]["expected"])


def test_days_without_ads_get_nothing_and_take_no_budget_of_their_own(ask):
    saturday, sunday = periods(
        ask(start_date="2025-03-01", end_date="2025-03-02", by="day", budget=400)
    )
    assert (saturday["cost"]["expected"], saturday["clicks"]["lower"] > 0) == (400, True)
    assert {end for measure in TOTALS for end in sunday[measure].values()} == {0}
    problem(ask(date="2025-03-02", budget=400), 422, "No ads are expected")
    assert periods(ask(date="2025-03-02", budget=0)) == [sunday]


@pytest.mark.parametrize("zero", ["0", "-0.0"])
def test_no_money_gives_zeros(ask, zero):
    response = ask(**MARCH, by="week", budget=zero)
    ends = {str(end) for part in periods(response) for m in TOTALS for end in part[m].values()}
    assert (ends, budget_codes(response)) == ({"0.0"}, [])


@pytest.mark.parametrize("budget", ["5e-324", "1e-300", "1e18"])
def test_extreme_budgets_give_numbers_and_a_warning(ask, budget):
    response = ask(**MARCH, by="week", budget=budget, level=0.999999)
    for total in (part[measure] for part in periods(response) for measure in TOTALS):
        assert 0 <= total["lower"] <= total["expected"] <= total["upper"] < np.inf
    assert budget_codes(response) == ["budget_out_of_range"]


@pytest.mark.parametrize("route", ["forecast", "forecast.csv", "report"])
@pytest.mark.parametrize(
    ("budget", "phrase"),
    [
        ("-1", "greater than or equal to 0"),
        *((budget, "finite") for budget in ("nan", "inf", "1e999")),
        ("1e19", "less than or equal"),
        ("1,000", "valid number"),
    ],
)
def test_a_bad_budget_is_refused_by_name(ask, route, budget, phrase):
    problem(ask(route, budget=budget), 422, "budget", phrase)


@pytest.mark.parametrize(
    ("query", "codes"),
    [
        (MARCH, []),
        ({"month": "July"}, ["budget_month_repeats"]),
        ({"month": "2024-07"}, ["budget_period_clipped"]),
        ({"start_date": "2024-07-01", "end_date": "2024-08-15"}, ["budget_period_clipped"]),
        ({"end_date": "2024-08-15"}, []),
        ({}, ["budget_out_of_range"]),
    ],
    ids=str,
)
def test_it_warns_if_the_days_are_not_those_that_the_caller_may_expect(ask, query, codes):
    response = ask(**query, budget=15000)
    assert budget_codes(response) == codes
    assert expected(periods(response), "cost").sum() == pytest.approx(15000)


def test_the_spreadsheet_has_the_figures_the_note_and_the_warnings(ask):
    query = MARCH | {"by": "week", "budget": 1e6}
    answer, rows = (
        ask(**query).json(),
        csv.DictReader(io.StringIO(ask("forecast.csv", **query).text)),
    )
    for row, part in zip(rows, answer["periods"], strict=True):
        assert float(row["clicks_upper"]) == part["clicks"]["upper"]
        assert float(row["cost"]) == part["cost"]["expected"]
        assert row["budget_note"] == answer["budget_note"]
        assert "budget_out_of_range" in row["warnings"].split()


@pytest.mark.parametrize(
    ("content", "method", "phrases"),
    [
        (SMALL_CSV, "daily", ["the upload has none", "cost_column"]),
        (with_cost(STEERED, 0).csv(), "daily", ["0 in every row"]),
        (SMALL_CSV, "pes-es", ["the paper's methods", "refits"]),
    ],
    ids=["no cost", "zero cost", "pes-es"],
)
def test_a_fit_that_cannot_take_a_budget_says_why(embedded, content, method, phrases):
    fit = embedded.fit(content, method=method)
    for route in ("forecast", "forecast.csv", "report"):
        problem(asker(embedded, fit)(route, budget=100), 409, *phrases)
    if demand := fit["result"]["demand"]:
        assert demand["spend_elasticity"] is None
        assert {accuracy["error_given_spend"] for accuracy in demand["accuracy"]} == {None}


@pytest.mark.parametrize(("release", "index"), [("0002", 2), ("0003", 3)])
def test_a_fit_of_an_earlier_release_takes_a_budget_once_it_is_refitted(deploy, release, index):
    service = deploy()
    record = restore(service, STORED / release, "embedded")
    service.start().client.headers["Authorization"] = f"Bearer {record['keys']['first']}"
    for fit_id in record["unfinished"]:
        service.client.post(f"/fits/{fit_id}/cancel")
    old = service.get(record["whole"][index])
    assert (old["result"]["demand"] or {}).get("spend_elasticity") is None
    problem(asker(service, old)(budget=100), 409, "before 1.3", "refits")
    new = service.client.post(f"/fits/{old['id']}/refits", headers=WAIT).json()
    assert expected(periods(asker(service, new)(budget=100)), "cost").sum() == pytest.approx(100)
