"""The headline and the cards of the report for the paper's methods, in plain words.

The paper's methods are those of `estimator.functional`, which compare keywords with each other. A
*card* is the box in which the report shows one `Finding`. There is a card for each *point of
impact* (a single day whose impressions have an effect of their own on the clicks), and one each for
the strongest and the weakest month. A card states an elasticity as the change in clicks that goes
with 10% more impressions.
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
        return f"No reliable result: the {used} that could be used had only {share} of the clicks"
    points = _points_of_impact(fit)
    searched_for_dates = fit.options.method != "cks" and bool(fit.options.max_points)
    if not searched_for_dates:
        return f"The effect of the season{' and of your dates' if points else ''} on clicks"
    found = [point for point in points if not point.known]
    if not found:
        return f"No {'other' if points else 'single'} day stands out from the season"
    days_stand = "days stand" if len(found) > 1 else "day stands"
    text = f"{wording.spelled(len(found))} {days_stand} out"
    caveats = _caveats(found)
    return f"{text}, but {' and '.join(caveats)}" if caveats else f"{text} from the season"


def date_findings(fit: Fit, model: PaperModel) -> list[Finding]:
    """Return a card for each point of impact: the largest first, and the doubtful ones last."""
    points = sorted(
        _points_of_impact(fit), key=lambda point: (_is_doubtful(point), -abs(point.coefficient))
    )
    findings = []
    for point in points:
        card = _confounded_date_card if point.not_an_effect else _date_card
        note = _within_keyword_note(fit, model, Period.of(point.date, point.date))
        findings.append(replace(card(point, fit), within_keyword=note))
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
        findings.append(replace(_month_card(month, label, fit), within_keyword=note))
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


def _caveats(found: Sequence[PointOfImpact]) -> list[str]:
    """Return clauses for the headline, such as "two may be chance". No date counts twice."""

    def subject(count: int) -> str:
        if count < len(found):
            return wording.spelled(count).lower()
        return "it" if count == 1 else "they"

    confounded = [point for point in found if point.not_an_effect]
    doubtful = [point for point in found if _is_doubtful(point) and not point.not_an_effect]
    caveats = []
    if confounded:
        verb = "is" if len(confounded) == 1 else "are"
        caveats.append(f"{subject(len(confounded))} {verb} probably misleading")
    if doubtful:
        caveats.append(f"{subject(len(doubtful))} may be chance")
    return caveats


def _date_card(point: PointOfImpact, fit: Fit) -> Finding:
    """Return the card of a point of impact, labelled by how far it can be trusted.

    Its `stability` is the share of the bootstrap resamples that found the date again.
    """
    units = wording.plural(fit.data.unit)
    if point.known:
        label = "Your date"
        evidence = "You named this date, so it is included whatever its effect."
    elif point.stability is None:
        label = "Not checked"
        evidence = "To check whether this date holds up, fit again with resamples=200."
    else:
        label = "Firm" if point.stability >= _FIRM_STABILITY else "Likely"
        evidence = (
            f"Found again in {wording.share(point.stability)} of the searches on random samples "
            f"of your {units}."
        )
    if point.p_value >= _SIGNIFICANCE_LEVEL:
        evidence = f"Too small to distinguish from chance. {evidence}"
    if _is_doubtful(point) and not point.known:
        label = "May be chance"
    return Finding(
        label=label,
        subject=wording.day(point.date),
        lead_in="10% more impressions on this day went with",
        change=_describe_change(point.coefficient),
        tone=_tone(point.coefficient),
        certainty=evidence,
        is_doubtful=_is_doubtful(point),
    )


def _confounded_date_card(point: PointOfImpact, fit: Fit) -> Finding:
    """Return the card of a date that failed the placebo check.

    Such a date's impressions predict the clicks before it about as well as all clicks. The date
    then reflects a difference between keywords, and is probably not a cause.
    """
    card = _date_card(point, fit)
    units = wording.plural(fit.data.unit)
    explanation = (
        f"{units.capitalize()} with 10% more impressions on this day had {card.change} over the "
        f"whole period. But they already had {_describe_change(point.coefficient_before or 0)} "
        "before this day, so they probably differ in some other way."
    )
    # Resampling cannot clear such a date, so the card does not suggest it.
    has_evidence = point.known or point.stability is not None
    return replace(
        card,
        label="Probably misleading",
        lead_in="The difference in clicks was",
        change="probably not caused by this day",
        tone="plain",
        certainty=f"{explanation} {card.certainty}" if has_evidence else explanation,
    )


def _month_card(month: Elasticity, label: str, fit: Fit) -> Finding:
    sentences = []
    misleading = [
        wording.day(point.date)
        for point in _points_of_impact(fit)
        if point.not_an_effect and point.date in month.points_of_impact
    ]
    if misleading:
        dates = " and ".join(misleading)
        sentences.append(f"This includes the probably misleading result for {dates}.")
    if month.lower is not None and month.upper is not None:
        lower = _change_for_ten_percent(month.lower)
        upper = _change_for_ten_percent(month.upper)
        sentences.append(f"The 95% confidence interval is {wording.interval(lower, upper)}.")
    else:
        sentences.append("For a margin of error, fit again with resamples=200.")
    if month.days < _WHOLE_MONTH_DAYS:
        sentences.append(f"The data covers only {wording.counted(month.days, 'day')} of the month.")
    return Finding(
        label=label,
        subject=wording.month(month.start_date),
        lead_in="10% more impressions in this month went with",
        change=_describe_change(month.elasticity),
        tone=_tone(month.elasticity),
        certainty=" ".join(sentences),
    )


def _within_keyword_note(fit: Fit, model: PaperModel, period: Period) -> str:
    """Return a sentence with the period's within-keyword estimate, or "" if the fit has none.

    That estimate compares a keyword's days with each other, so lasting differences between
    keywords cannot confound it.
    """
    if not model.within_keyword:
        return ""
    unit = _unit_name(fit)
    if not is_precise_enough(model.within_keyword.returns):
        return f"There is too little data to compare each {unit} with itself."
    clicks_percent = model.within_keyword.scenario([(period, 10)]).value  # +10% impressions
    change = wording.more_or_fewer("fewer", clicks_percent / 100)
    return f"Comparing each {unit} with itself, 10% more impressions went with {change} clicks."


def _describe_change(elasticity: float) -> str:
    """Return the effect of 10% more impressions as a phrase, such as "2.1% more clicks"."""
    return f"{wording.more_or_fewer('fewer', _change_for_ten_percent(elasticity))} clicks"


def _tone(elasticity: float) -> Tone:
    return "good" if elasticity >= 0 else "bad"


def _change_for_ten_percent(elasticity: float) -> float:
    """Return the relative change in clicks for 10% more impressions: 1.1 ** elasticity - 1."""
    return math.expm1(min(elasticity * math.log(1.1), _MAX_LOG_CHANGE))
