"""A client that was generated from a release's OpenAPI document works with today's service."""

import gzip
import json
import sys

import pytest

from tests.support.campaigns import SMALL_CSV, SMALL_DATE
from tests.support.data import DATA, ROOT
from tests.support.tools import run

RELEASES = pytest.mark.parametrize(
    "release", sorted((DATA / "openapi").iterdir()), ids=lambda path: path.name
)

PROGRAM = """
import sys
from old_client import Client
from old_client.api.fits import create_fit, delete_fit, get_fit, list_dropped_keywords, list_fits
from old_client.api.results import get_beta, get_elasticities, get_stability, run_scenario
from old_client.models import Change, ReportFiles, Scenario
from old_client.types import File

with Client(sys.argv[1], raise_on_unexpected_status=True) as client, open("a.csv", "rb") as file:
    body = ReportFiles(file=[File(file, "a.csv")])
    fit = create_fit.sync(client=client, body=body, name=sys.argv[2], resamples=5)
    while not fit.done:
        fit = get_fit.sync(fit.id, client=client, prefer="wait=30")
    print(*(point.date for point in fit.result.points_of_impact), fit.result.diagnostics.edf > 0)
    (august,) = get_elasticities.sync(fit.id, client=client, month="August").elasticities
    changes = Scenario(changes=[Change(month="August", percent=1)])
    outcome = run_scenario.sync(fit.id, client=client, body=changes)
    print(abs(outcome.clicks_percent - august.elasticity) < 0.01, august.lower < august.upper)
    print(*(len(route.sync(fit.id, client=client).values) for route in (get_beta, get_stability)))
    print(list_dropped_keywords.sync(fit.id, client=client).keywords)
    print([item.id for item in list_fits.sync(client=client, name=sys.argv[2]).items] == [fit.id])
    print(delete_fit.sync_detailed(fit.id, client=client).status_code.value)
"""


@RELEASES
def test_its_python_client_still_works(embedded, release, tmp_path):
    (tmp_path / "openapi.json").write_bytes(gzip.decompress(release.read_bytes()))
    (tmp_path / "a.csv").write_bytes(SMALL_CSV)
    generate = "generate --path openapi.json --meta none --output-path old_client"
    run("openapi-python-client", *generate.split(), cwd=tmp_path)
    printed = run(sys.executable, "-c", PROGRAM, embedded.url, release.name, cwd=tmp_path)
    dates, *rest = printed.splitlines()
    assert SMALL_DATE in dates
    assert rest == ["True True", "62 62", "[]", "True", "204"]


def assert_kept(now, then, place=""):
    """Anything may be added, and wording may change."""
    if isinstance(then, dict):
        for name in then.keys() - {"description", "summary", "examples", "info"}:
            assert name in now, f"{place}/{name} is gone"
            assert_kept(now[name], then[name], f"{place}/{name}")
    elif place.endswith("/parameters"):
        assert_kept(*({each["name"]: each for each in side} for side in (now, then)), place + "/")
    elif place.endswith(("/enum", "/required")) and isinstance(then, list):
        assert set(then) <= set(now), place
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_kept(*pair, place + "/")
    else:
        assert now == then, place


@RELEASES
def test_its_routes_parameters_and_fields_are_all_still_there(release):
    now = json.loads((ROOT / "docs" / "openapi.json").read_text())
    assert_kept(now, json.loads(gzip.decompress(release.read_bytes())))
