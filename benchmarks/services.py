"""Real services to measure, and the campaign to measure them with."""

import os
import platform
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from service.example import example_csv
from tests.support.data import real_campaign_csv, real_campaign_path
from tests.support.deployment import Deployment
from tests.support.servers import Postgres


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
def running(mode: str, workers: int = 1) -> Iterator[Deployment]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="peses-")))
        postgres = stack.enter_context(closing(Postgres())) if mode == "celery" else None
        yield stack.enter_context(Deployment(folder, postgres)).start(workers)
