"""Encodes lines and areas as short SVG path data.

Three things keep the data short. Coordinates are whole numbers, in units too small to see. Each is
relative to the point before it. And a point is left out if the line passes through it anyway.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from estimator.types import Floats

UNITS_PER_POINT = 4
"""A unit is about a third of a pixel on a desktop screen."""

_TOLERANCE = 0.6  # in units: how far above or below a point that is left out the line may pass


def line(x: Floats, y: Floats) -> str:
    """Return the path through the points, in units. `x` must ascend, and NaN leaves a gap."""
    return "".join(_encoded(_simplified(x[run], y[run])) for run in _finite_runs(y))


def area(x: Floats, lower: Floats, upper: Floats) -> str:
    """Return the closed paths of the area between two lines."""
    return "".join(
        _encoded(_simplified(x[run], upper[run]) + _simplified(x[run], lower[run])[::-1]) + "z"
        for run in _finite_runs(lower + upper)
    )


def _finite_runs(values: Floats) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    return (slice(start, stop) for start, stop in edges.reshape(-1, 2))


def _simplified(x: Floats, y: Floats) -> list[tuple[float, float]]:
    """Return fewer points, whose line is within `_TOLERANCE` of all: the fan algorithm.

    A segment grows while its slope stays in the range that passes every skipped point closely.
    """
    points = list(zip(x.tolist(), y.tolist(), strict=True))
    kept = points[:1]
    anchor_x, anchor_y = previous = points[0]
    min_slope, max_slope = -math.inf, math.inf
    for point in points[1:]:
        run, rise = point[0] - anchor_x, point[1] - anchor_y
        if run <= 0 or not min_slope * run <= rise <= max_slope * run:
            if previous != kept[-1]:
                kept.append(previous)
            anchor_x, anchor_y = previous
            run, rise = point[0] - anchor_x, point[1] - anchor_y
            min_slope, max_slope = -math.inf, math.inf
        if run > 0:
            min_slope = max(min_slope, (rise - _TOLERANCE) / run)
            max_slope = min(max_slope, (rise + _TOLERANCE) / run)
        else:  # a vertical segment, which must end at this point
            min_slope, max_slope = math.inf, -math.inf
        previous = point
    return [*kept, previous]


def _encoded(points: Sequence[tuple[float, float]]) -> str:
    rounded = np.rint(points).astype(int)
    steps = " ".join(map(str, np.diff(rounded, axis=0).ravel().tolist()))
    return f"M{rounded[0, 0]} {rounded[0, 1]}l{steps}".replace(" -", "-")
