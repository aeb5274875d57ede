"""One iteration of the structural model: a generalised ridge regression with ARIMA noise.

Its n days are in reversed order, so that index 0 is the last day. `structural` explains why.
"""

import numpy as np

from estimator.daily.demand.noise import ArimaNoise, differenced, step_scores
from estimator.daily.demand.priors import NOISE_GROUPS, PRIORS
from estimator.daily.numerics import RidgePosterior
from estimator.types import Floats, Integers


class Regression:
    """One generalised ridge regression of the response z, less `centre`, with known variances."""

    def __init__(
        self,
        differenced_X: Floats,
        prior_variances: Floats,
        z: Floats,
        centre: float,
        noise: ArimaNoise,
    ) -> None:
        self.centre, self.response, self._noise = centre, z, noise
        self._whitened_X = noise.whitened(differenced_X)
        whitened_z = noise.whitened(differenced(z[:, None] - centre))[:, 0]
        self.posterior = RidgePosterior.of(self._whitened_X.T @ self._whitened_X, prior_variances)
        self.theta = self.posterior.mean(whitened_z @ self._whitened_X)
        whitened_residuals = whitened_z - self._whitened_X @ self.theta
        self._alpha = noise.precision_weighted(whitened_residuals[:, None])[:, 0]

    def smoothed_response(self) -> Floats:
        """(n,) the response without its white noise: each day's expected log count."""
        return self.response - self._noise.observation_noise(self._alpha)

    def step_scores(self) -> Floats:
        """(n,) for each day, the score for adding a regressor that is 1 from that day on."""
        return step_scores(self._alpha)

    def step_information(self, days: Integers) -> Floats:
        """Return the Fisher information matrix of the steps that start on these days.

        A single step's estimate is its score over its information, with variance 1 / information.
        """
        steps = (np.arange(len(self.response))[:, None] >= days).astype(float)
        whitened = self._noise.whitened(differenced(steps))
        return self._unexplained_products(whitened)

    def reml_statistics(self, X: Floats, groups: Integers) -> tuple[Floats, Floats, Floats]:
        """Return what a REML step needs about the G groups of `PRIORS`.

        Returns:
            (G,) each group's sum of squared standardised effects,
            (G,) its effective degrees of freedom, which equal that sum at the REML optimum, and
            (G, G) the average information matrix of the log standard deviations.
        """
        posterior, noise = self.posterior, self._noise
        membership = groups[:, None] == np.arange(len(PRIORS))
        squares = (self.theta**2 / posterior.prior_variances) @ membership
        freedom = posterior.degrees_of_freedom @ membership
        components = X @ (membership * self.theta[:, None])

        noise_components, noise_squares = noise.components(self._alpha)
        regression_factor = noise.precision_weighted(self._whitened_X @ posterior.root)
        components[:, NOISE_GROUPS] += noise_components
        squares[NOISE_GROUPS] += noise_squares
        freedom[NOISE_GROUPS] += noise.degrees_of_freedom(regression_factor)

        whitened = noise.whitened(differenced(components))
        return squares, freedom, 2 * self._unexplained_products(whitened)

    def _unexplained_products(self, whitened: Floats) -> Floats:
        """Return the columns' inner products, less the part that the regressors explain."""
        explained = self.posterior.root.T @ (self._whitened_X.T @ whitened)
        products: Floats = whitened.T @ whitened - explained.T @ explained
        return products
