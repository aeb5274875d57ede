"""The paper's report does not present a difference between keywords as the effect of a day."""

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
    assert page.headline == "One day stands out, but it is probably misleading"
    card = page.card("Probably misleading 4 August 2025")
    assert "The difference in clicks was probably not caused by this day" in card
    assert re.search(r"But they already had [\d.]+% more clicks before this day", card)
    assert re.search(r"with itself, 10% more impressions went with 0\.\d+%", card)
    strongest = page.card("Strongest month")
    assert "includes the probably misleading result for 4 August 2025" in strongest
    assert "Comparing each keyword with itself" in strongest
    for month in elasticities(small[1]):
        assert wording.signed(month.within_keyword.elasticity) in page.text
    assert "Share of clicks used 100%" in page.text


def test_without_clicks_by_day_nothing_is_said_within_keywords():
    page = Report(*fitted(json.dumps(SMALL.json()).encode(), method="refined"))
    assert page.headline == "One day stands out from the season"
    assert not re.search("within|with itself", page.text.lower())


def test_a_fit_of_the_first_release_has_neither_figure(small):
    fit, model, inputs = small
    data = fit.data.model_copy(update={"clicks_used_share": None})
    old = fit.model_copy(update={"data": data, "warnings": []})
    page = Report(old, replace(model, within_keyword=None), replace(inputs, campaign=None))
    assert "Strongest month" in page.text
    assert not re.search("Within keywords|with itself|Share of clicks", page.text)


def test_a_small_part_of_the_clicks_tells_nothing():
    burst = ["brand", SMALL.start, 10**6, 9 * SMALL.clicks.sum()]
    page = Report(*fitted(as_csv([HEADER, *SMALL.rows(), burst])))
    assert page.headline == (
        "No reliable result: the 120 keywords that could be used had only 10% of the clicks"
    )
    assert page.cards == []
    assert re.search(r"method=daily \) answers that.*with the option group_by", page.text)
    assert "Share of clicks used 10%" in page.text
    assert "<form" not in page.html
