"""Conversions, value and cost in the API's own JSON, and its limits."""

import numpy as np
import pytest

from service.errors import TooLargeError
from service.uploads.formats import lazy_json
from tests.support.answers import dumped
from tests.support.campaigns import read, sample

CAMPAIGN = sample(n=12, p=40)
AMOUNTS = {"conversions": 0.125, "value": 3, "cost": 0.41}  # for each click


@pytest.fixture
def body(monkeypatch):
    monkeypatch.setattr(lazy_json, "PART_BYTES", 4000)
    body = CAMPAIGN.json_by_day(method="daily")
    for keyword in body["keywords"]:
        keyword |= {name: [c * rate for c in keyword["clicks"]] for name, rate in AMOUNTS.items()}
    return body


def dropped(upload):
    return [warning.detail for warning in upload.warnings if warning.code == "measure_dropped"]


def test_amounts_are_read_by_day(body):
    body["keywords"][0]["cost"][0] = None
    upload = read(dumped(body))
    expected = {name: CAMPAIGN.clicks.ravel() * rate for name, rate in AMOUNTS.items()}
    expected["cost"][0] = 0
    for name, values in expected.items():
        np.testing.assert_allclose(upload.received.campaign.amounts[name], values, rtol=1e-6)
    assert dropped(upload) == []


@pytest.mark.parametrize(
    ("cost", "cause"),
    [
        (None, "keywords[7]: cost is missing"),
        ([1.5] * 39, "keywords[7]: cost must be a list with one number for each of the 40 days"),
        (12.5, "keywords[7]: cost must be a list"),
        ({"amount": 1}, "keywords[7]: cost must be a list"),
        ([1] * 39 + ["$1"], "keywords[7]: cost[39]"),
        ([1] * 39 + [-1], "keywords[7]: cost[39]"),
        ([1] * 39 + [True], "keywords[7]: cost[39]"),
        ([1] * 39 + [float("inf")], "keywords[7]: cost[39]"),
    ],
)
def test_a_damaged_amount_costs_only_itself(body, cost, cause):
    body["keywords"][7]["cost"] = cost
    upload = read(dumped(body))
    assert set(upload.received.campaign.amounts) == {"conversions", "value"}
    assert [cause in detail for detail in dropped(upload)] == [True]


def test_what_floats_leave_of_0_is_not_negative(body):
    body["keywords"][0]["cost"][0] = -1.4e-14
    upload = read(dumped(body))
    assert upload.received.campaign.amounts["cost"][0] == 0
    assert dropped(upload) == []


def test_an_amount_that_only_the_last_keyword_has(body):
    for keyword in body["keywords"][:-1]:
        del keyword["value"]
    upload = read(dumped(body))
    assert set(upload.received.campaign.amounts) == {"conversions", "cost"}
    assert len(dropped(upload)) == 1


def test_a_daily_fit_is_limited_by_rows_not_by_cells(body):
    assert read(dumped(body), limits={"max_cells": 100}).summary.keywords_used == 12
    with pytest.raises(TooLargeError, match="PESES_MAX_ROWS"):
        read(dumped(body), limits={"max_rows": 479})
    with pytest.raises(TooLargeError, match="PESES_MAX_CELLS"):
        read(dumped(body | {"options": {}}), limits={"max_cells": 479})
