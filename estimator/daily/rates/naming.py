"""Name the events of a rate after occasions, unless the other years contradict the name."""

import math
from collections.abc import Iterator, Sequence

from estimator.daily.occasions import Occasion
from estimator.daily.occasions.coincidence import YearlyEffect, is_coincidence, spans_in_other_years
from estimator.daily.rates.recurrence import estimate_on_days
from estimator.daily.rates.search import Term
from estimator.daily.rates.selection import CalendarModel


def term_names(model: CalendarModel, occasions: Sequence[Occasion]) -> Iterator[str | None]:
    """Yield the name of each of the model's terms, or None for a term without one."""
    matches = model.occasions_of_terms(occasions)
    for term, log_lift, occasion in zip(model.terms, model.term_log_lifts, matches, strict=True):
        if occasion is None:
            yield term.name or None
            continue
        estimates = (
            estimate_on_days(model, Term(start, stop, "event"))
            for start, stop in spans_in_other_years((term.start, term.stop), occasion, occasions)
            if start >= 0 and stop <= model.p and model.series.has_data[start:stop].any()
        )
        other_years = [YearlyEffect(e.log_lift, math.sqrt(e.variance)) for e in estimates]
        yield None if is_coincidence(log_lift, other_years) else occasion.name
