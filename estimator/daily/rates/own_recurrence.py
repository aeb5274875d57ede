"""Predicts a rate on the advertiser's coming events, from the past events of the same names.

As for holidays in `recurrence`, each past occurrence is one study of a random-effects
meta-analysis. Own events differ in length, so the studies are weighted by their precision. They
were not selected by a search, so every one gets a prediction, which a prior shrinks towards 0.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from estimator.daily.lifts import lift_with_interval
from estimator.daily.occasions import Occasion
from estimator.daily.rates.recurrence import MIN_YEARLY_VARIATION, RecurringEvent
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.spans import overlap, runs_of
from estimator.periods import Period, Window
from estimator.types import Floats

_PRIOR_STD_DEV = 0.4
"""Of an event's log lift. An event without a past then has a 95% interval from about half to twice
the usual rate. It is a judgement call."""


def with_own_events(
    recurring: Sequence[RecurringEvent],
    model: CalendarModel,
    theta: Floats,
    variances: Floats,
    window: Window,
    occasions: Sequence[Occasion],
) -> tuple[RecurringEvent, ...]:
    """Return the `recurring` holidays together with the coming own events, in date order.

    Where the two overlap, their lifts multiply. But an event that has fallen on the holiday before
    has the holiday's lift in its own, so it replaces the holiday on its days.

    `theta` and `variances` are the estimates of the model's coefficients.
    """
    own = list(_predict_own_events(model, theta, variances, window, occasions))
    events = list(own)
    for holiday in recurring:
        years = [o.span(o.matching_window) for o in occasions if _is_year_of(holiday, o)]
        names = {
            term.name
            for term in model.terms
            if term.name and any(overlap((term.start, term.stop), year) for year in years)
        }
        events += _without_days(holiday, [event.period for event in own if event.name in names])
    return tuple(sorted(events, key=lambda event: event.start_date))


def _is_year_of(holiday: RecurringEvent, occasion: Occasion) -> bool:
    return not occasion.is_own and occasion.name == holiday.name


def _predict_own_events(
    model: CalendarModel,
    theta: Floats,
    variances: Floats,
    window: Window,
    occasions: Sequence[Occasion],
) -> Iterator[RecurringEvent]:
    """Yield each own event that has days after the window."""
    columns_by_name = defaultdict[str, list[int]](list)
    for column, term in enumerate(model.terms, model.term_columns.start):
        columns_by_name[term.name].append(column)
    for occasion in occasions:
        start, stop = occasion.effect_span
        if occasion.is_own and stop > window.days:
            columns = columns_by_name[occasion.name]
            yield RecurringEvent(
                *lift_with_interval(*_predict_next(theta[columns], variances[columns])),
                window.date_at(start),
                window.date_at(stop - 1),
                occasion.name,
                known=True,
                own=True,
                years_seen=len(columns),
            )


def _predict_next(log_lifts: Floats, variances: Floats) -> tuple[float, float]:
    """Return the predicted log lift of the next occurrence, and the variance of that prediction.

    τ², the variance between occurrences, is DerSimonian and Laird's estimate.
    """
    if not len(log_lifts):
        return 0, _PRIOR_STD_DEV**2
    weights = 1 / variances
    pooled = np.average(log_lifts, weights=weights)
    tau_squared = (MIN_YEARLY_VARIATION * pooled) ** 2
    if len(log_lifts) > 1:
        excess = weights @ (log_lifts - pooled) ** 2 - (len(log_lifts) - 1)
        tau_squared = max(tau_squared, excess / (weights.sum() - weights @ weights / weights.sum()))
    weights = 1 / (variances + tau_squared)
    # A lift that is plainly larger than the prior expects widens the prior, as in empirical Bayes.
    prior_variance = max(_PRIOR_STD_DEV**2, pooled**2 - 1 / weights.sum())
    precision = weights.sum() + 1 / prior_variance
    return float(weights @ log_lifts / precision), float(tau_squared + 1 / precision)


def _without_days(event: RecurringEvent, periods: Sequence[Period]) -> Iterator[RecurringEvent]:
    """Yield the parts of the event that lie outside these periods."""
    days = Window(event.start_date, event.period.days)
    for start, stop in runs_of(~days.mask_of(periods)):
        yield replace(event, start_date=days.date_at(start), end_date=days.date_at(stop - 1))
