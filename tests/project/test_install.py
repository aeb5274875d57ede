"""The product outside its checkout: a fresh clone, a wheel, and a git address."""

import json
import re
import shutil
import site
import sys

import httpx
import polars as pl
import pytest

from service.example import TRUE_POINTS_OF_IMPACT
from tests.support import data
from tests.support.campaigns import SMALL, SMALL_CSV, SMALL_DATE
from tests.support.processes import Process, free_port, wait_until
from tests.support.tools import clean_environment, require, run


@pytest.fixture
def clone(tmp_path):
    """A repository of the working tree as it is, without what git ignores."""
    git, folder = require("git"), tmp_path / "clone"
    names = run(git, "ls-files", "--cached", "--others", "--exclude-standard", cwd=data.ROOT)
    for name in names.splitlines():
        if (data.ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(data.ROOT / name, folder / name)
    author = [
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@localhost",
        "-c",
        "commit.gpgsign=false",
    ]
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        run(git, *command, cwd=folder)
    return folder


def install_another_projects_migrations(packages):
    """Write what a distribution with Alembic's usual layout installs. No file of it may run."""
    (packages / "migrations" / "versions").mkdir(exist_ok=True)
    for name in ("__init__.py", "env.py", "versions/0001_initial.py", "versions/a1b2_users.py"):
        path = packages / "migrations" / name
        path.unlink(missing_ok=True)  # it may be a hard link into uv's cache
        path.write_text("raise RuntimeError('This file belongs to another project.')")


@pytest.mark.parametrize(("source", "mode"), [("wheel", "embedded"), ("git", "celery")])
def test_an_installed_package_has_its_migrations_and_assets(clone, tmp_path, deploy, source, mode):
    run("uv", "venv", "--python", sys.executable, "venv", cwd=tmp_path)
    requirement = f"git+file://{clone}"
    if source == "wheel":
        run("uv", "build", "--out-dir", tmp_path, cwd=clone)
        (requirement,) = tmp_path.glob("*.whl")
    run("uv", "pip", "install", "--python", "venv", "--no-deps", requirement, cwd=tmp_path)
    shutil.rmtree(clone)
    # The libraries come from this environment. The checkout does not: its .pth file is not read.
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    install_another_projects_migrations(packages)

    service = deploy(mode, executable=tmp_path / "venv" / "bin" / "peses")
    assert service.run("migrate").returncode == 0
    service.start()
    real = data.real_campaign_path()
    fit = service.fit(data.real_campaign_csv() if real else SMALL_CSV)
    found = {point["date"] for point in fit["result"]["points_of_impact"]}
    assert found >= (data.PAPER_DATES.keys() if real else {SMALL_DATE})
    for path in (
        "/",
        "/docs",
        "/static/front.js",
        "/static/swagger-ui.css",
        f"/fits/{fit['id']}/report",
    ):
        assert service.client.get(path).status_code == 200
    service.fit((data.EXPORTS / "amazon.xlsx").read_bytes())


def test_the_lowest_allowed_versions_work_with_no_time_zone_database(clone, tmp_path, deploy):
    run("uv", "venv", "--python", sys.executable, "venv", cwd=tmp_path)
    lowest = ["--resolution", "lowest-direct", "--requirements", clone / "pyproject.toml"]
    run("uv", "pip", "install", "--python", "venv", *lowest, clone, cwd=tmp_path)

    service = deploy("celery", executable=tmp_path / "venv" / "bin" / "peses")
    service.variables["PYTHONTZPATH"] = ""
    service.start()
    workbook = (data.EXPORTS / "amazon.xlsx").read_bytes()
    for content, method in ((SMALL_CSV, "pes-es"), (SMALL_CSV, "daily"), (workbook, "kps")):
        address = f"/fits/{service.fit(content, method=method)['id']}"
        for path in (f"{address}/elasticities", f"{address}/report"):
            assert service.client.get(path).status_code == 200
    assert SMALL_DATE in str(service.fit(json.dumps(SMALL.json()))["result"])
    for path in ("/", "/readyz", "/metrics", "/openapi.json", "/static/swagger-ui.css"):
        assert service.client.get(path).status_code == 200

    # Each of these needs a zone: dates that carry one, and an account's.
    days = pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Europe/Berlin")
    table = pl.read_csv(SMALL_CSV, try_parse_dates=True).with_columns(days, conversions=0.5)
    table.write_parquet(tmp_path / "zoned.parquet")
    outputs = ["--microsoft-adjustments", "bulk.csv", "--time-zone", "America/New_York"]
    daily = ["--method", "daily", "--country", "US"]
    done = service.run("fit", tmp_path / "zoned.parquet", *daily, *outputs)
    assert done.returncode == 0, done.stderr
    assert (service.folder / "bulk.csv").exists()


def test_make_demo_installs_fits_and_keeps_serving(clone, tmp_path):
    variables = clean_environment() | {"PESES_DATA_DIR": str(tmp_path / "data")}
    command = [require("make"), "demo", f"PORT={free_port()}", f"PYTHON={sys.executable}"]
    demo = Process(command, tmp_path / "demo.log", cwd=clone, env=variables)
    try:
        wait_until(lambda: "Ctrl-C" in demo.output() or not demo.is_alive, "the demo", patience=480)
        output = demo.output()
        assert all(str(day) in output for day in TRUE_POINTS_OF_IMPACT), output
        assert re.search(r"August's elasticity: 0\.0[89]", output)
        assert httpx.get(
            re.search(r"Report: (\S+)", output)[1], timeout=90, trust_env=False
        ).is_success
    finally:
        demo.kill()
