"""The demand model: a campaign's daily totals, their calendar and their forecast.

Each measure follows a structural time series model:

    log total(t) = level(t) + AR(1)(t) + weekday(t) + year(t) + occasions(t) + noise(t)

Start at `fit`, which calls the other modules in this order:

1. `usable_days` and `schedule` find the days on which the ads ran, since only those show demand.
2. `regressors` builds the columns for the weekdays, the year and the occasions.
3. `measures` fits the `structural` model to the clicks, to the `ratios` of the other measures to
   them, and to the clicks for a given `budget`.
4. `calendar`, `peaks` and `changes` describe the past, from the observed totals in `history`.
5. `forecast` gives the days ahead, and `backtest` measures the error of such forecasts.
"""
