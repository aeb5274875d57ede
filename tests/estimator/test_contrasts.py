"""The test of whether a lift stands out, and the seasons that follow from it."""

import pytest

from estimator.daily.contrasts.contrast import stands_out
from estimator.daily.contrasts.demand import compare, running_weekdays, seasons
from estimator.daily.lifts import Lift, lift_with_interval
from estimator.periods import MONTH_NAMES, WEEKDAY_NAMES

ADS_OFF = Lift(-1, -1, -1)


def lift(log_lift, std_error=0.01):
    return Lift(*lift_with_interval(log_lift, std_error**2))


@pytest.mark.parametrize("log_lift", [0.9, -0.9])
@pytest.mark.parametrize(("comparisons", "critical_z"), [(1, 1.960), (7, 2.690), (12, 2.865)])
def test_the_threshold_is_bonferronis_for_rises_and_falls(log_lift, comparisons, critical_z):
    assert stands_out(lift(log_lift, 0.9 / (critical_z + 0.01)), comparisons)
    assert not stands_out(lift(log_lift, 0.9 / (critical_z - 0.01)), comparisons)


def test_a_negligible_lift_does_not_stand_out_however_precise():
    assert not stands_out(lift(0.009, 1e-6), 1)
    assert stands_out(lift(0.011, 1e-6), 1)


def test_a_season_may_span_the_new_year_or_be_a_closure():
    lifts = dict.fromkeys(MONTH_NAMES, lift(0))
    lifts |= {"December": lift(0.3), "January": lift(0.2), "August": ADS_OFF}
    found = seasons(compare("month", lifts))
    assert [[month.name for month in run] for run in found] == [["August"], ["December", "January"]]
    assert seasons(compare("month", lifts, unseen=["March", "April", "May"])) == []


def test_working_days_do_not_stand_out_because_weekends_are_off():
    lifts = dict.fromkeys(WEEKDAY_NAMES, Lift(0.4, 0.35, 0.45))
    lifts |= {"Saturday": ADS_OFF, "Sunday": ADS_OFF}
    running = running_weekdays(compare("weekday", lifts))
    assert [day.lift.lift for day in running] == pytest.approx([0] * 5)
    assert not any(day.stands_out for day in running)
