"""The response models for fits, previews and predictions, shared by the API and the command line.

Clients depend on the names of these classes and fields, so add new ones but never rename one. The
docstrings are published in the OpenAPI document.
"""

from datetime import datetime

from pydantic import Field, computed_field

from service.options import FitOptions
from service.uploads.campaign.summary import DataSummary, DroppedKeyword, NamedKeyword
from worker.results import FitWarning, Problem, Result
from worker.schema import Schema
from worker.store.tables import UNFINISHED, Status


class Fit(Schema):
    """One job: an uploaded campaign, its options, its status and, once it succeeds, its result."""

    id: str = Field(examples=["0b0e7a6c-5d0f-4c53-9a47-3f1f4a1d2c9e"])
    name: str | None
    status: Status
    progress: float
    """The share of the work that is done, from 0 to 1. It rises as resamples finish."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    options: FitOptions
    data: DataSummary
    warnings: list[FitWarning]
    """Reasons for caution. Warnings about the data appear as soon as the fit is created, and
    warnings about the model are added with the result."""
    result: Result | None
    """Null unless the fit has succeeded."""
    error: Problem | None
    """Null unless the fit has failed."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def done(self) -> bool:
        """True once the fit has succeeded, failed or been canceled. Poll until it is true."""
        return self.status not in UNFINISHED


class FitPage(Schema):
    """One page of your fits, newest first."""

    items: list[Fit]
    next_cursor: str | None
    """To get the next page, send this value as `cursor`. Null on the last page."""


class Preview(Schema):
    """How an upload would be read if you sent it to `POST /fits`."""

    options: FitOptions
    data: DataSummary
    warnings: list[FitWarning]


class DroppedKeywords(Schema):
    """The keywords that a fit left out."""

    keywords: list[DroppedKeyword]


class Prediction(NamedKeyword):
    """The predicted total clicks of one keyword over the fit's window (its date range)."""

    log_clicks: float = Field(examples=[4.6])
    clicks: float = Field(examples=[99.5])
    """The total clicks, as `exp(log_clicks)`. This is a typical outcome, and is lower than the mean
    outcome."""


class Predictions(Schema):
    """One prediction for each keyword, in the order of the upload."""

    predictions: list[Prediction]
    warnings: list[FitWarning]
