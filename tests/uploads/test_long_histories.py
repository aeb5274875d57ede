"""Histories of many years, and the stray dates that look like them."""

import re
from datetime import date, timedelta

import pytest

from tests.support.campaigns import HEADER, as_csv, read
from tests.support.reading import refusal


def run_of(first, days):
    return [first + timedelta(day) for day in range(days)]


def table(days, written="%Y-%m-%d"):
    return as_csv([HEADER, *(["shoes", day.strftime(written), 100, 5] for day in days)])


def days_read(content, **options):
    return read(content, method="daily", **options).summary.days


def advised_options(message):
    return dict(re.findall(r"(start_date|end_date)=([\d-]+)", message))


@pytest.mark.parametrize("written", ["%Y-%m-%d", "%d/%m/%y"])
def test_eleven_years_are_read(written):
    assert days_read(table(run_of(date(2014, 1, 1), 4018), written)) == 4018


def test_a_break_of_years_between_two_runs_is_no_stray_date():
    days = run_of(date(2018, 1, 1), 60) + run_of(date(2025, 1, 1), 60)
    assert days_read(table(days)) == (days[-1] - days[0]).days + 1


def test_a_longer_limit_does_not_make_two_digit_years_ambiguous():
    assert days_read(table(run_of(date(2025, 3, 13), 14), "%d/%m/%y")) == 14


@pytest.mark.parametrize("stray", [date(2015, 6, 1), date(2035, 6, 1), date(1970, 1, 1)])
@pytest.mark.parametrize("days", [40, 2000])
def test_a_stray_date_is_refused_with_its_line_and_an_option_that_works(stray, days):
    history = run_of(date(2025, 1, 1), days)
    content = table([*history[:20], stray, *history[20:]])
    message = refusal(content, method="daily")
    assert "a.csv, line 22" in message
    assert "Correct the date" in message
    assert days_read(content, **advised_options(message)) == days


def test_a_history_beyond_the_limit_is_told_its_start_date():
    content = table(run_of(date(2010, 1, 1), 4500))
    message = refusal(content, method="daily")
    assert "Correct" not in message
    assert advised_options(message) == {"start_date": "2010-04-11"}
    assert days_read(content, start_date="2010-04-11") == 4400


def test_the_advice_keeps_the_bulk_of_the_data_and_not_a_mistyped_month():
    content = table(run_of(date(2025, 1, 1), 200) + run_of(date(2052, 1, 1), 30))
    assert days_read(content, **advised_options(refusal(content, method="daily"))) == 200
