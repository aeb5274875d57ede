"""The few findings about rates that matter most, by the clicks or money at stake."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from estimator.campaign import Measure, Total
from estimator.types import Floats, Mask
from service.pages import wording
from service.pages.daily.rate_findings import RateFinding, Story
from service.pages.findings import Tone

MOST_FINDINGS = 5

_NOTICEABLE = 0.05


@dataclass(frozen=True)
class Stake:
    """One happening, in one measure or in conversions and their value."""

    subject: str
    lead_in: str
    change: str
    tone: Tone
    amount: str

    @property
    def sentence(self) -> str:
        return f"{self.subject}: {self.lead_in} {self.change}"


@dataclass(frozen=True)
class _Weighed:
    story: Story
    finding: RateFinding
    extra: float | None  # of the measure, if its totals are known
    worth: float  # in a unit that all measures share


def largest_stakes(stories: Sequence[Story], totals: Mapping[Total, Floats]) -> list[Stake]:
    """Doubtful findings are not among them."""
    happenings: list[list[_Weighed]] = []
    weighed = (each for story in stories for each in _weighed(story, totals))
    for each in sorted(weighed, key=lambda each: -each.worth):
        if same := next((h for h in happenings if len(h) == 1 and _is_same(h[0], each)), None):
            same.append(each)
        else:
            happenings.append([each])
    # An occasion's other years would only crowd out the rest.
    distinct: dict[object, list[_Weighed]] = {}
    for happening in happenings:
        finding = happening[0].finding
        distinct.setdefault((finding.name or id(finding), finding.lead_in), happening)
    return [_told(happening) for happening in list(distinct.values())[:MOST_FINDINGS]]


def _weighed(story: Story, totals: Mapping[Total, Floats]) -> Iterator[_Weighed]:
    if story.is_thin:
        return
    own = totals.get(story.measure, totals["clicks"])

    def extra_of(finding: RateFinding, days: Mask) -> float:
        return float(own[days].sum()) * finding.lift / (1 + max(finding.lift, -0.99))

    for finding in (*story.dated, *story.recurring):
        if finding.is_doubtful or abs(finding.lift) < _NOTICEABLE:
            continue
        extra = extra_of(finding, finding.days)
        by_events = sum(extra_of(event, event.days & finding.days) for event in story.dated)
        # A month that stands out mostly by its events would only tell of them again.
        if finding.is_dated or 2 * by_events * extra < extra**2:
            worth = abs(extra) / own.sum() * _worth_of_all(story.measure, totals)
            yield _Weighed(story, finding, extra if story.measure in totals else None, worth)


def _worth_of_all(measure: Measure, totals: Mapping[Total, Floats]) -> float:
    """Clicks and conversions are worth the value that they brought, or else what they cost."""
    money: tuple[Total, ...] = ("cost",) if measure == "cost" else ("value", "cost")
    return next((float(totals[m].sum()) for m in money if m in totals and totals[m].any()), 1)


def _is_same(one: _Weighed, other: _Weighed) -> bool:
    first, second = one.finding, other.finding
    shared = (first.days & second.days).sum()
    return bool(
        {one.story.measure, other.story.measure} == {"conversions", "value"}
        and first.lift * second.lift > 0
        and 2 * shared >= min(first.days.sum(), second.days.sum())
        and first.is_dated == second.is_dated
        and (first.is_dated or first.label == second.label)
    )


def _told(happening: Sequence[_Weighed]) -> Stake:
    """Where the two measures' days differ, it gives those of the larger stake."""
    largest = happening[0]
    finding, terms = largest.finding, largest.story.terms
    in_order = sorted(happening, key=lambda each: each.story.measure)
    amount = ""
    if largest.extra is not None:
        direction = "more" if largest.extra > 0 else terms.fewer
        figure = wording.rounded(abs(largest.extra), 2)
        amount = f"About {figure} {direction} {terms.counted}{finding.over}."
    change = " and ".join(each.finding.change for each in in_order)
    return Stake(finding.subject, finding.lead_in, change, finding.tone, amount)
