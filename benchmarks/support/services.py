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
from tests.support.deployment import PESES, Deployment
from tests.support.servers import Postgres
from tests.support.tools import run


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
    """Its `peses` executable: `source` itself, or one installed from the git ref that it names."""
    if Path(source).is_file():
        yield Path(source).absolute()
        return
    with tempfile.TemporaryDirectory(prefix="peses-") as folder:
        run("git", "archive", "--output", f"{folder}/source.tar", source, cwd=ROOT)
        run("tar", "-xf", "source.tar", cwd=folder)
        run("uv", "venv", "--python", sys.executable, "venv", cwd=folder)
        run("uv", "pip", "install", "--python", "venv", "-r", "requirements.txt", ".", cwd=folder)
        yield Path(folder) / "venv" / "bin" / "peses"


def peak_gib(pid: int) -> float:
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 2**20
