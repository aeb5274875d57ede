"""The daily model, whole.

1. `returns`: η, with a free level for each keyword and each day.
2. `pool`: the keywords' rows as one figure a day.
3. `smoother`, `search`, `draft`: those figures as season, weekdays, events and steps.
4. `measure`, `checks`: the limits, and whether the calendar holds on other keywords.
5. `outlook`: what of it will come back.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from estimator.campaign import AMOUNTS, Amount, Campaign, Measure
from estimator.daily import checks
from estimator.daily.coming import DAYS_AHEAD
from estimator.daily.draft import Wanted
from estimator.daily.effects import DailyEffects
from estimator.daily.lifts import Event
from estimator.daily.measure import Evidence, MeasureFit
from estimator.daily.newcomers import Newcomers
from estimator.daily.occasions import Occasion, occasions_in
from estimator.daily.rows import Rows
from estimator.daily.search import Term
from estimator.periods import Window
from estimator.types import Floats, InvalidInputError

MOST_TERMS = 50
FEWEST_DAYS = 14

_LAGGING: tuple[Amount, ...] = ("conversions", "value")


@dataclass(frozen=True, eq=False)
class DailyFit:
    """The service stores it by the names of its fields and theirs: add, but never rename."""

    measures: Mapping[Measure, MeasureFit]
    """Clicks for each impression, and the others for each click, if they were ever above 0."""
    effects: DailyEffects
    newcomers: Newcomers
    stability: Floats | None  # (p,) of the events in clicks, with resamples

    @property
    def window(self) -> Window:
        return self.effects.window

    @property
    def clicks(self) -> MeasureFit:
        return self.measures["clicks"]

    def stability_of(self, event: Event) -> float | None:
        """Of its surest day, since its ends may move from one resample to the next."""
        if self.stability is None:
            return None
        return float(self.stability[self.window.slice_of(event.period)].max())


def fit_campaign(
    campaign: Campaign,
    *,
    known_dates: Iterable[date] = (),
    country: str | None = None,
    max_points: int = MOST_TERMS,
    resamples: int = 0,
    seed: int = 0,
    on_progress: Callable[[int], None] = lambda done: None,
) -> DailyFit:
    window = campaign.window
    if window.days < FEWEST_DAYS:
        raise InvalidInputError(f"it needs at least {FEWEST_DAYS} days, not {window.days}")
    if window.end > date(9998, 1, 1):
        raise InvalidInputError(f"the window ends on {window.end}, which leaves no outlook")
    if not (rows := Rows.of(campaign, "clicks")).n:
        raise InvalidInputError("no keyword has a click on a day with impressions")
    occasions = occasions_in(country, window, DAYS_AHEAD) if country else []
    wanted = Wanted(
        known=[Term(day, day + 1, "known") for day in sorted({*map(window.index_of, known_dates)})],
        direct=[occasion.span(usual) for occasion in occasions for usual in occasion.usual],
        most=max_points,
    )

    evidence = Evidence.of(rows, wanted)
    clicks = evidence.summarized(window, occasions)
    stability = None
    if resamples:
        stability = checks.stability(evidence.pool, evidence.wanted, resamples, seed, on_progress)
    return DailyFit(
        measures={"clicks": clicks, **_amounts(campaign, wanted, occasions)},
        effects=DailyEffects.of(window, rows, clicks.returns, clicks.events),
        newcomers=Newcomers.of(campaign, clicks.returns.coefficient, clicks.calendar.log_lifts),
        stability=stability,
    )


def _amounts(
    campaign: Campaign, wanted: Wanted, occasions: Sequence[Occasion]
) -> dict[Measure, MeasureFit]:
    window, fits = campaign.window, dict[Measure, MeasureFit]()
    clicked = campaign.where(campaign.clicks > 0) if campaign.amounts else campaign

    def evidence_of(amount: Amount, left_out: int) -> Evidence | None:
        rows = Rows.of(clicked.where(clicked.days < window.days - left_out), amount)
        return Evidence.of(rows, wanted) if rows.n else None

    unfinished = 0  # what holds for conversions holds for their value, which comes next
    for amount in filter(campaign.amounts.__contains__, AMOUNTS):
        left_out = unfinished if amount in _LAGGING else 0
        evidence = evidence_of(amount, left_out)
        if evidence and amount in _LAGGING and not (left_out or evidence.is_thin):
            left_out = unfinished = checks.unfinished_days(evidence.draft)
            evidence = evidence_of(amount, left_out) if left_out else evidence
        if evidence:
            first_left_out = window.date_at(window.days - left_out) if left_out else None
            fits[amount] = evidence.summarized(window, occasions, first_left_out)
    return fits
