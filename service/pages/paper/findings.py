"""What a fit by one of the paper's methods found, in plain words."""

import math
from collections.abc import Sequence
from dataclasses import replace

from estimator.periods import Period
from estimator.warnings import STABLE_SHARE
from service.answers.effects import Elasticity
from service.pages import wording
from service.pages.findings import Finding, Tone, can_be_told
from service.schemas import Fit
from service.uploads.campaign.summary import FEW_CLICKS_SHARE
from worker.models import PaperModel
from worker.results import PointOfImpact

_FIRM_SHARE = 0.8
_SIGNIFICANT = 0.05
_WHOLE_MONTH_DAYS = 28


def says_nothing(fit: Fit) -> bool:
    """The keywords that ran steadily are too small a part of the campaign to speak for it."""
    share = fit.data.clicks_used_share
    return share is not None and share < FEW_CLICKS_SHARE


def headline(fit: Fit) -> str:
    if says_nothing(fit):
        used = wording.counted(fit.data.keywords_used, fit.data.unit)
        share = wording.share(min(fit.data.clicks_used_share or 0, 0.49))
        return f"Nothing can be told from {used} with {share} of the clicks"
    points = _points(fit)
    if fit.options.method == "cks" or not fit.options.max_points:
        return f"The season{' and your dates' if points else ''}, with no search for dates"
    if not (found := [point for point in points if not point.known]):
        return f"No {'other' if points else 'single'} day stands out from the season"

    def some(count: int, one_does: str, more_do: str) -> str:
        all_of_them = "it" if count == 1 else "they"
        which = wording.spelled(count).lower() if count < len(found) else all_of_them
        return f"{which} {one_does if count == 1 else more_do}"

    caveats = []
    if marks := sum(point.not_an_effect for point in found):
        caveats.append(f"{some(marks, 'only marks', 'only mark')} a kind of {_unit(fit)}")
    if doubtful := sum(_is_doubtful(point) and not point.not_an_effect for point in found):
        caveats.append(f"{some(doubtful, 'is', 'are')} doubtful")
    text = f"{wording.spelled(len(found))} {'days stand' if len(found) > 1 else 'day stands'} out"
    return f"{text}, but {' and '.join(caveats)}" if caveats else f"{text} from the season"


def about_dates(fit: Fit, model: PaperModel) -> list[Finding]:
    """The surest first, and among those the largest."""
    points = sorted(_points(fit), key=lambda p: (_is_doubtful(p), -abs(p.coefficient)))
    return [
        replace(
            _as_a_mark(point, fit) if point.not_an_effect else _about_date(point),
            within_keyword=_within(fit, model, Period("", point.date, point.date)),
        )
        for point in points
    ]


def about_months(fit: Fit, model: PaperModel, months: Sequence[Elasticity]) -> list[Finding]:
    """A month with only some of its days would look weak for that alone."""
    whole = [month for month in months if month.days >= _WHOLE_MONTH_DAYS]
    compared = sorted(whole if len(whole) > 1 else months, key=lambda month: month.elasticity)
    if len(compared) < 2:
        return []
    return [
        replace(
            _about_month(month, label),
            within_keyword=_within(fit, model, Period("", month.start_date, month.end_date)),
        )
        for month, label in ((compared[-1], "Strongest month"), (compared[0], "Weakest month"))
    ]


def _points(fit: Fit) -> list[PointOfImpact]:
    return fit.result.points_of_impact if fit.result else []


def _unit(fit: Fit) -> str:
    return fit.data.unit.replace("_", " ")


def _is_doubtful(point: PointOfImpact) -> bool:
    is_unstable = point.stability is not None and point.stability < STABLE_SHARE
    return is_unstable or point.p_value >= _SIGNIFICANT


def _about_date(point: PointOfImpact) -> Finding:
    if point.known:
        label, certainty = "Your date", "You named it, so it is always in the model."
    elif point.stability is None:
        label, certainty = "Not checked", "Resampling would show whether it is found again."
    else:
        label = "Firm" if point.stability >= _FIRM_SHARE else "Likely"
        certainty = f"Found again in {wording.share(point.stability)} of resamples."
    if point.p_value >= _SIGNIFICANT:
        certainty += " It cannot be told from zero."
    if _is_doubtful(point) and not point.known:
        label = "Doubtful"
    change, tone = _clicks(point.coefficient), _tone(point.coefficient)
    return Finding(label, wording.day(point.date), "", change, tone, certainty, _is_doubtful(point))


def _as_a_mark(point: PointOfImpact, fit: Fit) -> Finding:
    plain, before = _about_date(point), _for_ten_percent(point.coefficient_before or 0)
    return replace(
        plain,
        label="Not an effect",
        change=f"Marks a kind of {_unit(fit)}",
        tone="plain",
        certainty=f"Those with 10% more impressions that day have {plain.change}. But earlier "
        f"clicks go with it about as much ({wording.percent(before)}), and the day cannot "
        f"have caused those. {plain.certainty}",
    )


def _about_month(month: Elasticity, label: str) -> Finding:
    certainty = "Resampling would give limits."
    if month.lower is not None and month.upper is not None:
        limits = wording.limits(_for_ten_percent(month.lower), _for_ten_percent(month.upper))
        certainty = f"With 95% confidence, {limits}."
    if month.days < _WHOLE_MONTH_DAYS:
        certainty += f" The data has only {month.days} of its days."
    change, tone = _clicks(month.elasticity), _tone(month.elasticity)
    return Finding(label, wording.month(month.start_date), "", change, tone, certainty)


def _within(fit: Fit, model: PaperModel, period: Period) -> str:
    if not (own := model.within_keyword):
        return ""
    within = f"Within {wording.plural(fit.data.unit)}"
    if not can_be_told(own.returns):
        return f"{within}: too little data to tell."
    change = wording.more_or("fewer", own.scenario([(period, 10)]).value / 100)
    when = "on that day" if period.days == 1 else "in that month"
    return f"{within}, 10% more impressions {when} went with {change} clicks."


def _clicks(elasticity: float) -> str:
    return f"{wording.more_or('fewer', _for_ten_percent(elasticity))} clicks"


def _tone(elasticity: float) -> Tone:
    return "good" if elasticity >= 0 else "bad"


def _for_ten_percent(elasticity: float) -> float:
    return math.expm1(min(elasticity * math.log(1.1), 100))
