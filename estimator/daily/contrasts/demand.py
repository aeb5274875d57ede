"""Contrasts of the total clicks: which weekdays, months and seasons stand out.

These functions need only the lifts and their confidence intervals, not the fitted model, so they
also work on a result that was stored as JSON.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

from estimator.daily.contrasts.contrast import Contrast, Kind, stands_out
from estimator.daily.lifts import Lift

# With fewer months of data, a season cannot be told from a lasting change. A judgement call.
_MIN_MONTHS_SEEN = 10
# A run of half a year or more is the rest of the year, not a season.
_MAX_SEASON_MONTHS = 5


def compare(kind: Kind, lifts: Mapping[str, Lift], unseen: Collection[str] = ()) -> list[Contrast]:
    """Test a family of lifts, given by name. `unseen` names those that have no data behind them."""
    comparisons = len(lifts) - len(unseen)
    contrasts = []
    for name, lift in lifts.items():
        has_data = name not in unseen
        is_significant = has_data and stands_out(lift, comparisons)
        contrasts.append(Contrast(kind, name, lift, is_significant, has_data))
    return contrasts


def running_weekdays(weekdays: Sequence[Contrast]) -> list[Contrast]:
    """Return the weekdays on which the ads run, each against the average of those days alone.

    `weekdays` are against the average of all seven days. By that reference every working day of an
    account that is off at weekends has a lift of 40%, which tells its owner nothing.
    """
    running = [day for day in weekdays if day.lift.lift > -1]
    share_running = len(running) / len(weekdays)
    return compare("weekday", {day.name: _rescaled(day.lift, share_running) for day in running})


def seasons(months: Sequence[Contrast]) -> list[list[Contrast]]:
    """Return the runs of consecutive months that stand out in the same direction.

    `months` go from January to December. A run may continue from December into January.
    """
    if sum(month.has_data for month in months) < _MIN_MONTHS_SEEN:
        return []
    # Start at a month where the direction changes, so that the new year does not split a run.
    changes = (i for i in range(len(months)) if _direction(months[i]) != _direction(months[i - 1]))
    first = next(changes, 0)
    rotated = [*months[first:], *months[:first]]
    runs = [list(run) for direction, run in groupby(rotated, _direction) if direction]
    return [run for run in runs if len(run) <= _MAX_SEASON_MONTHS]


def _direction(month: Contrast) -> int:
    """Return 1 for a month that stands out upwards, −1 for downwards, and otherwise 0."""
    if not month.stands_out:
        return 0
    return 1 if month.lift.lift > 0 else -1


def _rescaled(lift: Lift, factor: float) -> Lift:
    """Multiply the ratio behind a lift, and both ends of its interval, by `factor`."""
    return Lift(*((1 + value) * factor - 1 for value in (lift.lift, lift.lower, lift.upper)))
