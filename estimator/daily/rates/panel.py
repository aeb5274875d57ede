"""Pool the panel of keywords by days into one daily series, given the elasticity η.

    baseline[i, t] = level[i] × exposure[i, t]^η
    observed[t] = Σᵢ w[i] × outcome[i, t]        baseline[t] = Σᵢ w[i] × baseline[i, t]

`baseline` is the outcome expected of keyword i on day t with no calendar effect, and `level` is
the keyword's fixed effect. The weight w is the inverse of the keyword's dispersion (its variance
over its mean), so one large and erratic keyword cannot drown out the others. The weights also
convert any measure to counts, whose variance equals their mean.

The panel keeps the rows, to tell how much a result of the pooled series varies between keywords.
Shapes use n for keywords, p for days and r for rows. The constants are judgement calls.
"""

from functools import cached_property

import numpy as np

from estimator.daily.rates.fixed_effects import fit_fixed_effects
from estimator.daily.rates.returns import Residuals, Returns
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.series import DailySeries
from estimator.types import Floats, Mask

_DAY_PSEUDO_COUNT = 1.0
"""Added to each day, so that a day with almost no outcome cannot distort its keywords' levels."""

_OVERDISPERSION_PSEUDO_COUNT = 2
"""Shrinks the overdispersion of a day with few counts towards 1."""

_DISPERSION_PRIOR_COUNTS = 30
"""With this many counts, a keyword's own dispersion weighs as much as that of all keywords."""

_DRIFT_LAG = 7
"""The part of a residual that is still there this many rows (about a week) later is slow drift."""

_MAX_DRIFT_SHARE = 0.9  # keeps the weights, which are divided by 1 − this share, finite
_MIN_ONE_MINUS_LEVERAGE = 0.1  # caps the jackknife's correction for a dominant keyword
_MIN_EXPECTED = 1e-9  # avoids a division by zero on days without data
_TINY = 1e-300  # avoids a division by zero, or the log of zero


class Panel:
    """One measure's rows, with each keyword's weight and baseline.

    Attributes:
        rows: The data.
        series: The pooled daily series of all keywords.
        effective_keywords: The number of equally large keywords that would be as concentrated as
            these are (Kish's effective sample size).
    """

    def __init__(self, rows: Rows, returns: Returns, residuals: Residuals) -> None:
        self.rows = rows
        self._dispersion = returns.dispersion
        if rows.n > 1:
            weights, self._drift_share = _keyword_weights(rows, residuals, self._dispersion)
        else:
            weights, self._drift_share = np.array([1 / self._dispersion]), 0.0
        self._weights = weights

        # Fit the keywords' levels, and multiply exposure^η by them in place to get the baseline.
        baseline = rows.matrix(np.exp(returns.coefficient * rows.log_exposure))
        self._observed = rows.matrix(rows.float_outcome)
        day_totals = weights @ self._observed
        keyword_totals = weights * rows.keyword_totals
        effects = fit_fixed_effects(baseline, keyword_totals, day_totals, _DAY_PSEUDO_COUNT)
        baseline.data *= rows.broadcast_keywords(effects.a / weights)
        self._baseline = baseline
        self._baseline_by_keyword = rows.sum_by_keyword(baseline.data)

        # A residual is a row's departure from the rate that all keywords had on its day.
        inverse_day_baseline = 1 / (effects.baseline_totals + _TINY)
        day_rates = day_totals * inverse_day_baseline
        residual = rows.float_outcome - baseline.data * rows.broadcast_days(day_rates)
        self._squared_residuals = rows.matrix(residual**2)
        # Single precision halves the memory, and is accurate enough for a standard error.
        self._count_residuals = rows.matrix((residual / self._dispersion).astype(np.float32))
        self.series = self.resampled_series(np.ones(rows.n))

        # A keyword's leverage is its average share of the pooled baseline on its days.
        share_sums = rows.matrix(baseline.data**2) @ inverse_day_baseline
        self._leverage = weights * share_sums / self._baseline_by_keyword
        keyword_shares = keyword_totals / day_totals.sum()
        self.effective_keywords = 1 / float(keyword_shares @ keyword_shares)

        # An error in η moves a day's log rate in proportion to how far the day's log exposures
        # are from their keywords' means.
        weighted_logs = rows.matrix(baseline.data * rows.log_exposure)
        keyword_means = (
            weights * rows.sum_by_keyword(weighted_logs.data) / self._baseline_by_keyword
        )
        centred_logs = weights @ weighted_logs - keyword_means @ baseline
        self._log_rate_shifts: Floats = returns.std_error * centred_logs * inverse_day_baseline

    def resampled_series(self, multiplicities: Floats) -> DailySeries:
        """Return the pooled series in which keyword i is counted `multiplicities[i]` times."""
        weights = self._weights * multiplicities
        observed = weights @ self._observed
        squares = (weights * self._weights) @ self._squared_residuals
        variance = (1 - self._drift_share) * squares
        ratio = (variance + _OVERDISPERSION_PSEUDO_COUNT) / (
            observed + _OVERDISPERSION_PSEUDO_COUNT
        )
        return DailySeries(observed, weights @ self._baseline, overdispersion=np.maximum(1, ratio))

    @cached_property
    def unweighted_series(self) -> DailySeries:
        """The series with equal weights for all keywords, as the campaign's own totals show it."""
        baseline = self.rows.sum_by_day(self._baseline.data)
        return DailySeries(
            observed=self.rows.day_totals / self._dispersion,
            baseline=baseline / self._dispersion,
            overdispersion=np.ones(len(baseline)),
        )

    @property
    def relative_weights(self) -> Floats:
        """(n,) the keywords' weights, scaled to 1 for a keyword with the overall dispersion."""
        weights: Floats = self._weights * self._dispersion
        return weights

    def counts_by_keyword(self, day_sets: Floats, calendar: Floats) -> tuple[Floats, Floats]:
        """Return each keyword's observed and expected counts on k sets of days, both (n, k).

        `day_sets` is (p, k), with an indicator column for each set. `calendar` holds the (p,) log
        rates under which the counts are expected.
        """
        to_counts = day_sets / self._dispersion
        return self._observed @ to_counts, self._baseline @ (to_counts * np.exp(calendar)[:, None])

    def jackknife_covariance(self, contrasts: Floats, linearised_at: Floats) -> Floats:
        """Return the (k, k) covariance of `contrasts @ log rates`, by a jackknife over keywords.

        `contrasts` is (k, p), and the log rates are the series' working response around the (p,)
        calendar `linearised_at`. The effect of leaving a keyword out is approximated from its
        residuals and its leverage, without a refit.
        """
        expected = np.maximum(self.series.baseline * np.exp(linearised_at), _MIN_EXPECTED)
        effect_per_count = (contrasts.T / expected[:, None]).astype(np.float32, order="C")
        scale = self.relative_weights / np.maximum(1 - self._leverage, _MIN_ONE_MINUS_LEVERAGE)
        shifts = self._count_residuals @ effect_per_count * scale[:, None]
        covariance: Floats = shifts.T @ shifts
        return covariance

    def error_from_elasticity(self, contrasts: Floats) -> Floats:
        """Return the (k,) change in `contrasts @ log rates` if η is off by one standard error."""
        return contrasts @ self._log_rate_shifts

    def deviance_reduction(self, calendar: Floats, keywords: Mask) -> float:
        """Return the fall in these keywords' Poisson deviance when `calendar` is added.

        `calendar` holds (p,) log rates. Each keyword's level is fitted anew, with it and without.
        """
        level_changes = np.log(self._baseline @ np.exp(calendar) / self._baseline_by_keyword)
        gains = self._observed @ calendar - self.rows.keyword_totals * level_changes
        return 2 * float(gains[keywords].sum())

    def null_deviance(self) -> float:
        """Return the Poisson deviance of all rows with keyword levels but no calendar."""
        outcome, totals = self.rows.float_outcome, self.rows.keyword_totals
        against_baseline = outcome @ np.log(outcome / self._baseline.data + _TINY)
        gain_from_levels = totals @ np.log(totals / self._baseline_by_keyword)
        return 2 * float(against_baseline - gain_from_levels)


def _keyword_weights(rows: Rows, residuals: Residuals, overall: float) -> tuple[Floats, float]:
    """Return the (n,) weights, and the share of the residual variance that is slow drift.

    A weight is the inverse of the keyword's day-to-day dispersion. `overall` is the dispersion of
    all rows together.
    """
    squares, poisson_squares = residuals.squares, residuals.poisson_squares

    # Erratic keywords inflate the overall dispersion. So a first pass weights them down to find
    # the typical dispersion, and the second pass shrinks each keyword's towards that.
    first_weights = overall / _shrunk_dispersion(squares, poisson_squares, overall)
    typical = _shrunk_dispersion(first_weights @ squares, first_weights @ poisson_squares, overall)
    weights = 1 / _shrunk_dispersion(squares, poisson_squares, float(typical))

    # Slow drift ends up in the season and does not obscure single days, so it is not counted in
    # the dispersion. Its share is the residuals' autocorrelation, shrunk towards 0.
    scaled = residuals.values * rows.broadcast_keywords(weights)
    lagged_product = scaled[_DRIFT_LAG:] @ scaled[:-_DRIFT_LAG]
    autocorrelation = lagged_product / (scaled @ scaled + _DISPERSION_PRIOR_COUNTS)
    drift_share = float(np.clip(autocorrelation, 0, _MAX_DRIFT_SHARE))
    return weights / (1 - drift_share), drift_share


def _shrunk_dispersion(squares: Floats, poisson_squares: Floats, prior: float) -> Floats:
    """Return the dispersion `squares / poisson_squares`, shrunk towards `prior`."""
    prior_squares = _DISPERSION_PRIOR_COUNTS * prior**2
    return (squares + prior_squares) / (poisson_squares + _DISPERSION_PRIOR_COUNTS * prior)
