"""Generated accounts that hold sales of their own."""

from datetime import timedelta

from estimator.periods import Period
from tests.support.daily import START, draw, factors

CLICKS_LIFT, CONVERSION_LIFT = 1.5, 0.6
DAYS = 300
PAST = (40, 7), (110, 4), (170, 10), (250, 7)  # each sale's first day and length
NEXT = 320, 7


def event(first, days, name="Sale"):
    return Period(name, START + timedelta(first), START + timedelta(first + days - 1))


def as_tuples(*events):
    return [(each.name, each.start, each.end) for each in events]


SALES = as_tuples(*(event(*sale) for sale in (*PAST, NEXT)))


def with_sales(sales=(*PAST, NEXT), p=DAYS, clicks=1, rate=1, **options):
    """`clicks` and `rate` are further factors on the clicks and on the conversion rate."""
    calendar = clicks * factors(p, *((*sale, CLICKS_LIFT) for sale in sales))
    conversions = rate * factors(p, *((*sale, CONVERSION_LIFT) for sale in sales))
    return draw(**{"n": 30, "p": p, "calendar": calendar, "conversions": conversions} | options)
