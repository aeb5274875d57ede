"""Occasions: a country's public holidays and shopping days, such as Easter or Black Friday.

The model of demand gives each occasion its own regressors. The model of rates uses the occasions
to name the events that it finds.

- `occasion`: the `Occasion` type, and `occasion_of`, which matches an event to an occasion.
- `listing`: `occasions_in`, which lists a country's occasions around a window of days.
- `days_off`: masks of the holidays and weekends among a window's days.
- `public_holidays`: the public holidays, read from the `holidays` package.
- `table`: the shopping days, and the days around each occasion that it can affect.
- `rules`: the date rules with which the table is written.

To add a shopping day, add a row to `table.DAYS`.
"""

from estimator.daily.occasions.days_off import holiday_mask, weekend_mask
from estimator.daily.occasions.listing import occasions_in
from estimator.daily.occasions.occasion import Occasion, Offsets, occasion_of, touches_own_event
from estimator.daily.occasions.public_holidays import country_code

__all__ = [
    "Occasion",
    "Offsets",
    "country_code",
    "holiday_mask",
    "occasion_of",
    "occasions_in",
    "touches_own_event",
    "weekend_mask",
]
