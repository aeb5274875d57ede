"""The files that can be exported from a daily fit.

The report embeds them as downloads, and `peses fit` writes those that have a flag.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from service.answers import adjustments, calendars, effects, exclusions, forecasts, spreadsheets
from service.answers.adjustments import AdjustmentQuery
from service.answers.campaign_scopes import ScopeQuery
from service.answers.exclusions import ExclusionQuery
from service.answers.questions import CalendarQuery, ForecastQuery, OutlookQuery, Question
from worker.models import Model

Query = TypeVar("Query", bound=Question)


@dataclass(frozen=True)
class Export(Generic[Query]):
    file_name: str
    """The name of the download. A field in braces is filled in from the query."""
    query_type: type[Query]
    content: Callable[[Model, Query], str]
    has_flag: bool = True
    """Whether `peses fit` has a flag for it, named after its key in `EXPORTS`."""
    options: tuple[str, ...] = ()
    """The options of `peses fit` that go with it. Each sets the query's field of that name."""
    needs_country: bool = False
    caveat: Callable[[Model, Query], str] = lambda model, query: ""
    """Returns what `peses fit` should say about the file that it wrote, if anything."""


def _json(body: BaseModel) -> str:
    return body.model_dump_json(indent=2) + "\n"


def _forecast_csv(model: Model, query: ForecastQuery) -> str:
    return spreadsheets.forecast_csv(forecasts.forecast(model, query))


def _outlook_caveat(model: Model, query: OutlookQuery) -> str:
    if calendars.get_measure_fit(model, query.measure).too_little_data:
        return "there is too little data, so do not act on this file."
    return ""


def _adjustments_caveat(model: Model, query: AdjustmentQuery) -> str:
    records = adjustments.records(model, query)
    if not records:
        return "the file holds no adjustment."
    return adjustments.already_started_warning(records, date.today())


def _exclusions_caveat(model: Model, query: ExclusionQuery) -> str:
    if not exclusions.records(model, query):
        return "the file holds no exclusion."
    if not query.channel and not query.campaign_ids:
        return "the file covers Search campaigns only. For the other kinds too, add --channel all."
    return ""


_ADJUSTMENT_OPTIONS = ("min_lift", "time_zone", *ScopeQuery.model_fields)
_EXCLUSION_OPTIONS = ("time_zone", "conversion_delay", *ScopeQuery.model_fields)

EXPORTS: dict[str, Export[Any]] = {
    "forecast": Export(
        "forecast-by-{by}.csv",
        ForecastQuery,
        _forecast_csv,
        options=("by", "level", "month", "budget"),
    ),
    "pacing_plan": Export("pacing-plan.csv", ForecastQuery, _forecast_csv, has_flag=False),
    "outlook": Export(
        "outlook-{measure}.csv",
        OutlookQuery,
        lambda model, query: spreadsheets.outlook_csv(calendars.outlook(model, query)),
        options=("measure",),
        caveat=_outlook_caveat,
    ),
    "google_adjustments": Export(
        "google-adjustments.json",
        AdjustmentQuery,
        lambda model, query: _json(adjustments.for_google(model, query)),
        options=_ADJUSTMENT_OPTIONS,
        needs_country=True,
        caveat=_adjustments_caveat,
    ),
    "microsoft_adjustments": Export(
        "microsoft-adjustments.csv",
        AdjustmentQuery,
        adjustments.for_microsoft,
        options=_ADJUSTMENT_OPTIONS,
        needs_country=True,
        caveat=_adjustments_caveat,
    ),
    "google_exclusions": Export(
        "google-exclusions.json",
        ExclusionQuery,
        lambda model, query: _json(exclusions.for_google(model, query)),
        options=_EXCLUSION_OPTIONS,
        caveat=_exclusions_caveat,
    ),
    "microsoft_exclusions": Export(
        "microsoft-exclusions.csv",
        ExclusionQuery,
        exclusions.for_microsoft,
        options=_EXCLUSION_OPTIONS,
        caveat=_exclusions_caveat,
    ),
    "calendar": Export(
        "calendar-{measure}.csv",
        CalendarQuery,
        lambda model, query: spreadsheets.calendar_csv(calendars.calendar(model, query)),
        has_flag=False,
    ),
    "elasticities": Export(
        "elasticities.csv",
        Question,
        lambda model, query: spreadsheets.elasticities_csv(effects.elasticities(model)),
        has_flag=False,
    ),
}


def export_file(model: Model, key: str, **fields: object) -> tuple[str, str]:
    """Return the name and content of the export `key`, for a query with these fields."""
    export = EXPORTS[key]
    query = export.query_type.model_validate(fields)
    name = export.file_name.format_map(dict(query))
    if fields.get("channel") == "all":
        name = name.replace(".", "-all-channels.")
    return name, export.content(model, query)
