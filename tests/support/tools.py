"""Programs that some tests need and that pip cannot install."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PESES = Path(sys.executable).with_name("peses")


def clean_environment():
    """Without the developer's own settings, which could point at a real database."""
    return {k: v for k, v in os.environ.items() if not k.startswith(("PESES_", "PYTHONPATH"))}


def require(*names):
    """The path of the first of these that is installed."""
    for name in names:
        if path := shutil.which(name):
            return path
    stop = pytest.fail if os.environ.get("PESES_TESTS_REQUIRE_TOOLS") else pytest.skip
    return stop(f"{names[0]} is not installed")


def run(*command, cwd, patience=480, **variables):
    """With the project's own tools on the path. Returns everything that it printed."""
    path = {"PATH": f"{PESES.parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        [str(part) for part in command],
        cwd=cwd,
        env=clean_environment() | path | {name: str(v) for name, v in variables.items()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=patience,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}"
    return done.stdout
