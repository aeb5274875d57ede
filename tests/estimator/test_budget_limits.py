"""What a forecast for a budget promises, and when it warns."""

from datetime import date

import numpy as np
import pytest

from estimator import InvalidInputError, budget_warnings
from estimator.periods import Period
from tests.support.accounts import account
from tests.support.budgets import STEERED, with_cost
from tests.support.daily import factors

_SHORT = account(n=3, p=120, restless=0.3)
ACCOUNTS = {
    "steered": STEERED,
    "constant cost": with_cost(_SHORT, 500 / _SHORT["cost"].sum(0)),
    "four weeks": account(n=3, p=28),
    "few conversions": account(n=3, p=60, clicks=20, conversions=0.1),
    "paused": account(n=3, p=120, restless=0.3, demand=factors(120, (40, 10, -0.97))),
}
JANUARY = Period.of(date(2025, 1, 1), date(2025, 1, 31))
MONDAY = Period.of(date(2025, 1, 6), date(2025, 1, 6))


@pytest.fixture(scope="module")
def fits():
    return {name: drawn.fit() for name, drawn in ACCOUNTS.items()}


def codes(fit, budget, period=JANUARY):
    return [warning.code for warning in budget_warnings(fit, budget, [period])]


@pytest.mark.parametrize("name", ACCOUNTS)
@pytest.mark.parametrize("level", [0.5, 0.8, 0.99, 0.9999])
def test_more_budget_never_gives_less(fits, name, level):
    forecast, budgets = fits[name].forecast, [0, *np.geomspace(1e-3, 1e12, 46)]
    for period in (JANUARY, MONDAY):
        for measure in forecast.projections:
            totals = [forecast.total(period, measure, level, budget) for budget in budgets]
            ends = np.array([[total.lower, total.expected, total.upper] for total in totals])
            assert (np.diff(ends, axis=0) >= 0).all(), (period.name, measure)
            assert (np.diff(ends[:, 1]) > 0).all()


def test_the_range_is_that_of_past_runs_of_as_many_days_with_ads(fits):
    spend = [cost for cost in STEERED["cost"].sum(0) if cost]
    for period, days in ((JANUARY, 27), (MONDAY, 1)):  # January has four Sundays
        runs = [sum(spend[first : first + days]) for first in range(len(spend) - days + 1)]
        budgets = min(runs) / 1.51, min(runs) / 1.49, max(runs) * 1.49, max(runs) * 1.51
        below, low, high, above = (budget_warnings(fits["steered"], b, [period]) for b in budgets)
        assert low == high == []
        assert [warning.code for warning in below + above] == ["budget_out_of_range"] * 2
        assert ("far below" in below[0].detail, "far above" in above[0].detail) == (True, True)


def test_a_history_shorter_than_the_period_is_scaled_up(fits):
    fit = fits["four weeks"]
    year = fit.forecast.window.between(None, date(2025, 1, 27))
    usual = ACCOUNTS["four weeks"]["cost"].sum() * year.days / 28
    is_out = ["budget_out_of_range" in codes(fit, f * usual, year) for f in (0.6, 0.7, 1.4, 1.6)]
    assert is_out == [True, False, False, True]


def test_a_pause_is_no_experience_of_a_small_budget(fits):
    assert "budget_out_of_range" in codes(fits["paused"], 30, MONDAY)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("steered", []),
        ("constant cost", ["spend_elasticity_assumed"]),
        ("four weeks", ["spend_elasticity_assumed"]),
        ("few conversions", ["spend_elasticity_assumed", "few_conversions"]),
    ],
)
def test_an_account_that_shows_little_is_told_so(fits, name, expected):
    assert codes(fits[name], fits[name].forecast.total(JANUARY, "cost").expected) == expected


def test_overlapping_periods_and_bad_budgets_are_refused(fits):
    with pytest.raises(InvalidInputError, match="overlap"):
        fits["steered"].forecast.split_budget(100, [MONDAY, JANUARY])
    for budget in (-1, np.nan, np.inf, "100", True):
        with pytest.raises(InvalidInputError, match="budget must be a number"):
            budget_warnings(fits["steered"], budget, [JANUARY])
