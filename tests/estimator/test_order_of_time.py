"""The placebo test on earlier clicks separates effects from differences between keywords."""

import json

import numpy as np
import pytest

from estimator import fit
from tests.support.campaigns import Sample, read, sample
from worker.fitting import run_fit


def fitted(campaign, **options):
    upload = read(campaign.csv(), **options)
    return run_fit(upload.inputs, upload.options)


def with_later_clicks(seed, day=25):
    """The impressions of one day raise a keyword's clicks from then on."""
    base, rng = sample(n=250, seed=seed), np.random.default_rng(seed)
    X = np.log(base.impressions)
    later = np.exp(0.6 * (X[:, [day]] - 6) * (np.arange(62) >= day))
    return Sample(base.keywords, base.start, base.impressions, rng.poisson(np.exp(0.5 * X) * later))


@pytest.mark.slow
def test_a_day_that_really_brings_later_clicks_draws_no_warning():
    warned = 0
    for seed in range(20):
        campaign = with_later_clicks(seed)
        found = fitted(campaign)
        (point,) = (p for p in found.result.points_of_impact if p.date == campaign.dates[25])
        assert point.coefficient > 0.25
        assert abs(point.coefficient_before) < 0.1
        assert not point.not_an_effect
        warned += "not_an_effect" in [warning.code for warning in found.warnings]
    assert warned <= 1  # PES-ES adds false dates, and one of those may deserve it


@pytest.mark.parametrize("method", ["pes-es", "refined", "kps"])
def test_a_day_that_only_marks_keywords_draws_one(method):
    campaign = sample()
    found = fitted(campaign, method=method)
    (point,) = (p for p in found.result.points_of_impact if p.date == campaign.dates[20])
    assert point.not_an_effect
    (warning,) = (w for w in found.warnings if w.code == "not_an_effect")
    assert str(point.date) in warning.detail


def test_it_is_the_coefficient_of_a_refit_to_the_earlier_clicks():
    campaign, price = sample(), np.random.default_rng(0).normal(size=120)
    body = campaign.json()
    for keyword, clicks, value in zip(body["keywords"], campaign.clicks, price, strict=True):
        keyword |= {"clicks": clicks.tolist(), "covariates": {"price": value}}
    upload = read(json.dumps(body).encode(), known_dates=[campaign.dates[0], campaign.dates[40]])
    result = run_fit(upload.inputs, upload.options).result
    days = [campaign.dates.index(point.date) for point in result.points_of_impact]

    assert result.points_of_impact[0].coefficient_before is None
    for day, point in list(zip(days, result.points_of_impact, strict=True))[1:]:
        y = np.log(np.maximum(campaign.clicks[:, :day].sum(1), 1))
        options = {"known_points": days, "rho": result.diagnostics.rho, "covariates": price}
        refit = fit(campaign.model_scale[0], y, "cks", **options)
        assert point.coefficient_before == pytest.approx(refit.impact_coefficients[days.index(day)])
