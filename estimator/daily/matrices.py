"""`fit_daily`: the daily model's entry point in Python, for matrices of keywords by days."""

from collections.abc import Iterable, Mapping
from datetime import date
from functools import reduce
from numbers import Integral
from operator import add
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, issparse

from estimator.campaign import AMOUNTS, Campaign
from estimator.daily.fit import MOST_TERMS, DailyFit, fit_campaign
from estimator.daily.own_events import checked_event, distinct_events, parse_event
from estimator.periods import Period, Window, require_date
from estimator.types import InvalidInputError

T = TypeVar("T")


def fit_daily(
    impressions: ArrayLike,
    clicks: ArrayLike,
    start_date: date,
    *,
    conversions: ArrayLike | None = None,
    value: ArrayLike | None = None,
    cost: ArrayLike | None = None,
    known_dates: Iterable[date] = (),
    ignore_dates: Iterable[date | tuple[date, date]] = (),
    events: Iterable[str | tuple[str, date] | tuple[str, date, date]] = (),
    find_incidents: bool = True,
    country: str | None = None,
    max_points: int = MOST_TERMS,
    resamples: int = 0,
    seed: int = 0,
) -> DailyFit:
    """Find a campaign's incidents, fit its rates and its demand, and forecast its totals.

    Args:
        impressions, clicks: (n, p) counts, as arrays or SciPy sparse arrays.
        start_date: the day of the first column.
        conversions, value, cost: (n, p) further measures, each with its own rates and forecast.
        known_dates: days that are always events.
        ignore_dates: days, or pairs of a first and a last day, to leave out of rates and demand.
        events: the advertiser's own periods, past and future, each as (name, day), as (name, first
            day, last day), or as text such as "Sale:2026-07-08/2026-07-14".
        find_incidents: False takes every day as it is.
        country: an ISO code such as "US", for its holidays and shopping days.
        max_points: the most events and steps that the search may add.
        resamples: the number of bootstrap samples of the keywords, for `stability`.

    Raises:
        InvalidInputError: a `ValueError` that says which argument is wrong.
    """
    for name, number in (("max_points", max_points), ("resamples", resamples), ("seed", seed)):
        if not isinstance(number, Integral) or number < 0:
            raise InvalidInputError(f"{name} must be a whole number from 0, not {number!r}")
    require_date("start_date", start_date)
    if not isinstance(country, str | None):
        raise InvalidInputError(f"country must be a code such as 'US', not {country!r}")
    given = {
        "impressions": impressions,
        "clicks": clicks,
        "conversions": conversions,
        "value": value,
        "cost": cost,
    }
    matrices = {name: _checked_matrix(name, m) for name, m in given.items() if m is not None}
    return fit_campaign(
        _campaign_of(matrices, start_date),
        known_dates=[*map(_known_date, _items("known_dates", known_dates))],
        ignore_dates=[*map(_ignored_period, _items("ignore_dates", ignore_dates))],
        events=distinct_events(map(_event, _items("events", events))),
        find_incidents=find_incidents,
        country=country,
        max_points=max_points,
        resamples=resamples,
        seed=seed,
    )


def _campaign_of(matrices: Mapping[str, coo_array], start_date: date) -> Campaign:
    """Return a campaign with one row for each cell that is above 0 in any of the matrices."""
    shapes = {matrix.shape for matrix in matrices.values()}
    if len(shapes) > 1:
        raise InvalidInputError(f"the figures must have one shape, not {sorted(shapes)}")
    keywords, days = shapes.pop()
    cells = reduce(add, matrices.values()).tocoo()
    columns = {
        name: matrix.tocsr()[cells.row, cells.col] if cells.nnz else np.empty(0)
        for name, matrix in matrices.items()
    }
    campaign = Campaign(
        Window(start_date, days),
        keywords,
        cells.row,
        cells.col,
        columns["impressions"].astype(np.int64),
        columns["clicks"].astype(np.int64),
        {amount: columns[amount] for amount in AMOUNTS if amount in columns},
    )
    return campaign.sorted_and_summed()


def _items(name: str, values: Iterable[T]) -> Iterable[T]:
    """Return the argument `name`, if it is a collection and not a single value."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InvalidInputError(f"{name} must be a list, not {values!r}")
    return values


def _known_date(day: date) -> date:
    require_date("each of known_dates", day)
    return day


def _event(event: Any) -> Period:
    """Return one entry of `events` as a period."""
    match event:
        case str(text):
            return parse_event(text)
        case str(name), day:
            return checked_event(Period(name, day, day))
        case str(name), first, last:
            return checked_event(Period(name, first, last))
    raise InvalidInputError(f"events takes (name, day) and (name, first, last), not {event!r}")


def _ignored_period(days: date | tuple[date, date]) -> Period:
    """Return one entry of `ignore_dates` as a period."""
    match (days, days) if isinstance(days, date) else days:
        case first, last if type(first) is type(last) is date and first <= last:
            return Period.of(first, last)
    raise InvalidInputError(f"ignore_dates takes dates and pairs of them in order, not {days!r}")


def _checked_matrix(name: str, values: ArrayLike) -> coo_array:
    """Return the argument `name` as a sparse matrix, if it holds valid figures."""
    try:
        matrix = coo_array(
            values if issparse(values) else np.asarray(values, dtype=float), dtype=float
        )
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"{name} must be a matrix of numbers") from error
    if matrix.ndim != 2:
        raise InvalidInputError(f"{name} must be (keywords, days), not {matrix.shape}")
    if not (np.isfinite(matrix.data) & (matrix.data >= 0)).all():
        raise InvalidInputError(f"{name} holds NaN, infinite or negative values")
    if name not in AMOUNTS and (matrix.data % 1).any():
        raise InvalidInputError(f"{name} must be whole numbers")
    return matrix
