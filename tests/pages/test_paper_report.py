"""The paper's report does not sell a kind of keyword as an effect of the day."""

import json
import re
from dataclasses import replace

import pytest

from service.answers.effects import elasticities
from service.pages import wording
from tests.support.campaigns import HEADER, SMALL, SMALL_CSV, as_csv
from tests.support.reports import Report, fitted


@pytest.fixture(scope="module")
def small():
    """Its clicks are spread evenly, so those before its date go with that date as well."""
    return fitted(SMALL_CSV, method="refined")


def test_a_date_that_is_no_effect_says_what_it_means(small):
    page = Report(*small)
    assert page.headline == "One day stands out, but it only marks a kind of keyword"
    card = page.card("Not an effect 4 August 2025 Marks a kind of keyword")
    assert "earlier clicks go with it about as much" in card
    assert re.search(r"Within keywords, 10% more impressions on that day went with 0\.\d+%", card)
    assert "Within keywords" in page.card("Strongest month")
    for month in elasticities(small[1]):
        assert wording.signed(month.within_keyword.elasticity) in page.text
    assert "Share of clicks used 100%" in page.text


def test_without_clicks_by_day_nothing_is_said_within_keywords():
    page = Report(*fitted(json.dumps(SMALL.json()).encode(), method="refined"))
    assert page.headline == "One day stands out from the season"
    assert "within" not in page.text.lower()


def test_a_fit_of_the_first_release_has_neither_figure(small):
    fit, model, inputs = small
    old = fit.model_copy(update={"data": fit.data.model_copy(update={"clicks_used_share": None})})
    page = Report(old, replace(model, within_keyword=None), replace(inputs, campaign=None))
    assert "Strongest month" in page.text
    assert not re.search("Within keywords|Share of clicks", page.text)


def test_a_small_part_of_the_clicks_tells_nothing():
    burst = ["brand", SMALL.start, 10**6, 9 * SMALL.clicks.sum()]
    page = Report(*fitted(as_csv([HEADER, *SMALL.rows(), burst])))
    assert page.headline == "Nothing can be told from 120 keywords with 10% of the clicks"
    assert page.cards == []
    assert re.search(r"method=daily \) answers that.*with group_by", page.text)
    assert "Share of clicks used 10%" in page.text
    assert "<form" not in page.html
