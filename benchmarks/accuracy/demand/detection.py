"""Incidents, peaks and occasions on generated accounts: found where planted, and nowhere else."""

import argparse
import re
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks.support.montecarlo import Figure, generator, in_parallel, print_table
from tests.support.accounts import (
    BROKEN_ASSUMPTIONS,
    account,
    arrived,
    demand_of,
    incidents_of,
    is_christmas_break,
    misspecified_account,
    monthly_budget,
    on_days,
)
from tests.support.daily import Drawn, factors

Trial = Callable[[Generator, int, int], bool]
"""From a number of campaigns and of days, whether the thing happened."""


def _calm(**settings: Callable[[Generator, int], object]) -> Trial:
    def has_incident(rng: Generator, n: int, p: int) -> bool:
        drawn = {name: setting(rng, p) for name, setting in settings.items()}
        return bool(incidents_of(account(rng, **{"n": n, "p": p} | drawn)))

    return has_incident


def _planted(
    kind: str, factor: float, share: float = 1, ongoing: bool = False, **size: int
) -> Trial:
    """In the largest campaigns, up to that share of the clicks."""

    def is_found(rng: Generator, n: int, p: int) -> bool:
        days, seed = int(rng.integers(3, 26)), rng.integers(2**32)
        first = p - days if ongoing else int(rng.integers(14, p - days - 7))
        usual = account(seed, n, p, **size)["clicks"][:, first - 14 : first].sum(1)
        order = np.argsort(-usual)
        struck = np.isin(
            range(n), order[usual[order].cumsum() - usual[order] < share * usual.sum()]
        )
        by_day = np.where(struck[:, None], factors(p, (first, days, factor - 1)), 1)
        cause = "demand" if kind == "paused" else "tracking"
        return _is_reported(account(seed, n, p, **{cause: by_day}, **size), kind, first, days)

    return is_found


def _long(kind: str, factor: float) -> Trial:
    """In all campaigns of an account of 800 days, whatever length is asked for."""

    def is_found(rng: Generator, n: int, p: int) -> bool:
        p, days = 800, int(rng.integers(63, 301))
        first = int(rng.integers(14, p - days - 7))
        cause = "demand" if kind == "paused" else "tracking"
        drawn = account(rng, n, p, **{cause: factors(p, (first, days, factor - 1))})
        return _is_reported(drawn, kind, first, days)

    return is_found


def _is_reported(drawn: Drawn, kind: str, first: int, days: int) -> bool:
    """Return whether the account has this incident, with both ends right to a day."""
    return any(
        found == kind and abs(start - first) <= 1 and abs(start + length - first - days) <= 1
        for found, start, length in incidents_of(drawn)
    )


def _names_an_occasion(country: str | None, restless: float) -> Trial:
    def names(rng: Generator, n: int, p: int) -> bool:
        return bool(demand_of(account(rng, n, p, restless=restless), country)[0].occasions)

    return names


def _misspecified(assumption: str, outcome: Callable[[Drawn, Generator], bool]) -> Trial:
    """The account is a year longer than asked for, so that a forecast can be scored."""
    return lambda rng, n, p: outcome(misspecified_account(rng, assumption, p + 364, n=n), rng)


def _has_incident(drawn: Drawn, rng: Generator) -> bool:
    return bool(incidents_of(drawn))


def _has_peak(drawn: Drawn, rng: Generator) -> bool:
    return bool(demand_of(drawn, "US")[0].peaks)


def _calm_with_peak(**settings: float) -> Trial:
    return lambda rng, n, p: _has_peak(account(rng, n, p, **settings), rng)


def _calm_with_unusual_last_days(**settings: float) -> Trial:
    return lambda rng, n, p: bool(account(rng, n, p, **settings).fit().demand.unusual_last_days)


def _interval_holds(drawn: Drawn, rng: Generator) -> bool:
    """For one four-week period of the last year, chosen at random."""
    past = Drawn({measure: drawn[measure][:, :-364] for measure in ("impressions", "clicks")})
    first = 28 * int(rng.integers(13))
    total = demand_of(past)[1].projections["clicks"].total(slice(first, first + 28), 0.8)
    return total.lower <= drawn["clicks"][:, -364:][:, first : first + 28].sum() <= total.upper


TRIALS: dict[str, dict[str, Trial]] = {
    "Planted incidents of 3 to 25 days: found, with both ends right to a day": {
        "All campaigns off": _planted("paused", 0),
        "All campaigns off, up to the last day": _planted("paused", 0, ongoing=True),
        "All campaigns off, of 10 clicks a day": _planted("paused", 0, clicks=10, conversions=1),
        "Campaigns with 60% of the clicks or more at a twentieth": _planted("paused", 0.05, 0.6),
        "No conversions": _planted("conversions_missing", 0),
        "No conversions, up to the last day": _planted("conversions_missing", 0, ongoing=True),
        "No conversions, of 5 a day": _planted("conversions_missing", 0, conversions=5),
        "A tenth of the conversions": _planted("conversions_missing", 0.1),
        "A fifth of the conversions": _planted("conversions_missing", 0.2),
        "Ten times the conversions": _planted("conversions_inflated", 10),
    },
    "Planted incidents of 63 to 300 days, in 800: found, with both ends right to a day": {
        "All campaigns off": _long("paused", 0),
        "All campaigns at a twentieth": _long("paused", 0.05),
        "No conversions": _long("conversions_missing", 0),
        "A fifth of the conversions": _long("conversions_missing", 0.2),
        "Ten times the conversions": _long("conversions_inflated", 10),
    },
    "Calm accounts: fits with any incident": {
        "As they are": _calm(),
        "Twice as restless": _calm(restless=lambda rng, p: 2),
        "Ads off at weekends": _calm(demand=lambda rng, p: np.arange(p) % 7 < 5),
        "No conversions at weekends": _calm(tracking=lambda rng, p: np.arange(p) % 7 < 5),
        "Closed each Christmas": _calm(demand=lambda rng, p: ~on_days(p, is_christmas_break)),
        "A budget that runs out 2 to 8 days before each month's end": _calm(
            demand=lambda rng, p: monthly_budget(rng, p, 2, 8)
        ),
        "Conversions 1 to 10 days late": _calm(
            tracking=lambda rng, p: arrived(p, rng.uniform(1, 10))
        ),
        "One conversion a day": _calm(conversions=lambda rng, p: 1),
        "One campaign, two clicks a day": _calm(
            n=lambda rng, p: 1, clicks=lambda rng, p: 2, conversions=lambda rng, p: 0.1
        ),
    },
    "Calm accounts: fits with any peak": {
        "As they are": _calm_with_peak(),
        "Twice as restless": _calm_with_peak(restless=2),
        "Ten clicks a day": _calm_with_peak(clicks=10),
    },
    "Calm accounts: fits with the warning `unusual_last_days`": {
        "As they are": _calm_with_unusual_last_days(),
        "Twice as restless": _calm_with_unusual_last_days(restless=2),
    },
    "Accounts that break the model's assumptions: fits with any incident": {
        assumption.capitalize(): _misspecified(assumption, _has_incident)
        for assumption in BROKEN_ASSUMPTIONS
    },
    "The same: four-week totals, up to a year ahead, inside their 80% interval": {
        assumption.capitalize(): _misspecified(assumption, _interval_holds)
        for assumption in BROKEN_ASSUMPTIONS
    },
    "No calendar: fits that name an occasion": {
        "`country=US`": _names_an_occasion("US", 1),
        "`country=DE`, twice as restless": _names_an_occasion("DE", 2),
        "No country": _names_an_occasion(None, 1),
    },
}


def _run(task: tuple[str, str, int, int]) -> bool:
    table, case, seed, run = task
    rng = generator(seed, case, run)
    return TRIALS[table][case](rng, int(rng.integers(5, 31)), int(rng.choice([180, 400, 800])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--tables", default="", help="a regular expression for the titles to run")
    args = parser.parse_args()
    for table, cases in TRIALS.items():
        if not re.search(args.tables, table):
            continue
        tasks = [(table, case, args.seed, run) for case in cases for run in range(args.runs)]
        outcomes = np.reshape(in_parallel(_run, tasks, "Runs"), (len(cases), -1))
        rows = (
            [case, f"{Figure.mean(own):.1%}"] for case, own in zip(cases, outcomes, strict=True)
        )
        print_table(table, ["Case", "Measured"], rows)


if __name__ == "__main__":
    main()
