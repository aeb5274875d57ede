"""A client that was generated from a release's OpenAPI document works with today's service."""

import json
import sys
from typing import NamedTuple

import pytest

from tests.support.campaigns import SMALL_CSV, SMALL_DATE
from tests.support.data import ROOT
from tests.support.releases import RELEASED
from tests.support.shops import BLACK_FRIDAY_CSV
from tests.support.stored import IGNORED, TROUBLED
from tests.support.tools import run


class Case(NamedTuple):
    """A fit that a newer program stored, and that the old client then meets in a list."""

    content: bytes
    options: dict
    shows: tuple[str, ...]
    """Pieces of the fit's JSON, which prove that it uses what is new."""


DAILY = {"method": "daily", "country": "US"}
PAPER_FITS = [
    Case(SMALL_CSV, {}, ('"totals":{', '"coefficient_before"')),
    Case(BLACK_FRIDAY_CSV, {"method": "kps", "resamples": 3}, ('"totals":{',)),
]
DAILY_FITS = [
    Case(BLACK_FRIDAY_CSV, DAILY, ('"totals":{', '"conversions":{', '"demand":{')),
    Case(
        TROUBLED.csv(),
        DAILY | IGNORED,
        (
            *('"kind":"paused"', '"kind":"conversions_missing"', '"kind":"conversions_inflated"'),
            *(
                '"kind":"ignored"',
                '"ongoing":true',
                '"ongoing_incident"',
                '"ignored_dates_outside"',
            ),
        ),
    ),
    Case(TROUBLED.csv(), DAILY | {"find_incidents": False}, ('"find_incidents":false',)),
    Case(
        BLACK_FRIDAY_CSV,
        DAILY | {"events": ["Sale:2025-06-02/2025-06-05", "Sale:2026-06-01/2026-06-04"]},
        ('"own":true', '"spend_elasticity":{'),
    ),
]


def generate_client(release, folder):
    (folder / "openapi.json").write_text(json.dumps(RELEASED[release]))
    (folder / "settings.json").write_text('{"post_hooks": []}')  # they only format its code
    words = (
        "generate --path openapi.json --config settings.json --meta none --output-path generated"
    )
    run("openapi-python-client", *words.split(), cwd=folder)


def assert_understood(parsed, sent, place):
    """The client may leave new fields out, and write a time in its own way."""
    if isinstance(parsed, dict):
        for name in parsed:
            assert_understood(parsed[name], sent[name], f"{place}/{name}")
    elif isinstance(parsed, list):
        for pair in zip(parsed, sent, strict=True):
            assert_understood(*pair, place)
    elif not place.endswith("_at"):
        assert parsed == sent, place


@pytest.mark.parametrize("release", RELEASED)
def test_its_python_client_still_works(embedded, release, tmp_path):
    cases = PAPER_FITS if release == "1.0.0" else PAPER_FITS + DAILY_FITS  # 1.0 has no `daily`
    fit_ids = [embedded.fit(case.content, name=release, **case.options)["id"] for case in cases]
    for fit_id, case in zip(fit_ids, cases, strict=True):
        text = embedded.client.get(f"/fits/{fit_id}").text
        assert [piece for piece in case.shows if piece not in text] == []

    generate_client(release, tmp_path)
    (tmp_path / "a.csv").write_bytes(SMALL_CSV)
    program = [sys.executable, ROOT / "tests" / "clients" / "released.py", embedded.url, release]
    found = json.loads(run(*program, cwd=tmp_path, PYTHONPATH=tmp_path))

    assert SMALL_DATE in found["own"].pop("dates")
    assert found["own"] == {"days": [62, 62], "dropped": [], "deleted": 204}
    assert list(found["others"]) == fit_ids[::-1]
    for fit_id, answers in found["others"].items():
        for route, parsed in answers.items():
            address = f"/fits/{fit_id}/{route}".rstrip("/")
            assert_understood(parsed, embedded.client.get(address).json(), route)
