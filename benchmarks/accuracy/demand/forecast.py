"""The forecast from rolling origins on real series, beside Prophet and statsforecast.

The error is Σ|forecast − actual| / Σ actual over the days with rows. Each figure is its ratio to
that of repeating the last four weeks, as a geometric mean over the series.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy.demand import rivals
from benchmarks.accuracy.demand.series import DAYS, WHOLE, Source, parts
from benchmarks.support.montecarlo import in_parallel, print_table
from estimator.daily.demand.forecast import Forecast
from estimator.daily.demand.series import Series
from estimator.daily.fit import fit_campaign
from estimator.periods import Window
from estimator.types import Floats

HORIZONS = {"1–28": slice(0, 28), "29–91": slice(28, 91), "92–364": slice(91, 364)}
LEVELS = 0.8, 0.95
OURS, AS_IT_IS, PLAIN = "peses", "peses with `find_incidents=false`", "plain"

_LONG_HISTORY = 392


@dataclass
class Outcome:
    """Of one series at one origin."""

    series: str
    has_long_history: bool
    errors: dict[str, Floats]  # by method, (horizons,)
    held: dict[tuple[str, float], list[bool]]  # by kind of period and level


def _run(task: tuple[Source, int, bool]) -> list[Outcome]:
    source, origin, compare = task
    campaign, has_rows = source.campaign(), source.has_rows()
    past = campaign.within(Window(campaign.window.start, origin))
    fit = fit_campaign(past, country=source.country)
    forecasts = {OURS: fit.forecast}
    if compare:
        again = fit.incidents and fit_campaign(past, country=source.country, find_incidents=False)
        forecasts[AS_IT_IS] = (again or fit).forecast
    others = {PLAIN: rivals.plain} | (rivals.installed() if compare else {})

    outcomes = []
    for measure in source.measures:
        totals = source.totals(measure)
        came, counted = totals[origin:][:DAYS], has_rows[origin:][:DAYS]
        given = Series(totals[:origin], has_rows[:origin]), past.window.start, source.country
        days = {
            name: forecast.projections[measure].expected for name, forecast in forecasts.items()
        }
        days |= {name: rival(*given) for name, rival in others.items()}
        misses = {name: np.abs(own[: len(came)] - came) * counted for name, own in days.items()}
        errors = {n: np.array([m[h].sum() for h in HORIZONS.values()]) for n, m in misses.items()}
        held = _held(fit.forecast, measure, came, counted)
        outcomes.append(Outcome(f"{source} {measure}", origin >= _LONG_HISTORY, errors, held))
    return outcomes


def _held(forecast: Forecast, measure: str, came: Floats, counted: Floats) -> dict:
    kinds = {
        "Days": [slice(t, t + 1) for t in range(len(came))],
        "Days, the first 28": [slice(t, t + 1) for t in range(min(len(came), 28))],
        "Four-week totals": [slice(t, t + 28) for t in range(0, len(came) - 27, 28)],
        "Four-week totals, the first": [slice(0, 28)] if len(came) >= 28 else [],
    }

    def holds(days: slice, level: float) -> bool:
        found = forecast.projections[measure].total(days, level)
        return found.lower <= came[days].sum() <= found.upper

    return {
        (kind, level): [holds(days, level) for days in periods if counted[days].all()]
        for kind, periods in kinds.items()
        for level in LEVELS
    }


def _ratios(outcomes: list[Outcome], method: str) -> dict[str, Floats]:
    """By series: the horizons with a long history, then with a short one."""
    sums = defaultdict(lambda: np.zeros((2, 2, len(HORIZONS))))
    for outcome in outcomes:
        history = int(not outcome.has_long_history)
        sums[outcome.series][:, history] += outcome.errors[method], outcome.errors[PLAIN]
    with np.errstate(invalid="ignore"):
        return {series: (own / plain).ravel() for series, (own, plain) in sums.items()}


def _error_rows(outcomes: list[Outcome], by_series: bool) -> Iterator[list[str]]:
    for method in outcomes[0].errors.keys() - {PLAIN}:
        logs = np.log(list(_ratios(outcomes, method).values()))
        yield [method, *(f"{ratio:.3f}" for ratio in np.exp(np.nanmean(logs, 0)))]
    for series, ratios in _ratios(outcomes, OURS).items() if by_series else ():
        yield [f"{OURS}: {series}", *(f"{ratio:.2f}" for ratio in ratios)]


def _coverage_rows(outcomes: list[Outcome]) -> Iterator[list[str]]:
    for key in outcomes[0].held:
        held = defaultdict(list)
        for outcome in outcomes:
            held[outcome.series] += outcome.held[key]
        shares = {series: np.mean(own) for series, own in held.items() if own}
        worst, mean = min(shares, key=shares.get), np.mean(list(shares.values()))
        yield [key[0], f"{key[1]:.0%}", f"{mean:.1%}", f"{shares[worst]:.0%} ({worst})"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", action="store_true", help="single accounts and campaigns")
    parser.add_argument("--alone", action="store_true", help="run no other forecaster")
    parser.add_argument("--by-series", action="store_true")
    args = parser.parse_args()
    sources = parts() if args.parts else [Source(name) for name in WHOLE]
    tasks = [(source, origin, not args.alone) for source in sources for origin in source.origins()]
    outcomes = [outcome for run in in_parallel(_run, tasks, "Origins") for outcome in run]
    header = ["Days ahead", *(f"{h}, {history}" for history in ("long", "short") for h in HORIZONS)]
    print_table(
        "Error against the plain repeat", header, sorted(_error_rows(outcomes, args.by_series))
    )
    print_table("Limits", ["Period", "Level", "Held", "Worst series"], _coverage_rows(outcomes))


if __name__ == "__main__":
    main()
