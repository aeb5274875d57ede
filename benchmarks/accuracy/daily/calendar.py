"""How often the daily model finds what is there, invents what is not, and covers the truth."""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy.daily.cases import CASES, HARD_CASES, Case, real
from benchmarks.support.montecarlo import Figure, generator, in_parallel, print_table
from estimator import DailyFit, fit_daily

Scores = dict[str, float]

_NULL_CASES = ("Flat", "Shifted", "Small")


def scores(case: Case, fit: DailyFit) -> Scores:
    """Score one fit against its case. A score that does not apply to the case is left out."""
    found = dict(_detection_scores(case, fit))
    if case.returns:
        found.update(_estimation_scores(case, fit))
    return found


def _detection_scores(case: Case, fit: DailyFit) -> Iterator[tuple[str, float]]:
    """Yield the numbers of events and steps, and whether the planted ones were found."""
    index, events, steps = fit.window.index_of, fit.clicks.events, fit.clicks.steps
    yield "events", len(events)
    yield "steps", len(steps)
    yield "any", bool(events or steps)
    yield "in the outlook", bool(fit.clicks.outlook.events)
    if case.events:
        found = [
            event.lower <= lift <= event.upper
            for first, last, lift in case.events
            for event in events
            if abs(index(event.start_date) - first) <= 1 and abs(index(event.end_date) - last) <= 1
        ]
        yield "all found", len(found) == len(case.events)
        if found:
            yield "lifts covered", float(np.mean(found))
    for day, lift in case.steps:
        near = [step for step in steps if abs(index(step.date) - day) <= 2]
        yield "step found", len(near) == len(steps) == 1 and not events
        if near:
            yield "step covered", near[0].lower <= lift <= near[0].upper


def _estimation_scores(case: Case, fit: DailyFit) -> Iterator[tuple[str, float]]:
    """Yield the errors of the estimates, and how often their intervals cover the truth."""
    returns, months = fit.clicks.returns, fit.window.split("month")
    yield "returns error", returns.coefficient - case.returns
    yield "returns covered", returns.lower <= case.returns <= returns.upper
    days = [fit.window.slice_of(month) for month in months]
    true = np.array([case.returns * case.expected[d].sum() / case.expected.sum() for d in days])
    value, lower, upper = np.array(
        [[*vars(fit.effects.elasticity(m).total).values()] for m in months]
    ).T
    yield "months error", math.sqrt(np.mean((value - true) ** 2))
    yield "months covered", np.mean((lower <= true) & (true <= upper))
    true = np.array([case.calendar[d].mean() / case.calendar.mean() - 1 for d in days])
    _, lower, upper = np.array([[*vars(fit.clicks.calendar.lift(m)).values()] for m in months]).T
    yield "calendar covered", np.mean((lower <= true) & (true <= upper))
    yield "weekdays covered", np.mean([not day.is_clear for day in fit.clicks.weekdays])


def _run(task: tuple[int, str, str | None, int]) -> Scores:
    seed, name, country, run = task
    case = (CASES | HARD_CASES)[name](generator(seed, name, run), real())
    return scores(case, fit_daily(case.impressions, case.clicks, case.start, country=country))


def study(seed: int, name: str, runs: int, country: str | None = None) -> dict[str, Figure]:
    """Simulate and fit the named case `runs` times, and return the mean of each score."""
    columns = defaultdict(list)
    tasks = [(seed, name, country, run) for run in range(runs)]
    for outcome in in_parallel(_run, tasks, name):
        for score, value in outcome.items():
            columns[score].append(value)
    return {score: Figure.mean(values) for score, values in columns.items() if len(values) > 1}


def _main_rows(seed: int, runs: int) -> Iterator[tuple[str, str]]:
    found = {name: study(seed, name, runs) for name in CASES}
    for name in _NULL_CASES:
        yield f"{name}: fits with any event or step", f"{found[name]['any']:.1%}"
    named = study(seed, "Shifted", runs, "US")
    yield "Shifted with `country=US`: the same", f"{named['any']:.1%}"
    yield (
        "Shifted with `country=US`: fits with an event in the outlook",
        f"{named['in the outlook']:.1%}",
    )
    yield "Planted: all three events found", f"{found['Planted']['all found']:.1%}"
    yield "Step: found within two days, and nothing else", f"{found['Step']['step found']:.1%}"
    truth = found["Known truth"]
    yield (
        "Known truth: root mean square error of monthly elasticities",
        f"{truth['months error']:.5f}",
    )
    for name, score, subject in (
        ("Known truth", "returns", "returns"),
        ("Flat", "returns", "returns"),
        ("Known truth", "months", "monthly elasticities"),
        ("Known truth", "calendar", "monthly lifts"),
        ("Known truth", "weekdays", "weekdays"),
        ("Planted", "lifts", "events' lifts"),
        ("Step", "step", "the step's lift"),
    ):
        yield f"{name}: coverage of {subject}", f"{found[name][f'{score} covered']:.1%}"


def _hard_rows(seed: int, runs: int) -> Iterator[list[str]]:
    for name in HARD_CASES:
        found = study(seed, name, runs)
        shown = {
            "any": ".0%",
            "events": ".1f",
            "steps": ".1f",
            "all found": ".0%",
            "returns error": "+.2f",
        }
        yield [name, *(format(found[s].value, f) if s in found else "" for s, f in shown.items())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026, help="the model was tuned on seed 1")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--hard-runs", type=int, default=200)
    args = parser.parse_args()
    if args.runs:
        print_table("The daily model", ["Case", "Measured"], _main_rows(args.seed, args.runs))
    if args.hard_runs:
        header = ["Case", "Fits with a finding", "Events", "Steps", "All found", "Error of η"]
        print_table("Where it fails", header, _hard_rows(args.seed, args.hard_runs))


if __name__ == "__main__":
    main()
