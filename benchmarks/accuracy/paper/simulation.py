"""The paper's simulation study, beside the paper's own figures."""

import argparse
import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.accuracy.paper.processes import PROCESSES, paper_tolerance
from benchmarks.support.montecarlo import Figure, generator, in_parallel, print_table
from estimator import Method, fit
from estimator.types import Floats

PAPER_RUNS = 1000
PAPER_SIGMA = 0.125


@dataclass(frozen=True)
class Cell:
    process: str
    n: int
    p: int = 300
    standardize: bool = True
    sigma: float = PAPER_SIGMA

    @property
    def methods(self) -> tuple[Method, ...]:
        if self.sigma != PAPER_SIGMA:
            return ("pes", "pes-es", "kps")
        with_points: tuple[Method, ...] = ("pes", "pes-es", "pes-2es", "kps")
        return (*with_points, "cks") if self.process == "NoPoI" else with_points


@dataclass(frozen=True)
class Summary:
    detection: Figure | None  # percent of runs with every PoI found
    beta: tuple[Figure, Figure]  # integrated squared bias and variance
    impact: tuple[Figure, Figure] | None  # the same for the coefficients of the PoIs found


Replication = dict[Method, tuple[Floats, Floats]]


def replicate(task: tuple[int, Cell, int]) -> Replication:
    """The errors of β and of the PoIs' coefficients, for each method on one data set."""
    seed, cell, run = task
    process = PROCESSES[cell.process]
    truth = process.truth(cell.p)
    rng = generator(seed, (cell.process, cell.n, cell.p), run)
    X, y = process.draw(rng, cell.n, cell.p, cell.sigma)
    results = {m: fit(X, y, m, standardize=cell.standardize) for m in cell.methods}
    return {
        method: (
            result.beta - truth.beta,
            truth.matched(result, paper_tolerance(cell.p)) - truth.coefficients,
        )
        for method, result in results.items()
    }


def summarize(replications: list[Replication], method: Method) -> Summary:
    beta, impact = (np.array([run[method][part] for run in replications]) for part in (0, 1))
    if not impact.size:
        return Summary(None, _bias_and_variance(beta), None)
    detection = Figure.mean(100 * ~np.isnan(impact).any(1))
    return Summary(detection, _bias_and_variance(beta), _bias_and_variance(impact))


def detection_z(ours: float, runs: int, paper: float) -> float:
    """The gap between two percentages, in standard errors of their difference."""
    pooled = (ours * runs + paper * PAPER_RUNS) / (runs + PAPER_RUNS)
    error = math.sqrt(pooled * (100 - pooled) * (1 / runs + 1 / PAPER_RUNS))
    return (ours - paper) / error if error else 0.0


def published_figures() -> dict[tuple[Cell, str], dict[str, str]]:
    with Path(__file__).with_name("published_figures.csv").open() as file:
        return {(_cell_of(row), row["method"]): row for row in csv.DictReader(file)}


def _cell_of(row: dict[str, str]) -> Cell:
    standardize = row["standardize"] == "true"
    return Cell(row["process"], int(row["n"]), int(row["p"]), standardize, float(row["sigma"]))


def _bias_and_variance(errors: Floats) -> tuple[Figure, Figure]:
    """Averaged over the columns, with standard errors from resampling the runs."""

    def both(rows: Floats) -> tuple[float, float]:
        seen = np.ma.masked_invalid(rows)
        return float((seen.mean(0) ** 2).mean()), float(seen.var(0).mean())

    draws = np.random.default_rng(0).integers(len(errors), size=(100, len(errors)))
    spread = np.std([both(errors[draw]) for draw in draws], axis=0)
    bias, variance = both(errors)
    return Figure(bias, spread[0]), Figure(variance, spread[1])


def _beside(ours: Figure, paper: str | None) -> str:
    return f"{ours:.2f} ({paper})" if paper else f"{ours:.2f}"


def _rows(seed: int, cell: Cell, runs: int) -> Iterator[list[str]]:
    label = f"{cell.process}, n = {cell.n}"
    if cell.sigma != PAPER_SIGMA:
        label += f", σ = {cell.sigma:g}"
    replications = in_parallel(replicate, [(seed, cell, run) for run in range(runs)], label)
    figures = published_figures()
    for method in cell.methods:
        ours, paper = summarize(replications, method), figures.get((cell, method), {})
        found = f"{ours.detection:.1f}" if ours.detection else ""
        z = ""
        if ours.detection and paper.get("detection"):
            z = f"{detection_z(ours.detection.value, runs, float(paper['detection'])):+.1f}"
            found += f" ({paper['detection']})"
        columns = ("beta_bias2", "beta_variance", "impact_bias2", "impact_variance")
        errors = [
            _beside(figure, paper.get(column)) if figure else ""
            for figure, column in zip((*ours.beta, *(ours.impact or (0, 0))), columns, strict=True)
        ]
        yield [label, method.upper(), found, z, *errors]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=PAPER_RUNS, help="for the main tables")
    parser.add_argument("--appendix-runs", type=int, help="default: 200, or --runs if fewer")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    appendix_runs = args.appendix_runs or min(200, args.runs)

    tables = {}
    for standardize, p in product((True, False), (300, 500)):
        title = f"{'Standardised' if standardize else 'Not standardised'}, p = {p}"
        cells = [Cell(name, n, p, standardize) for name, n in product(PROCESSES, (250, 500))]
        tables[title] = cells, args.runs if standardize else appendix_runs
    noisy = [Cell("Complicated", n, sigma=s) for s, n in product((0.5, 1, 2, 5), (250, 500))]
    tables["More noise, p = 300"] = noisy, appendix_runs

    header = ["Case", "Method", "All found, %", "z", "β bias²", "β var.", "γ bias²", "γ var."]
    for title, (cells, runs) in tables.items():
        rows = [row for cell in cells for row in _rows(args.seed, cell, runs)]
        print_table(f"{title}, {runs:,} runs", header, rows)


if __name__ == "__main__":
    main()
