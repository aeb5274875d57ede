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
    """A campaign, the options it was sent with and, in time, the result."""

    id: str = Field(examples=["0b0e7a6c-5d0f-4c53-9a47-3f1f4a1d2c9e"])
    name: str | None
    status: Status
    progress: float
    """From 0 to 1. It moves with the resamples."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    options: FitOptions
    data: DataSummary
    warnings: list[FitWarning]
    """Those about the data are there at once. Those about the model come with the result."""
    result: Result | None
    """Null unless the fit has succeeded."""
    error: Problem | None
    """Null unless the fit has failed."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def done(self) -> bool:
        """The status is final."""
        return self.status not in UNFINISHED


class FitPage(Schema):
    """Fits, newest first."""

    items: list[Fit]
    next_cursor: str | None
    """Send it as `cursor` for the next page. Null on the last."""


class Preview(Schema):
    """How an upload would be read."""

    options: FitOptions
    data: DataSummary
    warnings: list[FitWarning]


class DroppedKeywords(Schema):
    """The keywords that a fit left out."""

    keywords: list[DroppedKeyword]


class Prediction(NamedKeyword):
    """What the fit expects of one keyword over its whole window."""

    log_clicks: float = Field(examples=[4.6])
    clicks: float = Field(examples=[99.5])
    """`exp(log_clicks)`: a typical outcome, which lies below the mean."""


class Predictions(Schema):
    """One for each keyword, in the order sent."""

    predictions: list[Prediction]
    warnings: list[FitWarning]
