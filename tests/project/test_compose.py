"""docker-compose.yml, with its commands and settings run as plain processes."""

import re

import yaml

from tests.support.campaigns import SMALL_CSV, SMALL_DATE
from tests.support.data import ROOT
from tests.support.tools import run

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_file_follows_the_compose_specification():
    run("check-jsonschema", "--builtin-schema", "compose-spec", "docker-compose.yml", cwd=ROOT)
    published = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert published == ["127.0.0.1:8000:8000"]
    assert "container_name" not in SERVICES["worker"]  # which would forbid --scale
    for service in SERVICES.values():
        for name, wanted in service.get("depends_on", {}).items():
            assert wanted["condition"] != "service_healthy" or "healthcheck" in SERVICES[name]


def test_the_image_copies_every_package_and_is_not_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"tests", "benchmarks"}
    assert set(re.findall(r"^COPY (\w+) \1$", dockerfile, re.MULTILINE)) == packages
    assert re.findall(r"^USER (.*)", dockerfile, re.MULTILINE) == ["10001"]


def test_its_commands_and_settings_make_a_working_service(deploy):
    service = deploy("celery")
    ours = {
        "postgresql://peses:${POSTGRES_PASSWORD:-peses}@postgres:5432/peses": service.settings.pop(
            "database_url"
        ),
        "redis://redis:6379/0": service.settings.pop("broker_url"),
        "0.0.0.0": "127.0.0.1",
        "8000": str(service.port),
    }

    def start(name):
        program, *arguments = (ours.get(word, word) for word in SERVICES[name]["command"])
        variables = SERVICES[name]["environment"].items()
        assert program == "peses"
        settings = {key.removeprefix("PESES_"): ours.get(value, value) for key, value in variables}
        return service.spawn(*arguments, **settings)

    assert start("migrate").popen.wait() == 0
    api, *workers = start("api"), start("worker"), start("worker")
    api.wait_for("listening")
    for worker in workers:
        worker.wait_for("worker ready")
    check = SERVICES["api"]["healthcheck"]["test"][1:]
    run(*(word.replace("8000", str(service.port)) for word in check), cwd=service.folder)

    assert SMALL_DATE in str(service.fit(SMALL_CSV)["result"])
    statuses = [
        service.client.get("/fits", headers={"Host": h}).status_code
        for h in ("api:8000", "other.example")
    ]
    assert statuses == [200, 403]
