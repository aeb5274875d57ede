"""The versioned format in which a fitted model is stored.

A model is stored as a document whose keys are listed in `STORED_KEYS`. Those keys never change,
whatever the fields are called in the code:

- To rename a field, map its stored key to the new name.
- To add a field, list it here, and give it a default for the models that were stored without it.
- For any other change, raise `VERSION` and add a step to `_UPGRADES`.

Version 1 (release 1.0) was the paper's model as flat arrays. Version 2 is the nested document.
"""

from collections.abc import Callable, Mapping
from typing import Any

from estimator.daily.demand.backtest import Accuracy
from estimator.daily.demand.budget import SpendElasticity, SpendResponse
from estimator.daily.demand.calendar import DaysOfMonth, MonthLift, OccasionLift, Trend
from estimator.daily.demand.changes import Change
from estimator.daily.demand.fit import Demand
from estimator.daily.demand.forecast import Forecast
from estimator.daily.demand.history import Level
from estimator.daily.demand.peaks import Peak
from estimator.daily.demand.projection import Projection
from estimator.daily.demand.unusual_days import UnusualDays
from estimator.daily.incidents import Incident
from estimator.daily.lifts import Calendar, Event, Step, Weekday
from estimator.daily.rates.effects import DailyEffects
from estimator.daily.rates.marginal import MarginalModel
from estimator.daily.rates.measure import Diagnostics, MeasureFit
from estimator.daily.rates.outlook import Outlook
from estimator.daily.rates.recurrence import RecurringEvent
from estimator.daily.rates.returns import Returns
from estimator.functional.steady import PlotSample
from estimator.periods import Window
from worker.models import DailyModel, Model, PaperModel
from worker.store import serialization
from worker.store.serialization import Document, StoredKeys

VERSION = 2


def _keys(same_name: str, **renamed: str) -> dict[str, str]:
    """Map stored keys to field names. `same_name` lists the keys that are also the field's name."""
    return {key: key for key in same_name.split()} | renamed


STORED_KEYS: StoredKeys = {
    Window: _keys("start days"),
    # The paper's model
    PaperModel: _keys(
        "window intercept beta beta_std_errors impact_indices impact_coefficients "
        "covariate_coefficients resampled_weights stability within_keyword excerpt"
    ),
    PlotSample: _keys("curves median clicks fitted_clicks"),
    # The daily model
    DailyModel: _keys(
        "measures effects newcomers stability incidents demand forecast faults_in_events"
    ),
    Incident: _keys("kind start_date end_date ongoing share"),
    Weekday: _keys("lift lower upper weekday"),
    # Its rates
    MeasureFit: _keys(
        "returns weekdays events steps held_out_gain too_little_data incomplete_from "
        "calendar outlook diagnostics"
    ),
    Returns: _keys("coefficient std_error degrees_of_freedom dispersion", trust="shrinkage_weight"),
    Event: _keys("lift lower upper start_date end_date name known own"),
    RecurringEvent: _keys("lift lower upper start_date end_date name known own years_seen"),
    Step: _keys("lift lower upper date"),
    Calendar: _keys("window log_lifts errors has_data"),
    Outlook: _keys(
        "window log_lifts errors events ar_variance",
        wander="level_variances",
        day_noise="day_noise_variance",
    ),
    Diagnostics: _keys("edf bic r_squared sigma"),
    DailyEffects: _keys("window returns clicks has_data events"),
    MarginalModel: _keys("eta calendar intercept slope"),
    # Its demand and forecast
    Demand: _keys(
        "weekdays months occasions occurrences trend accuracy last_day_unfinished totals "
        "peaks changes average days_of_month unusual_last_days new_level_since spend_elasticity"
    ),
    MonthLift: _keys("lift lower upper month years_seen"),
    OccasionLift: _keys("lift lower upper name start_date end_date years_seen forecast_lift own"),
    DaysOfMonth: _keys("lift lower upper first_day last_day"),
    Peak: _keys("start_date end_date lift name clicks_per_day"),
    Change: _keys("before after lift"),
    Level: _keys("start_date end_date clicks_per_day"),
    Trend: _keys("lift lower upper weeks_apart"),
    Accuracy: _keys("days error plain_error origins error_given_spend"),
    UnusualDays: _keys("measure start_date end_date ratio treatment"),
    SpendElasticity: _keys("coefficient std_error"),
    SpendResponse: _keys("projections elasticities"),
    Forecast: _keys("window projections occasions returns unseen spend_response"),
    Projection: _keys(
        "expected errors unit",
        irregular="noise_variances",
        wander="level_variances",
        passing="ar_variance",
    ),
}


def model_to_arrays(model: Model) -> dict[str, Any]:
    """Return the entries of the .npz file that stores the model."""
    document = serialization.to_document(model, STORED_KEYS)
    header = {"version": VERSION, "is_daily": isinstance(model, DailyModel)}
    return header | serialization.to_arrays(document)


def model_from_arrays(window: Window, entries: Mapping[str, Any]) -> Model:
    """Rebuild a model that this release or any earlier one stored."""
    version, document = _stored_document(window, entries)
    if version > VERSION:
        raise ValueError(f"A newer release stored this model, in format {version}. Upgrade peses.")
    for old_version in range(version, VERSION):
        document = _UPGRADES[old_version](document)
    model_class = DailyModel if entries.get("is_daily") else PaperModel
    model: Model = serialization.from_document(model_class, document, STORED_KEYS)
    return model


def _stored_document(window: Window, entries: Mapping[str, Any]) -> tuple[int, Document]:
    """Return the format's version and the document. Releases up to 1.2 stored no version."""
    if serialization.JSON_ENTRY not in entries:
        return 1, {"window": serialization.to_document(window, STORED_KEYS), **entries}
    return int(entries.get("version", 2)), serialization.from_arrays(entries)


def _upgrade_version_1(document: Document) -> Document:
    """Version 1 stored the intercept as an array with no dimensions."""
    return document | {"intercept": float(document["intercept"])}


_UPGRADES: dict[int, Callable[[Document], Document]] = {1: _upgrade_version_1}
"""For each old version, the step that brings its document to the next version."""
