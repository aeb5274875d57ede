"""Periods of a window, and the elasticities, scenarios and bands of the functional model."""

from datetime import date

import numpy as np
import pytest

from benchmarks.accuracy.paper.processes import PROCESSES
from estimator import InvalidInputError, fit, resample
from estimator.effects import confidence_band
from estimator.functional.effects import CurveEffects
from estimator.periods import Window

WINDOW = Window(date(2023, 8, 20), 380)


@pytest.fixture(scope="module")
def fitted():
    X, y = PROCESSES["Easy"].draw(np.random.default_rng(0), 100, WINDOW.days)
    result = fit(X, y)
    return X, result, CurveEffects.of(WINDOW, result, resample(X, y, 5).weights)


@pytest.mark.parametrize("text", ["August", " aug ", "8", "08"])
def test_a_month_is_every_such_month_with_the_days_that_it_has(text):
    assert [(m.name, m.days) for m in WINDOW.months(text)] == [("2023-08", 12), ("2024-08", 31)]


@pytest.mark.parametrize(
    ("text", "message"),
    [("2022-08", "2023-08-20 to 2024-09-02"), ("ju", "not a month"), ("13", "not a month")],
)
def test_other_months_are_refused(text, message):
    with pytest.raises(InvalidInputError, match=message):
        WINDOW.months(text)


@pytest.mark.parametrize("unit", ["month", "week", "day"])
def test_periods_add_up_to_the_whole(fitted, unit):
    _, result, effects = fitted
    parts = [effects.elasticity(period) for period in WINDOW.split(unit)]
    assert sum(part.period.days for part in parts) == WINDOW.days
    assert sum(part.seasonal for part in parts) == pytest.approx(result.beta.mean())
    assert sum(part.impact for part in parts) == pytest.approx(result.impact_coefficients.sum())
    assert all(part.total.lower <= part.total.value <= part.total.upper for part in parts)


def test_a_scenario_is_the_change_in_the_prediction_and_overlaps_multiply(fitted):
    X, result, effects = fitted
    winter = WINDOW.between(date(2023, 12, 1), date(2024, 2, 29))
    december = WINDOW.months("dec")[0]
    impressions = np.exp(X[0])
    impressions[WINDOW.slice_of(winter)] *= 1.1
    impressions[WINDOW.slice_of(december)] *= 0.5
    before, after = np.exp(result.predict([X[0], np.log(impressions)]))
    scenario = effects.scenario([(winter, 10), (december, -50)])
    assert scenario.value == pytest.approx(100 * (after / before - 1))


def test_bands():
    effects = CurveEffects(Window(WINDOW.start, 365), np.zeros(365), np.ones(365), {}, None)
    assert confidence_band(effects, "pointwise", 0.95)[1] == pytest.approx(1.96, abs=1e-3)
    assert confidence_band(effects, "bonferroni", 0.95)[0] == pytest.approx(-3.814, abs=1e-3)
