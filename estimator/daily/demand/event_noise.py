"""The extra noise on the days of an own event, and on those around it.

The model gives all of an event's days one effect, but a real sale builds up, peaks and fades. The
jumps at its ends are then small. Since the AR(1) component can follow the rest, those jumps would
be the main evidence, and the effect would come out far too small. So the more an event's days
differ from each other, the less weight each of them gets, and so do the days of its run-up and
aftermath. Its effect then rests on its mean against the ordinary days further out.
"""

import numpy as np

from estimator.types import Floats, Mask

_DAYS_AROUND = 3  # on each side. A judgement call


def event_noise_variances(counts: Floats, counted: Mask, events: Floats) -> Floats:
    """(n,) each day's extra variance in logs. `events`, (n, m), has an indicator for each event."""
    variances = np.zeros(len(counts))
    for indicator in events.T:
        days = np.flatnonzero(indicator * counted)
        if len(days) > 1 and (mean := counts[days].mean()):
            # The variance of a log-normal with the counts' dispersion, less the Poisson part.
            variance = np.log1p(max(counts[days].var(ddof=1) - mean, 0) / mean**2)
            around = slice(max(days[0] - _DAYS_AROUND, 0), days[-1] + 1 + _DAYS_AROUND)
            variances[around] = np.maximum(variances[around], variance)
    return variances
