"""The days that shops live by, beyond the national holidays of the `holidays` package."""

from typing import NamedTuple

from estimator.daily.occasions.occasion import Shape
from estimator.daily.occasions.rules import (
    MONDAY,
    SUNDAY,
    THURSDAY,
    WEDNESDAY,
    Rule,
    first,
    from_easter,
    on,
    unless_pentecost,
)

# Shapes, in days from the occasion's own: an event's usual spans, its reach, and demand's sway.
ONE_DAY = Shape(((0, 0),), (-3, 3), (-1, 1))
PRESENTS = Shape(((0, 0), (-3, -1), (-7, -1)), (-14, 1), (-7, 1))  # they are bought beforehand
SALE = Shape(((0, 0), (0, 4)), (-3, 13), (-1, 7))
LONG_SALE = Shape(((0, 0), (-10, 0)), (-13, 3), (-10, 2))
GREAT_FEAST = Shape(((0, 0), (0, 1), (0, 2), (-1, 1), (-1, 6), (-7, -1)), (-13, 13), (-10, 8))

LARGE = {
    "Black Friday": Shape(
        ((0, 0), (0, 2), (0, 3), (-1, 2), (-1, 3), (-4, 3)), (-13, 13), (-16, 16)
    ),
    "Christmas Day": Shape(((0, 0), (-1, 0), (0, 1), (-1, 1), (-1, 7)), (-13, 13), (-16, 16)),
    "Easter Sunday": Shape(((0, 0), (0, 1), (-2, 0), (-2, 1)), (-7, 3), (-6, 6)),
    "Carnival": Shape(((0, 0), (1, 1), (0, 1), (-2, 1)), (-5, 6), (-4, 4)),  # from its Monday
    "Chinese New Year": GREAT_FEAST,
    "Chinese New Year (Spring Festival)": GREAT_FEAST,
    "Korean New Year": GREAT_FEAST,
    "Lunar New Year": GREAT_FEAST,
    "Chuseok": GREAT_FEAST,
    "Diwali": GREAT_FEAST,
    "Eid al-Fitr": GREAT_FEAST,
    "Pesach": GREAT_FEAST,
}
"""Smaller days that keep their distance from one of these are parts of it."""

SHAPES = LARGE | {
    "Cyber Monday": Shape(((0, 0),), (-2, 6), (-1, 1)),
    "Christmas Eve": Shape(((0, 0),), (-3, 0), (-1, 1)),
    "New Year's Eve": Shape(((0, 0), (0, 1)), (-3, 1), (-1, 1)),
    "Good Friday": Shape(((0, 0), (0, 3)), (-6, 5), (-1, 1)),
    "Valentine's Day": PRESENTS,
    "Mother's Day": PRESENTS,
    "Father's Day": PRESENTS,
    "Raksha Bandhan": PRESENTS,
}
"""By name. Any other holiday shows on its days off, or on the long weekend that they make."""


class Day(NamedTuple):
    """A row with the name of a public holiday only changes that holiday's shape."""

    name: str
    rule: Rule
    countries: str | None = None  # None: every country that has no earlier row of this name
    shape: Shape | None = None
    days_off: tuple[int, ...] = ()


_SOUTHEAST_ASIA = "SG MY ID TH VN PH"

DAYS = (
    Day("Black Friday", first(THURSDAY, 11, 22, then=1)),
    Day("Cyber Monday", first(THURSDAY, 11, 22, then=4)),
    Day("Valentine's Day", on(6, 12), "BR"),
    Day("Valentine's Day", on(2, 14)),
    Day("New Year's Eve", on(12, 31)),
    Day("Christmas Day", on(12, 25), "JP TW TH VN AE"),
    Day("Christmas Day", on(12, 25), "ES", days_off=(0,)),  # the package omits it on a Sunday
    Day("Easter Sunday", from_easter(0), "US"),
    Day("Maundy Thursday", from_easter(-3), "MX", days_off=(0,)),
    Day("Good Friday", from_easter(-2), "MX", days_off=(0,)),
    Day("Carnival", from_easter(-48), "DE AT IT ES NL PT"),
    #
    Day("Mother's Day", first(SUNDAY, 5, 8), "US CA AU NZ ZA JP CN TW HK SG MY IN PH"),
    Day("Mother's Day", first(SUNDAY, 5, 8), "DE AT CH IT NL BE DK FI EE LV CZ SK GR HR TR UA"),
    Day("Mother's Day", first(SUNDAY, 5, 8), "BR CL CO PE EC UY VE"),
    Day("Mother's Day", from_easter(-21), "GB IE"),
    Day("Mother's Day", first(SUNDAY, 5, 1), "ES PT HU LT RO"),
    Day("Mother's Day", unless_pentecost(first(SUNDAY, 5, 25)), "FR"),
    Day("Mother's Day", first(SUNDAY, 5, 25), "SE"),
    Day("Mother's Day", first(SUNDAY, 2, 8), "NO"),
    Day("Mother's Day", first(SUNDAY, 10, 15), "AR"),
    Day("Mother's Day", on(5, 10), "MX GT SV"),
    Day("Mother's Day", on(5, 26), "PL"),
    Day("Mother's Day", on(3, 21), "EG SA AE JO LB KW QA"),
    #
    Day("Father's Day", first(SUNDAY, 6, 15), "US CA GB IE FR NL CZ SK HU GR TR ZA"),
    Day("Father's Day", first(SUNDAY, 6, 15), "MX AR CL CO PE EC VE JP CN HK SG MY IN PH"),
    Day("Father's Day", first(SUNDAY, 6, 8), "AT BE"),
    Day("Father's Day", first(SUNDAY, 8, 8), "BR"),
    Day("Father's Day", first(SUNDAY, 9, 1), "AU NZ"),
    Day("Father's Day", first(SUNDAY, 11, 8), "SE NO FI EE IS"),
    Day("Father's Day", on(3, 19), "ES PT IT"),
    Day("Father's Day", on(6, 5), "DK"),
    Day("Father's Day", on(6, 23), "PL"),
    Day("Father's Day", on(8, 8), "TW"),
    #
    Day("Halloween", on(10, 31), "US CA GB IE AU NZ MX JP", PRESENTS),
    Day("Halloween", on(10, 31), "DE AT CH FR IT ES PT NL BE SE NO DK", PRESENTS),
    Day("Saint Nicholas' Eve", on(12, 5), "NL BE", PRESENTS),
    Day("Epiphany", on(1, 6), "ES MX", PRESENTS),
    Day("Women's Day", on(3, 8), "PL RO CN VN", PRESENTS),
    Day("Children's Day", on(6, 1), "PL", PRESENTS),
    Day("Children's Day", on(4, 30), "MX", PRESENTS),
    Day("Parents' Day", on(5, 8), "KR", PRESENTS),
    Day("White Day", on(3, 14), "JP KR", PRESENTS),
    Day("Day of the Dead", on(11, 2), "MX", Shape(((0, 0), (-1, 0)), (-5, 1), (-2, 1))),
    Day(
        "Golden Week", on(5, 3), "JP", Shape(((0, 2), (0, 3), (-4, 2)), (-7, 5), (-4, 4)), (0, 1, 2)
    ),
    Day("Obon", on(8, 13), "JP", Shape(((0, 2), (0, 3)), (-4, 6), (-1, 4)), days_off=(0, 1, 2)),
    #
    Day("Singles' Day", on(11, 11), f"CN HK TW {_SOUTHEAST_ASIA}", LONG_SALE),
    Day("Singles' Day", on(11, 11), "DE AT CH NL IT ES PT SE NO DK FI TR AE SA KR BR", ONE_DAY),
    Day("618 Festival", on(6, 18), "CN", LONG_SALE),
    Day("9.9 Sale", on(9, 9), _SOUTHEAST_ASIA, ONE_DAY),
    Day("10.10 Sale", on(10, 10), _SOUTHEAST_ASIA, ONE_DAY),
    Day("12.12 Sale", on(12, 12), f"CN {_SOUTHEAST_ASIA}", ONE_DAY),
    Day(
        "El Buen Fin",
        first(MONDAY, 11, 15, then=-3),
        "MX",
        Shape(((0, 3), (-1, 3)), (-7, 6), (-3, 5)),
    ),
    Day("Consumer Day", on(3, 15), "BR", ONE_DAY),
    Day("Winter Sales", first(WEDNESDAY, 1, 6), "FR", SALE),
    Day("Summer Sales", first(WEDNESDAY, 6, 22), "FR", SALE),
    Day("End of Financial Year", on(6, 30), "AU", PRESENTS),
)

WITHOUT_A_COUNTRY = (
    Day("Black Friday", first(THURSDAY, 11, 22, then=1)),
    Day("Christmas Day", on(12, 25), days_off=(0,)),
    Day("Easter Sunday", from_easter(0)),
)

IMPLIED = (
    ("Good Friday", 2, "Easter Sunday"),
    ("Easter Monday", -1, "Easter Sunday"),
    ("Christmas Day", -1, "Christmas Eve"),
)
"""A country that has the first has the second so many days later, by its own church's calendar."""

ALIASES = {
    "Ascension": "Ascension Day",
    "Carnival Monday": "Carnival",
    "Christmas": "Christmas Day",
    "Easter": "Easter Sunday",
    "Queen's Birthday": "King's Birthday",
    "Vesak": "Vesak Day",
}
"""For a feast that the package calls by several names."""


class Source(NamedTuple):
    """Further holidays from the `holidays` package."""

    subdivision: str | None = None  # where most people live
    category: str = "public"
    only: tuple[str, ...] = ()  # these names, where the rest are local or minor


SOURCES = {
    "GB": Source("ENG"),
    "CA": Source("ON"),
    "AU": Source("NSW"),
    "DE": Source("NW"),
    "CH": Source("ZH"),
    "ES": Source("MD", only=("Maundy Thursday", "All Saints' Day", "Constitution Day")),
    "MY": Source("10", only=("New Year's Day", "Diwali")),
    "IE": Source(category="optional"),
    "HK": Source(category="optional", only=("Good Friday",)),
    "DK": Source(category="optional", only=("Christmas Eve", "New Year's Eve")),
    "SE": Source(category="de_facto"),
    "JP": Source(category="bank"),
    "ID": Source(category="government"),
    "PT": Source(category="optional", only=("Christmas Eve",)),
    "BR": Source(category="optional", only=("Carnival", "Corpus Christi")),
    "IN": Source(
        category="optional",
        only=("New Year's Day", "Makar Sankranti", "Raksha Bandhan", "Ganesh Chaturthi"),
    ),
}
