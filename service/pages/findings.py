"""What a fit found, in plain words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from estimator.cautions import STABLE_SHARE
from service.answers.effects import Elasticity
from service.pages import wording
from service.schemas import Fit
from worker.results import PointOfImpact

_FIRM_SHARE = 0.8
_SIGNIFICANT = 0.05
_WHOLE_MONTH_DAYS = 28


@dataclass(frozen=True)
class Finding:
    subject: str
    label: str
    clicks_percent: float  # for 10% more impressions
    certainty: str
    is_doubtful: bool = False

    @property
    def change(self) -> str:
        size = abs(self.clicks_percent)
        return (
            f"{size:.{1 if size >= 1 else 2}f}% {'more' if self.clicks_percent >= 0 else 'fewer'}"
        )


def headline(fit: Fit) -> str:
    points = fit.result.points_of_impact if fit.result else []
    if fit.options.method == "cks" or not fit.options.max_points:
        return f"The season{' and your dates' if points else ''}, with no search for dates"
    if not (found := [point for point in points if not point.known]):
        return f"No {'other' if points else 'single'} day stands out from the season"
    text = f"{wording.spelled(len(found))} {'days stand' if len(found) > 1 else 'day stands'} out"
    if not (doubtful := sum(_about_date(point).is_doubtful for point in found)):
        return f"{text} from the season"
    all_of_them = "it" if doubtful == 1 else "they"
    which = wording.spelled(doubtful).lower() if doubtful < len(found) else all_of_them
    return f"{text}, but {which} {'is' if doubtful == 1 else 'are'} doubtful"


def about_dates(points: Sequence[PointOfImpact]) -> list[Finding]:
    """The surest first, and among those the largest."""
    return sorted(map(_about_date, points), key=lambda f: (f.is_doubtful, -abs(f.clicks_percent)))


def about_months(months: Sequence[Elasticity]) -> list[Finding]:
    """A month with only some of its days would look weak for that alone."""
    whole = [month for month in months if month.days >= _WHOLE_MONTH_DAYS]
    compared = sorted(whole if len(whole) > 1 else months, key=lambda month: month.elasticity)
    if len(compared) < 2:
        return []
    return [
        _about_month(compared[-1], "Strongest month"),
        _about_month(compared[0], "Weakest month"),
    ]


def _about_date(point: PointOfImpact) -> Finding:
    stability, is_clear = point.stability, point.p_value < _SIGNIFICANT
    if point.known:
        label, certainty = "Your date", "You named it, so it is always in the model."
    elif stability is None:
        label, certainty = "Not checked", "Resampling would show whether it is found again."
    else:
        label = "Firm" if stability >= _FIRM_SHARE else "Likely"
        certainty = f"Found again in {wording.share(stability)} of resamples."
    if not is_clear:
        certainty += " Its effect cannot be told from zero."
    is_doubtful = not is_clear or (stability is not None and stability < STABLE_SHARE)
    if is_doubtful and not point.known:
        label = "Doubtful"
    percent = _for_ten_percent(point.coefficient)
    return Finding(wording.day(point.date), label, percent, certainty, is_doubtful)


def _about_month(month: Elasticity, label: str) -> Finding:
    certainty = "Resampling would give limits."
    if month.lower is not None and month.upper is not None:
        low, high = (wording.signed(_for_ten_percent(e), 1) for e in (month.lower, month.upper))
        certainty = f"With 95% confidence, between {low}% and {high}%."
    if month.days < _WHOLE_MONTH_DAYS:
        certainty += f" The data has only {month.days} of its days."
    percent = _for_ten_percent(month.elasticity)
    return Finding(wording.month(month.start_date), label, percent, certainty)


def _for_ten_percent(elasticity: float) -> float:
    return 100 * math.expm1(min(elasticity * math.log(1.1), 100))
