"""One axis of a chart: its limits, its ticks, and where a value lies along it."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from estimator.types import Floats

_MARGIN = 0.05  # of the data's range, added on each side
_ROUNDING = 1e-9  # of the axis' length: a tick this far outside the limits is still on them
_MAX_LOG_TICKS = 7
# A log axis whose data spans less than this ratio would have too few ticks at powers of ten alone.
_NARROW_LOG_RANGE = 30
_SI_PREFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


class Axis:
    """An axis whose limits follow the data, and whose ticks are round numbers, unless they are set.

    Attributes:
        title: The text beside the axis.
        is_log: Whether the scale is logarithmic. Every value must then be positive.
        max_intervals: The most intervals that automatic ticks divide a linear axis into.
        is_integer: Whether automatic ticks are whole numbers.
        format: Returns the label of an automatic tick. By default it is a plain number.
    """

    def __init__(self, max_intervals: int) -> None:
        self.title = ""
        self.is_log = False
        self.max_intervals = max_intervals
        self.is_integer = False
        self.format: Callable[[float], str] | None = None
        self._lowest, self._highest = math.inf, -math.inf
        self._limits: tuple[float, float] | None = None
        self._ticks: list[tuple[float, str]] | None = None

    def include(self, values: ArrayLike) -> Floats:
        """Extend the data's range to the finite values, and return all of them as a 1-D array."""
        array = np.atleast_1d(np.asarray(values, dtype=float))
        finite = array[np.isfinite(array)]
        self._lowest = float(finite.min(initial=self._lowest))
        self._highest = float(finite.max(initial=self._highest))
        return array

    def limits(self) -> tuple[float, float]:
        """Return the limits that were set, or else the data's range with a margin."""
        if self._limits:
            return self._limits
        has_data = self._lowest <= self._highest
        low, high = self._scaled([self._lowest, self._highest]).tolist() if has_data else (0, 1)
        margin = _MARGIN * (high - low or abs(high) or 1)
        low, high = low - margin, high + margin
        return (10**low, 10**high) if self.is_log else (low, high)

    def set_limits(self, low: float, high: float) -> None:
        self._limits = low, high

    def set_ticks(self, values: Iterable[float], labels: Iterable[str]) -> None:
        """Use these ticks. A label may have several lines."""
        self._ticks = list(zip(values, labels, strict=True))

    def fractions(self, values: ArrayLike) -> Floats:
        """Return where the values lie, from 0 at the lower limit to 1 at the upper one."""
        low, high = self._scaled(self.limits())
        fractions: Floats = (self._scaled(values) - low) / (high - low)
        return fractions

    def ticks(self) -> list[tuple[float, str]]:
        """Return the fraction and the label of each tick that lies within the limits."""
        ticks = self._automatic_ticks() if self._ticks is None else self._ticks
        fractions = self.fractions([value for value, _ in ticks]).tolist()
        return [
            (fraction, label)
            for fraction, (_, label) in zip(fractions, ticks, strict=True)
            if -_ROUNDING <= fraction <= 1 + _ROUNDING
        ]

    def _scaled(self, values: ArrayLike) -> Floats:
        array = np.asarray(values, dtype=float)
        return np.log10(array) if self.is_log else array

    def _automatic_ticks(self) -> list[tuple[float, str]]:
        if self.is_log:
            values = self._log_ticks()
            labels = [_with_si_prefix(value) for value in values]
        else:
            min_step = 1 if self.is_integer else 0
            values = round_ticks(*self.limits(), self.max_intervals, min_step)
            labels = _with_equal_decimals(values)
        return list(zip(values, map(self.format, values) if self.format else labels, strict=True))

    def _log_ticks(self) -> list[float]:
        """Return powers of ten, and in a narrow range also their multiples by 2 and 5."""
        low, high = self._scaled(self.limits())
        multiples = (1,) if self._highest > _NARROW_LOG_RANGE * self._lowest else (1, 2, 5)
        stride = math.ceil((high - low) / _MAX_LOG_TICKS)
        powers = range(math.floor(low / stride) * stride, math.ceil(high) + 1, stride)
        return [multiple * 10.0**power for power in powers for multiple in multiples]


def round_ticks(low: float, high: float, max_intervals: int, min_step: float = 0) -> list[float]:
    """Return evenly spaced numbers that cover a range. The step is 1, 2 or 5 times a power of 10.

    At most `max_intervals` steps fit between `low` and `high`.
    """
    least = max((high - low) / max_intervals, min_step)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= least)
    return [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _with_equal_decimals(ticks: Sequence[float]) -> list[str]:
    decimals = max(0, -math.floor(math.log10(ticks[1] - ticks[0]) + _ROUNDING))
    return [f"{tick:.{decimals}f}".replace("-", "\N{MINUS SIGN}") for tick in ticks]


def _with_si_prefix(value: float) -> str:
    size, prefix = next((each for each in _SI_PREFIXES if value >= each[0]), (1, ""))
    return f"{value / size:g}{prefix}"
