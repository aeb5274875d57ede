"""How fast a fit is, on one core, against the linear algebra that it cannot avoid."""

import argparse
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.accuracy.paper.processes import PROCESSES
from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import campaign_csv, describe_run
from benchmarks.support.timing import interleaved_medians, seconds
from estimator import fit, resample
from estimator.types import Floats
from tests.support import literal
from tests.support.campaigns import read


def _floor(X: Floats) -> None:
    np.linalg.eigh(X.T @ X)


def _against_the_floor(X: Floats, y: Floats) -> Iterator[list[str]]:
    cases = {
        f"{method}, {len(X)} × {X.shape[1]}": (X, y, method)
        for method in ("pes-es", "pes", "pes-2es", "refined", "kps", "cks")
    }
    for p in (730, 1460):
        longer = PROCESSES["Complicated"].draw(np.random.default_rng(p), len(X), p, 0.125)
        cases[f"pes-es, {len(X)} × {p:,}, simulated"] = (*longer, "pes-es")
    for name, (X, y, method) in cases.items():
        floor, ours = interleaved_medians(partial(_floor, X), partial(fit, X, y, method))
        yield [name, f"{1000 * ours:.1f}", f"{1000 * floor:.1f}", f"{ours / floor:.2f}"]


def _at_scale(X: Floats, y: Floats, with_literal: bool) -> Iterator[list[str]]:
    many, their_y = PROCESSES["Complicated"].draw(np.random.default_rng(0), 50_000, 365, 0.125)
    (time,) = interleaved_medians(partial(fit, many, their_y), rounds=5)
    yield ["50,000 × 365: time", f"{time:.2f} s"]
    tracemalloc.start()
    fit(many, their_y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield ["50,000 × 365: extra memory, in copies of X", f"{peak / many.nbytes:.2f}"]

    singles, resampled = interleaved_medians(
        lambda: [fit(X, y) for _ in range(200)], partial(resample, X, y, 200), rounds=3
    )
    yield ["200 resamples over 200 fits", f"{resampled / singles:.2f} ({resampled:.1f} s)"]
    if with_literal:
        slow = seconds(partial(literal.pes_es, X, y))
        yield [
            "The literal equations over a fit",
            f"{200 * slow / singles:,.0f} ({slow:.0f} s)",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-literal", action="store_true", help="skip the baseline's minutes")
    args = parser.parse_args()
    describe_run()
    campaign = read(campaign_csv()).inputs.steady
    X, y = campaign.curves(), campaign.response()
    print_table("One fit", ["Fit", "ms", "Floor, ms", "Ratio"], _against_the_floor(X, y))
    print_table("At scale", ["Work", "Measured"], _at_scale(X, y, not args.no_literal))


if __name__ == "__main__":
    main()
