"""Findings about each rate of a daily fit: clicks per impression, conversions per click, and so on.

The estimator supplies the contrasts and says which stand out. This module chooses the ones to
report and puts them into words.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from estimator import MeasureFit
from estimator.campaign import MEASURES, Measure
from estimator.daily.contrasts import rates
from estimator.daily.contrasts.contrast import Contrast, Kind
from estimator.daily.lifts import Event, Step
from estimator.warnings import STABLE_SHARE
from service.pages import wording
from service.pages.daily.terms import TERMS, Terms
from service.pages.findings import Finding, is_precise_enough
from service.schemas import Fit
from worker.models import DailyModel

# For each kind of contrast, the tag of its card and what its days are compared with.
_LABEL_AND_REFERENCE: dict[Kind, tuple[str, str]] = {
    "event": ("Event", "ordinary days"),
    "step": ("Lasting change", "the days before"),
    "weekday": ("Weekday", "an average day of the week"),
    "month": ("Month", "the whole period"),
    "season": ("Season", "the surrounding year"),
    "trend": ("Trend", "the first 12 months"),
}

# The elasticity η counts as 1 within this distance: twice the exposure then brings 93% to 107%
# more. To say that η is about 1, its whole interval has to lie within twice that distance.
_ELASTICITY_TOLERANCE = 0.05
_EQUIVALENCE_MARGIN = 2 * _ELASTICITY_TOLERANCE

# These choose the words for the share of deviance explained on held-out keywords. They are
# judgement calls. A real calendar explains about 1% on the paper's campaign.
_NEGLIGIBLE_GAIN = 0.001
_GAIN_NEEDING_DECIMAL = 0.03
_GAIN_NEEDING_REASSURANCE = 0.05


@dataclass(frozen=True)
class RateReport:
    """Everything that the report says about one rate."""

    measure: Measure
    model: DailyModel
    unit: str
    """What the upload's rows are about, such as "keyword" or "ad group"."""

    @property
    def units(self) -> str:
        return wording.plural(self.unit)

    @property
    def terms(self) -> Terms:
        return TERMS[self.measure]

    @property
    def fit(self) -> MeasureFit:
        """The rate's fit. Check `has_too_little_data` first: a measure that is all 0 has none."""
        return self.model.measures[self.measure]

    @property
    def has_too_little_data(self) -> bool:
        return self.measure not in self.model.measures or self.fit.too_little_data

    @property
    def why_no_findings(self) -> str:
        """Why there is nothing to report, or an empty string if there is something."""
        if self.has_too_little_data:
            return "too little data to tell"
        if self._returns_are_of_interest or self.dated or self.recurring:
            return ""
        return "no clear pattern or change"

    @cached_property
    def weekdays(self) -> list[Contrast]:
        return rates.weekdays(self.fit)

    @cached_property
    def months(self) -> list[Contrast]:
        return rates.months(self.fit)

    @cached_property
    def events_and_steps(self) -> list[Contrast]:
        """Every own event is in every rate's fit, so only those that change it are listed."""
        return [
            contrast
            for contrast in rates.events_and_steps(self.fit)
            if contrast.stands_out or not (isinstance(contrast.lift, Event) and contrast.lift.own)
        ]

    @property
    def findings(self) -> list[Finding]:
        """All findings, in the order in which they are shown."""
        return [*self.dated, self.returns, *self.recurring]

    @cached_property
    def dated(self) -> list[Finding]:
        """The findings about events and steps: the largest first, but doubtful ones last."""
        findings = [self._dated_finding(contrast) for contrast in self.events_and_steps]
        return sorted(findings, key=lambda finding: finding.is_doubtful)

    @cached_property
    def recurring(self) -> list[Finding]:
        """The findings about patterns: the largest contrast that stands out in each family."""
        if self.fit.steps:  # Months, seasons and the trend would only repeat what a step says.
            families = [self.weekdays]
        elif rates.has_two_years(self.fit):
            families = [rates.seasons(self.fit), [rates.trend(self.fit)], self.weekdays]
        else:
            families = [self.weekdays, self.months]
        findings = [self._largest_of(family) for family in families]
        return [finding for finding in findings if finding is not None]

    @cached_property
    def returns(self) -> Finding:
        """The finding about what twice the exposure went with, which is 2^η times the outcome."""
        returns = self.fit.returns
        subject = f"Twice the {self.terms.exposure}"
        interval = wording.interval(2**returns.lower - 1, 2**returns.upper - 1)
        if not is_precise_enough(returns):
            return Finding(
                label="More volume",
                subject=subject,
                lead_in="",
                change="too little data to tell",
                certainty=(
                    f"The change in {self.terms.outcome} could be anything from {interval}. "
                    f"Upload more {self.units} or more days."
                ),
                is_doubtful=True,
                measure=self.measure,
            )
        if self.measure == "cost":
            certainty = (
                f"The 95% range is {interval}. This does not tell you what extra clicks would "
                "cost, because advertisers buy more of them when they are cheap."
            )
        else:
            certainty = f"{self._returns_verdict} The 95% range is {interval}."
        return Finding(
            label="More volume",
            subject=subject,
            separator="",
            lead_in="went with",
            change=self.terms.change(2**returns.coefficient - 1),
            certainty=certainty,
            measure=self.measure,
        )

    @property
    def validation_question(self) -> str:
        return f"Do your {self.units} share these patterns?"

    @property
    def validation_answer(self) -> str:
        """What cross-validation on held-out keywords says about the fitted calendar."""
        gain = self.fit.held_out_gain
        if gain is None:
            return f"There are too few {self.units} to check that."
        trial = f"Patterns found in some of your {self.units}"
        if gain <= 0:
            return f"No. {trial} did not help to predict the others, so do not plan by them."
        if gain < _NEGLIGIBLE_GAIN:
            return f"Barely. {trial} explained under 0.1% of the others' daily ups and downs."
        share = f"{gain:.1%}" if gain < _GAIN_NEEDING_DECIMAL else f"{gain:.0%}"
        answer = f"Yes. {trial} explained {share} of the others' daily ups and downs."
        if gain < _GAIN_NEEDING_REASSURANCE:
            answer += f" A low figure is normal: one {self.unit}'s daily results are mostly chance."
        return answer

    @property
    def _failed_validation(self) -> bool:
        gain = self.fit.held_out_gain
        return gain is not None and gain <= 0

    @property
    def _elasticity_differs_from_one(self) -> bool:
        returns = self.fit.returns
        is_significant = not returns.lower <= 1 <= returns.upper
        return is_significant and abs(returns.coefficient - 1) >= _ELASTICITY_TOLERANCE

    @property
    def _returns_are_of_interest(self) -> bool:
        """Whether the finding about returns is worth showing even if it is the only one."""
        if self.measure == "clicks":
            return True
        if self.measure == "cost":  # It is no guide to what further clicks would cost.
            return False
        return is_precise_enough(self.fit.returns) and self._elasticity_differs_from_one

    @property
    def _returns_verdict(self) -> str:
        """The sentence that says whether returns diminish, increase or stay constant."""
        returns = self.fit.returns
        if self._elasticity_differs_from_one:
            comparison = f"{self.terms.verb} {'more' if returns.coefficient > 1 else 'less'} than"
        elif max(1 - returns.lower, returns.upper - 1) < _EQUIVALENCE_MARGIN:
            comparison = f"{self.terms.verb} about as much as"
        else:
            comparison = "did not clearly differ from"
        return f"On average, the extra {self.terms.exposure} {comparison} the others."

    def _dated_finding(self, contrast: Contrast) -> Finding:
        """Describe an event or a step, with an event's stability if there were resamples."""
        change = contrast.lift
        if isinstance(change, Step):
            return self._finding(contrast, f"From {wording.day(change.date)}")
        assert isinstance(change, Event)
        subject = wording.named_days(change.name, change.start_date, change.end_date)
        finding = self._finding(contrast, subject)
        if change.known:
            return replace(finding, label="Your event" if change.own else "Your date")
        stability = self.model.stability_of(change) if self.measure == "clicks" else None
        if stability is None:
            return finding
        found_again = (
            f"Found again in {wording.share(stability)} of the searches on random samples of "
            f"your {self.units}."
        )
        return replace(
            finding,
            certainty=f"{finding.certainty} {found_again}",
            is_doubtful=finding.is_doubtful or stability < STABLE_SHARE,
        )

    def _largest_of(self, family: Sequence[Contrast]) -> Finding | None:
        """Describe the largest contrast that stands out, and mention the largest opposite one."""
        significant = [contrast for contrast in family if contrast.stands_out]
        if not significant:
            return None
        largest, *others = sorted(significant, key=lambda contrast: -abs(contrast.lift.log_lift))
        finding = self._finding(largest, largest.name)
        for other in others:
            if other.lift.lift * largest.lift.lift < 0:
                opposite = (
                    f"The largest opposite change is {wording.percent(other.lift.lift)}: "
                    f"{other.name}."
                )
                return replace(finding, certainty=f"{finding.certainty} {opposite}")
        return finding

    def _finding(self, contrast: Contrast, subject: str) -> Finding:
        lift = contrast.lift
        label, reference = _LABEL_AND_REFERENCE[contrast.kind]
        interval = wording.interval(lift.lower, lift.upper)
        finding = Finding(
            label=label,
            subject=subject,
            lead_in=self.terms.lead_in,
            change=self.terms.change_after_lead_in(lift.lift),
            tone=self.terms.tone(lift.lift),
            certainty=f"The 95% range is {interval}, compared with {reference}.",
            measure=self.measure,
            contrast=contrast,
        )
        if not contrast.stands_out:
            return replace(
                finding, lead_in="", change="no clear change", tone="plain", is_doubtful=True
            )
        if self._failed_validation:
            doubt = f"But your {self.units} do not share these patterns, so this may be chance."
            return replace(finding, certainty=f"{finding.certainty} {doubt}", is_doubtful=True)
        return finding


def rate_reports(fit: Fit, model: DailyModel) -> list[RateReport]:
    """Return a report for each uploaded measure, clicks first, even for one that is all 0."""
    unit = fit.data.unit.replace("_", " ")
    uploaded = [name for name in MEASURES if name in model.measures or name in fit.data.columns]
    return [RateReport(measure, model, unit) for measure in uploaded]
