"""The Python API on awkward data and wrong arguments."""

import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.accuracy.paper.processes import PROCESSES
from estimator import InvalidInputError, Method, fit
from estimator.functional.specification import Specification
from estimator.functional.warnings import fit_warnings

METHODS = get_args(Method)
SEARCHING = [method for method in METHODS if method != "cks"]


@pytest.fixture
def easy():
    """The true points are 18 and 35."""
    return PROCESSES["Easy"].draw(np.random.default_rng(0), 300, 60)


def warnings(X, y, **options):
    spec = Specification.checked(X.shape[1], **options)
    return {warning.code for warning in fit_warnings(fit(X, y, **options), spec, len(y))}


@pytest.mark.parametrize("method", SEARCHING)
def test_an_outage_is_no_point_and_promotes_none(easy, method):
    X, y = easy
    X[:, 46] = 0
    points = set(fit(X, y, method).impact_indices)
    assert 46 not in points
    assert {18, 35} <= points


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(5, 6), (8, 200), (12, 14), (40, 365)])
def test_small_and_wide_samples_give_finite_results(method, shape):
    X, y = PROCESSES["Easy"].draw(np.random.default_rng(1), *shape)
    result = fit(X, y, method)
    assert np.isfinite([*result.beta, *result.beta_std_errors, *result.impact_p_values]).all()
    assert result.edf < shape[0]


@pytest.mark.parametrize("method", METHODS)
def test_repeated_days_and_exact_responses_are_fitted(easy, method):
    X = np.repeat(easy[0][:, ::3], 3, axis=1)
    assert fit(X, X.mean(1), method).r_squared > 0.99


@pytest.mark.parametrize("method", METHODS)
def test_known_points_stay_and_covariates_are_recovered(easy, method):
    X, y = easy
    Z = np.random.default_rng(2).standard_normal(len(y))
    result = fit(X, y + 2 * Z, method, known_points=[50, 18, 35], covariates=Z)
    assert result.impact_indices[:3].tolist() == [50, 18, 35]
    assert result.covariate_coefficients == pytest.approx([2], abs=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_row_order_and_offsets_change_nothing(easy, method):
    X, y = easy
    first, second = fit(X, y, method), fit(X[::-1] + 1e4, y[::-1] - 7, method)
    assert first.impact_indices.tolist() == second.impact_indices.tolist()
    assert_allclose(first.beta, second.beta, atol=1e-4)


def test_the_search_keeps_to_its_limits(easy):
    result = fit(*easy, max_points=1, k_grid=[4, 2], rho_range=(0.1, 0.2))
    assert len(result.impact_indices) == 1
    assert list(result.bic_by_k) == [2, 4]
    assert 0.1 <= result.rho <= 0.2


def test_input_is_untouched_and_the_result_is_frozen(easy):
    X, y = easy
    before = X.copy()
    result = fit(X, y)
    assert (before == X).all()
    with pytest.raises(ValueError, match="read-only"):
        result.beta[0] = 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ols"}, "method must be"),
        ({"max_points": -1}, "max_points"),
        ({"known_points": [60]}, "known_points takes whole numbers 0 to 59"),
        ({"rho": 0}, "rho must be positive"),
        ({"rho": float("nan")}, "rho must be positive"),
        ({"rho": 1, "method": "kps"}, "kps has no rho"),
        ({"k_grid": []}, "k_grid"),
        ({"covariates": np.ones(300)}, "covariate is constant"),
        ({"covariates": np.ones(3)}, "covariates must be"),
        ({"y": np.ones(300)}, "y does not vary"),
        ({"y": np.full(300, np.nan)}, "y holds NaN"),
        ({"X": np.ones((300, 60))}, "curves are all equal"),
        ({"X": np.ones(300)}, r"X must be \(n, p\)"),
    ],
)
def test_wrong_arguments_are_named(easy, options, message):
    with pytest.raises(InvalidInputError, match=message):
        fit(**{"X": easy[0], "y": easy[1], **options})


def test_each_warning_has_its_cause(easy):
    X, y = easy
    assert warnings(X, y, method="refined") == set()
    assert "few_keywords" in warnings(X[:30], y[:30])
    assert "points_at_limit" in warnings(X, y, max_points=1)
    assert "rho_at_limit" in warnings(X, y, rho_range=(10, 20))
    assert "curves_too_smooth" in warnings(X.cumsum(1).cumsum(1), y)


def test_importing_the_estimator_loads_nothing_of_the_service():
    code = "import sys, estimator; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"service", "worker", "pydantic", "sqlalchemy", "celery", "polars"}
