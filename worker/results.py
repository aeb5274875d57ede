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
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str = Field(examples=["Unprocessable Content"])
    status: int = Field(examples=[422])
    detail: str = Field(examples=['report.csv, line 702, column "clicks": "-5" is negative.'])
    """What is wrong, where, and what to do."""
    code: str = Field(examples=["invalid_upload"])
    """A stable name for the kind of error."""


class FitWarning(Schema):
    """A reason to read the fit with care."""

    code: str = Field(examples=["few_keywords"])
    detail: str


class Coefficient(Schema):
    coefficient: float = Field(examples=[0.2219])
    std_error: float = Field(examples=[0.0325])
    """It treats the dates as known, so it understates the uncertainty of the search."""
    p_value: float = Field(examples=[0.00002])
    """Two-sided."""


class PointOfImpact(Coefficient):
    """A day with an elasticity of its own, on top of the season's. For `daily`, an event."""

    date: datetime.date = Field(examples=["2012-06-14"])
    end_date: datetime.date = Field(examples=["2012-06-14"])
    """An event's last day. For the paper's methods it is `date`."""
    stability: float | None = Field(examples=[0.84])
    """The share of resamples that find a date within a day of this one. Null without them."""
    known: bool
    """It was given in `known_dates`, not found."""
    coefficient_before: float | None = Field(None, examples=[0.31])
    """The coefficient when only the clicks before this day are the response. Null if they are too
    few or not known by day, and for `daily`."""
    not_an_effect: bool = False
    """`coefficient_before` is about as large, so the date marks a kind of keyword."""

    @model_validator(mode="before")
    @classmethod
    def _default_end_date(cls, stored: Any) -> Any:
        """Release 1.0 stored no `end_date`, because every point of impact was a single day."""
        return {"end_date": stored.get("date"), **stored} if isinstance(stored, dict) else stored


class CovariateEffect(Coefficient):
    """The change in log clicks for one unit, or for one category against the first."""

    name: str = Field(examples=["match_type=Phrase"])


class BicAtDelta(Schema):
    """The BIC of the best model at one width of the pre-selection."""

    delta_days: int
    bic: float


class Diagnostics(Schema):
    """How the model was chosen and how well it fits. For `daily`, to the days' log levels."""

    delta_days: int | None = Field(examples=[7])
    """The width δ that won. Null when no dates were searched for."""
    rho: float | None = Field(examples=[0.000078])
    """The smoothing of β. Null for `kps`."""
    components: int | None
    """The principal components that `kps` kept."""
    edf: float = Field(examples=[6.77])
    """Effective degrees of freedom."""
    bic: float = Field(examples=[-246.2])
    r_squared: float
    """The share of the variance of log clicks that the model explains."""
    sigma: float
    """The residual standard deviation of log clicks. For `daily`, the day noise."""
    kappa: float | None = Field(examples=[0.14])
    """The smoothness of the curves. Dates can be told from the season below 2."""
    out_of_sample_error: float | None
    """The mean squared error of log clicks on keywords that a resample left out."""
    bic_by_delta: list[BicAtDelta]


class Result(Schema):
    """The fitted model. The curve β and the elasticities have routes of their own."""

    method: FitMethod
    intercept: float
    points_of_impact: list[PointOfImpact]
    """In date order."""
    covariates: list[CovariateEffect]
    diagnostics: Diagnostics
    daily: DailyResult | None = None
    """Null for the paper's methods."""
    demand: Demand | None = None
    """Null for the paper's methods, and in fits of version 1.1."""
    incidents: list[Incident] | None = None
    """In date order. Null for the paper's methods, and in fits of version 1.1."""
