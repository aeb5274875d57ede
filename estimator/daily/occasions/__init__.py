"""The holidays and shopping days of a country, and which of them an event belongs to.

To add a day, add a row to `table`.
"""

from estimator.daily.occasions.listing import occasions_in
from estimator.daily.occasions.occasion import Occasion, Offsets, occasion_of
from estimator.daily.occasions.public_holidays import country_code

__all__ = ["Occasion", "Offsets", "country_code", "occasion_of", "occasions_in"]
