"""Building blocks for synthetic campaigns, shared by the examples and the tests' generators.

Arrays have the shape (n, p): one row for each of n keywords or campaigns, and one column for each
of p days.

The examples must come out byte for byte the same in every release, because the docs quote results
from them. They therefore draw from `np.random.RandomState`, whose stream NumPy promises never to
change, and the order of their random draws must not change either.
"""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import compress
from typing import Any

import numpy as np

from estimator.periods import Period, Window
from estimator.types import Floats, Integers


def lognormal_column(random: np.random.RandomState, n: int, median: float, sigma: float) -> Floats:
    """Draw one log-normal value per row, shaped (n, 1) so that it broadcasts over the days.

    `sigma` is the standard deviation of the logarithm.
    """
    return random.lognormal(np.log(median), sigma, (n, 1))


def ar1(innovations: Floats, phi: float) -> Floats:
    """Return the AR(1) process x[t] = phi * x[t - 1] + innovations[t] along each row."""
    series = innovations.copy()
    for day in range(1, series.shape[1]):
        series[:, day] += phi * series[:, day - 1]
    return series


def by_weekday(window: Window, week: Sequence[float]) -> Floats:
    """Return each day's value, shaped (p,), given a week's values from Monday to Sunday."""
    return np.array([week[day.weekday()] for day in window.dates])


def black_friday_weekend(friday: date) -> Period:
    """Return the four days from Black Friday to Cyber Monday."""
    return Period("Black Friday", friday, friday + timedelta(days=3))


def daily_rows(
    names: Sequence[str], dates: Sequence[date], figures: Iterable[Integers | Floats]
) -> Iterator[list[Any]]:
    """Yield a row `[name, date, *figures]` for each name and day, one name after the other.

    `figures` holds an (n, p) array for each column, such as impressions and clicks.
    """
    for name, *series in zip(names, *figures, strict=True):
        for cells in zip(dates, *(values.tolist() for values in series), strict=True):
            yield [name, *cells]


def served_rows(
    names: Sequence[str], dates: Sequence[date], impressions: Integers, *others: Integers | Floats
) -> Iterator[list[Any]]:
    """Yield only the `daily_rows` that have impressions, as an ad platform's report does."""
    rows = daily_rows(names, dates, (impressions, *others))
    return compress(rows, impressions.flat)


def csv_bytes(rows: Iterable[Iterable[object]], encoding: str = "utf-8", **dialect: Any) -> bytes:
    """Write rows as CSV. `dialect` goes to `csv.writer`, and lines end in "\\n" by default."""
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue().encode(encoding)
