"""Joins the two models of the daily fit, so that the outlook of each rate agrees with the forecast.

The rates model finds the events that will recur. The structural model of `demand` forecasts each
ratio with those events in it. The outlook then restates that forecast.
"""

from collections.abc import Mapping
from dataclasses import replace

from estimator.campaign import Amount, Measure
from estimator.daily.demand.ratios import Ratio, RatioEvents, fit_ratio
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.daily.rates.measure import MeasureFit
from estimator.daily.rates.series import DailySeries


def recurring_events_of(fit: MeasureFit) -> RatioEvents:
    """Return the events that a rate is expected to have, with the past events of the same names.

    All past own events are among them, since they return only on the dates that the user gave.
    """
    holidays = {event.name for event in fit.outlook.events if not event.own}
    past = [event for event in fit.events if event.own or event.name in holidays]
    return RatioEvents(past, fit.outlook.events)


def with_outlooks(
    fits: Mapping[Measure, MeasureFit],
    pooled_clicks: DailySeries,
    per_click: Mapping[Amount, Ratio],
) -> dict[Measure, MeasureFit]:
    """Return the fits with complete outlooks.

    Args:
        pooled_clicks: the clicks by day, and those that the keywords' impressions would bring.
        per_click: the forecast of each amount per click.
    """
    ratios: dict[str, Ratio] = {"clicks": _click_rate(fits["clicks"], pooled_clicks)}
    ratios.update(per_click.items())
    return {
        name: replace(fit, outlook=fit.outlook.following(ratios[name])) if name in ratios else fit
        for name, fit in fits.items()
    }


def _click_rate(fit: MeasureFit, pooled: DailySeries) -> Ratio:
    """Return the forecast of the clicks that the same impressions will bring.

    The days of all past events are left out, so that those which do not recur leave no trace.
    """
    window, events = fit.calendar.window, RatioEvents(fit.events, fit.outlook.events)
    series = events.left_out_of(Series(pooled.observed, pooled.has_data, pooled.baseline), window)
    posterior = fit_ratio(series, Regressors.of(window, ()))
    return Ratio.of(posterior, series, 1, window, events)
