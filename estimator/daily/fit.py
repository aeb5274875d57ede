"""The daily model, whole.

1. `incidents`: which days do not count.
2. `rates`: what the same impressions or clicks brought, with each keyword compared with itself.
3. `demand`: the totals themselves, their calendar and their forecast.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from estimator.campaign import TOTALS, Campaign, Measure
from estimator.daily.demand.fit import Demand, fit_demand
from estimator.daily.demand.forecast import Forecast
from estimator.daily.incidents import Incident, incidents_in, left_out_days
from estimator.daily.lifts import Event
from estimator.daily.occasions import occasions_in
from estimator.daily.rates import validation
from estimator.daily.rates.amounts import fit_amounts
from estimator.daily.rates.effects import DailyEffects
from estimator.daily.rates.marginal import MarginalModel
from estimator.daily.rates.measure import Estimation, MeasureFit
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.search import Term
from estimator.daily.rates.selection import SearchSpace
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Period, Window
from estimator.types import Floats, InvalidInputError

MOST_TERMS = 50
FEWEST_DAYS = 14


@dataclass(frozen=True, eq=False)
class DailyFit:
    """The service stores it by the names of its fields and theirs: add, but never rename."""

    measures: Mapping[Measure, MeasureFit]
    """Clicks for each impression, and the others for each click, if they were ever above 0."""
    effects: DailyEffects
    newcomers: MarginalModel
    stability: Floats | None  # (p,) of the events in clicks, with resamples
    incidents: tuple[Incident, ...] | None = None
    """In date order. None in a fit of version 1.1, as are the next two."""
    demand: Demand | None = None
    forecast: Forecast | None = None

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
    ignore_dates: Iterable[Period] = (),
    find_incidents: bool = True,
    country: str | None = None,
    max_points: int = MOST_TERMS,
    resamples: int = 0,
    seed: int = 0,
    on_progress: Callable[[int], None] = lambda done: None,
) -> DailyFit:
    window, all_rows = campaign.window, _checked_rows(campaign)
    occasions = occasions_in(country, window, DAYS_AHEAD)
    incidents = incidents_in(campaign, ignore_dates, occasions, search=find_incidents)
    left_out = {measure: left_out_days(incidents, window, measure) for measure in TOTALS}

    counted = campaign.without_days(left_out["clicks"])
    if not (rows := all_rows if counted is campaign else Rows.of(counted, "clicks")).n:
        raise InvalidInputError("ignore_dates leaves no day with a click")
    names = occasions if country else []
    space = SearchSpace(
        known=[Term(day, day + 1, "known") for day in sorted({*map(window.index_of, known_dates)})],
        direct=[
            occasion.span(offsets) for occasion in names for offsets in occasion.candidate_spans
        ],
        most=max_points,
    )
    estimation, stability = Estimation.of(rows, space), None
    clicks = estimation.summarized(window, names)
    if resamples:
        panel = estimation.panel
        stability = validation.stability(panel, estimation.space, resamples, seed, on_progress)
    measures: dict[Measure, MeasureFit] = {
        "clicks": clicks,
        **fit_amounts(counted, left_out, space, names),
    }

    for measure, found in measures.items():
        if found.incomplete_from:
            left_out[measure][window.index_of(found.incomplete_from) :] = True
    eta = clicks.returns.coefficient
    demand, forecast = fit_demand(window, campaign.by_day(), left_out, occasions, eta)
    return DailyFit(
        measures=measures,
        effects=DailyEffects.of(window, all_rows, clicks.returns, clicks.events),
        newcomers=MarginalModel.of(campaign, eta, clicks.calendar.log_lifts),
        stability=stability,
        incidents=incidents,
        demand=demand,
        forecast=forecast,
    )


def _checked_rows(campaign: Campaign) -> Rows:
    window = campaign.window
    if window.days < FEWEST_DAYS:
        raise InvalidInputError(f"it needs at least {FEWEST_DAYS} days, not {window.days}")
    if window.end > date(9998, 1, 1):
        raise InvalidInputError(f"the window ends on {window.end}, which leaves no outlook")
    if not (rows := Rows.of(campaign, "clicks")).n:
        raise InvalidInputError("no keyword has a click on a day with impressions")
    return rows
