"""A reason to read a fit with care, and those that hold for either model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

STABLE_SHARE = 0.5
_ENOUGH_RESAMPLES = 50


@dataclass(frozen=True)
class ModelWarning:
    code: str
    detail: str


def resample_warnings(stability: Mapping[date, float], resamples: int) -> Iterator[ModelWarning]:
    if unstable := [day for day in sorted(stability) if stability[day] < STABLE_SHARE]:
        listed = ", ".join(f"{day} ({stability[day]:.0%})" for day in unstable)
        yield ModelWarning(
            "unstable_dates",
            f"Fewer than half of the resamples found these dates again: {listed}. "
            "Treat them as leads, not as findings.",
        )
    if resamples < _ENOUGH_RESAMPLES:
        yield ModelWarning(
            "few_resamples",
            f"With resamples = {resamples}, limits and stability are rough. Use 200.",
        )
