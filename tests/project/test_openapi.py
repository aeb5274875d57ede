"""The OpenAPI document is current, complete and true."""

import json
import shutil
import sys

import pytest

from service.example import conversions_example_csv
from tests.support.campaigns import SMALL_CSV
from tests.support.data import ROOT
from tests.support.releases import CURRENT
from tests.support.stored import IGNORED, TROUBLED
from tests.support.tools import require, run

# Each prints the same few figures, which it reaches through its generated types.
PYTHON_PROGRAM = """
import datetime, json, sys
from generated import Client
from generated.api.fits import get_fit, refit
from generated.api.results import get_exclusions, get_forecast
from generated.models import EventDates, RefitOptions

with Client(sys.argv[1], raise_on_unexpected_status=True) as client:
    result = get_fit.sync(sys.argv[2], client=client).result
    june = get_forecast.sync(sys.argv[2], client=client, month="June", level=0.9).periods[0]
    operations = get_exclusions.sync(sys.argv[2], client=client).operations
    events = ["Sale:2024-02-01/2024-02-03", EventDates("Sale", datetime.date(2024, 7, 1))]
    body = RefitOptions(events=events)
    planned = refit.sync(sys.argv[2], client=client, body=body, prefer="wait=60")
print(json.dumps([
    june.start_date.isoformat(), june.clicks.expected, june.conversions.upper,
    result.demand.weekdays[5].lift, [i.share for i in result.incidents], operations[0].create.name,
    planned.options.events, [o.name for o in planned.result.demand.occasions if o.own],
]))
"""
TYPESCRIPT_PROGRAM = """
import createClient from "openapi-fetch";
import type { paths } from "./peses.js";

const client = createClient<paths>({ baseUrl: process.argv[2] });
const path = { id: process.argv[3] }, query = { month: "June", level: 0.9 };
const result = (await client.GET("/fits/{id}", { params: { path } })).data!.result!;
const forecast = await client.GET("/fits/{id}/forecast", { params: { path, query } });
const exclusions = (await client.GET("/fits/{id}/exclusions", { params: { path } })).data!;
if (typeof exclusions === "string") throw new Error("That is Microsoft's file");
const planned = (await client.POST("/fits/{id}/refits", {
  params: { path, header: { Prefer: "wait=60" } },
  body: { events: ["Sale:2024-02-01/2024-02-03", { name: "Sale", start_date: "2024-07-01" }] },
})).data!;
const june = forecast.data!.periods[0];
console.log(JSON.stringify([
  june.start_date, june.clicks.expected, june.conversions?.upper, result.demand?.weekdays[5].lift,
  result.incidents?.map((i) => i.share), exclusions.operations[0].create.name,
  planned.options.events, planned.result?.demand?.occasions.filter((o) => o.own).map((o) => o.name),
]));
"""


def test_the_committed_document_is_current(embedded):
    assert embedded.client.get("/openapi.json").json() == CURRENT, "run `make openapi`"


def test_every_operation_and_parameter_is_described():
    operations = [operation for path in CURRENT["paths"].values() for operation in path.values()]
    assert len({operation["operationId"] for operation in operations}) == len(operations)
    for operation in operations:
        assert operation["description"]
        assert all(parameter["description"] for parameter in operation.get("parameters", ()))
        for status, response in operation["responses"].items():
            assert status < "400" or list(response["content"]) == ["application/problem+json"]


def python_client(folder):
    (folder / "settings.json").write_text('{"post_hooks": []}')  # they only format its code
    options = "--config settings.json --meta none --output-path generated --fail-on-warning"
    run("openapi-python-client", "generate", "--path", "openapi.json", *options.split(), cwd=folder)
    return sys.executable, "-c", PYTHON_PROGRAM


def typescript_client(folder):
    require("npx")
    for name in ("package.json", "package-lock.json"):
        shutil.copy(ROOT / "tests" / "clients" / name, folder)
    (folder / "main.ts").write_text(TYPESCRIPT_PROGRAM)
    for command in (
        "npm ci --no-audit --no-fund",
        "npx openapi-typescript openapi.json --output peses.d.ts",
        "npx tsc --strict --skipLibCheck --module nodenext --target es2022 main.ts",
    ):
        run(*command.split(), cwd=folder)
    return "node", "main.js"


@pytest.mark.parametrize("generate", [python_client, typescript_client])
def test_a_generated_client_reads_a_forecast(embedded, tmp_path, generate):
    (tmp_path / "openapi.json").write_text(json.dumps(CURRENT))
    program, fit = generate(tmp_path), embedded.fit(TROUBLED.csv(), method="daily", **IGNORED)
    address = f"/fits/{fit['id']}/forecast?month=2024-06&level=0.9"
    (june,), result = embedded.client.get(address).json()["periods"], fit["result"]
    assert json.loads(run(*program, embedded.url, fit["id"], cwd=tmp_path)) == [
        *("2024-06-01", june["clicks"]["expected"], june["conversions"]["upper"]),
        result["demand"]["weekdays"][5]["lift"],
        [incident["share"] for incident in result["incidents"]],
        "Conversions inflated 2024-03-11",
        ["Sale:2024-02-01/2024-02-03", "Sale:2024-07-01"],
        ["Sale"],
    ]


def test_schemathesis_finds_no_fault_and_no_answer_outside_the_schema(deploy):
    service = deploy("celery").start()
    fit_id = service.fit(SMALL_CSV, resamples=5)["id"]
    daily_id = service.fit(conversions_example_csv(), method="daily", country="US")["id"]
    # With a finished fit's id, so that requests get past the 404. Deleting it would end that.
    (service.folder / "schemathesis.toml").write_text(f"""
        [[operations]]
        include-path-regex = "calendar|outlook|adjustments|forecast|exclusions"
        parameters = {{ "path.id" = "{daily_id}" }}
        [[operations]]
        exclude-method = "DELETE"
        exclude-path-regex = "calendar|outlook|adjustments|forecast|exclusions"
        parameters = {{ "path.id" = "{fit_id}" }}
    """)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,"
    checks += "response_headers_conformance,response_schema_conformance"
    options = [
        "--checks",
        checks,
        "--seed",
        1,
        "--max-examples",
        25,
        "--generation-database",
        "none",
    ]
    options += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all"]
    run("schemathesis", "run", f"{service.url}/openapi.json", *options, cwd=service.folder)

    assert not service.events("request failed")
    daily_routes = "calendar", "outlook", "adjustments", "forecast", "exclusions"
    for route in ("elasticities", "beta", "scenarios", *daily_routes):
        assert service.events("request", route=f"/fits/{{id}}/{route}", status=200)
