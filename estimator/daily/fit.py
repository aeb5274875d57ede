"""Fits the whole daily model to a campaign, in three steps.

1. `incidents` finds the days to leave out: pauses, broken tracking and late conversions.
2. `rates` fits clicks per impression, and the other measures per click. It compares each keyword
   with itself on other days.
3. `demand` fits the campaign's daily totals, and forecasts them. `outlooks` restates that
   forecast for each rate.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from estimator.campaign import TOTALS, Campaign, Measure
from estimator.daily.demand.fit import Demand, fit_demand
from estimator.daily.demand.forecast import Forecast
from estimator.daily.demand.usable_days import UsableDays
from estimator.daily.incidents import Incident, incidents_in, incomplete_days, left_out_days
from estimator.daily.incidents.within_events import faults_within_events
from estimator.daily.lifts import Event
from estimator.daily.occasions import Occasion, occasions_in
from estimator.daily.outlooks import recurring_events_of, with_outlooks
from estimator.daily.own_events import own_occasions
from estimator.daily.rates.amounts import fit_amounts
from estimator.daily.rates.effects import DailyEffects
from estimator.daily.rates.marginal import MarginalModel
from estimator.daily.rates.measure import MeasureFit
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.search import Term
from estimator.daily.rates.segments import estimate
from estimator.daily.rates.selection import SearchSpace
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Period, Window
from estimator.types import Floats, InvalidInputError

MOST_TERMS = 50
"""The default limit on the events and steps of one measure. It bounds the search's time."""

FEWEST_DAYS = 14
"""Each weekday must occur twice, or it could not be told from an event."""

_LATEST_END = date(9998, 1, 1)  # the days ahead must end before Python's last year, 9999


@dataclass(frozen=True, eq=False)
class DailyFit:
    """The result of the daily model."""

    measures: Mapping[Measure, MeasureFit]
    """The rates of the clicks, and of each other measure that was ever above 0."""
    effects: DailyEffects
    """Elasticities and scenarios."""
    newcomers: MarginalModel
    """Predicts the clicks of keywords that were not in the fit."""
    stability: Floats | None
    """(p,) the share of resamples with an event in clicks near each day. None without resamples."""
    incidents: tuple[Incident, ...] | None = None
    """In date order. This field and the next two are None in a fit that release 1.1 stored."""
    demand: Demand | None = None
    forecast: Forecast | None = None
    faults_in_events: tuple[Incident, ...] = ()
    """Days within own events that are left out like an incident's, but only draw a warning."""

    @property
    def window(self) -> Window:
        return self.effects.window

    @property
    def clicks(self) -> MeasureFit:
        return self.measures["clicks"]

    def stability_of(self, event: Event) -> float | None:
        """Return the highest stability among the event's days, or None without resamples.

        It is the highest because an event's ends move from one resample to the next.
        """
        if self.stability is None:
            return None
        return float(self.stability[self.window.slice_of(event.period)].max())


def fit_campaign(
    campaign: Campaign,
    *,
    known_dates: Iterable[date] = (),
    ignore_dates: Sequence[Period] = (),
    events: Sequence[Period] = (),
    find_incidents: bool = True,
    country: str | None = None,
    max_points: int = MOST_TERMS,
    resamples: int = 0,
    seed: int = 0,
    on_progress: Callable[[int], None] = lambda done: None,
) -> DailyFit:
    """Fit the daily model. The options are those of `fit_daily`.

    `events` come from `own_events.distinct_events`.
    `on_progress` is called with the number of resamples done so far.
    """
    window, all_rows = campaign.window, _checked_rows(campaign)
    holidays = occasions_in(country, window, DAYS_AHEAD)
    own = own_occasions(events, window, holidays)
    incidents = incidents_in(campaign, ignore_dates, holidays, search=find_incidents, events=events)
    faults_in_events: tuple[Incident, ...] = ()
    if find_incidents and window.mask_of(events).any():
        suspects = incidents_in(campaign, ignore_dates, holidays, search=True)
        faults_in_events = tuple(faults_within_events(suspects, events, window))
    faults = incidents + faults_in_events
    left_out = {measure: left_out_days(faults, window, measure) for measure in TOTALS}
    incomplete_from = None
    if late_days := incomplete_days(campaign, ~left_out["conversions"] & ~window.mask_of(events)):
        incomplete_from = window.date_at(window.days - late_days)
        left_out["conversions"][-late_days:] = left_out["value"][-late_days:] = True

    counted = campaign.without_days(left_out["clicks"])
    rows = all_rows if counted is campaign else Rows.of(counted, "clicks")
    if not rows.n:
        raise InvalidInputError("ignore_dates leaves no day with a click")
    named_occasions = holidays + own if country else own  # the rates name holidays only by country
    space = _search_space(window, known_dates, named_occasions, max_points)
    estimation = estimate(rows, space)
    clicks = estimation.summarise(window, named_occasions)
    stability = estimation.stability(resamples, seed, on_progress) if resamples else None
    measures: dict[Measure, MeasureFit] = {
        "clicks": clicks,
        **fit_amounts(counted, left_out, incomplete_from, space, named_occasions),
    }

    eta = clicks.returns.coefficient
    totals = campaign.by_day()
    days = UsableDays.of(window, totals, holidays, faults, late_days, events)
    recurring = {measure: recurring_events_of(fit) for measure, fit in measures.items()}
    demand, forecast, per_click = fit_demand(
        window,
        totals,
        days,
        holidays + own,
        eta,
        recurring,
        drop_contradicted_clicks=find_incidents,
    )
    return DailyFit(
        measures=with_outlooks(measures, estimation.panel.unweighted_series, per_click),
        effects=DailyEffects.of(window, all_rows, clicks.returns, clicks.events),
        newcomers=MarginalModel.of(campaign, eta, clicks.calendar.log_lifts),
        stability=stability,
        incidents=incidents,
        demand=demand,
        forecast=forecast,
        faults_in_events=faults_in_events,
    )


def _search_space(
    window: Window, known_dates: Iterable[date], occasions: Sequence[Occasion], max_points: int
) -> SearchSpace:
    own = [occasion for occasion in occasions if occasion.is_own]
    holidays = [occasion for occasion in occasions if not occasion.is_own]
    known_spans = {(day, day + 1) for day in map(window.index_of, known_dates)}
    known_spans -= {event.effect_span for event in own}  # two equal terms would halve the lift
    known_terms = [Term(*span, "known") for span in known_spans]
    known_terms += [Term(*event.effect_span, "known", name=event.name) for event in own]
    space = SearchSpace(
        known_terms=sorted(known_terms),
        holiday_spans=[o.span(offsets) for o in holidays for offsets in o.candidate_spans],
        max_terms=max_points,
    )
    return space.within(slice(0, window.days))


def _checked_rows(campaign: Campaign) -> Rows:
    """Return the rows for the fit of the clicks, or raise if the campaign cannot be fitted."""
    window = campaign.window
    if window.days < FEWEST_DAYS:
        raise InvalidInputError(f"it needs at least {FEWEST_DAYS} days, not {window.days}")
    if window.end > _LATEST_END:
        raise InvalidInputError(f"the window ends on {window.end}, which leaves no outlook")
    if not (rows := Rows.of(campaign, "clicks")).n:
        raise InvalidInputError("no keyword has a click on a day with impressions")
    return rows
