"""Demand: a campaign's totals of each day, and their forecast. Start at `fit`.

    log total(t) = level(t) + passing(t) + weekday(t) + year(t) + occasions(t) + irregular(t)

1. `schedule`: which days the ads run on, and so which days say something of demand.
2. `regressors`: the weekdays, the year and the occasions, as columns with priors.
3. `structural`: a local level model with those columns, fitted by marginal likelihood.
4. `calendar`: what it says of weekdays, months and occasions.
5. `forecast`, `backtest`: the days ahead, and how far off such forecasts have been.
"""
