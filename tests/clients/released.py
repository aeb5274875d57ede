"""A user's program, on the client that was generated from a release's document.

`python released.py URL NAME` uses a fit of its own, and then reads every fit with that name.
"""

import io
import json
import sys
from importlib import import_module
from pathlib import Path

from generated import Client
from generated.api.fits import create_fit, delete_fit, get_fit, list_dropped_keywords, list_fits
from generated.api.results import get_beta, get_elasticities, get_stability, run_scenario
from generated.models import Change, ReportFiles, Scenario
from generated.types import File


def use_a_fit_of_its_own(client):
    body = ReportFiles(file=[File(io.BytesIO(Path("a.csv").read_bytes()), "a.csv")])
    fit = create_fit.sync(client=client, body=body, resamples=5)
    while not fit.done:
        fit = get_fit.sync(fit.id, client=client, prefer="wait=30")
    (august,) = get_elasticities.sync(fit.id, client=client, month="August").elasticities
    changes = Scenario(changes=[Change(month="August", percent=1)])
    outcome = run_scenario.sync(fit.id, client=client, body=changes)
    assert fit.result.diagnostics.edf > 0
    assert abs(outcome.clicks_percent - august.elasticity) < 0.01
    assert august.lower < august.upper
    return {
        "dates": [str(point.date) for point in fit.result.points_of_impact],
        "days": [len(r.sync(fit.id, client=client).values) for r in (get_beta, get_stability)],
        "dropped": list_dropped_keywords.sync(fit.id, client=client).keywords,
        "deleted": delete_fit.sync_detailed(fit.id, client=client).status_code.value,
    }


def read(client, fit):
    """What the client made of each answer, by the route's last word."""
    routes = {"": get_fit, "dropped": list_dropped_keywords}
    names = ["elasticities", "beta"]
    if fit.options.method == "daily":
        names += ["calendar", "outlook", "adjustments"]
    routes |= {name: import_module(f"generated.api.results.get_{name}") for name in names}
    return {name: route.sync(fit.id, client=client).to_dict() for name, route in routes.items()}


with Client(sys.argv[1], raise_on_unexpected_status=True) as client:
    listed = list_fits.sync(client=client, name=sys.argv[2]).items
    others = {fit.id: read(client, fit) for fit in listed}
    print(json.dumps({"own": use_a_fit_of_its_own(client), "others": others}))
