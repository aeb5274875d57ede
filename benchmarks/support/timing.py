"""Timing that survives a noisy machine."""

import statistics
import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def interleaved_medians(*works: Callable[[], object], rounds: int = 21) -> list[float]:
    """Median seconds of each. Taking turns makes a slow spell cost them all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]
