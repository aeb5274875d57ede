"""The JSON schemas of a fit's result, warnings and error.

They are stored and served as they are, so fields may be added but never renamed.
"""

import datetime
from typing import Any

from pydantic import Field, model_validator

from worker.daily_results import DailyResult
from worker.demand_results import Demand, Incident
from worker.model_options import FitMethod
from worker.schema import Schema


class Problem(Schema):
    """An error, in the "problem details" format of RFC 9457."""

    type: str = "about:blank"
    title: str = Field(examples=["Unprocessable Content"])
    status: int = Field(examples=[422])
    detail: str = Field(examples=['report.csv, line 702, column "clicks": "-5" is negative.'])
    """A message for people: what is wrong, where, and what to do about it. Its wording may
    change."""
    code: str = Field(examples=["invalid_upload"])
    """The kind of error, for programs to test. A code never changes its meaning."""


class FitWarning(Schema):
    """Something about the data or the model that could make the result misleading."""

    code: str = Field(examples=["few_keywords"])
    """The kind of warning, for programs to test. Later versions may add codes."""
    detail: str
    """An explanation for people. Its wording may change."""


class Coefficient(Schema):
    coefficient: float = Field(examples=[0.2219])
    std_error: float = Field(examples=[0.0325])
    """The coefficient's standard error. It takes the dates as given, so it leaves out the
    uncertainty of searching for them."""
    p_value: float = Field(examples=[0.00002])
    """The two-sided p-value for the hypothesis that the coefficient is zero."""


class PointOfImpact(Coefficient):
    """A single day whose impressions have an effect on clicks beyond that of the season.

    For the paper's methods, `coefficient` is the day's own elasticity. For `method=daily`, this is
    an event, which may last several days.
    """

    date: datetime.date = Field(examples=["2012-06-14"])
    end_date: datetime.date = Field(examples=["2012-06-14"])
    """The last day of an event. For the paper's methods it always equals `date`."""
    stability: float | None = Field(examples=[0.84])
    """The share of the bootstrap resamples, from 0 to 1, that found this date or a day next to it.
    Null if the fit has no `resamples`."""
    known: bool
    """True if you named this date in `known_dates`, and false if the search found it."""
    coefficient_before: float | None = Field(None, examples=[0.31])
    """A placebo test: the coefficient that this day gets when only the clicks before it are
    counted. A day cannot cause earlier clicks, so this should be near zero. Null if the upload has
    no clicks by day, if too few keywords had earlier clicks, or for `method=daily`."""
    not_an_effect: bool = False
    """True if the date failed the placebo test: `coefficient_before` has the same sign as
    `coefficient` and at least half its size, and both are significant. The coefficient then
    probably reflects a difference between keywords, so do not set bids by it."""

    @model_validator(mode="before")
    @classmethod
    def _default_end_date(cls, stored: Any) -> Any:
        """Release 1.0 stored no `end_date`, because every point of impact was a single day."""
        return {"end_date": stored.get("date"), **stored} if isinstance(stored, dict) else stored


class CovariateEffect(Coefficient):
    """The effect of a covariate on the logarithm of clicks.

    For a numeric covariate, `coefficient` is the change when the covariate rises by 1. For a
    category, it is the difference from the first category.
    """

    name: str = Field(examples=["match_type=Phrase"])


class BicAtDelta(Schema):
    """The BIC of the model that the search found with one search width δ."""

    delta_days: int
    bic: float


class Diagnostics(Schema):
    """How the model was chosen and how well it fits.

    For `method=daily`, the figures describe the fit to the log of each day's click rate.
    """

    delta_days: int | None = Field(examples=[7])
    """The search width δ with the lowest BIC, in days. The search compares each day with the days δ
    before and after it. Null if there was no such search."""
    rho: float | None = Field(examples=[0.000078])
    """The smoothing parameter ρ of the seasonal curve β. Higher is smoother. Null for `kps`."""
    components: int | None
    """The number of principal components that `kps` kept. Null for other methods."""
    edf: float = Field(examples=[6.77])
    """The model's effective degrees of freedom."""
    bic: float = Field(examples=[-246.2])
    """The Bayesian information criterion. Among models of the same data, lower is better."""
    r_squared: float
    """The share of the variance of log clicks that the model explains."""
    sigma: float
    """The residual standard deviation of log clicks. For `method=daily`, the standard deviation of
    the day-to-day noise."""
    kappa: float | None = Field(examples=[0.14])
    """The smoothness κ of the daily impressions. It must be below 2 for single days to be
    distinguishable from the season."""
    out_of_sample_error: float | None
    """The out-of-bag error: the mean squared error of log clicks on the keywords that each resample
    left out. Null if the fit has no `resamples`."""
    bic_by_delta: list[BicAtDelta]


class Result(Schema):
    """The fitted model.

    The elasticities are at `/fits/{id}/elasticities`, and the seasonal curve is at
    `/fits/{id}/beta`.
    """

    method: FitMethod
    intercept: float
    points_of_impact: list[PointOfImpact]
    """The single days or events that stand out, in date order."""
    covariates: list[CovariateEffect]
    diagnostics: Diagnostics
    daily: DailyResult | None = None
    """The daily model's results for rates, such as clicks per impression. Null for the paper's
    methods."""
    demand: Demand | None = None
    """How clicks vary by weekday, season and holiday, and their trend. Null for the paper's
    methods, and for fits that version 1.1 stored."""
    incidents: list[Incident] | None = None
    """Days with paused ads or faulty tracking, in date order. Null for the paper's methods, and for
    fits that version 1.1 stored."""
