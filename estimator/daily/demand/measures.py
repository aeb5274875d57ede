"""Forecasts all of a campaign's measures so that they agree with each other.

Clicks and impressions each have a model of their totals. The other measures are products:

    cost = clicks × cost per click
    conversions = clicks × conversion rate
    value = conversions × order value        (or clicks × value per click, without conversions)
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from estimator.campaign import AMOUNTS, Amount, Measure, Total
from estimator.daily.demand import budget
from estimator.daily.demand.level_shifts import LastStep
from estimator.daily.demand.projection import Projection, expected_counts
from estimator.daily.demand.ratios import Ratio, RatioEvents, fit_ratio
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.daily.demand.structural import Posterior
from estimator.daily.demand.unusual_days import UnusualDays, is_contradicted, most_unusual
from estimator.daily.demand.usable_days import UsableDays
from estimator.periods import Window
from estimator.types import Floats


class MeasureModels:
    """The fitted models of one campaign.

    Attributes:
        series: each measure's totals in counts, for the measures that are ever above 0.
        regressors: the columns of the models of totals.
        clicks: the posterior of the clicks.
        per_click: the forecast of each amount per click.
        projections: the forecast of each measure in `series`.
        unusual_days: the measures whose last days are unusual.
    """

    def __init__(
        self,
        window: Window,
        totals: Mapping[Total, Floats],
        days: UsableDays,
        regressors: Regressors,
        events: Mapping[Measure, RatioEvents],
        drop_contradicted_clicks: bool,
    ) -> None:
        self._window, self._totals, self._days = window, totals, days
        self._units = _count_units({m: totals[m] * days.counted(m) for m in totals})
        self.unusual_days: list[UnusualDays] = []
        self.series = self._series()
        self.regressors = regressors.adapted_to((s.counts, s.counted) for s in self.series.values())

        self.clicks = self.series["clicks"].fit(self.regressors)
        self._check_last_clicks(drop_contradicted_clicks)
        impressions = self.series["impressions"].fit(self.regressors)
        if not self.unusual_days:  # unusual clicks bring unusual impressions, so one report will do
            self._report("impressions", most_unusual(impressions.last_steps), impressions)

        self.per_click = dict(self._ratios_per_click(events))
        self.projections = self._with_amounts(
            self._total_projection("impressions", impressions),
            self._total_projection("clicks", self.clicks),
        )

    def spend_response(self) -> budget.SpendResponse | None:
        """Return the forecast for a known spend, or None if the campaign has no cost."""
        if "cost" not in self.projections:
            return None
        # In counts, so that nothing depends on the currency.
        cost = self.series["cost"].counts
        others: dict[Total, Series] = {m: self.series[m] for m in self.projections if m != "cost"}
        elasticities = budget.spend_elasticities(others, cost)
        b = elasticities["clicks"].coefficient
        series = budget.clicks_per_spend(self.series["clicks"], cost, b)
        if not series.highest:
            return None
        posterior = series.fit(self.regressors)

        plain = {measure: projection.expected for measure, projection in self.projections.items()}
        per_spend = expected_counts(posterior, highest=np.inf)
        cost_ahead = plain["cost"] / self._units["cost"]
        expected = budget.clicks_at_expected_cost(per_spend, plain["clicks"], cost_ahead, b)
        clicks = Projection.of(posterior, expected, unit=1)
        # The impressions keep their proportion to the clicks, and add that ratio's uncertainty.
        proportion = plain["impressions"] / np.maximum(plain["clicks"], 1e-9)
        per_click = self.series["impressions"].per(self._totals["clicks"])
        uncertainty = fit_ratio(per_click, self.regressors)
        impressions = clicks.times(Projection.of(uncertainty, proportion, unit=1))
        projections = self._with_amounts(impressions, clicks)
        del projections["cost"]
        return budget.SpendResponse(projections, elasticities)

    def _series(self) -> dict[Total, Series]:
        days = self._days
        series = {
            measure: Series(
                totals / self._units[measure], days.counted(measure), shifts=days.level_shifts
            )
            for measure, totals in self._totals.items()
        }
        return {m: s for m, s in series.items() if s.highest or m not in AMOUNTS}

    def _check_last_clicks(self, drop_contradicted: bool) -> None:
        """Report unusual last clicks. If the conversions contradict them, refit without them."""
        step, days = most_unusual(self.clicks.last_steps), self._days
        may_drop = drop_contradicted and "conversions" in self._totals
        if not (step and may_drop and is_contradicted(step, self._totals["conversions"], days)):
            self._report("clicks", step, self.clicks)
            return
        self._report("clicks", step, None)
        is_earlier = np.arange(self._window.days) < self._window.days - step.days
        self._days = replace(
            days, ads_ran=days.ads_ran & is_earlier, tracked=days.tracked & is_earlier
        )
        self.series = self._series()
        self.clicks = self.series["clicks"].fit(self.regressors)

    def _report(self, measure: Total, step: LastStep | None, posterior: Posterior | None) -> None:
        """Add the step, if any, to `unusual_days`. `posterior` is None if its days are left out."""
        if step:
            counted = self._days.counted(measure)
            self.unusual_days.append(
                UnusualDays.of(measure, step, self._window, counted, posterior)
            )

    def _ratios_per_click(
        self, events: Mapping[Measure, RatioEvents]
    ) -> Iterator[tuple[Amount, Ratio]]:
        none = RatioEvents()
        if cost := self._ratio("cost", "clicks", events.get("cost", none)):
            yield "cost", cost
        conversion_events, value_events = events.get("conversions", none), events.get("value", none)
        order_value = None
        if rate := self._ratio("conversions", "clicks", conversion_events):
            yield "conversions", rate
            order_value = self._ratio("value", "conversions", value_events.over(conversion_events))
        if rate and order_value:
            yield "value", rate.times(order_value)
        elif value := self._ratio("value", "clicks", value_events):
            yield "value", value

    def _ratio(self, amount: Amount, exposure: Measure, events: RatioEvents) -> Ratio | None:
        """Return the forecast of one measure per unit of another, or None if it is always 0."""
        if amount not in self.series:
            return None
        series = self.series[amount].per(self._totals[exposure])
        if not series.highest:
            return None
        series = events.left_out_of(series, self._window)
        click_season = events.bridged(self.regressors.season(self.clicks.theta), self._window)
        posterior = fit_ratio(series, self.regressors, click_season)
        self._report(amount, most_unusual(posterior.last_steps), posterior)
        return Ratio.of(posterior, series, self._units[amount], self._window, events)

    def _total_projection(self, measure: Total, posterior: Posterior) -> Projection:
        expected = expected_counts(posterior, self.series[measure].highest)
        return Projection.of(posterior, expected * self._days.schedule.ahead, unit=1)

    def _with_amounts(self, impressions: Projection, clicks: Projection) -> dict[Total, Projection]:
        """Return the projections of all measures, given those of the two counts."""
        at_least_clicks = np.maximum(impressions.expected, clicks.expected)
        projections: dict[Total, Projection] = {
            "impressions": replace(impressions, expected=at_least_clicks),
            "clicks": clicks,
        }
        for amount in AMOUNTS:
            if amount in self.per_click:
                projections[amount] = clicks.times(self.per_click[amount].projection)
        return projections


def _count_units(totals: Mapping[Total, Floats]) -> dict[Total, float]:
    """Return the amount of each measure that varies like one Poisson count.

    For cost that is the mean cost of a click, and for value the mean value of a conversion.
    """
    units = dict.fromkeys(totals, 1.0)
    if "cost" in totals and totals["cost"].any():
        units["cost"] = float(totals["cost"].sum() / max(totals["clicks"].sum(), 1))
    if "value" in totals and totals["value"].any():
        conversions = totals["conversions"].sum() if "conversions" in totals else 0
        days_with_value = np.count_nonzero(totals["value"])  # each had at least one conversion
        units["value"] = float(totals["value"].sum() / max(conversions, days_with_value))
    return units
