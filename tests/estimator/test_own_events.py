"""The advertiser's own events in the daily model."""

from datetime import date, datetime

import numpy as np
import pytest

from estimator import InvalidInputError
from estimator.daily.event_warnings import event_warnings
from estimator.daily.own_events import distinct_events, parse_event
from estimator.periods import Period, Window
from service.answers.adjustments import AdjustmentQuery, records
from tests.support.daily import START, black_fridays, draw, factors, spans
from tests.support.sales import DAYS, NEXT, PAST, SALES, as_tuples, event, with_sales
from worker.models import DailyModel

ACCOUNT = with_sales()


@pytest.fixture(scope="module")
def fit():
    return ACCOUNT.fit(events=SALES)


def adjustments(fit, **query):
    return records(DailyModel(**vars(fit)), AdjustmentQuery(**query))


def codes(fit, events):
    return [warning.code for warning in event_warnings(fit, [Period(*each) for each in events])]


@pytest.mark.parametrize("has_budget", [False, True])
@pytest.mark.parametrize("measure", ["clicks", "conversions", "value"])
def test_the_next_sale_is_forecast_within_15_percent(fit, measure, has_budget):
    past = {name: ACCOUNT[name][:, -28:].sum() / 4 for name in (measure, "cost")}
    budget = 2.5 * past["cost"] if has_budget else None
    truth = past[measure] * (2.5 if measure == "clicks" else 2.5 * 1.6)
    total = fit.forecast.total(event(*NEXT), measure, budget=budget)
    assert total.expected == pytest.approx(truth, rel=0.15)
    assert total.lower < truth < total.upper


def test_sales_of_different_lengths_share_one_effect_and_name_their_peaks(fit):
    (sale,) = fit.demand.occasions
    assert (sale.period, sale.years_seen, sale.own) == (event(*NEXT), 4, True)
    assert (sale.lift, sale.forecast_lift) == pytest.approx((1.5, 1.5), rel=0.1)
    assert [peak.period for peak in fit.demand.peaks] == [event(*sale) for sale in PAST]
    assert spans(fit.measures["conversions"].events) == list(PAST)
    assert codes(fit, SALES) == []


def test_the_adjustment_is_of_the_plain_rate_even_if_further_clicks_convert_worse():
    drawn = with_sales()
    clicks = drawn["clicks"]
    in_sale = factors(DAYS, *((*sale, 1) for sale in PAST)) > 1
    # At equal clicks a sale doubles the rate, and 2.5 times the clicks take a fifth of that back.
    means = 0.3 * clicks**0.75 * np.where(in_sale, 1.6 * 2.5**0.25, 1)
    drawn.figures["conversions"] = np.random.default_rng(1).poisson(means)
    (record,) = adjustments(drawn.fit(events=SALES))
    assert (record.first, record.last) == (event(*NEXT).start, event(*NEXT).end)
    assert record.conversion_rate_modifier == pytest.approx(1.6, abs=0.1)


def test_a_new_name_changes_no_expected_figure_and_widens_the_interval(fit):
    launch = event(324, 10, "Launch")  # it overlaps the next sale
    events = [*SALES, *as_tuples(launch)]
    planned = ACCOUNT.fit(events=events)
    for measure, projection in fit.forecast.projections.items():
        # A ratio's fit takes the clicks' season, and magnifies its rounding errors to about 1e-6.
        expected = pytest.approx(projection.expected, rel=1e-5)
        assert planned.forecast.projections[measure].expected == expected
        before, after = (each.forecast.total(launch, measure) for each in (fit, planned))
        assert after.upper - after.lower > 1.5 * (before.upper - before.lower)
    assert codes(planned, events) == ["event_not_seen"]
    assert adjustments(planned, min_lift=0) == adjustments(fit, min_lift=0)


def test_a_sale_that_builds_up_and_fades_is_not_judged_by_its_first_and_last_day():
    shape = np.array([1.2, 1.4, 1.7, 2.5, 4.5, 3.5, 1.8, 1.5, 1.3])  # the sale is the middle five
    calendar = np.ones(140)
    for first in (30, 70, 110):
        calendar[first - 2 : first + 7] = shape
    drawn = draw(p=140, calendar=calendar)
    fit = drawn.fit(events=as_tuples(*(event(first, 5) for first in (30, 70, 110, 150))))
    last_time = drawn["clicks"][:, 110:115].sum()
    assert fit.forecast.total(event(150, 5)).expected == pytest.approx(last_time, rel=0.2)


def test_a_sale_without_a_next_date_does_not_return_with_the_season():
    fit = ACCOUNT.fit(events=SALES[:-1])
    for measure in ("clicks", "conversions"):
        a_year_on = fit.forecast.total(event(170 + 364, 7), measure).expected
        assert a_year_on == pytest.approx(ACCOUNT[measure][:, -28:].sum() / 4, rel=0.1)


@pytest.mark.parametrize("last_sale", [(297, 7), (288, 20), (292, 7), (290, 6)], ids=str)
def test_a_far_larger_sale_on_the_last_days_raises_no_alarm_and_does_not_last(last_sale):
    sales = (*PAST, last_sale)
    drawn = with_sales(sales, clicks=factors(DAYS, (*last_sale, 2)))
    fit = drawn.fit(events=as_tuples(*(event(*sale) for sale in sales)))
    assert (fit.demand.unusual_last_days, fit.incidents) == ((), ())
    assert not fit.demand.last_day_unfinished
    assert fit.measures["conversions"].incomplete_from is None
    usual = drawn["clicks"][:, 260:288].sum()
    assert fit.forecast.total(event(315, 28)).expected == pytest.approx(usual, rel=0.15)


def test_an_event_that_always_looks_like_a_fault_is_forecast_but_not_adjusted_for():
    drawn = with_sales(rate=factors(DAYS, *((*sale, 5) for sale in PAST)))
    assert {incident.kind for incident in drawn.fit().incidents} == {"conversions_inflated"}
    fit = drawn.fit(events=SALES)
    assert (fit.incidents, adjustments(fit)) == ((), [])
    assert fit.measures["conversions"].outlook.events[0].lift == pytest.approx(8.6, rel=0.15)
    assert codes(fit, SALES) == ["event_looks_broken"]


@pytest.mark.parametrize("outage", [(172, 5), (170, 10), (160, 30)], ids=str)
def test_tracking_that_broke_in_one_sale_does_not_predict_the_next(outage):
    fit = with_sales(rate=factors(DAYS, (*outage, -1))).fit(events=SALES)
    assert spans(fit.incidents) == ([(160, 10), (180, 10)] if outage[1] == 30 else [])
    assert fit.measures["conversions"].outlook.events[0].lift == pytest.approx(0.6, abs=0.12)
    assert codes(fit, SALES) == ["event_looks_broken"]


@pytest.mark.parametrize("outage", [(170, 10), (160, 30)], ids=str)
def test_the_only_past_sale_does_not_excuse_partly_broken_tracking(outage):
    sales = (170, 10), NEXT
    events = as_tuples(*(event(*sale) for sale in sales))
    fit = with_sales(sales, rate=factors(DAYS, (*outage, -0.9))).fit(events=events)
    assert spans(fit.faults_in_events) == [(170, 10)]
    assert fit.measures["conversions"].outlook.events[0].lift == 0
    assert "event_looks_broken" in codes(fit, events)


def test_adjustments_last_14_days_at_most_and_never_overlap():
    coupon = (60, 5), (200, 5), (325, 3)
    drawn = with_sales(rate=factors(DAYS, *((*days, 1) for days in coupon)))
    events = as_tuples(event(320, 20), *(event(*days, "Coupon") for days in coupon))
    found = adjustments(drawn.fit(events=SALES[:-1] + events))
    assert [(r.title, (r.first - START).days, (r.last - START).days) for r in found] == [
        ("Sale", 320, 324),
        ("Sale and Coupon", 325, 327),
        ("Sale", 328, 333),
    ]
    assert [r.conversion_rate_modifier for r in found] == pytest.approx([1.6, 3.2, 1.6], rel=0.12)


BLACK_FRIDAYS = ["2024-11-29/2024-12-02", "2025-11-28/2025-12-01", "2026-11-27/2026-11-30"]


@pytest.mark.parametrize(
    ("name", "years", "expected_codes"),
    [
        ("Mega sale", [0, 1, 2], []),
        ("Mega sale", [1, 2], []),
        ("Black Friday", [0, 1, 2], []),
        ("Black Friday", [0, 1], ["event_is_holiday"]),
        ("Black Friday", [2], ["event_is_holiday"]),
    ],
)
def test_an_event_on_a_holiday_is_counted_once(name, years, expected_codes):
    days = [parse_event(f"{name}:{dates}") for dates in BLACK_FRIDAYS]
    drawn = black_fridays(n=20, calendar=factors(731, *((each.start, 4, 1) for each in days[:2])))
    events = as_tuples(*(days[year] for year in years))
    fit = drawn.fit(country="US", events=events)
    last_time = fit.window.slice_of(days[1])
    for measure in ("clicks", "conversions"):
        expected = fit.forecast.total(days[2], measure).expected
        assert expected == pytest.approx(drawn[measure][:, last_time].sum(), rel=0.2)
    assert [record.title for record in adjustments(fit)] == [name]
    assert [o.name for o in fit.demand.occasions if o.own or o.name == name] == [name]
    assert fit.demand.peaks[-1].name == fit.measures["conversions"].events[-1].name == name
    assert codes(fit, events) == expected_codes


@pytest.mark.parametrize(
    "events",
    [
        [event(-20, 366)],
        [event(-3, 6), event(435, 20)],
        [event(day, 1) for day in range(0, 400, 7)],
        [event(10, 5, "A"), event(10, 5, "B"), event(50, 5, "A")],
        [Period("Sale", date.min, date.min), Period("Sale", date.max, date.max)],
    ],
    ids=["all days", "across both ends", "every Monday", "on the same days", "far outside"],
)
def test_events_without_an_effect_leave_the_forecast_as_it_was(events):
    drawn = draw(n=20, p=42, conversions=1)
    fit = drawn.fit(events=as_tuples(*events), known_dates=[START])
    for measure in ("clicks", "conversions"):
        expected = fit.forecast.total(event(42, 42), measure).expected
        assert expected == pytest.approx(drawn[measure].sum(), rel=0.1)
    assert adjustments(fit) == []


def test_events_are_fitted_in_every_segment_of_a_long_history():
    sales = (100, 7), (800, 10), (1500, 7), (1920, 7)  # the second is where two segments meet
    fit = with_sales(sales, p=1900, n=6).fit(events=as_tuples(*(event(*sale) for sale in sales)))
    assert spans(fit.measures["conversions"].events) == [(100, 7), (800, 4), (804, 6), (1500, 7)]
    (record,) = adjustments(fit)
    assert record.conversion_rate_modifier == pytest.approx(1.6, abs=0.2)


def test_an_event_on_ignored_days_has_not_been_seen():
    first, second = event(10, 3), event(50, 3)
    drawn = draw(n=5, p=42, conversions=1)
    fit = drawn.fit(events=as_tuples(first, second), ignore_dates=[(first.start, first.end)])
    assert (fit.clicks.events, fit.demand.occasions[0].years_seen) == ((), 0)


def test_events_are_trimmed_sorted_and_given_once():
    texts = [" a: b,c : 2025-02-01", "Cafe\u0301:2025-01-01", "Café:2025-01-01/2025-01-01"]
    assert [each.name for each in distinct_events(map(parse_event, texts))] == ["Café", "a: b,c"]


@pytest.mark.parametrize(
    "options",
    [
        {"events": "Sale:2024-01-05"},
        {"events": [("Sale", "2024-01-05")]},
        {"events": [("Sale", START, datetime(2024, 1, 5))]},
        {"events": [(START, START)]},
        {"events": None},
        {"known_dates": ["2024-01-05"]},
        {"known_dates": START},
        {"ignore_dates": "2024-01-05"},
        {"country": 1},
    ],
    ids=str,
)
def test_arguments_of_the_wrong_type_raise_the_promised_error(options):
    with pytest.raises(InvalidInputError):
        draw(n=2, p=20).fit(**options)


def test_dates_as_text_raise_the_promised_error():
    window = Window(START, 30)
    for call in (window.between, Period.of, lambda day, _: window.index_of(day)):
        with pytest.raises(InvalidInputError, match="must be a datetime"):
            call("2024-01-05", "2024-01-06")


def test_a_weekday_without_ads_has_a_log_lift():
    sunday = draw(n=5, p=70).only(np.arange(70) % 7 < 6).fit().demand.weekdays[6]
    assert (sunday.lift, sunday.log_lift, sunday.log_error) == (-1, -np.inf, 0)
