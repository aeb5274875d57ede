"""The material that several sections of the daily report share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from estimator.campaign import Total
from estimator.types import Floats
from service.answers.questions import ForecastQuery
from service.pages.daily.outlook import RateOutlook, rate_outlook
from service.pages.daily.rate_findings import RateReport, rate_reports
from service.schemas import Fit
from worker.models import DailyModel


@dataclass(frozen=True)
class Summary:
    model: DailyModel
    totals: Mapping[Total, Floats]
    """Each measure's total on each day. A fit made by version 1.1 has only those of the clicks."""
    rates: list[RateReport]
    """One for each uploaded measure, clicks first."""
    outlook: RateOutlook | None
    budget_query: ForecastQuery | None
    """The budget that the reader asked about, with its days."""

    @classmethod
    def of(cls, fit: Fit, model: DailyModel, budget_query: ForecastQuery | None = None) -> Self:
        totals: Mapping[Total, Floats] = (
            model.demand.totals if model.demand else {"clicks": model.effects.clicks}
        )
        rates = rate_reports(fit, model)
        return cls(model, totals, rates, rate_outlook(fit, rates), budget_query)
