"""Agreement with the paper, and with results of its authors' R package."""

import json
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator import fit
from estimator.functional.effects import CurveEffects
from estimator.periods import Window
from tests.support.data import DATA, PAPER_DATES, REAL_START

CASES = sorted(path.stem for path in (DATA / "reference").glob("*.json"))
WINDOW = Window(REAL_START, 365)


@pytest.fixture(params=CASES)
def case(request):
    name = request.param
    reference = json.loads((DATA / "reference" / f"{name}.json").read_text())
    if name.startswith("adwords"):
        X, y = request.getfixturevalue("real")
        step = 2 if name == "adwords_even" else 1
        return X[::step], y[::step], reference
    table = np.loadtxt(DATA / "reference" / f"{name}.csv.gz", delimiter=",")
    return table[:, 1:], table[:, 0], reference


def by_date(result):
    dates = (str(WINDOW.date_at(index)) for index in result.impact_indices)
    return dict(zip(dates, result.impact_coefficients, strict=True))


def test_given_points_and_rho_match_r(case):
    X, y, r = case
    result = fit(X, y, max_points=0, known_points=r["impact_indices"], rho=r["rho"])
    assert_allclose(result.beta, r["beta"], atol=1e-4)
    assert_allclose(result.impact_coefficients, r["impact_coefficients"], atol=1e-4)
    assert_allclose(result.beta_std_errors, r["beta_std_errors"], rtol=0.01)
    assert_allclose(result.impact_std_errors, r["impact_std_errors"], rtol=0.01)
    assert (result.edf, result.bic) == pytest.approx((r["edf"], r["bic"]), abs=1e-2)


def test_cks_matches_r(case):
    X, y, r = case
    assert_allclose(fit(X, y, "cks", rho=r["cks_rho"]).beta, r["cks_beta"], atol=1e-4)


def test_selection_matches_r_unless_r_stopped_in_a_local_minimum(case):
    X, y, r = case
    result = fit(X, y)
    same = (result.k, result.impact_indices.tolist()) == (r["k"], r["impact_indices"])
    assert same == r["same_selection"]


def test_pes_es_gives_the_papers_dates_and_elasticities(real):
    result = fit(*real)
    assert by_date(result) == pytest.approx(PAPER_DATES, abs=1e-3)
    assert (result.k, len(result.bic_by_k)) == (7, 60)
    assert result.rho == pytest.approx(7.8e-5, rel=0.02)
    assert result.kappa == pytest.approx(0.140, abs=1e-3)

    effects = CurveEffects.of(WINDOW, result, None)
    monthly = [effects.elasticity(month).total.value for month in WINDOW.split("month")]
    april_to_september = [0.0778, -0.0892, 0.3055, -0.0647, 0.0898, 0.0855]
    october_to_march = [0.0843, 0.0753, 0.0736, 0.0566, 0.0393, 0.0302]
    assert monthly == pytest.approx(april_to_september + october_to_march, abs=1e-4)
    june = effects.elasticity(WINDOW.months("June")[0])
    assert june.points_of_impact == [date(2012, 6, 14)]


def test_kps_gives_the_papers_five_dates(real):
    result = fit(*real, "kps")
    assert (result.k, result.components) == (11, 1)
    assert by_date(result) == pytest.approx(
        {
            "2012-04-14": -0.1037,
            "2012-06-14": 0.2234,
            "2012-07-22": -0.1741,
            "2012-12-13": 0.0634,
            "2013-02-10": -0.1088,
        },
        abs=1e-4,
    )
