"""The forecast, the demand and the incidents, over HTTP and from Python."""

import csv
import io
from dataclasses import asdict
from datetime import date, timedelta

import numpy as np
import pytest

import estimator
from estimator.campaign import TOTALS
from estimator.periods import MONTH_NAMES, WEEKDAY_NAMES, Period
from tests.support.accounts import account
from tests.support.campaigns import SMALL_CSV
from tests.support.daily import factors
from tests.support.deployment import WAIT, problem
from tests.support.platforms import read_by_google
from tests.support.stored import STORED, restore

# From 2024-01-01 to 2025-03-15. Its tracking has been broken for the last six days.
ACCOUNT = account(
    n=5,
    p=440,
    demand=factors(440, (date(2024, 5, 6), 8, -0.97), (date(2024, 11, 29), 4, 3)),
    tracking=factors(440, (434, 6, -1)),
    restless=0.5,
)
YOUNG_CSV = account(n=3, p=60, demand=factors(60, (30, 5, -0.97))).csv()
PAUSE = ("paused", "2024-01-31", "2024-02-04")


@pytest.fixture(scope="module")
def daily(embedded):
    return embedded.fit(ACCOUNT.csv(), method="daily", country="US")


@pytest.fixture(scope="module")
def young(embedded):
    return embedded.fit(YOUNG_CSV, method="daily")


@pytest.fixture(scope="module")
def own():
    return ACCOUNT.fit(country="US")


@pytest.fixture
def ask(embedded, daily):
    return lambda route="forecast", fit=daily, **query: embedded.client.get(
        f"/fits/{fit['id']}/{route}", params=query
    )


def periods(response):
    return response.raise_for_status().json()["periods"]


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def incidents(fit):
    return [(i["kind"], i["start_date"], i["end_date"]) for i in fit["result"]["incidents"]]


def refit(service, fit, **options):
    return service.client.post(f"/fits/{fit['id']}/refits", json=options, headers=WAIT)


def test_the_result_holds_the_demand_beside_the_four_rates(daily):
    demand = daily["result"]["demand"]
    assert list(daily["result"]["daily"]) == ["clicks", "conversions", "value", "cost"]
    assert tuple(w["weekday"] for w in demand["weekdays"]) == WEEKDAY_NAMES
    assert tuple(m["month"] for m in demand["months"]) == MONTH_NAMES
    assert [m["years_seen"] for m in demand["months"]] == [2, 2, 2] + [1] * 9
    (occasion,) = demand["occasions"]
    assert [occasion[key] for key in ("name", "start_date", "end_date", "years_seen")] == [
        *("Black Friday", "2025-11-28", "2025-12-01", 1)
    ]
    for lift in (*demand["weekdays"], *demand["months"], occasion):
        assert -1 < lift["lower"] < lift["lift"] < lift["upper"]
    assert [(a["days"], a["origins"]) for a in demand["accuracy"]] == [(28, 12), (91, 9)]
    assert all(0 < a[key] < 0.5 for a in demand["accuracy"] for key in ("error", "plain_error"))


def test_the_result_lists_incidents_and_warns_of_the_one_that_goes_on(daily, young, ask):
    assert incidents(daily) == [
        ("paused", "2024-05-06", "2024-05-13"),
        ("conversions_missing", "2025-03-10", "2025-03-15"),
    ]
    assert [(i["ongoing"], i["share"]) for i in daily["result"]["incidents"]] == [
        (False, pytest.approx(0.03, abs=0.015)),
        (True, 0),
    ]
    assert codes(daily) == ["ongoing_incident"]
    assert "Since 2025-03-10" in daily["warnings"][0]["detail"]
    assert codes(ask().json()) == ["assumes_recovery"]
    assert (incidents(young), codes(young)) == ([PAUSE], [])


def test_by_default_it_is_the_400_days_after_the_window_by_month(ask):
    answer = ask().json()
    months = answer["periods"]
    assert answer["level"] == 0.8
    assert [[m[k] for k in ("period", "start_date", "end_date", "days")] for m in months[::13]] == [
        ["2025-03", "2025-03-16", "2025-03-31", 16],
        ["2026-04", "2026-04-01", "2026-04-19", 19],
    ]
    assert sum(month["days"] for month in months) == 400
    assert {m["period"]: m["occasions"] for m in months if m["occasions"]} == {
        "2025-11": ["Black Friday"],
        "2025-12": ["Black Friday"],
    }
    for month in months:
        assert month["season_seen"]
        assert all(0 < month[m]["lower"] < month[m]["expected"] < month[m]["upper"] for m in TOTALS)
        assert month["clicks"]["upper"] < month["impressions"]["upper"]


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({"month": "August"}, ["2025-08"]),
        ({"month": "apr"}, ["2025-04", "2026-04"]),
        ({"month": 11}, ["2025-11"]),
        ({"month": "2026-03"}, ["2026-03"]),
        ({"date": "2025-03-16"}, ["2025-03-16"]),
        ({"start_date": "2026-04-01"}, ["2026-04-01/2026-04-19"]),
        ({"end_date": "2025-03-31"}, ["2025-03-16/2025-03-31"]),
        ({"start_date": "2020-01-01", "end_date": "2030-01-01"}, ["2025-03-16/2026-04-19"]),
        ({"end_date": "2025-03-24", "by": "week"}, ["2025-W11", "2025-W12", "2025-W13"]),
        ({"start_date": "2026-04-18", "by": "day"}, ["2026-04-18", "2026-04-19"]),
    ],
    ids=str,
)
def test_it_takes_the_queries_of_the_elasticities(ask, query, names):
    assert [period["period"] for period in periods(ask(**query))] == names


def test_a_month_is_the_sum_of_its_days_with_narrower_limits(ask):
    (month,), days = periods(ask(month="November")), periods(ask(month="November", by="day"))
    assert sum(day["elasticity"] for day in days) == pytest.approx(month["elasticity"])
    assert [day["period"][-2:] for day in days if day["occasions"]] == ["28", "29", "30"]
    for measure in TOTALS:
        expected, lower, upper = np.sum([[*day[measure].values()] for day in days], axis=0)
        assert month[measure]["expected"] == pytest.approx(expected)
        assert lower < month[measure]["lower"] < month[measure]["upper"] < upper


def test_the_elasticity_is_the_returns_times_the_share_of_the_coming_year(ask, daily):
    eta = daily["result"]["daily"]["clicks"]["returns"]["coefficient"]
    (year,), (august,) = periods(ask(end_date="2026-03-15")), periods(ask(month="August"))
    assert (year["days"], year["elasticity"]) == (365, pytest.approx(eta))
    share = august["clicks"]["expected"] / year["clicks"]["expected"]
    assert august["elasticity"] == pytest.approx(eta * share)


def test_the_level_moves_only_the_limits(ask):
    levels = [1e-300, 0.5, 0.8, 0.95, 0.9999999999999999]
    answers = [ask(month="May", level=level).json() for level in levels]
    assert [answer["level"] for answer in answers] == levels
    expected, lower, upper = np.transpose([[*a["periods"][0]["cost"].values()] for a in answers])
    assert len(set(expected)) == 1
    assert (np.diff(lower) < 0).all()
    assert (np.diff(upper) > 0).all()
    assert 0 <= lower[-1] < lower[0] <= expected[0] <= upper[0]


def test_the_spreadsheet_has_the_same_figures(ask):
    query = {"month": "November", "by": "week", "level": 0.9}
    response = ask("forecast.csv", **query)
    assert response.headers["content-type"].startswith("text/csv")
    assert "forecast.csv" in response.headers["content-disposition"]
    rows = csv.DictReader(io.StringIO(response.text))
    for row, period in zip(rows, periods(ask(**query)), strict=True):
        for measure in TOTALS:
            cells = [float(row.pop(measure + end)) for end in ("", "_lower", "_upper")]
            assert cells == [*period.pop(measure).values()]
        period["occasions"] = "; ".join(period["occasions"])
        assert row == {name: str(value) for name, value in period.items()}


@pytest.mark.parametrize("route", ["forecast", "forecast.csv"])
@pytest.mark.parametrize(
    ("query", "phrase"),
    [
        *(({"level": level}, "level") for level in (0, 1, 80, "nan", "high")),
        ({"by": "year"}, "by"),
        ({"month": "Smarch"}, "not a month"),
        ({"month": "2024-08"}, "2025-03-16 to 2026-04-19"),
        ({"date": "2025-03-15"}, "2025-03-16 to 2026-04-19"),
        ({"start_date": "2026-04-20"}, "2025-03-16 to 2026-04-19"),
        ({"date": "2025-02-30"}, "date"),
        ({"start_date": "2025-06-02", "end_date": "2025-06-01"}, "Swap"),
        ({"month": "May", "date": "2025-05-01"}, "only one"),
        ({"measure": "clicks"}, "measure"),
    ],
    ids=str,
)
def test_a_bad_question_is_refused_by_name(ask, route, query, phrase):
    problem(ask(route, **query), 422, phrase)


def test_under_a_year_of_data_says_that_the_season_has_not_been_seen(ask, young):
    answer = ask(fit=young).json()
    assert codes(answer) == ["season_not_seen"]
    assert [m["period"] for m in answer["periods"] if m["season_seen"]] == ["2025-01", "2025-02"]


def test_measures_that_were_not_uploaded_are_null(embedded, ask):
    fit = embedded.fit(SMALL_CSV, method="daily")
    assert fit["result"]["incidents"] == []
    month, row = periods(ask(fit=fit))[0], ask("forecast.csv", fit).text.splitlines()[1]
    assert [m for m in TOTALS if month[m] is None] == ["conversions", "value", "cost"]
    assert row.split(",")[10:19] == [""] * 9
    problem(ask("exclusions", fit), 409, "conversions_column")


ROUTES = ("forecast", "forecast.csv", "exclusions", "exclusions.csv")


def test_a_fit_of_the_papers_method_has_none_until_it_is_refitted(embedded, ask):
    paper = embedded.fit(SMALL_CSV)
    assert (paper["result"]["demand"], paper["result"]["incidents"]) == (None, None)
    for route in ROUTES:
        problem(ask(route, paper), 409, "method=daily", "refits")
        problem(ask(route, {"id": "00000000-0000-0000-0000-000000000000"}), 404)
    assert periods(ask(fit=refit(embedded, paper, method="daily").json()))


def test_a_daily_fit_of_release_1_1_has_none_until_it_is_refitted(deploy):
    service = deploy()
    record = restore(service, STORED / "0002", "embedded")
    service.start().client.headers["Authorization"] = f"Bearer {record['keys']['first']}"
    for fit_id in record["unfinished"]:
        service.client.post(f"/fits/{fit_id}/cancel")
    old = service.get(record["whole"][2])
    assert old["options"]["method"] == "daily"
    assert (old["result"]["demand"], old["result"]["incidents"]) == (None, None)
    new = refit(service, old).json()
    for route in ROUTES:
        problem(service.client.get(f"/fits/{old['id']}/{route}"), 409, "1.2", "refits")
        assert service.client.get(f"/fits/{new['id']}/{route}").status_code == 200


def test_the_exclusions_are_those_of_the_broken_tracking(ask):
    (google,) = read_by_google(ask("exclusions").text, "BiddingDataExclusions")
    assert (google.start_date_time[:10], google.end_date_time[:10]) == ("2025-03-10", "2025-03-16")
    bulk = ask("exclusions.csv", channel="shopping")
    assert bulk.text == ask("exclusions", platform="microsoft", channel="shopping").text
    assert bulk.text.count("Conversions missing 2025-03-10") == 1
    assert ask("exclusions", end_date="2025-03-09").json() == {"operations": []}
    for name in ("platform", "channel", "start_date", "conversion_delay"):
        problem(ask("exclusions", **{name: "other"}), 422, name)


def test_ignored_days_are_listed_and_those_outside_the_window_draw_a_warning(embedded):
    days = "2024-02-20, 2024-01-10/2024-01-12,2023-05-01"
    fit = embedded.fit(YOUNG_CSV, method="daily", ignore_dates=days)
    assert fit["options"]["ignore_dates"] == ["2023-05-01", "2024-01-10/2024-01-12", "2024-02-20"]
    assert incidents(fit) == [
        ("ignored", "2024-01-10", "2024-01-12"),
        PAUSE,
        ("ignored", "2024-02-20", "2024-02-20"),
    ]
    assert [i["share"] is None for i in fit["result"]["incidents"]] == [True, False, True]
    assert codes(fit) == ["ignored_dates_outside"]


def test_a_refit_keeps_changes_and_resets_both_options(embedded, young):
    ignored = ("ignored", "2024-01-10", "2024-01-12")
    first = refit(embedded, young, find_incidents=False).json()
    second = refit(embedded, first, ignore_dates=["2024-01-10/2024-01-12"]).json()
    third = refit(embedded, second, find_incidents=None).json()
    assert [*map(incidents, (first, second, third))] == [[], [ignored], [ignored, PAUSE]]
    assert refit(embedded, third, ignore_dates=None).json()["result"] == young["result"]


@pytest.mark.parametrize(
    "options",
    [
        {"ignore_dates": ["tomorrow"]},
        {"ignore_dates": ["2024-01-12/2024-01-10"]},
        {"ignore_dates": ["2024-01-10/"]},
        {"ignore_dates": ["2024-01-01/2024-12-31"]},
        {"ignore_dates": [str(date(2020, 1, 1) + timedelta(t)) for t in range(101)]},
        {"find_incidents": "perhaps"},
        {"ignore_dates": ["2024-01-10"], "method": "pes-es"},
        {"find_incidents": False, "method": "kps"},
    ],
    ids=lambda options: str(options)[:60],
)
def test_options_that_make_no_sense_are_refused_at_once(embedded, young, options):
    sent = embedded.client.post("/fits", content=YOUNG_CSV, params={"method": "daily"} | options)
    for response in (sent, refit(embedded, young, **options)):
        problem(response, 422, next(iter(options)))


def test_python_gives_what_the_service_does(ask, daily, own):
    assert isinstance(own.demand, estimator.Demand)
    assert isinstance(own.forecast, estimator.Forecast)
    assert [type(incident) for incident in own.incidents] == [estimator.Incident] * 2
    assert [(i.kind, str(i.start_date), str(i.end_date)) for i in own.incidents] == incidents(daily)
    for served, month in zip(daily["result"]["demand"]["months"], own.demand.months, strict=True):
        assert served == pytest.approx(asdict(month), abs=1e-6)
    (served,) = periods(ask(month="November", level=0.9))
    (november,) = own.forecast.window.months("November")
    assert served["elasticity"] == pytest.approx(own.forecast.elasticity(november))
    for measure in TOTALS:
        assert served[measure] == pytest.approx(asdict(own.forecast.total(november, measure, 0.9)))


def test_python_refuses_a_bad_question(own):
    (may,), last = own.forecast.window.months("May"), own.window.end
    for arguments, phrase in (
        ((may, "profit"), "profit"),
        ((may, "clicks", 80), "level"),
        ((Period.of(last, may.end),), "outside"),
        ((Period.of(may.end, may.start),), "Swap"),
    ):
        with pytest.raises(estimator.InvalidInputError, match=phrase):
            own.forecast.total(*arguments)
