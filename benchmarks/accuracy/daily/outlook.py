"""The outlook against simple rules, from rolling origins on real accounts.

Each method predicts the days' log levels against the last four weeks before the origin. The levels
to be predicted come from a plain two-way Poisson fit of all days, with the origin's own η.
"""

import argparse
from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy.daily.cases import Case, real
from benchmarks.support.montecarlo import Figure, in_parallel, print_table
from estimator import fit_daily
from estimator.types import Floats

HORIZONS = {"1 to 28": slice(0, 28), "29 to 91": slice(28, 91), "92 to 364": slice(91, 364)}
METHODS = ("Outlook", "Flat", "Weekdays alone", "Same day last year")

_YEAR = 364  # whole weeks, so that the same day last year is the same weekday
_FIRST_ORIGIN = _YEAR + 28  # last year's days need their own four weeks to be compared with


def day_levels(case: Case, eta: float) -> Floats:
    """Return the days' log fixed effects, by iterative proportional fitting."""
    exposure, b = case.impressions**eta, np.ones(case.clicks.shape[1])
    for _ in range(50):
        b = case.clicks.sum(0) / ((case.clicks.sum(1) / (exposure @ b)) @ exposure)
    return np.log(b)


def backtest(case: Case, origin: int, country: str | None = None) -> tuple[Floats, Floats]:
    """Fit the days before `origin`, and predict up to a year after it.

    Returns each method's errors, (methods, days), and whether the outlook's prediction interval
    covered each day, (days,).
    """
    past = case.impressions[:, :origin], case.clicks[:, :origin]
    fit = fit_daily(*past, case.start, country=country).clicks
    levels = day_levels(case, fit.returns.coefficient)
    actual = levels[origin : origin + _YEAR] - np.log(np.exp(levels[origin - 28 : origin]).mean())
    days = fit.outlook.window.split("day")[: len(actual)]
    lift, lower, upper = np.log1p([[*vars(fit.outlook.lift(day)).values()] for day in days]).T

    weekdays = np.exp(levels[origin - _YEAR : origin]).reshape(-1, 7).mean(0)
    year_ago = origin - _YEAR
    predictions = [
        lift,
        np.zeros(len(actual)),
        np.resize(np.log(weekdays / weekdays.mean()), len(actual)),
        levels[year_ago:][: len(actual)] - np.log(np.exp(levels[year_ago - 28 : year_ago]).mean()),
    ]
    return np.array(predictions) - actual, (lower <= actual) & (actual <= upper)


def _run(task: tuple[int, str | None]) -> tuple[Floats, Floats]:
    return backtest(real("accounts"), *task)


def _rows(every: int, country: str | None) -> Iterator[list[str]]:
    origins = range(_FIRST_ORIGIN, real("accounts").clicks.shape[1] - 28, every)
    runs = in_parallel(_run, [(origin, country) for origin in origins], "Origins")
    for name, days in HORIZONS.items():
        reached = [(e[:, days], held[days]) for e, held in runs if len(held[days]) >= 28]
        errors = np.array([np.abs(e).mean(1) for e, _ in reached])
        best = 1 + errors[:, 1:].mean(0).argmin()
        yield [
            name,
            str(len(reached)),
            *(f"{error:.3f}" for error in errors.mean(0)),
            f"{Figure.mean(errors[:, 0] - errors[:, best]):.3f}",
            f"{np.mean([held.mean() for _, held in reached]):.0%}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=28, help="days between origins")
    parser.add_argument("--country")
    args = parser.parse_args()
    header = ["Days ahead", "Origins", *METHODS, "Outlook less the best", "Coverage"]
    print_table("Mean absolute error of a day's log level", header, _rows(args.every, args.country))


if __name__ == "__main__":
    main()
