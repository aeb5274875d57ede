"""The bootstrap of the functional model, checked against ordinary fits of the rows drawn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.accuracy.paper.processes import PROCESSES
from estimator import fit, resample

X, Y = PROCESSES["Easy"].draw(np.random.default_rng(0), 150, 60)


@pytest.mark.parametrize("method", ["pes-es", "kps", "cks", "refined"])
def test_a_resample_is_a_whole_fit_of_the_rows_drawn(method):
    rows = np.argsort(Y)[np.random.default_rng(3).integers(len(Y), size=len(Y))]
    refit = fit(X[rows], Y[rows], method)
    left_out = np.setdiff1d(range(len(Y)), rows)

    resamples = resample(X, Y, 1, seed=3, method=method)
    assert_allclose(resamples.weights[0], refit.weights, atol=1e-5)
    error = np.mean((Y[left_out] - refit.predict(X[left_out])) ** 2)
    assert resamples.out_of_sample_error == pytest.approx(error, rel=1e-4)


def test_the_seed_decides_and_row_order_does_not():
    first = resample(X, Y, 5, seed=1).weights
    assert (first == resample(X, Y, 5, seed=1).weights).all()
    assert_allclose(first, resample(X[::-1], Y[::-1], 5, seed=1).weights, atol=1e-6)
    assert not np.allclose(first, resample(X, Y, 5, seed=2).weights)


def test_stability_counts_points_within_a_day():
    stability = resample(X, Y, 20, method="refined").stability
    assert np.flatnonzero(stability > 0.9).tolist() == [17, 18, 19, 34, 35, 36]


def test_progress_is_reported_and_can_stop_the_run():
    seen = []

    def stop_at_three(done):
        seen.append(done)
        if done == 3:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        resample(X, Y, 50, on_progress=stop_at_three)
    assert seen == [1, 2, 3]


def test_a_rare_category_may_be_missing_from_a_resample():
    rare = np.arange(len(Y)) == 0
    assert np.isfinite(resample(X, Y, 10, covariates=rare).weights).all()


def test_kps_does_not_take_repeated_rows_for_room_to_fit_exactly():
    X, y = PROCESSES["Easy"].draw(np.random.default_rng(0), 250, 300)
    assert resample(X, y, 20, method="kps").out_of_sample_error < 10 * 0.125**2
