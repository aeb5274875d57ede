"""The refined search beside PES-ES: dates found, error of β, prediction, and coverage."""

import argparse
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from benchmarks.accuracy.paper.cases import CASES, HARD_CASES, PLANTED, TOLERANCE, planted
from benchmarks.support.montecarlo import Figure, generator, in_parallel, print_table
from benchmarks.support.timing import interleaved_medians
from estimator import Method, fit, resample
from estimator.functional.effects import CurveEffects
from estimator.periods import Window
from estimator.types import Floats
from tests.support.data import REAL_START, real_campaign

METHODS: tuple[Method, ...] = ("pes-es", "refined")
_FORMATS = {"all dates found, %": ".1f", "false dates a fit": ".3f", "any date, %": ".1f"}
_FORMATS |= {"integrated squared error of β": ".3f", "squared error of prediction": ".4f"}
_HEADLINES = (
    ("Complicated, n = 250", "all dates found, %"),
    ("Complicated, n = 250", "false dates a fit"),
    ("Complicated, n = 250", "integrated squared error of β"),
    ("NoPoI", "any date, %"),
    (PLANTED, "all dates found, %"),
    (PLANTED, "false dates a fit"),
    ("The same on the paper's dates", "all dates found, %"),
)

Scores = dict[Method, dict[str, float]]


def score(seed: int, case: str, run: int) -> Scores:
    X, y, truth = (CASES | HARD_CASES)[case](generator(seed, case, run))
    scores: Scores = {}
    for method in METHODS:
        result = fit(X, y, method)
        found = ~np.isnan(truth.matched(result, TOLERANCE))
        scores[method] = {
            "all dates found, %": 100.0 * found.all(),
            "false dates a fit": len(result.impact_indices) - found.sum(),
            "any date, %": 100.0 * bool(len(result.impact_indices)),
            "integrated squared error of β": np.mean((result.beta - truth.beta) ** 2),
            "squared error of prediction": np.var(X @ (result.weights - truth.weights)),
        }
    return scores


def cross_validate(seed: int, repeat: int) -> Floats:
    """Each method's ten-fold squared error on the real campaign, over the same folds."""
    X, y = real_campaign()
    fold = generator(seed, "folds", repeat).permutation(len(y)) % 10
    residuals = np.empty((len(METHODS), len(y)))
    for held in (fold == number for number in range(10)):
        for row, method in enumerate(METHODS):
            residuals[row, held] = y[held] - fit(X[~held], y[~held], method).predict(X[held])
    return (residuals**2).mean(1)


def monthly_errors(seed: int, method: Method, size: float, resamples: int, run: int) -> Floats:
    """Each month's error over the half-width of its 95% limits. Up to 1, they hold the truth."""
    X, y, truth = planted(generator(seed, "coverage", run), size)
    window = Window(REAL_START, X.shape[1])
    draws = resample(X, y, resamples, seed=run, method=method)
    effects = CurveEffects.of(window, fit(X, y, method), draws.weights)
    errors = []
    for month in window.split("month"):
        limits = effects.elasticity(month).total
        error = limits.value - truth.weights[window.slice_of(month)].sum()
        errors.append(abs(error) / (limits.upper - limits.value))
    return np.array(errors)


def _figures(runs: list[Scores], measure: str) -> list[str]:
    means = (Figure.mean([run[method][measure] for run in runs]) for method in METHODS)
    return [format(mean, _FORMATS[measure]) for mean in means]


def _headlines(args: argparse.Namespace) -> Iterator[list[str]]:
    runs = {c: in_parallel(partial(score, args.seed, c), range(args.runs), c) for c in CASES}
    for case, measure in _HEADLINES:
        yield [f"{case}: {measure}", *_figures(runs[case], measure)]

    repeats = range(args.repeats)
    errors = np.array(in_parallel(partial(cross_validate, args.seed), repeats, "Cross-validation"))
    figures = (f"{Figure.mean(column):.4f}" for column in errors.T)
    yield ["Real campaign: ten-fold cross-validated error", *figures]
    yield ["The same, refined less PES-ES", "", f"{Figure.mean(np.diff(errors)[:, 0]):.4f}"]

    complicated = CASES["Complicated, n = 250"](generator(args.seed, "time", 0))[:2]
    for name, data in (("Real campaign", real_campaign()), ("Complicated", complicated)):
        plain, refined = interleaved_medians(*(partial(fit, *data, m) for m in METHODS))
        yield [f"{name}: time over PES-ES", "1", f"{refined / plain:.2f}"]


def _hard_cases(args: argparse.Namespace) -> Iterator[list[str]]:
    for case in HARD_CASES:
        runs = in_parallel(partial(score, args.seed, case), range(args.runs), case)
        columns = [_figures(runs, measure) for measure in _FORMATS if measure != "any date, %"]
        for method, figures in zip(METHODS, zip(*columns, strict=True), strict=True):
            yield [case, method, *figures]


def _coverages(args: argparse.Namespace) -> Iterator[list[str]]:
    for size, method in product((0.22, 0.11), METHODS):
        work = partial(monthly_errors, args.seed, method, size, args.resamples)
        errors = np.array(in_parallel(work, range(args.coverage_runs), f"Coverage, {method}"))
        covered = (Figure.mean(100 * (errors <= width).mean(1)) for width in (1, 0.6))
        yield [f"±{size}", method, *(f"{figure:.1f}" for figure in covered)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=20, help="of the cross-validation")
    parser.add_argument("--coverage-runs", type=int, default=100)
    parser.add_argument("--only", choices=("dates", "hard-cases", "coverage"), help="one table")
    parser.add_argument("--resamples", type=int, default=100)
    parser.add_argument("--seed", type=int, default=2026)
    args = parser.parse_args()
    real_campaign()  # stop at once if it is missing

    if args.only in (None, "dates"):
        print_table("Finding dates", ["Case", "PES-ES", "Refined"], _headlines(args))
    if args.only in (None, "hard-cases"):
        measures = [measure for measure in _FORMATS if measure != "any date, %"]
        print_table("Trying to break it", ["Case", "Method", *measures], _hard_cases(args))
    if args.only in (None, "coverage"):
        header = ["Dates", "Method", "Covered, %", "If the limits were 40% narrower"]
        print_table("Coverage of 95% monthly limits", header, _coverages(args))


if __name__ == "__main__":
    main()
