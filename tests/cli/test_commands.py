"""The command line, as a process."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from service.example import TRUE_POINTS_OF_IMPACT, example_csv
from tests.support.campaigns import HEADER, SMALL, SMALL_CSV, SMALL_DATE, as_csv, read
from tests.support.data import EXPORTS
from tests.support.tools import PESES, clean_environment, run
from worker.fitting import run_fit


@pytest.fixture
def here(deploy):
    folder = deploy()
    (folder.folder / "a.csv").write_bytes(SMALL_CSV)
    return folder


def test_json_is_the_fit_as_the_api_gives_it(here, embedded):
    flags = ["--method", "refined", "--resamples", 5, "--known-dates", "2025-08-20", "--name", "é"]
    done = here.run("fit", "a.csv", "--json", "--no-standardize", *flags, "--report", "out.html")
    options = {"method": "refined", "resamples": 5, "known_dates": "2025-08-20", "name": "é"}
    local, served = json.loads(done.stdout), embedded.fit(SMALL_CSV, standardize=False, **options)

    assert list(local) == list(served)
    for field in ("name", "status", "done", "options", "warnings", "result"):
        assert local[field] == served[field]
    assert SMALL_DATE in (here.folder / "out.html").read_text()
    assert not (here.folder / "data").exists()


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar_and_tables(tmp_path):
    rows = [[*row, ("a", "b[red]\x1b]0;")[i // 62 % 2]] for i, row in enumerate(SMALL.rows())]
    screen, terminal = pty.openpty()
    command = [PESES, "fit", "-", "--resamples", "3", "--covariates", "kind"]
    options = {
        "stdout": terminal,
        "stderr": terminal,
        "env": clean_environment() | {"TERM": "xterm"},
    }
    with subprocess.Popen(command, stdin=subprocess.PIPE, **options) as process:
        os.close(terminal)
        process.stdin.write(as_csv([[*HEADER, "kind"], *rows]))
        process.stdin.close()
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)

    assert process.returncode == 0
    for text in ("Fitting", SMALL_DATE, "Found", "2025-09", "kind=b[red]", "Warning"):
        assert text.encode() in shown
    assert b"\x1b]0;" not in shown


@pytest.mark.parametrize(
    ("arguments", "settings", "phrase"),
    [
        (["fit", "missing.csv"], {}, "missing.csv: No such file"),
        (["fit", EXPORTS / "refuse" / "negative-count.csv"], {}, "negative-count.csv, line 702"),
        (["fit", "a.csv", "--method", "lasso"], {}, "lasso"),
        (["fit", "a.csv", "--colour"], {}, "--colour"),
        (["fit", "a.csv", "--report", "a.csv"], {}, "overwrite"),
        (["keys", "revoke", "nobody"], {}, "no such active key"),
        (["worker"], {}, "PESES_BROKER_URL"),
        (["migrate"], {"database_url": "mysql://me:secret@db/x"}, "PESES_DATABASE_URL"),
        (["migrate"], {"database_url": "postgresql://me:secret@db:port/x"}, "PESES_DATABASE_URL"),
        (["serve"], {"database_url": "sqlite://"}, "SQLite needs a file"),
        (["migrate"], {"database_url": "sqlite:///a.csv"}, "not a database"),
    ],
)
def test_an_error_is_one_line(here, arguments, settings, phrase):
    done = here.run(*arguments, **settings)
    (line,) = done.stderr.splitlines()
    assert (done.returncode > 0, done.stdout) == (True, "")
    assert phrase in line
    assert "secret" not in line


def test_a_port_in_use_is_one_line(here, embedded):
    done = here.run("serve", "--port", embedded.port)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "already in use" in done.stderr


@pytest.mark.parametrize("command", [[], ["fit"], ["keys", "create"]])
def test_help_loads_no_numerical_library(tmp_path, command):
    output = run(sys.executable, "-X", "importtime", PESES, *command, "--help", cwd=tmp_path)
    assert "Usage" in output
    assert " typer" in output
    assert not [name for name in ("scipy", "numpy", "polars", "sqlalchemy") if name in output]


@pytest.mark.parametrize("method", ["pes-es", "refined"])
def test_the_fit_finds_the_examples_dates(method):
    upload = read(example_csv(), method=method)
    found = run_fit(upload.inputs, upload.options).result.points_of_impact
    assert {point.date: point.coefficient for point in found} == pytest.approx(
        TRUE_POINTS_OF_IMPACT, abs=0.05
    )
