"""A report's form, which fits the same upload another way."""

import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urljoin

import pytest

from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV
from tests.support.shops import shop
from tests.support.stored import STORED, restore

BROWSER = {"Accept": "text/html", "Sec-Fetch-Site": "same-origin"}


def press(client, fit_id, headers=None, **form):
    return client.post(f"/fits/{fit_id}/report", data=form, headers=BROWSER | (headers or {}))


def new_fit(response):
    """Return the id of the fit that the form redirects to."""
    assert response.status_code == 303, response.text
    return response.headers["location"].split("/")[1]


def assert_a_page(response, status, phrase):
    assert response.status_code == status
    assert response.headers["content-type"].startswith("text/html")
    assert phrase in response.text


@pytest.fixture(scope="module")
def small_fit(embedded):
    return embedded.fit(shop(n=3, p=40), method="daily")["id"]


def test_a_double_click_makes_one_fit(embedded, small_fit):
    with ThreadPoolExecutor(2) as pool:
        clicks = [pool.submit(press, embedded.client, small_fit, country="de") for _ in range(2)]
    (fit_id,) = {new_fit(click.result()) for click in clicks}
    assert embedded.finished(fit_id)["options"]["country"] == "DE"
    assert new_fit(press(embedded.client, small_fit, country="FR")) != fit_id

    embedded.client.delete(f"/fits/{fit_id}").raise_for_status()
    assert new_fit(press(embedded.client, small_fit, country="de")) != fit_id


def test_a_canceled_fit_is_made_again(embedded):
    first = embedded.fit(SLOW_CSV, method="cks")["id"]
    made = set()
    for _ in range(2):
        fit_id = new_fit(press(embedded.client, first, **LONG_RUNNING_OPTIONS))
        made.add(fit_id)
        embedded.client.post(f"/fits/{fit_id}/cancel").raise_for_status()
    assert len(made) == 2


def test_the_form_stays_under_a_path_prefix(embedded, small_fit):
    prefix, address = {"X-Forwarded-Prefix": "/tools"}, f"/tools/fits/{small_fit}/report"
    page = embedded.client.get(f"/fits/{small_fit}/report", headers=prefix).text
    assert {urljoin(address, to) for to in re.findall('action="(.*?)["#]', page)} == {address}
    answer = press(embedded.client, small_fit, prefix, country="GB")
    assert urljoin(address, answer.headers["location"]) == f"/tools/fits/{new_fit(answer)}/report"


@pytest.mark.parametrize(
    ("form", "headers", "status", "phrase"),
    [
        ({"method": "pes-es"}, None, 422, "Back to the report"),
        ({"country": "<b>"}, None, 422, "&lt;b&gt;"),
        ({"country": "US"}, {"Sec-Fetch-Site": "cross-site"}, 403, "another site"),
    ],
)
def test_a_refusal_is_a_page(embedded, small_fit, form, headers, status, phrase):
    assert_a_page(press(embedded.client, small_fit, headers, **form), status, phrase)


def test_only_the_owner_may_and_an_old_fit_cannot(deploy):
    service = deploy()
    record = restore(service, STORED / "0001", "embedded")
    client = service.start().client
    for key, status, phrase in (
        ("gone", 401, "Sign in"),
        ("other", 404, "There is no fit"),
        ("first", 409, "Upload the data again"),
    ):
        headers = {"Authorization": f"Bearer {record['keys'][key]}"}
        assert_a_page(press(client, record["first"], headers, method="daily"), status, phrase)
