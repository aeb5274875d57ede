"""Which events will come back, and how large: a random-effects mean over their years."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimator.daily.lifts import Event, Lift, limits
from estimator.daily.occasions import Occasion, Offsets
from estimator.daily.rates.search import Term, indicators
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.spans import DAYS_AHEAD, LONGEST_EVENT, Span
from estimator.periods import Window
from estimator.types import Floats

_YEARLY_CHANGE = 0.2  # of an event's size, at least


@dataclass(frozen=True)
class RecurringEvent(Event):
    """Its limits count how an event's size changes from year to year."""

    years_seen: int = 1


@dataclass(frozen=True)
class _Pattern:
    """Days as one of an occasion's usual spans, with its ends moved. So a long weekend stays
    one, whichever weekday the holiday falls on."""

    usual: int
    moved: Offsets

    @property
    def misfit(self) -> int:
        return max(map(abs, self.moved))

    def on(self, occasion: Occasion) -> Span:
        start, stop = occasion.span(occasion.candidate_spans[self.usual])
        start, stop = start + self.moved[0], stop + self.moved[1]
        return start, min(max(stop, start + 1), start + LONGEST_EVENT)


def recurring_events(
    model: CalendarModel, covariance: Floats, window: Window, occasions: Sequence[Occasion]
) -> tuple[RecurringEvent, ...]:
    """In date order. Of two that would overlap, the one that was seen more often stays."""
    found = _repeats(model, covariance, window, occasions)
    kept: list[RecurringEvent] = []
    for event in sorted(found, key=lambda e: (-e.years_seen, -e.period.days)):
        if not any(event.period.touches(other.period) for other in kept):
            kept.append(event)
    return tuple(sorted(kept, key=lambda event: event.start_date))


def _repeats(
    model: CalendarModel, covariance: Floats, window: Window, occasions: Sequence[Occasion]
) -> Iterator[RecurringEvent]:
    p, first = window.days, len(model.prior)
    seen: dict[tuple[str, bool], dict[Occasion, tuple[Span, int]]] = defaultdict(dict)
    named = zip(model.terms, model.occasions_of_terms(occasions), strict=True)
    for column, (term, occasion) in enumerate(named, first):
        if occasion:
            seen[occasion.name, model.theta[column] > 0][occasion] = (term.start, term.stop), column

    for (name, is_rise), years in seen.items():
        pattern = _commonest_pattern({o: span for o, (span, _) in years.items()}, is_rise)
        # Once is enough only on the occasion's usual days. Any burst overlaps some holiday.
        if len(years) == 1 and pattern.misfit > 1:
            continue
        sizes = [(model.theta[c], covariance[c, c]) for _, c in years.values()]
        namesakes = [occasion for occasion in occasions if occasion.name == name]
        for start, stop in (pattern.on(o) for o in namesakes if o not in years):
            if start >= 0 and stop <= p and model.days.has_data[start:stop].all():
                sizes.append(_size_unfound(model, Term(start, stop, "event")))
        if Lift(*(lift := limits(*_next_size(sizes)))).is_clear:
            for start, stop in map(pattern.on, namesakes):
                if stop > p and start < p + DAYS_AHEAD:
                    dates = window.date_at(start), window.date_at(stop - 1)
                    yield RecurringEvent(*lift, *dates, name, years_seen=len(years))


def _commonest_pattern(spans: Mapping[Occasion, Span], is_rise: bool) -> _Pattern:
    votes: Counter[_Pattern] = Counter()
    for occasion, span in spans.items():
        first, last = occasion.offsets(span)
        votes.update(
            _Pattern(i, (first - a, last - b)) for i, (a, b) in enumerate(occasion.candidate_spans)
        )

    def merit(pattern: _Pattern) -> tuple[int, ...]:
        days = sum(stop - start for start, stop in map(pattern.on, spans))
        # While a holiday has been on working days, its date and its day off look the same. People
        # shop on the date, and offices close on the day off.
        return votes[pattern], -pattern.misfit, -days, not is_rise and pattern.usual == 1

    return max(votes, key=merit)


def _size_unfound(model: CalendarModel, term: Term) -> tuple[float, float]:
    """In a year when the search did not report it, with its variance. Such years count too."""
    z = indicators([term], len(model.guess))
    for column, other in enumerate(model.terms, len(model.prior)):
        if other.kind != "step" and other.start <= term.start and term.stop <= other.stop:
            return model.theta[column], model.smoother.covariance[column, column]
    weights = model.smoother.unexplained(z)[:, 0]
    information = float(weights @ z[:, 0]) + 1
    return float(weights @ model.levels) / information, 1 / information


def _next_size(sizes: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """From each year's log lift and variance, those of another year."""
    values, variances = np.array(sizes).T
    mean, years = float(values.mean()), len(values)
    spread = values.var(ddof=1) - variances.mean() if years > 1 else 0
    between = max(spread, (_YEARLY_CHANGE * mean) ** 2)
    return mean, float(between + (between + variances.mean()) / years)
