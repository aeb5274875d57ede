"""The daily model, whole."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from estimator.campaign import AMOUNTS, Amount, Campaign, Measure
from estimator.daily.incidents import Incident
from estimator.daily.lifts import Event
from estimator.daily.occasions import Occasion, occasions_in
from estimator.daily.rates import validation
from estimator.daily.rates.effects import DailyEffects
from estimator.daily.rates.marginal import MarginalModel
from estimator.daily.rates.measure import Estimation, MeasureFit
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.search import Term
from estimator.daily.rates.selection import SearchSpace
from estimator.daily.spans import DAYS_AHEAD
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
    newcomers: MarginalModel
    stability: Floats | None  # (p,) of the events in clicks, with resamples
    incidents: tuple[Incident, ...] | None = None
    """In date order. None in a fit of version 1.1."""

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
    space = SearchSpace(
        known=[Term(day, day + 1, "known") for day in sorted({*map(window.index_of, known_dates)})],
        direct=[occasion.span(usual) for occasion in occasions for usual in occasion.usual],
        most=max_points,
    )

    estimation = Estimation.of(rows, space)
    clicks = estimation.summarized(window, occasions)
    stability = None
    if resamples:
        stability = validation.stability(
            estimation.panel, estimation.space, resamples, seed, on_progress
        )
    return DailyFit(
        measures={"clicks": clicks, **_amounts(campaign, space, occasions)},
        effects=DailyEffects.of(window, rows, clicks.returns, clicks.events),
        newcomers=MarginalModel.of(campaign, clicks.returns.coefficient, clicks.calendar.log_lifts),
        stability=stability,
    )


def _amounts(
    campaign: Campaign, space: SearchSpace, occasions: Sequence[Occasion]
) -> dict[Measure, MeasureFit]:
    window, fits = campaign.window, dict[Measure, MeasureFit]()
    clicked = campaign.where(campaign.clicks > 0) if campaign.amounts else campaign

    def estimated(amount: Amount, left_out: int) -> Estimation | None:
        rows = Rows.of(clicked.where(clicked.days < window.days - left_out), amount)
        return Estimation.of(rows, space) if rows.n else None

    unfinished = 0  # what holds for conversions holds for their value, which comes next
    for amount in filter(campaign.amounts.__contains__, AMOUNTS):
        left_out = unfinished if amount in _LAGGING else 0
        estimation = estimated(amount, left_out)
        if estimation and amount in _LAGGING and not (left_out or estimation.is_thin):
            left_out = unfinished = validation.unfinished_days(estimation.model)
            estimation = estimated(amount, left_out) if left_out else estimation
        if estimation:
            first_left_out = window.date_at(window.days - left_out) if left_out else None
            fits[amount] = estimation.summarized(window, occasions, first_left_out)
    return fits
