"""Other forecasting models. Each is given the days with rows, and returns the next 364 days."""

import logging
import warnings
from collections.abc import Callable
from datetime import date
from functools import cache
from importlib.util import find_spec

import numpy as np

from benchmarks.accuracy.demand.series import DAYS
from estimator.daily.demand.backtest import baseline_forecast
from estimator.daily.demand.series import Series
from estimator.types import Floats

Rival = Callable[[Series, date, str | None], Floats]


def baseline(past: Series, start: date, country: str | None) -> Floats:
    return baseline_forecast(past, DAYS)


def prophet(past: Series, start: date, country: str | None) -> Floats:
    import pandas as pd

    logging.disable(logging.ERROR)  # it reports every chain, and that it cannot plot
    from prophet import Prophet

    p = len(past.counts)
    days = pd.date_range(start, periods=p + DAYS)
    model = Prophet(seasonality_mode="multiplicative", uncertainty_samples=0)
    if p >= DAYS:  # by itself it would wait for two years
        model.yearly_seasonality = True
    if country:
        model.add_country_holidays(country)
    model.fit(pd.DataFrame({"ds": days[:p], "y": past.counts})[past.counted])
    return model.predict(pd.DataFrame({"ds": days[p:]}))["yhat"].to_numpy().clip(0)


def auto_ets(past: Series, start: date, country: str | None) -> Floats:
    from statsforecast.models import AutoETS

    return _on_logs(AutoETS(season_length=7), past)


def mstl(past: Series, start: date, country: str | None) -> Floats:
    from statsforecast.models import MSTL

    return _on_logs(MSTL(season_length=[7, 364] if len(past.counts) > 728 else [7]), past)


def chronos_2(past: Series, start: date, country: str | None) -> Floats:
    """The median forecast of Amazon's pretrained model, which takes NaN for a missing day."""
    history = np.where(past.counted, past.counts, np.nan).astype(np.float32)
    (quantiles,), _ = _chronos_pipeline().predict_quantiles([history], DAYS, quantile_levels=[0.5])
    return quantiles.numpy().ravel().clip(0)


@cache
def _chronos_pipeline() -> object:
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2")


def installed() -> dict[str, Rival]:
    """Return the models whose packages are installed, by name."""
    rivals: dict[str, tuple[str, Rival]] = {
        "Chronos-2": ("chronos", chronos_2),
        "Prophet, multiplicative, with holidays": ("prophet", prophet),
        "statsforecast AutoETS, on logs": ("statsforecast", auto_ets),
        "statsforecast MSTL (7, 364), on logs": ("statsforecast", mstl),
    }
    return {name: rival for name, (package, rival) in rivals.items() if find_spec(package)}


def _on_logs(model: object, past: Series) -> Floats:
    days = np.arange(len(past.counts))
    logs = np.interp(days, days[past.counted], np.log(past.counts[past.counted] + 0.5))
    with warnings.catch_warnings(action="ignore"):
        return (np.exp(model.forecast(logs, DAYS)["mean"]) - 0.5).clip(0)
