"""Predict which events will recur after the window, on which days, and how large they will be.

Only an event that is named after an occasion (a holiday or shopping day) can recur. Its size is
predicted as in a random-effects meta-analysis, with each past year as one study:

    estimate[y] = mean + year effect[y] + error[y]        year effect ~ N(0, τ²)

where estimate[y] is the event's log lift in year y, whose error has a known variance. The event
is expected to recur if the 95% prediction interval for a new year excludes zero.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.daily.lifts import Event, Lift, lift_with_interval
from estimator.daily.occasions import Occasion, Offsets, touches_own_event
from estimator.daily.rates.search import Term, indicators
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.spans import DAYS_AHEAD, LONGEST_EVENT, Span
from estimator.periods import Window
from estimator.types import Floats

MIN_YEARLY_VARIATION = 0.2
"""τ is at least this share of the mean, because one or two years cannot show how much an event
varies. The number is a judgement call."""

_MAX_SHIFT_IF_SEEN_ONCE = 1
"""An event that was seen only once recurs only if its ends are within this many days of one of the
occasion's candidate spans. Almost any chance burst overlaps some holiday."""

_DAYS_OFF_SPAN = 1
"""The position, among a public holiday's candidate spans, of the working days that it frees."""

_MISSED_YEAR_PRIOR_PRECISION = 1
"""The precision of a weak prior, centred on 0, for the log lift in a year without a finding."""


@dataclass(frozen=True)
class RecurringEvent(Event):
    """An event that is expected after the window.

    `lower` and `upper` are a prediction interval, which allows for variation between years.
    """

    years_seen: int = 1
    """The number of past years in which the event was found. For an own event it is the number of
    its past occurrences, which may be 0."""


class _Estimate(NamedTuple):
    log_lift: float
    variance: float


class _PastEvent(NamedTuple):
    span: Span
    estimate: _Estimate


@dataclass(frozen=True)
class _Timing:
    """An event's days, written as one of its occasion's candidate spans with the ends shifted.

    Written this way, a long weekend stays a long weekend on whichever weekday the holiday falls.
    """

    candidate: int  # a position in `Occasion.candidate_spans`
    shifts: Offsets  # the days added to that span's first day and to its last

    @property
    def largest_shift(self) -> int:
        return max(map(abs, self.shifts))

    def span_at(self, occasion: Occasion) -> Span:
        """Return the event's days in the year of `occasion`: 1 to `LONGEST_EVENT` of them."""
        start, stop = occasion.span(occasion.candidate_spans[self.candidate])
        start += self.shifts[0]
        stop += self.shifts[1]
        return start, min(max(stop, start + 1), start + LONGEST_EVENT)


def recurring_events(
    model: CalendarModel, covariance: Floats, window: Window, occasions: Sequence[Occasion]
) -> tuple[RecurringEvent, ...]:
    """Return the events expected in the `DAYS_AHEAD` days after the window, in date order.

    `covariance` is that of the model's coefficients. If two events would overlap, the one that was
    seen in more years is kept, or else the longer one.
    """
    predicted = _predict_events(model, covariance, window, occasions)
    kept: list[RecurringEvent] = []
    for event in sorted(predicted, key=lambda event: (-event.years_seen, -event.period.days)):
        if not any(event.period.touches(other.period) for other in kept):
            kept.append(event)
    return tuple(sorted(kept, key=lambda event: event.start_date))


def _predict_events(
    model: CalendarModel, covariance: Floats, window: Window, occasions: Sequence[Occasion]
) -> Iterator[RecurringEvent]:
    """Yield every future occurrence of each event that is expected to recur. They may overlap."""
    p = window.days
    for (name, is_rise), found in _past_events(model, covariance, occasions).items():
        timing = _most_common_timing(found, is_rise)
        if len(found) == 1 and timing.largest_shift > _MAX_SHIFT_IF_SEEN_ONCE:
            continue

        # The years in which the search found nothing count too, or the mean would be too large.
        estimates = [event.estimate for event in found.values()]
        all_years = [occasion for occasion in occasions if occasion.name == name]
        all_years = [occasion for occasion in all_years if not occasion.is_own]
        missed_years = (occasion for occasion in all_years if occasion not in found)
        for start, stop in map(timing.span_at, missed_years):
            is_seen = start >= 0 and stop <= p and model.series.has_data[start:stop].all()
            if is_seen and not touches_own_event((start, stop), occasions):
                estimates.append(estimate_on_days(model, Term(start, stop, "event")))

        lift = lift_with_interval(*_predict_new_year(estimates))
        if not Lift(*lift).is_clear:
            continue
        for start, stop in map(timing.span_at, all_years):
            if stop > p and start < p + DAYS_AHEAD:
                dates = window.date_at(start), window.date_at(stop - 1)
                yield RecurringEvent(*lift, *dates, name, years_seen=len(found))


def _past_events(
    model: CalendarModel, covariance: Floats, occasions: Sequence[Occasion]
) -> dict[tuple[str, bool], dict[Occasion, _PastEvent]]:
    """Group the named events by (name, whether it is a rise), and then by the year's occasion."""
    groups: dict[tuple[str, bool], dict[Occasion, _PastEvent]] = defaultdict(dict)
    named_terms = zip(model.terms, model.occasions_of_terms(occasions), strict=True)
    for column, (term, occasion) in enumerate(named_terms, model.term_columns.start):
        if occasion:
            estimate = _Estimate(model.theta[column], covariance[column, column])
            is_rise = estimate.log_lift > 0
            groups[occasion.name, is_rise][occasion] = _PastEvent((term.start, term.stop), estimate)
    return groups


def _most_common_timing(found: Mapping[Occasion, _PastEvent], is_rise: bool) -> _Timing:
    """Return the timing that gives the event's exact days in the most years."""
    votes: Counter[_Timing] = Counter()
    for occasion, event in found.items():
        first, last = occasion.offsets(event.span)
        for candidate, (candidate_first, candidate_last) in enumerate(occasion.candidate_spans):
            votes[_Timing(candidate, (first - candidate_first, last - candidate_last))] += 1

    def preference(timing: _Timing) -> tuple[int, ...]:
        """Rank by votes, then by the smallest shift, then by the fewest days."""
        days = sum(stop - start for start, stop in map(timing.span_at, found))
        # If a holiday has fallen only on working days so far, its date and its day off tie. People
        # shop on the date and offices close on the day off, so a dip follows the day off.
        is_dip_on_day_off = not is_rise and timing.candidate == _DAYS_OFF_SPAN
        return votes[timing], -timing.largest_shift, -days, is_dip_on_day_off

    return max(votes, key=preference)


def estimate_on_days(model: CalendarModel, term: Term) -> _Estimate:
    """Estimate the log lift on the term's days, whether or not the search reported them.

    If an event covers those days, its estimate is used. Otherwise the estimate is the one
    that the term would get if it were added to the model.
    """
    for column, other in enumerate(model.terms, model.term_columns.start):
        if other.kind != "step" and other.start <= term.start and term.stop <= other.stop:
            return _Estimate(model.theta[column], model.smoother.covariance[column, column])
    indicator = indicators([term], model.p)
    weights = model.smoother.times_precision(indicator)[:, 0]
    information = float(weights @ indicator[:, 0]) + _MISSED_YEAR_PRIOR_PRECISION
    return _Estimate(float(weights @ model.log_rates) / information, 1 / information)


def _predict_new_year(estimates: Sequence[_Estimate]) -> _Estimate:
    """Return the predicted log lift of a new year, and the variance of that prediction.

    τ² is estimated by the method of moments, with equal weights for the years.
    """
    log_lifts, variances = np.array(estimates).T
    mean, years = float(log_lifts.mean()), len(log_lifts)
    excess_variance = log_lifts.var(ddof=1) - variances.mean() if years > 1 else 0
    tau_squared = max(excess_variance, (MIN_YEARLY_VARIATION * mean) ** 2)
    variance_of_mean = (tau_squared + variances.mean()) / years
    return _Estimate(mean, float(tau_squared + variance_of_mean))
