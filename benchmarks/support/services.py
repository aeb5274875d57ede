"""Real services to measure, and the campaign to measure them with."""

import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from service.example import example_csv
from tests.support.data import ROOT, real_campaign_csv, real_campaign_path
from tests.support.deployment import Deployment
from tests.support.servers import Postgres
from tests.support.tools import PESES, run

FIRST_RELEASE = "a4a6a1c"


@cache
def campaign_csv() -> bytes:
    return real_campaign_csv() if real_campaign_path() else example_csv()


def describe_run() -> None:
    processor = platform.processor()
    with suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    data = "the real campaign" if real_campaign_path() else "the generated campaign"
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, {data}")


@contextmanager
def running(
    mode: str, workers: int = 1, executable: Path = PESES, **settings: object
) -> Iterator[Deployment]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="peses-")))
        postgres = stack.enter_context(closing(Postgres())) if mode == "celery" else None
        yield stack.enter_context(Deployment(folder, postgres, executable, **settings)).start(
            workers
        )


@contextmanager
def another_version(source: str) -> Iterator[Path]:
    """Its `peses` executable: `source` itself, or one installed from a checkout or a git ref."""
    path = Path(source).absolute()
    if path.is_file():
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="peses-") as folder:
        if not (path / "pyproject.toml").is_file():
            path = Path(folder)
            run("git", "archive", "--output", path / "source.tar", source, cwd=ROOT)
            run("tar", "-xf", "source.tar", cwd=path)
        run("uv", "venv", "--python", sys.executable, "venv", cwd=folder)
        pinned = ["--requirements", path / "requirements.txt", path]
        run("uv", "pip", "install", "--python", "venv", *pinned, cwd=folder)
        yield Path(folder) / "venv" / "bin" / "peses"


def peak_gib(pid: int) -> float:
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 2**20
