"""Calendar data that the `holidays` package lacks.

The tables give the shopping days of each country (`DAYS`), the days around an occasion that it
can affect (`WINDOWS`), and corrections to the package's names and coverage. All windows are
judgement calls.
"""

from typing import NamedTuple

from estimator.daily.occasions.occasion import Windows
from estimator.daily.occasions.rules import (
    MONDAY,
    SUNDAY,
    THURSDAY,
    WEDNESDAY,
    DateRule,
    first,
    from_easter,
    on,
    week_later_if_pentecost,
)

# Each `Windows` holds the candidate spans, the matching window and the effect window, which
# `Occasion` explains. Each pair is a first and a last day, counted from the occasion's date.
ONE_DAY = Windows(((0, 0),), (-3, 3), (-1, 1))
GIFT_DAY = Windows(((0, 0), (-3, -1), (-7, -1)), (-14, 1), (-7, 1))  # gifts are bought ahead
SALE = Windows(((0, 0), (0, 4)), (-3, 13), (-1, 7))
LONG_SALE = Windows(((0, 0), (-10, 0)), (-13, 3), (-10, 2))
LONG_FESTIVAL = Windows(((0, 0), (0, 1), (0, 2), (-1, 1), (-1, 6), (-7, -1)), (-13, 13), (-10, 8))

MAJOR = {
    "Black Friday": Windows(
        ((0, 0), (0, 2), (0, 3), (-1, 2), (-1, 3), (-4, 3)), (-13, 13), (-16, 16)
    ),
    "Christmas Day": Windows(((0, 0), (-1, 0), (0, 1), (-1, 1), (-1, 7)), (-13, 13), (-16, 16)),
    "Easter Sunday": Windows(((0, 0), (0, 1), (-2, 0), (-2, 1)), (-7, 3), (-6, 6)),
    "Carnival": Windows(((0, 0), (1, 1), (0, 1), (-2, 1)), (-5, 6), (-4, 4)),  # dated by its Monday
    "Chinese New Year": LONG_FESTIVAL,
    "Chinese New Year (Spring Festival)": LONG_FESTIVAL,
    "Korean New Year": LONG_FESTIVAL,
    "Lunar New Year": LONG_FESTIVAL,
    "Chuseok": LONG_FESTIVAL,
    "Diwali": LONG_FESTIVAL,
    "Eid al-Fitr": LONG_FESTIVAL,
    "Pesach": LONG_FESTIVAL,
}
"""The windows of the major occasions. A minor occasion that always falls at the same offset from
one of these, within its effect window, is treated as a part of it."""

WINDOWS = MAJOR | {
    "Cyber Monday": Windows(((0, 0),), (-2, 6), (-1, 1)),
    "Christmas Eve": Windows(((0, 0),), (-3, 0), (-1, 1)),
    "New Year's Eve": Windows(((0, 0), (0, 1)), (-3, 1), (-1, 1)),
    "Good Friday": Windows(((0, 0), (0, 3)), (-6, 5), (-1, 1)),
    "Valentine's Day": GIFT_DAY,
    "Mother's Day": GIFT_DAY,
    "Father's Day": GIFT_DAY,
    "Raksha Bandhan": GIFT_DAY,
}
"""Windows by the occasion's name. For any other holiday, they are derived from its days off."""


class Day(NamedTuple):
    """A shopping day, or a holiday that the package lacks, in some countries.

    If the country has a public holiday of the same name, the row only sets that one's windows.
    """

    name: str
    rule: DateRule
    countries: str | None = None
    """Country codes with spaces between. None means all that have no earlier row of this name."""
    windows: Windows | None = None
    """If given, these take precedence over `WINDOWS`."""
    days_off: tuple[int, ...] = ()
    """The offsets from the date on which most people are off work."""


_SOUTHEAST_ASIA = "SG MY ID TH VN PH"

DAYS = (
    Day("Black Friday", first(THURSDAY, 11, 22, plus_days=1)),
    Day("Cyber Monday", first(THURSDAY, 11, 22, plus_days=4)),
    Day("Valentine's Day", on(6, 12), "BR"),
    Day("Valentine's Day", on(2, 14)),
    Day("New Year's Eve", on(12, 31)),
    Day("Christmas Day", on(12, 25), "JP TW TH VN AE"),
    Day("Easter Sunday", from_easter(0), "US"),
    Day("Maundy Thursday", from_easter(-3), "MX", days_off=(0,)),
    Day("Good Friday", from_easter(-2), "MX", days_off=(0,)),
    Day("Carnival", from_easter(-48), "DE AT IT ES NL PT"),
    # Mother's Day
    Day("Mother's Day", first(SUNDAY, 5, 8), "US CA AU NZ ZA JP CN TW HK SG MY IN PH"),
    Day("Mother's Day", first(SUNDAY, 5, 8), "DE AT CH IT NL BE DK FI EE LV CZ SK GR HR TR UA"),
    Day("Mother's Day", first(SUNDAY, 5, 8), "BR CL CO PE EC UY VE"),
    Day("Mother's Day", from_easter(-21), "GB IE"),
    Day("Mother's Day", first(SUNDAY, 5, 1), "ES PT HU LT RO"),
    Day("Mother's Day", week_later_if_pentecost(first(SUNDAY, 5, 25)), "FR"),
    Day("Mother's Day", first(SUNDAY, 5, 25), "SE"),
    Day("Mother's Day", first(SUNDAY, 2, 8), "NO"),
    Day("Mother's Day", first(SUNDAY, 10, 15), "AR"),
    Day("Mother's Day", on(5, 10), "MX GT SV"),
    Day("Mother's Day", on(5, 26), "PL"),
    Day("Mother's Day", on(3, 21), "EG SA AE JO LB KW QA"),
    # Father's Day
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
    # Other gift days and festivals
    Day("Halloween", on(10, 31), "US CA GB IE AU NZ MX JP", GIFT_DAY),
    Day("Halloween", on(10, 31), "DE AT CH FR IT ES PT NL BE SE NO DK", GIFT_DAY),
    Day("Saint Nicholas' Eve", on(12, 5), "NL BE", GIFT_DAY),
    Day("Epiphany", on(1, 6), "ES MX", GIFT_DAY),
    Day("Women's Day", on(3, 8), "PL RO CN VN", GIFT_DAY),
    Day("Children's Day", on(6, 1), "PL", GIFT_DAY),
    Day("Children's Day", on(4, 30), "MX", GIFT_DAY),
    Day("Parents' Day", on(5, 8), "KR", GIFT_DAY),
    Day("White Day", on(3, 14), "JP KR", GIFT_DAY),
    Day("Day of the Dead", on(11, 2), "MX", Windows(((0, 0), (-1, 0)), (-5, 1), (-2, 1))),
    Day(
        "Golden Week",
        on(5, 3),
        "JP",
        Windows(((0, 2), (0, 3), (-4, 2)), (-7, 5), (-4, 4)),
        (0, 1, 2),
    ),
    Day("Obon", on(8, 13), "JP", Windows(((0, 2), (0, 3)), (-4, 6), (-1, 4)), days_off=(0, 1, 2)),
    # Sales
    Day("Singles' Day", on(11, 11), f"CN HK TW {_SOUTHEAST_ASIA}", LONG_SALE),
    Day("Singles' Day", on(11, 11), "DE AT CH NL IT ES PT SE NO DK FI TR AE SA KR BR", ONE_DAY),
    Day("618 Festival", on(6, 18), "CN", LONG_SALE),
    Day("9.9 Sale", on(9, 9), _SOUTHEAST_ASIA, ONE_DAY),
    Day("10.10 Sale", on(10, 10), _SOUTHEAST_ASIA, ONE_DAY),
    Day("12.12 Sale", on(12, 12), f"CN {_SOUTHEAST_ASIA}", ONE_DAY),
    Day(
        "El Buen Fin",
        first(MONDAY, 11, 15, plus_days=-3),
        "MX",
        Windows(((0, 3), (-1, 3)), (-7, 6), (-3, 5)),
    ),
    Day("Consumer Day", on(3, 15), "BR", ONE_DAY),
    Day("Winter Sales", first(WEDNESDAY, 1, 6), "FR", SALE),
    Day("Summer Sales", first(WEDNESDAY, 6, 22), "FR", SALE),
    Day("End of Financial Year", on(6, 30), "AU", GIFT_DAY),
)

WITHOUT_A_COUNTRY = (
    Day("Black Friday", first(THURSDAY, 11, 22, plus_days=1)),
    Day("Christmas Day", on(12, 25), days_off=(0,)),
    Day("Easter Sunday", from_easter(0)),
)
"""The occasions that are assumed when no country is given."""

IMPLIED = (
    ("Good Friday", 2, "Easter Sunday"),
    ("Easter Monday", -1, "Easter Sunday"),
    ("Christmas Day", -1, "Christmas Eve"),
)
"""Rows of (anchor, days later, implied day): a country that has the anchor has the implied day too.
Counting from the country's own anchor gives the right date under the Orthodox calendar as well."""

BLOCKS = (("Eid al-Fitr", 30, "Ramadan"),)
"""Rows of (anchor, days, block): a country that has the anchor has the block on that many days
before it. Ramadan has 29 or 30 days, and depends on the sighting of the moon, so
its block may be a day off at either end."""

WESTERN_DATES = {"Christmas Day": on(12, 25), "Easter Sunday": from_easter(0)}
"""Some countries keep these twice a year. The one on the other date is then called Orthodox."""

ALIASES = {
    "Ascension": "Ascension Day",
    "Carnival Monday": "Carnival",
    "Christmas": "Christmas Day",
    "Easter": "Easter Sunday",
    "Easter Sunday (Pascha)": "Easter Sunday",
    "Queen's Birthday": "King's Birthday",
    "Vesak": "Vesak Day",
}
"""The name to use for a holiday that the package names differently by country or by year."""


class Source(NamedTuple):
    """A query to the `holidays` package. The default asks for the national public holidays."""

    subdivision: str | None = None
    """A populous state or region, whose holidays stand in for those of the whole country."""
    category: str = "public"
    only: tuple[str, ...] = ()
    """If given, only these holidays are kept, because the others are local or minor."""
    country: str | None = None
    """If given, this other country is asked, and its dates take precedence."""


EXTRA_SOURCES = {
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
    # These lists begin the holiday before the Eid, and do not say which day is the Eid itself.
    **dict.fromkeys(("SA", "OM", "YE"), Source(country="AE", only=("Eid al-Fitr",))),
    "UA": Source(category="workday"),  # the package files them there under martial law
    "JP": Source(category="bank"),
    "ID": Source(category="government"),
    "PT": Source(category="optional", only=("Christmas Eve",)),
    "BR": Source(category="optional", only=("Carnival", "Corpus Christi")),
    "IN": Source(
        category="optional",
        only=("New Year's Day", "Makar Sankranti", "Raksha Bandhan", "Ganesh Chaturthi"),
    ),
}
"""A second query for each country whose own list omits or misdates widely observed holidays."""
