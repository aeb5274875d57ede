"""A monthly budget that runs out is neither missing data nor an unfinished last day."""

import pytest

from tests.support.accounts import account, monthly_budget
from tests.support.campaigns import read, warning_codes
from tests.support.daily import factors


def upload_of(demand):
    return read(account(p=len(demand), n=2, demand=demand).csv(), method="daily")


@pytest.mark.parametrize("share", [0, 0.05])
@pytest.mark.parametrize("days_off", [(4, 4), (3, 6), (2, 8), (8, 16)])
def test_a_spent_budget_draws_no_warning_on_whichever_day_the_report_ends(days_off, share):
    for p in range(350, 368):
        assert warning_codes(upload_of(monthly_budget(0, p, *days_off, share))) == []


@pytest.mark.parametrize(
    ("first", "days", "named"),
    [(130, 3, "2024-05-10 to 2024-05-12"), (150, 6, "to 2024-06-04"), (130, 22, "2024-05-10 to")],
    ids=["in the middle of a month", "beyond the renewal", "far longer than the others"],
)
def test_a_budget_does_not_excuse_other_gaps(first, days, named):
    upload = upload_of(monthly_budget(0, 348, 3, 6) * factors(348, (first, days, -1)))
    assert warning_codes(upload) == ["missing_days"]
    assert named in upload.warnings[0].detail


def test_two_gaps_at_the_end_of_a_month_are_no_budget():
    assert warning_codes(upload_of(factors(200, (28, 3, -1), (56, 4, -1)))) == ["missing_days"]


def test_a_budget_does_not_excuse_an_unfinished_day_early_in_the_month():
    demand = monthly_budget(0, 345, 2, 8, 0.05) * factors(345, (344, 1, -0.7))
    assert warning_codes(upload_of(demand)) == ["last_day_unfinished"]
