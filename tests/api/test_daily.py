"""method=daily over HTTP, and the figures within keywords beside the paper's."""

import csv
import io

import pytest

from tests.support.campaigns import SMALL, SMALL_CSV, as_csv
from tests.support.daily import draw, factors
from tests.support.deployment import problem

CAMPAIGN = draw(p=121, calendar=factors(121, (30, 3, 0.5)), conversions=factors(121, (70, 2, 1)))
CSV = CAMPAIGN.csv()


def codes(fit):
    return [warning["code"] for warning in fit["warnings"]]


def ask(service, fit, route, **query):
    return service.client.get(f"/fits/{fit['id']}/{route}", params=query)


def table(response):
    assert response.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(response.text)))


@pytest.fixture(scope="module")
def daily(embedded):
    return embedded.fit(CSV, method="daily", resamples=3, known_dates="2024-04-01")


def test_the_service_gives_what_python_does(service):
    result, own = service.fit(CSV, method="daily")["result"], CAMPAIGN.fit()
    for name, measure in own.measures.items():
        served = result["daily"][name]
        assert served["returns"]["coefficient"] == pytest.approx(measure.returns.coefficient)
        assert [e["lift"] for e in served["events"]] == pytest.approx(
            [e.lift for e in measure.events]
        )
        assert served["held_out_gain"] == pytest.approx(measure.held_out_gain)
    (point,), (event,) = result["points_of_impact"], result["daily"]["conversions"]["events"]
    assert (point["date"], point["end_date"]) == ("2024-01-31", "2024-02-02")
    assert (event["start_date"], event["end_date"]) == ("2024-03-11", "2024-03-12")


def test_every_earlier_route_answers(embedded, daily):
    eta = daily["result"]["daily"]["clicks"]["returns"]["coefficient"]
    months = ask(embedded, daily, "elasticities").json()["elasticities"]
    assert sum(month["elasticity"] for month in months) == pytest.approx(eta)
    assert all(
        m["lower"] < m["elasticity"] == m["within_keyword"]["elasticity"] < m["upper"]
        for m in months
    )
    assert [m["points_of_impact"] for m in months] == [["2024-01-31"]] * 2 + [[], ["2024-04-01"]]
    assert [p["known"] for p in daily["result"]["points_of_impact"]] == [False, True]
    assert daily["result"]["points_of_impact"][0]["stability"] == 1

    beta = ask(embedded, daily, "beta").json()
    assert sum(beta["values"]) / 121 == pytest.approx(sum(month["seasonal"] for month in months))
    assert all(
        a < b < c for a, b, c in zip(beta["lower"], beta["values"], beta["upper"], strict=True)
    )
    assert ask(embedded, daily, "stability").json()["values"][31] == 1
    assert len(table(ask(embedded, daily, "beta.csv"))) == 121
    assert ask(embedded, daily, "dropped").json() == {"keywords": []}

    address = f"/fits/{daily['id']}"
    doubled = {"changes": [{"start_date": "2024-01-01", "percent": 100}]}
    outcome = embedded.client.post(f"{address}/scenarios", json=doubled).json()
    assert outcome["clicks_percent"] == pytest.approx(100 * (2**eta - 1))
    predictions = embedded.client.post(f"{address}/predictions", content=CSV).json()["predictions"]
    assert sum(p["clicks"] for p in predictions) == pytest.approx(CAMPAIGN["clicks"].sum())


def test_the_calendar_takes_the_queries_of_the_elasticities(embedded, daily):
    months = ask(embedded, daily, "calendar").json()["periods"]
    assert [month["period"] for month in months] == ["2024-01", "2024-02", "2024-03", "2024-04"]
    rows = table(ask(embedded, daily, "calendar.csv"))
    assert [float(row["lift"]) for row in rows] == [month["lift"] for month in months]
    for measure, day, lift in (("clicks", "2024-02-01", 0.5), ("conversions", "2024-03-11", 1)):
        (period,) = ask(embedded, daily, "calendar", date=day, measure=measure).json()["periods"]
        assert period["lift"] == pytest.approx(lift, rel=0.3)
    problem(ask(embedded, daily, "calendar", month="August"), 422, "outside the window")
    problem(ask(embedded, daily, "calendar", measure="profit"), 422, "measure")


def test_the_outlook_covers_400_days_after_the_window(embedded, daily):
    outlook = ask(embedded, daily, "outlook").json()
    assert [outlook["periods"][i]["period"] for i in (0, -1)] == ["2024-05-01", "2025-06-04"]
    assert outlook["events"] == []
    (july,) = ask(embedded, daily, "outlook", month="July", by="month").json()["periods"]
    assert july["lower"] < 0 < july["upper"]
    assert len(table(ask(embedded, daily, "outlook.csv", end_date="2024-05-10"))) == 10
    problem(ask(embedded, daily, "outlook", date="2024-04-30"), 422, "2024-05-01 to 2025-06-04")


@pytest.mark.parametrize("route", ["calendar", "outlook.csv", "adjustments"])
def test_a_fit_that_cannot_answer_says_what_would(embedded, route):
    problem(ask(embedded, embedded.fit(SMALL_CSV), route), 409, "method=daily", "refits")
    query = {} if route == "adjustments" else {"measure": "conversions"}
    fit = embedded.fit(SMALL_CSV, method="daily")
    problem(ask(embedded, fit, route, **query), 409, "conversions_column")


@pytest.mark.parametrize(
    "options",
    [
        {"rho": 0.1},
        {"standardize": "false"},
        {"min_active_share": 0.5},
        {"covariates": "cost"},
        {"country": "XX"},
        {"country": "US", "method": "pes-es"},
    ],
)
def test_options_that_make_no_sense_are_refused_by_name(embedded, options):
    response = embedded.client.post("/fits", content=CSV, params={"method": "daily"} | options)
    problem(response, 422, next(iter(options)))


def test_rows_that_mislead_draw_warnings(embedded):
    header, *rows = csv.reader(io.StringIO(draw(rate=0.03).csv().decode()))
    clicked = [row for row in rows if row[3] != "0"]
    clicked[0][2] = "0"  # one is normal
    assert codes(embedded.fit(as_csv([header, *rows]), method="daily")) == []
    for row in clicked[::50]:
        row[2] = "0"
    found = codes(embedded.fit(as_csv([header, *clicked]), method="daily"))
    assert {"clicked_rows_only", "clicks_without_impressions"} <= {*found}


def test_late_conversions_draw_a_warning(embedded):
    late = draw(conversions=factors(180, (176, 2, -0.4), (178, 2, -0.8))).csv()
    fit = embedded.fit(late, method="daily")
    assert codes(fit) == ["conversions_incomplete"]
    assert fit["result"]["daily"]["conversions"]["events"] == []


def test_the_papers_answers_carry_the_daily_models_beside_them(embedded):
    paper, daily = (embedded.fit(SMALL_CSV, method=method) for method in ("pes-es", "daily"))
    own, beside = (ask(embedded, f, "elasticities").json()["elasticities"] for f in (daily, paper))
    assert [m["within_keyword"] for m in beside] == [m["within_keyword"] for m in own]
    rows = table(ask(embedded, paper, "elasticities.csv"))
    assert [float(row["within_keyword"]) for row in rows] == [m["elasticity"] for m in own]
    assert [float(row["within_keyword_upper"]) for row in rows] == [m["upper"] for m in own]


def test_total_clicks_give_nothing_within_keywords(embedded):
    fit = embedded.finished(embedded.client.post("/fits", json=SMALL.json()).json()["id"])
    assert {point["coefficient_before"] for point in fit["result"]["points_of_impact"]} == {None}
    assert ask(embedded, fit, "elasticities").json()["elasticities"][0]["within_keyword"] is None
    assert table(ask(embedded, fit, "elasticities.csv"))[0]["within_keyword"] == ""


def test_on_the_papers_campaign_fewer_impressions_bring_fewer_clicks(embedded, real_csv):
    fit = embedded.fit(real_csv)
    (may,) = ask(embedded, fit, "elasticities", month="May").json()["elasticities"]
    assert may["elasticity"] == pytest.approx(-0.089, abs=0.001)
    assert may["within_keyword"]["elasticity"] == pytest.approx(0.072, abs=0.001)
    cut = {"changes": [{"month": "May", "percent": -90}]}
    outcome = embedded.client.post(f"/fits/{fit['id']}/scenarios", json=cut).json()
    assert (
        round(outcome["clicks_percent"]),
        round(outcome["within_keyword"]["clicks_percent"]),
    ) == (23, -7)

    points = fit["result"]["points_of_impact"]
    assert [p["date"] for p in points if p["not_an_effect"]] == [
        "2012-05-01",
        "2012-06-14",
        "2012-07-25",
    ]
    assert points[1]["coefficient_before"] == pytest.approx(0.31, abs=0.005)
    assert codes(fit) == ["not_an_effect"]


@pytest.mark.parametrize(
    ("name", "returns", "thin", "steps"),
    [
        ("adwords", 0.998, [], []),
        ("mats", 0.564, ["conversions", "value"], []),
        ("accounts", 0.473, [], []),
        ("display", 0.814, [], ["2020-06-01"]),
    ],
)
def test_real_campaigns_need_no_option_but_the_method(
    embedded, real_report, name, returns, thin, steps
):
    fit = embedded.fit(real_report(name).read_bytes(), method="daily")
    daily = {measure: found for measure, found in fit["result"]["daily"].items() if found}
    assert daily["clicks"]["returns"]["coefficient"] == pytest.approx(returns, abs=0.001)
    assert [step["date"] for step in daily["clicks"]["steps"]] == steps
    assert len(daily["clicks"]["events"]) == (3 if name == "adwords" else 0)
    assert [measure for measure, found in daily.items() if found["too_little_data"]] == thin
    assert ("thin_data" in codes(fit)) == bool(thin)
