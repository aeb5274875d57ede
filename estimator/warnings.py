"""The type of a warning about a fit, and the bootstrap warnings that both models share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

# A date is stable if at least this share of the bootstrap resamples find it again.
STABLE_SHARE = 0.5
# With fewer resamples than this, a bootstrap standard error is itself uncertain by more than about
# 10%. The cut-off is a judgement call.
_MIN_RESAMPLES = 50


@dataclass(frozen=True)
class ModelWarning:
    """A reason to read a fit with care. It is returned with the result, never raised."""

    code: str  # a fixed identifier for programs
    detail: str  # an explanation for people


def resample_warnings(stability: Mapping[date, float], resamples: int) -> Iterator[ModelWarning]:
    """Warn of unstable dates, and of too few resamples.

    `stability` gives, for each date in the fit, the share of the resamples that found it again.
    """
    unstable = [day for day in sorted(stability) if stability[day] < STABLE_SHARE]
    if unstable:
        listed = ", ".join(f"{day} ({stability[day]:.0%})" for day in unstable)
        yield ModelWarning(
            "unstable_dates",
            "These dates may be chance. When the search was repeated on random samples of the "
            f"data, it found them less than half of the time: {listed}.",
        )
    if resamples < _MIN_RESAMPLES:
        yield ModelWarning(
            "few_resamples",
            f"With resamples={resamples}, the figures that come from resampling are imprecise, "
            "such as how often a date is found again. Fit again with resamples=200.",
        )
