"""docker-compose.yml, with its commands and settings run as plain processes, and in the image."""

import re
from contextlib import closing

import psutil
import pytest
import yaml

from tests.support.campaigns import SMALL_CSV, SMALL_DATE
from tests.support.data import EXPORTS, PAPER_DATES, ROOT, real_campaign_csv, real_campaign_path
from tests.support.image import Image
from tests.support.processes import Process
from tests.support.tools import PESES, clean_environment, run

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


def bring_up(service, as_command):
    """The file's commands and settings, with the test's addresses in place of its own."""
    ours = {
        "postgresql://peses:${POSTGRES_PASSWORD:-peses}@postgres:5432/peses": service.settings[
            "database_url"
        ],
        "redis://redis:6379/0": service.settings["broker_url"],
        "0.0.0.0": "127.0.0.1",
        "8000": str(service.port),
    }

    def start(name):
        words = [ours.get(word, word) for word in SERVICES[name]["command"]]
        variables = {k: ours.get(v, v) for k, v in SERVICES[name]["environment"].items()}
        log = service.folder / f"{len(service.processes)}-{name}.log"
        process = Process(as_command(words, variables), log, env=clean_environment())
        service.processes.append(process)
        return process

    migration = start("migrate")
    assert migration.popen.wait() == 0, migration.output()
    api, *workers = start("api"), start("worker"), start("worker")
    api.wait_for("listening")
    for worker in workers:
        worker.wait_for("worker ready")
    check = [w.replace("8000", str(service.port)) for w in SERVICES["api"]["healthcheck"]["test"]]
    run(*as_command(check[1:], {}), cwd=service.folder)

    assert SMALL_DATE in str(service.fit(SMALL_CSV)["result"])
    statuses = [
        service.client.get("/fits", headers={"Host": h}).status_code
        for h in ("api:8000", "other.example")
    ]
    assert statuses == [200, 403]


def test_its_commands_and_settings_make_a_working_service(deploy):
    def as_plain_process(words, variables):
        settings = [f"{name}={value}" for name, value in variables.items()]
        return ["env", *settings, PESES.with_name(words[0]), *words[1:]]

    bring_up(deploy("celery"), as_plain_process)


@pytest.mark.image
def test_they_do_so_in_the_image_as_its_user(deploy, tmp_path_factory):
    with closing(Image(tmp_path_factory.mktemp("image"))) as image, deploy("celery") as service:
        print(f"\nBuilt on {image.build()}")
        bring_up(service, image.command)
        for event in ("listening", "fit succeeded"):
            assert psutil.Process(service.events(event)[0]["pid"]).uids() == (10001,) * 3

        # Each needs something of the image: a child process, holidays, fonts and a home.
        workbook = (EXPORTS / "amazon.xlsx").read_bytes()
        fit_id = service.fit(workbook, method="daily", country="US")["id"]
        assert service.client.get(f"/fits/{fit_id}/report").status_code == 200
        on_its_own_disk = image.command(["peses", "keys", "create", "agency"], {})
        assert "peses_" in run(*on_its_own_disk, cwd=service.folder)
        if real_campaign_path():
            points = service.fit(real_campaign_csv())["result"]["points_of_impact"]
            table = {point["date"]: point["coefficient"] for point in points}
            assert table == pytest.approx(PAPER_DATES, abs=1e-4)
            print("It returned the paper's table:", table)
