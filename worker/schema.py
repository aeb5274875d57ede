"""The base classes of everything that is served as JSON.

The docstrings of their subclasses and fields are published in the OpenAPI document, so they are
written for users of the API. A field with a default is still marked as required in a response,
because every response contains it.
"""

import datetime

from pydantic import BaseModel, ConfigDict, Field


class Schema(BaseModel):
    """A docstring under a field becomes its description in OpenAPI."""

    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


class Lift(Schema):
    """A relative change with its 95% confidence interval."""

    lift: float = Field(examples=[0.19])
    """The relative change: 0.19 means 19% more, and -1 means none at all."""
    lower: float = Field(examples=[0.1])
    """The lower end of the 95% confidence interval."""
    upper: float = Field(examples=[0.28])
    """The upper end of the 95% confidence interval."""


class DateRange(Schema):
    """A run of consecutive days."""

    start_date: datetime.date = Field(examples=["2026-11-27"])
    end_date: datetime.date = Field(examples=["2026-11-30"])
    """The last day, which is included."""
