"""Checks the fast estimator against a slow, literal version of the paper's equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.accuracy.paper.processes import PROCESSES
from estimator import fit
from estimator.functional.basis import inverse_penalty
from tests.support import literal


def draw(seed, n=80, p=30):
    return PROCESSES["Complicated"].draw(np.random.default_rng(seed), n, p, sigma=0.3)


def edge_case(kind):
    X, y = draw(5, n=20 if kind == "n below p" else 80)
    if kind == "singular":
        X[:, 3], X[:, 20] = X[:, 2], X[:, 18] + X[:, 19]
    if kind == "outage":
        X[:, 14] = 0
    return X, y


def test_the_inverse_penalty_inverts_the_papers():
    assert_allclose(inverse_penalty(25) @ literal.penalty(25), np.eye(25), atol=1e-7)


@pytest.mark.parametrize("kind", ["plain", "n below p", "singular", "outage"])
@pytest.mark.parametrize("points", [[], [9, 17]])
@pytest.mark.parametrize("covariates", [0, 2])
def test_estimate(kind, points, covariates):
    X, y = edge_case(kind)
    Z = np.random.default_rng(1).standard_normal((len(y), covariates)) + X[:, :covariates]
    y = y + Z.sum(1)
    slow = literal.estimate_at(X, y, points, 1e-3, Z)
    fast = fit(X, y, "cks", known_points=points, rho=1e-3, covariates=Z)

    assert_allclose(fast.beta, slow.beta, atol=1e-6)
    assert_allclose([*fast.impact_coefficients, *fast.covariate_coefficients], slow.scalars, 1e-6)
    std_errors = [*fast.beta_std_errors, *fast.impact_std_errors, *fast.covariate_std_errors]
    assert_allclose(std_errors, slow.std_errors, rtol=1e-5)
    assert (fast.edf, fast.bic) == pytest.approx((slow.edf, slow.bic), abs=1e-5)
    assert np.mean(y - fast.predict(X, Z)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_rho_is_the_global_minimum_of_gcv(seed):
    X, y = draw(seed)
    Z = np.random.default_rng(seed).standard_normal((len(y), seed % 2))
    slow = literal.estimate(X, y, [9], Z)
    rho = fit(X, y, "cks", known_points=[9], covariates=Z).rho
    assert literal.estimate_at(X, y, [9], rho, Z).gcv == pytest.approx(slow.gcv, rel=1e-6)


@pytest.mark.parametrize(("method", "rounds"), [("pes", 1), ("pes-es", 2), ("pes-2es", 3)])
@pytest.mark.parametrize("standardize", [True, False])
def test_the_whole_search(method, rounds, standardize):
    X, y = draw(rounds)
    slow, bic_by_k = literal.pes_es(X, y, rounds, standardize)
    fast = fit(X, y, method, standardize=standardize)
    assert fast.impact_indices.tolist() == slow.points
    assert dict(fast.bic_by_k) == pytest.approx(bic_by_k, abs=5e-3)
    assert_allclose(fast.beta, slow.beta, atol=5e-3)


@pytest.mark.parametrize("standardize", [True, False])
def test_kps(standardize):
    X, y = draw(3)
    bic, k, components, points = literal.kps(X, y, standardize)
    fast = fit(X, y, "kps", standardize=standardize)
    assert (fast.k, fast.components, fast.impact_indices.tolist()) == (k, components, points)
    assert fast.bic == pytest.approx(bic, abs=1e-4)
