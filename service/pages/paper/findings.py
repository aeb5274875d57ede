"""The headline and the cards of the report for the paper's methods, in plain words.

There is a card for each point of impact, and one each for the strongest and the weakest month. A
card states an elasticity as the change in clicks that goes with 10% more impressions.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from estimator.periods import Period
from estimator.warnings import STABLE_SHARE
from service.answers.effects import Elasticity
from service.pages import wording
from service.pages.findings import Finding, Tone, is_precise_enough
from service.schemas import Fit
from service.uploads.campaign.summary import MIN_CLICKS_USED_SHARE
from worker.models import PaperModel
from worker.results import PointOfImpact

# A date is labelled "Firm" if this share of the resamples finds it again. It is a judgement call.
_FIRM_STABILITY = 0.8
_SIGNIFICANCE_LEVEL = 0.05
# A month with fewer days in the window counts as partial. This is the length of the shortest month.
_WHOLE_MONTH_DAYS = 28
# A share just below `MIN_CLICKS_USED_SHARE` is shown as 49%, since rounding it to 50% would suggest
# that it met the threshold.
_MAX_SHOWN_CLICKS_SHARE = 0.49
# A bound on the exponent, which keeps an absurd coefficient from overflowing a float.
_MAX_LOG_CHANGE = 100


def is_unrepresentative(fit: Fit) -> bool:
    """Return whether the fitted keywords have too few of the campaign's clicks to represent it."""
    share = fit.data.clicks_used_share
    return share is not None and share < MIN_CLICKS_USED_SHARE


def headline(fit: Fit) -> str:
    """Return one sentence that says how many dates were found, and how far to trust them."""
    if is_unrepresentative(fit):
        used = wording.counted(fit.data.keywords_used, fit.data.unit)
        share = wording.share(min(fit.data.clicks_used_share or 0, _MAX_SHOWN_CLICKS_SHARE))
        return f"Nothing can be told from {used} with {share} of the clicks"
    points = _points_of_impact(fit)
    if fit.options.method == "cks" or not fit.options.max_points:
        return f"The season{' and your dates' if points else ''}, with no search for dates"
    found = [point for point in points if not point.known]
    if not found:
        return f"No {'other' if points else 'single'} day stands out from the season"
    text = f"{wording.spelled(len(found))} {'days stand' if len(found) > 1 else 'day stands'} out"
    caveats = _caveats(found, _unit_name(fit))
    return f"{text}, but {' and '.join(caveats)}" if caveats else f"{text} from the season"


def date_findings(fit: Fit, model: PaperModel) -> list[Finding]:
    """Return a card for each point of impact: the largest first, and the doubtful ones last."""
    points = sorted(
        _points_of_impact(fit), key=lambda point: (_is_doubtful(point), -abs(point.coefficient))
    )
    findings = []
    for point in points:
        finding = _confounded_date_card(point, fit) if point.not_an_effect else _date_card(point)
        note = _within_keyword_note(fit, model, Period.of(point.date, point.date))
        findings.append(replace(finding, within_keyword=note))
    return findings


def month_findings(fit: Fit, model: PaperModel, months: Sequence[Elasticity]) -> list[Finding]:
    """Return cards for the months with the highest and the lowest elasticity.

    An elasticity is a sum over days, so a partial month would look weak merely for being short.
    Partial months are therefore compared only if there are fewer than two whole ones.
    """
    whole = [month for month in months if month.days >= _WHOLE_MONTH_DAYS]
    ranked = sorted(whole if len(whole) > 1 else months, key=lambda month: month.elasticity)
    if len(ranked) < 2:
        return []
    findings = []
    for month, label in ((ranked[-1], "Strongest month"), (ranked[0], "Weakest month")):
        note = _within_keyword_note(fit, model, Period.of(month.start_date, month.end_date))
        findings.append(replace(_month_card(month, label), within_keyword=note))
    return findings


def _points_of_impact(fit: Fit) -> list[PointOfImpact]:
    return fit.result.points_of_impact if fit.result else []


def _unit_name(fit: Fit) -> str:
    """Return what one row of the fit is: "keyword", "ad group" or "campaign"."""
    return fit.data.unit.replace("_", " ")


def _is_doubtful(point: PointOfImpact) -> bool:
    """Return whether a date is unstable under resampling, or not statistically significant."""
    is_unstable = point.stability is not None and point.stability < STABLE_SHARE
    return is_unstable or point.p_value >= _SIGNIFICANCE_LEVEL


def _caveats(found: Sequence[PointOfImpact], unit: str) -> list[str]:
    """Return clauses for the headline, such as "two are doubtful". No date is counted twice."""

    def clause(count: int, singular_verb: str, plural_verb: str) -> str:
        if count < len(found):
            subject = wording.spelled(count).lower()
        else:
            subject = "it" if count == 1 else "they"
        return f"{subject} {singular_verb if count == 1 else plural_verb}"

    confounded = [point for point in found if point.not_an_effect]
    doubtful = [point for point in found if _is_doubtful(point) and not point.not_an_effect]
    caveats = []
    if confounded:
        caveats.append(f"{clause(len(confounded), 'only marks', 'only mark')} a kind of {unit}")
    if doubtful:
        caveats.append(f"{clause(len(doubtful), 'is', 'are')} doubtful")
    return caveats


def _date_card(point: PointOfImpact) -> Finding:
    if point.known:
        label = "Your date"
        certainty = "You named it, so it is always in the model."
    elif point.stability is None:
        label = "Not checked"
        certainty = "Resampling would show whether it is found again."
    else:
        label = "Firm" if point.stability >= _FIRM_STABILITY else "Likely"
        certainty = f"Found again in {wording.share(point.stability)} of resamples."
    if point.p_value >= _SIGNIFICANCE_LEVEL:
        certainty += " It cannot be told from zero."
    if _is_doubtful(point) and not point.known:
        label = "Doubtful"
    return Finding(
        label=label,
        subject=wording.day(point.date),
        lead_in="",
        change=_describe_change(point.coefficient),
        tone=_tone(point.coefficient),
        certainty=certainty,
        is_doubtful=_is_doubtful(point),
    )


def _confounded_date_card(point: PointOfImpact, fit: Fit) -> Finding:
    """Return the card of a date that failed the placebo check.

    Such a date's impressions predict the clicks before it about as well as all clicks. The date
    then reflects a difference between keywords, and is probably not a cause.
    """
    card = _date_card(point)
    earlier_change = _change_for_ten_percent(point.coefficient_before or 0)
    return replace(
        card,
        label="Not an effect",
        change=f"Marks a kind of {_unit_name(fit)}",
        tone="plain",
        certainty=f"Those with 10% more impressions that day have {card.change}. But earlier "
        f"clicks go with it about as much ({wording.percent(earlier_change)}), and the day cannot "
        f"have caused those. {card.certainty}",
    )


def _month_card(month: Elasticity, label: str) -> Finding:
    certainty = "Resampling would give limits."
    if month.lower is not None and month.upper is not None:
        lower = _change_for_ten_percent(month.lower)
        upper = _change_for_ten_percent(month.upper)
        certainty = f"With 95% confidence, {wording.interval(lower, upper)}."
    if month.days < _WHOLE_MONTH_DAYS:
        certainty += f" The data has only {month.days} of its days."
    return Finding(
        label=label,
        subject=wording.month(month.start_date),
        lead_in="",
        change=_describe_change(month.elasticity),
        tone=_tone(month.elasticity),
        certainty=certainty,
    )


def _within_keyword_note(fit: Fit, model: PaperModel, period: Period) -> str:
    """Return a sentence with the period's within-keyword estimate, or "" if the fit has none."""
    if not model.within_keyword:
        return ""
    within = f"Within {wording.plural(fit.data.unit)}"
    if not is_precise_enough(model.within_keyword.returns):
        return f"{within}: too little data to tell."
    clicks_percent = model.within_keyword.scenario([(period, 10)]).value
    change = wording.more_or_fewer("fewer", clicks_percent / 100)
    when = "on that day" if period.days == 1 else "in that month"
    return f"{within}, 10% more impressions {when} went with {change} clicks."


def _describe_change(elasticity: float) -> str:
    """Return the effect of 10% more impressions as a phrase, such as "2.1% more clicks"."""
    return f"{wording.more_or_fewer('fewer', _change_for_ten_percent(elasticity))} clicks"


def _tone(elasticity: float) -> Tone:
    return "good" if elasticity >= 0 else "bad"


def _change_for_ten_percent(elasticity: float) -> float:
    """Return the relative change in clicks for 10% more impressions: 1.1 ** elasticity - 1."""
    return math.expm1(min(elasticity * math.log(1.1), _MAX_LOG_CHANGE))
