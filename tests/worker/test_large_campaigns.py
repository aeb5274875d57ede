"""A large campaign is worked through in blocks of keywords, and its report needs no upload."""

import re
from dataclasses import astuple, replace

import numpy as np
import pytest

from estimator import fit_daily
from estimator.campaign import Campaign
from estimator.daily.rates.effects import DailyEffects
from estimator.periods import Window
from service.pages.report import report_page
from tests.support.campaigns import SMALL, SMALL_CSV
from tests.support.reports import fitted
from worker.store.arrays import pack_model, unpack_model

_RNG = np.random.default_rng(0)
IMPRESSIONS = _RNG.poisson(_RNG.lognormal(3, 1.5, (60, 1)) * _RNG.lognormal(0, 0.5, (60, 50)))
IMPRESSIONS[[0, 17, 18, 59]] = 0
CLICKS = _RNG.poisson(0.1 * IMPRESSIONS**0.9)
CLICKS[5], CLICKS[17, 3], CLICKS[20, IMPRESSIONS[20].argmin()] = 0, 2, 1


@pytest.fixture(params=[7, 120, 1000], ids="{} rows in a block".format)
def split(request, monkeypatch):
    def start():
        monkeypatch.setattr("estimator.campaign._BLOCK_ROWS", request.param)
        monkeypatch.setattr("estimator.daily.rates.rows._MAX_UNSPLIT_ROWS", 0)

    return start


def campaign():
    cells = np.nonzero(IMPRESSIONS + CLICKS)
    return Campaign(Window(SMALL.start, 50), 60, *cells, IMPRESSIONS[cells], CLICKS[cells])


def test_blocks_add_up_to_the_matrices(split):
    split()
    whole, chosen = campaign(), np.array([59, 3, 17, 0, 40, 41])
    assert whole.total_clicks().tolist() == CLICKS.sum(1).tolist()
    assert whole.dense(whole.impressions, chosen).tolist() == IMPRESSIONS[chosen].tolist()
    before = [CLICKS[:, :day].sum(1).tolist() for day in (0, 20)]
    assert whole.clicks_before([0, 20]).T.tolist() == before


def test_blocks_change_neither_the_returns_nor_the_calendar(split):
    def figures():
        daily = fit_daily(IMPRESSIONS, CLICKS, SMALL.start)
        lifts = [weekday.lift for weekday in daily.measures["clicks"].weekdays]
        return [*astuple(DailyEffects.without_calendar(campaign()).returns), *lifts]

    at_once = figures()
    split()
    assert figures() == pytest.approx(at_once, rel=1e-7)
    assert at_once[0] == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("rows", [1, 200])
def test_the_returns_do_not_depend_on_the_pilot_that_they_start_from(monkeypatch, rows):
    plain = DailyEffects.without_calendar(campaign()).returns
    monkeypatch.setattr("estimator.daily.rates.returns._PILOT_ROWS", rows)
    piloted = DailyEffects.without_calendar(campaign()).returns
    assert piloted.coefficient == pytest.approx(plain.coefficient, abs=1e-3 * plain.std_error)
    assert piloted.std_error == pytest.approx(plain.std_error, rel=1e-2)


def test_the_report_loads_the_upload_only_for_a_model_of_an_earlier_release():
    fit, model, inputs = fitted(SMALL_CSV)
    page = report_page(fit, unpack_model(pack_model(model)), inputs=pytest.fail)
    earlier = report_page(fit, replace(model, excerpt=None), lambda: inputs)
    assert re.findall(r' d="[^"]*"', page) == re.findall(r' d="[^"]*"', earlier) != []
