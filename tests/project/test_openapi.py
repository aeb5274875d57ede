"""The OpenAPI document is current, complete and true."""

from service.example import conversions_example_csv
from tests.support.campaigns import SMALL_CSV
from tests.support.releases import CURRENT
from tests.support.tools import run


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
