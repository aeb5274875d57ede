"""What a daily fit found in each measure, in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from estimator import MeasureFit
from estimator.campaign import MEASURES, Measure
from estimator.daily.lifts import Event, Step
from estimator.types import Mask
from estimator.warnings import STABLE_SHARE
from service.pages import wording
from service.pages.daily import rhythms
from service.pages.daily.rhythms import Part
from service.pages.daily.terms import TERMS, Terms
from service.pages.findings import Finding, can_be_told
from service.schemas import Fit
from worker.models import DailyModel

_NEARLY_ONE = 0.05  # of η: twice the exposure then brings 93% to 107% more
_STEP_DAYS = 91  # or an old step would outweigh all else


@dataclass(frozen=True, kw_only=True)
class RateFinding(Finding):
    lift: float
    days: Mask  # (p,) those on which its stake is counted
    over: str
    """Those days in words, where the subject does not tell them."""
    is_dated: bool = False
    name: str | None = None  # of an event's occasion


@dataclass(frozen=True)
class Story:
    """What there is to say about one measure."""

    measure: Measure
    model: DailyModel
    unit: str

    @property
    def terms(self) -> Terms:
        return TERMS[self.measure]

    @property
    def found(self) -> MeasureFit:
        return self.model.measures[self.measure]

    @property
    def is_thin(self) -> bool:
        return self.measure not in self.model.measures or self.found.too_little_data

    @property
    def silence(self) -> str:
        """Why there is nothing to tell of the measure, if so. Clicks always have their returns."""
        if self.is_thin:
            return "too little data to tell"
        bends = self.measure != "cost" and can_be_told(self.found.returns) and self._bend != 0
        if self.measure == "clicks" or bends or self.dated or self.recurring:
            return ""
        return "no event, step, weekday or month stands out"

    @cached_property
    def weekdays(self) -> list[Part]:
        return rhythms.weekdays(self.found)

    @cached_property
    def months(self) -> list[Part]:
        return rhythms.months(self.found)

    @property
    def changes(self) -> list[Event | Step]:
        """The largest first."""
        changes: list[Event | Step] = [*self.found.events, *self.found.steps]
        return sorted(changes, key=lambda change: -abs(change.log_lift))

    @cached_property
    def dated(self) -> list[RateFinding]:
        """Events and steps: the surest first, and among those the largest."""
        told = (self._step(t) if isinstance(t, Step) else self._event(t) for t in self.changes)
        return sorted(told, key=lambda finding: finding.is_doubtful)

    @cached_property
    def recurring(self) -> list[RateFinding]:
        found = self.found
        weekday = [*self._extreme(self.weekdays, "Weekday", "the week's average")]
        if found.steps:  # the months would only tell of them again
            return weekday
        if not rhythms.has_two_years(found):
            return [*weekday, *self._extreme(self.months, "Month", "the whole period")]
        return [
            *self._extreme(rhythms.seasons(found), "Season", "the year around it"),
            *self._extreme(rhythms.trend(found), "Trend", "the first twelve months"),
            *weekday,
        ]

    @cached_property
    def returns(self) -> Finding:
        returns, terms = self.found.returns, self.terms
        subject = f"Twice the {terms.exposure}"
        limits = wording.limits(2**returns.lower - 1, 2**returns.upper - 1)
        if not can_be_told(returns):
            why = f"It could be anything from {limits}. More {self.units} or days would help."
            return Finding("Returns", subject, "", "too little data to tell", "plain", why, True)
        change = terms.change(2**returns.coefficient - 1)
        if self.measure == "cost":
            why = (
                f"With 95% confidence, {limits}. That does not say what further clicks would "
                "cost: advertisers buy more of them when they are cheap."
            )
            return Finding("Returns", subject, "went with", change, "plain", why, joint="")
        if self._bend:
            verdict = f"{terms.verb} {'more' if self._bend > 0 else 'less'} than"
        elif max(1 - returns.lower, returns.upper - 1) < 2 * _NEARLY_ONE:
            verdict = f"{terms.verb} about as much as"
        else:
            verdict = "did not clearly differ from"
        why = f"Further {terms.exposure} {verdict} the earlier ones. With 95% confidence, {limits}."
        return Finding("Returns", subject, "went with", change, "plain", why, joint="")

    @property
    def holds(self) -> bool | None:
        return None if (gain := self.found.held_out_gain) is None else gain > 0

    @property
    def held_out(self) -> str:
        if (gain := self.found.held_out_gain) is None:
            return f"Not checked: there are too few {self.units} to hold any out."
        test = f"Fitted to some {self.units} and tried on the others, the calendar"
        if gain <= 0:
            return f"No. {test} did no better than taking every day as alike. Do not plan by it."
        if gain < 0.001:
            return f"Barely. {test} explained under 0.1% of their swings from day to day."
        share = f"{gain:.{0 if gain >= 0.03 else 1}%}"
        small = f" That is usual: one {self.unit}'s day is mostly chance." * (gain < 0.05)
        return f"Yes. {test} explained {share} of their swings from day to day.{small}"

    @property
    def units(self) -> str:
        return wording.plural(self.unit)

    @property
    def _bend(self) -> int:
        """−1 if further exposure clearly brings less, 1 if more, and otherwise 0."""
        returns = self.found.returns
        if abs(returns.coefficient - 1) < _NEARLY_ONE or returns.lower <= 1 <= returns.upper:
            return 0
        return 1 if returns.coefficient > 1 else -1

    def _event(self, event: Event) -> RateFinding:
        subject = wording.named_days(event.name, event.start_date, event.end_date)
        part = Part(subject, event, True, self.model.window.mask_of([event.period]))
        finding = self._lift("Your date" if event.known else "Event", part, "usual days")
        stability = self.model.stability_of(event) if self.measure == "clicks" else None
        if stability is None or event.known:
            return finding
        again = f"Found again in {wording.share(stability)} of resamples."
        return replace(
            finding,
            certainty=f"{finding.certainty} {again}",
            is_doubtful=finding.is_doubtful or stability < STABLE_SHARE,
        )

    def _step(self, step: Step) -> RateFinding:
        window = self.model.window
        later = [
            window.index_of(other.date) for other in self.found.steps if other.date > step.date
        ]
        first = window.index_of(step.date)
        stop = min(*later, window.days, first + _STEP_DAYS)
        days = np.isin(np.arange(window.days), range(first, stop))
        over = f" in {round((stop - first) / 7)} weeks"
        part = Part(f"From {wording.day(step.date)}", step, True, days, over)
        return self._lift("Lasting step", part, "the days before")

    def _extreme(self, parts: Sequence[Part], label: str, against: str) -> Iterator[RateFinding]:
        if not (clear := rhythms.standing_out(parts)):
            return
        (part, lift), *others = clear
        finding = self._lift(label, part, against)
        ends = (
            f" At the other end: {other.name}, {wording.percent(its.lift)}."
            for other, its in others
            if its.lift * lift.lift < 0
        )
        yield replace(finding, certainty=finding.certainty + next(ends, ""))

    def _lift(self, label: str, part: Part, against: str) -> RateFinding:
        terms, lift = self.terms, part.lift
        assert lift is not None
        told = partial(
            RateFinding,
            label,
            part.name,
            lift=lift.lift,
            days=part.days,
            over=part.over,
            is_dated=isinstance(lift, Event | Step),
            name=lift.name if isinstance(lift, Event) else None,
        )
        certainty = (
            f"With 95% confidence, {wording.limits(lift.lower, lift.upper)} against {against}."
        )
        if not lift.is_clear:
            return told("", "no clear change", "plain", certainty, True)
        if is_doubtful := self.holds is False:
            certainty += f" But the calendar did not hold on held-out {self.units}."
        return told(*terms.clause(lift.lift), terms.tone(lift.lift), certainty, is_doubtful)


def stories(fit: Fit, model: DailyModel) -> list[Story]:
    """Clicks first. A measure that is 0 in the whole window has no model, but gets its line."""
    given = (m for m in MEASURES if m in model.measures or m in fit.data.columns)
    return [Story(measure, model, fit.data.unit.replace("_", " ")) for measure in given]
