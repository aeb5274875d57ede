"""A rolling-origin backtest of the forecast on real series, beside other forecasting models.

The error is Σ|forecast − actual| / Σ actual over the days with rows. Each figure is its ratio to
the error of repeating the last four weeks, as a geometric mean over the series.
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
from estimator.types import Floats

HORIZONS = {"1–28": slice(0, 28), "29–91": slice(28, 91), "92–364": slice(91, 364)}
LEVELS = 0.8, 0.95
PESES, WITHOUT_INCIDENTS, BASELINE = "peses", "peses with `find_incidents=false`", "baseline"

_LONG_HISTORY = 392  # a year and four weeks, so that the level can be compared with a year before


@dataclass
class Outcome:
    """The scores of one series at one origin."""

    series: str
    has_long_history: bool
    errors: dict[str, Floats]  # by method, (horizons,)
    covered: dict[tuple[str, float], list[bool]]  # by kind of period and level


def _run(task: tuple[Source, int, bool]) -> tuple[list[Outcome], bool]:
    """Return the scores at one origin, and whether its fit warns of unusual last days."""
    source, origin, compare = task
    past, has_rows = source.before(origin), source.has_rows()
    fit = fit_campaign(past, country=source.country)
    forecasts = {PESES: fit.forecast}
    if compare:
        refit = fit.incidents and fit_campaign(past, country=source.country, find_incidents=False)
        forecasts[WITHOUT_INCIDENTS] = (refit or fit).forecast
    others = {BASELINE: rivals.baseline} | (rivals.installed() if compare else {})

    outcomes = []
    for measure in source.measures:
        totals = source.totals(measure)
        actual, counted = totals[origin:][:DAYS], has_rows[origin:][:DAYS]
        history = Series(totals[:origin], has_rows[:origin]), past.window.start, source.country
        expected = {name: own.projections[measure].expected for name, own in forecasts.items()}
        expected |= {name: rival(*history) for name, rival in others.items()}
        errors = {name: _errors(by_day, actual, counted) for name, by_day in expected.items()}
        covered = _covered(fit.forecast, measure, actual, counted)
        outcomes.append(Outcome(f"{source} {measure}", origin >= _LONG_HISTORY, errors, covered))
    return outcomes, bool(fit.demand.unusual_last_days)


def _errors(expected: Floats, actual: Floats, counted: Floats) -> Floats:
    """(horizons,) the sums of the absolute errors."""
    by_day = np.abs(expected[: len(actual)] - actual) * counted
    return np.array([by_day[days].sum() for days in HORIZONS.values()])


def _covered(forecast: Forecast, measure: str, actual: Floats, counted: Floats) -> dict:
    """Return whether each interval contains the actual total, by kind of period and level."""
    kinds = {
        "Days": [slice(t, t + 1) for t in range(len(actual))],
        "Days, the first 28": [slice(t, t + 1) for t in range(min(len(actual), 28))],
        "Four-week totals": [slice(t, t + 28) for t in range(0, len(actual) - 27, 28)],
        "Four-week totals, the first": [slice(0, 28)] if len(actual) >= 28 else [],
    }

    def is_covered(days: slice, level: float) -> bool:
        interval = forecast.projections[measure].total(days, level)
        return interval.lower <= actual[days].sum() <= interval.upper

    return {
        (kind, level): [is_covered(days, level) for days in periods if counted[days].all()]
        for kind, periods in kinds.items()
        for level in LEVELS
    }


def _ratios(outcomes: list[Outcome], method: str) -> dict[str, Floats]:
    """Return each series' relative errors: the horizons with a long history, then a short one."""
    sums = defaultdict(lambda: np.zeros((2, 2, len(HORIZONS))))
    for outcome in outcomes:
        history = int(not outcome.has_long_history)
        sums[outcome.series][:, history] += outcome.errors[method], outcome.errors[BASELINE]
    with np.errstate(invalid="ignore"):
        return {series: (own / baseline).ravel() for series, (own, baseline) in sums.items()}


def _error_rows(outcomes: list[Outcome], by_series: bool) -> Iterator[list[str]]:
    for method in outcomes[0].errors.keys() - {BASELINE}:
        logs = np.log(list(_ratios(outcomes, method).values()))
        yield [method, *(f"{ratio:.3f}" for ratio in np.exp(np.nanmean(logs, 0)))]
    yield ["Number of series", *map(str, np.isfinite(logs).sum(0))]
    for series, ratios in _ratios(outcomes, PESES).items() if by_series else ():
        yield [f"{PESES}: {series}", *(f"{ratio:.2f}" for ratio in ratios)]


def _coverage_rows(outcomes: list[Outcome]) -> Iterator[list[str]]:
    for kind, level in outcomes[0].covered:
        covered = defaultdict(list)
        for outcome in outcomes:
            covered[outcome.series] += outcome.covered[kind, level]
        shares = {series: np.mean(own) for series, own in covered.items() if own}
        worst, mean = min(shares, key=shares.get), np.mean(list(shares.values()))
        yield [kind, f"{level:.0%}", f"{mean:.1%}", f"{shares[worst]:.0%} ({worst})"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", action="store_true", help="use single campaigns, not totals")
    parser.add_argument("--alone", action="store_true", help="run no other forecasting model")
    parser.add_argument("--by-series", action="store_true")
    args = parser.parse_args()
    sources = parts() if args.parts else [Source(name) for name in WHOLE]
    tasks = [(source, origin, not args.alone) for source in sources for origin in source.origins()]
    runs, warned = zip(*in_parallel(_run, tasks, "Origins"), strict=True)
    outcomes = [outcome for run in runs for outcome in run]

    header = ["Days ahead", *(f"{h}, {history}" for history in ("long", "short") for h in HORIZONS)]
    rows = sorted(_error_rows(outcomes, args.by_series))
    print_table("Error relative to repeating the last four weeks", header, rows)
    header = ["Period", "Level", "Coverage", "Worst series"]
    print_table("Prediction intervals", header, _coverage_rows(outcomes))
    print(f"\n{sum(warned)} of {len(warned)} origins have the warning `unusual_last_days`.")


if __name__ == "__main__":
    main()
