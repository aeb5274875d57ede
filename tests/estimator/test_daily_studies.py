"""The daily model on real campaigns: references, and small seeded versions of the benchmarks."""

from datetime import date

import numpy as np
import pytest

from benchmarks.accuracy.daily import outlook
from benchmarks.accuracy.daily.calendar import scores
from benchmarks.accuracy.daily.cases import CASES, real
from benchmarks.support.montecarlo import generator
from estimator import fit_daily

pytestmark = pytest.mark.usefixtures("without_demand")


@pytest.fixture
def adwords(real_report):
    real_report("adwords")
    return real()


def means(name, base, runs, **options):
    cases = (CASES[name](generator(7, name, run), base) for run in range(runs))
    found = [scores(c, fit_daily(c.impressions, c.clicks, c.start, **options)) for c in cases]
    return {score: np.mean([run[score] for run in found if score in run]) for score in found[0]}


@pytest.mark.parametrize(
    ("first", "eta", "error"), [(0, 0.997950, 0.0327), (183, 1.005180, 0.0408)]
)
def test_the_returns_are_pyfixests(adwords, first, eta, error):
    fit = fit_daily(adwords.impressions[:, first:], adwords.clicks[:, first:], adwords.start)
    assert fit.clicks.returns.coefficient == pytest.approx(eta, abs=1e-5)
    assert error < fit.clicks.returns.std_error < 1.1 * error


def test_the_june_contest_is_found(adwords):
    events = fit_daily(adwords.impressions, adwords.clicks, adwords.start).clicks.events
    assert [event.start_date.month for event in events] == [6, 7, 12]
    assert events[0].start_date <= date(2012, 6, 15) < date(2012, 6, 19) == events[0].end_date
    assert events[0].lower < 0.19 < events[0].upper


@pytest.mark.parametrize("name", ["Flat", "Shifted", "Small"])
def test_hardly_anything_is_found_where_there_is_nothing(adwords, name):
    found = means(name, adwords, 20, country="US")
    assert found["any"] <= 0.05
    assert found["in the outlook"] <= 0.05


def test_planted_events_and_steps_are_found(adwords):
    planted = means("Planted", adwords, 20)
    assert planted["all found"] >= 0.9
    assert planted["lifts covered"] >= 0.9
    assert means("Step", adwords, 20)["step found"] >= 0.9


def test_a_known_truth_is_recovered(adwords):
    found = means("Known truth", adwords, 20)
    assert found["months error"] <= 0.001
    assert abs(found["returns error"]) < 0.005
    assert found["months covered"] >= 0.88


def test_the_outlook_is_no_worse_than_simple_rules(real_report):
    real_report("accounts")
    runs = [outlook.backtest(real("accounts"), origin) for origin in (420, 600, 780, 840)]
    own, *rules = np.mean([np.abs(errors).mean(1) for errors, _ in runs], axis=0)
    assert own <= min(rules)
    assert np.mean([held for _, held in runs]) > 0.8
