"""The holidays and shopping days of each country."""

from collections import Counter
from datetime import date

import holidays
import pytest

from estimator.daily.occasions import occasion_of, occasions_in, table
from estimator.periods import Window

YEAR = Window(date(2026, 1, 1), 365)
UNINHABITED = {"BV", "HM", "IO"}  # or without permanent residents


def of_the_year(country):
    return {o.name: o for o in occasions_in(country, YEAR, 0) if 0 <= o.day < YEAR.days}


@pytest.mark.parametrize(
    ("country", "first", "days", "name"),
    [
        ("US", "2025-11-28", 4, "Black Friday"),
        ("US", "2025-11-24", 9, "Black Friday"),
        ("US", "2025-11-27", 1, "Thanksgiving Day"),
        ("DE", "2025-12-01", 1, "Cyber Monday"),
        ("DE", "2025-12-24", 3, "Christmas Day"),
        ("DE", "2025-04-18", 4, "Good Friday"),
        ("DE", "2025-05-06", 5, "Mother's Day"),
        ("uk", "2025-03-30", 1, "Mother's Day"),
        ("FR", "2025-05-25", 1, "Mother's Day"),
        ("CN", "2025-11-11", 1, "Singles' Day"),
        ("CN", "2025-01-29", 3, "Chinese New Year (Spring Festival)"),
        ("AE", "2025-03-30", 3, "Eid al-Fitr"),
        ("US", "2025-05-24", 3, "Memorial Day"),
        ("US", "2025-02-10", 5, "Valentine's Day"),
        ("GB", "2025-04-21", 1, "Easter Monday"),
        ("GB", "2025-08-23", 3, "Late Summer Bank Holiday"),
        ("CA", "2025-10-13", 1, "Thanksgiving Day"),
        ("CA", "2025-05-19", 1, "Victoria Day"),
        ("CA", "2025-12-26", 1, "Boxing Day"),
        ("US", "2025-04-20", 1, "Easter Sunday"),
        ("US", "2025-06-15", 1, "Father's Day"),
        ("AU", "2025-08-31", 7, "Father's Day"),
        ("US", "2025-10-31", 1, "Halloween"),
        ("US", "2026-07-03", 1, "Independence Day"),
        ("BR", "2025-03-01", 4, "Carnival"),
        ("MX", "2025-11-13", 5, "El Buen Fin"),
        ("IN", "2025-12-24", 9, "Christmas Day"),
        ("IT", "2025-04-25", 3, "Liberation Day"),
        ("JP", "2025-05-03", 4, "Golden Week"),
        ("US", "2025-11-01", 11, None),
        ("US", "2025-06-10", 14, None),
        ("DE", "2025-05-06", 1, None),
        ("US", "2025-07-07", 1, None),
        ("DE", "2025-07-04", 1, None),
    ],
)
def test_an_event_is_named_after_the_day_that_it_belongs_to(country, first, days, name):
    window = Window(date(2025, 1, 1), 730)
    start = window.index_of(date.fromisoformat(first))
    occasion = occasion_of((start, start + days), occasions_in(country, window, 0))
    assert (occasion and occasion.name) == name


@pytest.mark.parametrize(
    ("country", "first", "days", "name"),
    [
        ("CN", "2026-11-01", 13, None),
        ("US", "2026-11-20", 10, None),
        ("US", "2026-02-07", 7, None),
        ("US", "2026-11-26", 4, "Black Friday"),
        ("US", "2026-12-19", 13, "Christmas Day"),
    ],
)
def test_a_slump_is_not_named_after_the_run_up_to_a_shopping_day(country, first, days, name):
    start, occasions = YEAR.index_of(date.fromisoformat(first)), occasions_in(country, YEAR, 0)
    assert occasion_of((start, start + days), occasions, is_rise=True)
    occasion = occasion_of((start, start + days), occasions, is_rise=False)
    assert (occasion and occasion.name) == name


@pytest.mark.parametrize(
    ("country", "name", "day", "days_off", "effect_window", "part_of"),
    [
        ("US", "Independence Day", "07-04", (-1, 0), (-2, 1), None),
        ("US", "Thanksgiving Day", "11-26", (0,), (-1, 1), "Black Friday"),
        ("CA", "Thanksgiving Day", "10-12", (0,), (-1, 1), None),
        ("US", "New Year's Day", "01-01", (0,), (-1, 1), "Christmas Day"),
        ("US", "Father's Day", "06-21", (), (-7, 1), None),
        ("GB", "Boxing Day", "12-26", (0, 2), (-1, 3), "Christmas Day"),
        ("GB", "Easter Monday", "04-06", (0,), (-1, 1), "Easter Sunday"),
        ("GR", "Easter Sunday", "04-12", (), (-6, 6), None),
        ("IN", "Christmas Day", "12-25", (0,), (-16, 16), None),
        ("UY", "Christmas Day", "12-25", (0,), (-16, 16), None),
        ("MX", "Revolution Day", "11-16", (0,), (-1, 1), None),
        ("KR", "Chuseok", "09-25", (-1, 0, 1), (-10, 8), None),
        ("CN", "National Day", "10-01", (0, 1, 2, 4, 5, 6), (-1, 7), None),
        ("CN", "New Year's Eve", "12-31", (), (-1, 1), None),
        ("JP", "New Year's Day", "01-01", (-1, 0, 1, 2), (-2, 3), "Christmas Day"),
    ],
)
def test_an_occasion_knows_its_days(country, name, day, days_off, effect_window, part_of):
    occasion = of_the_year(country)[name]
    assert str(YEAR.date_at(occasion.day)) == f"2026-{day}"
    assert (occasion.days_off, occasion.effect_window, occasion.part_of) == (
        days_off,
        effect_window,
        part_of,
    )


def test_without_a_country_there_are_three():
    assert set(of_the_year(None)) == {"Black Friday", "Christmas Day", "Easter Sunday"}


def test_a_holiday_keeps_its_name_when_the_crown_passes():
    names = Counter(o.name for o in occasions_in("AU", Window(date(2021, 1, 1), 1461), 0))
    assert names["King's Birthday"] == 4


@pytest.mark.parametrize(
    ("country", "day", "name"),
    [
        ("HU", "2026-03-15", "National Day (15 March)"),
        ("HU", "2026-10-23", "National Day (23 October)"),
        ("ID", "2020-05-24", "Eid al-Fitr"),  # some of its days off were moved to December
        ("SA", "2026-03-20", "Eid al-Fitr"),  # its days off begin a day earlier
        ("OM", "2026-03-20", "Eid al-Fitr"),
        ("UA", "2021-01-07", "Orthodox Christmas Day"),
        ("UA", "2021-12-25", "Christmas Day"),
        ("UA", "2026-04-12", "Easter Sunday"),
        ("UA", "2026-08-24", "Independence Day"),
        ("ES", "2022-12-25", "Christmas Day"),  # this and the next three are Sundays
        ("ES", "2025-10-12", "National Day"),
        ("ES", "2026-11-01", "All Saints' Day"),
        ("ES", "2026-12-06", "Constitution Day"),
    ],
)
def test_a_holiday_that_the_package_confuses_or_omits_is_listed(country, day, name):
    occasions = occasions_in(country, Window(date.fromisoformat(day), 1), 0)
    assert name in {o.name for o in occasions if o.day == 0 and 0 in o.days_off}


@pytest.mark.parametrize(("first", "days", "name"), [(48, 30, "Ramadan"), (48, 5, None)])
def test_only_an_event_that_covers_most_of_ramadan_is_named_after_it(first, days, name):
    occasions = [o for o in occasions_in("SA", YEAR, 0) if o.is_block]
    occasion = occasion_of((first, first + days), occasions)
    assert (occasion and occasion.name) == name


@pytest.mark.parametrize("country", table.EXTRA_SOURCES)
def test_the_package_still_has_the_names_that_the_table_asks_of_it(country):
    assert set(table.EXTRA_SOURCES[country].only) <= set(of_the_year(country))


@pytest.mark.slow
def test_every_country_has_a_calendar_that_does_not_drown_it():
    countries = {code for code in holidays.list_supported_countries() if len(code) == 2}
    assert {code for row in table.DAYS for code in (row.countries or "").split()} <= countries
    for country in countries:
        occasions = occasions_in(country, YEAR, 0)
        by_name = {o.name: o for o in occasions if 0 <= o.day < YEAR.days}
        assert 4 <= len(by_name) <= 45, country
        assert any(o.days_off for o in by_name.values()) or country in UNINHABITED, country
        assert ("Ramadan" in by_name) == ("Eid al-Fitr" in by_name), country
        # No name comes twice in 300 days, which is less than a lunar year.
        names = [o.name for o in occasions if 0 <= o.day < 300]
        assert len(names) == len(set(names)), country
