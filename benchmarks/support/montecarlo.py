"""Running seeded replications on all cores, and reporting them with their error."""

import math
import multiprocessing
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from rich.console import Console
from rich.progress import track

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Figure:
    value: float
    error: float  # the Monte Carlo standard error

    @classmethod
    def mean(cls, runs: ArrayLike) -> Self:
        values = np.asarray(runs, dtype=float)
        return cls(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}} ± {self.error:{spec}}"


def generator(seed: int, case: object, run: int) -> np.random.Generator:
    """A run's data depends on nothing else: not on the number of runs, cores or other cases."""
    return np.random.default_rng([seed, zlib.crc32(str(case).encode()), run])


def in_parallel(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], description: str
) -> list[Outcome]:
    with multiprocessing.get_context("spawn").Pool() as pool:
        outcomes = pool.imap(work, tasks, chunksize=2)
        return list(track(outcomes, description, len(tasks), console=Console(stderr=True)))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
