"""One fit in this process, with the service's reader and the worker's fit."""

import shutil
import sys
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from rich.console import Console
from rich.progress import Progress
from threadpoolctl import threadpool_limits

from service.errors import printable
from service.options import Given
from service.schemas import Fit
from service.settings import Settings
from service.uploads.campaign.upload import read_upload
from service.uploads.formats.source import Source
from service.uploads.formats.unpack import scratch_file
from worker.fitting import run_fit
from worker.inputs import Inputs
from worker.models import Model
from worker.store.tables import Status


def fit_files(paths: Sequence[Path], given: Given) -> tuple[Fit, Model, Inputs]:
    created_at, console = datetime.now(UTC), Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Reading", total=None)
        with ExitStack() as files:
            upload = read_upload([_opened(path, files) for path in paths], given, Settings())
        started_at = datetime.now(UTC)
        progress.update(task, description="Fitting", total=1)
        with threadpool_limits(1):  # as on a worker, so that the numbers are the same
            fitted = run_fit(
                upload.inputs,
                upload.options,
                lambda done: progress.update(task, completed=done),
            )
    fit = Fit(
        id=str(uuid.uuid4()),
        name=upload.options.name,
        status=Status.SUCCEEDED,
        progress=1,
        created_at=created_at,
        started_at=started_at,
        finished_at=datetime.now(UTC),
        options=upload.options,
        data=upload.summary,
        warnings=[*upload.warnings, *fitted.warnings],
        result=fitted.result,
        error=None,
    )
    return fit, fitted.model, upload.inputs


def _opened(path: Path, files: ExitStack) -> Source:
    is_stdin = str(path) == "-"
    name = "standard input" if is_stdin else printable(path.name, 200)
    file = sys.stdin.buffer if is_stdin else files.enter_context(path.open("rb"))
    if file.seekable():
        return Source(name, file)
    copy = files.enter_context(scratch_file())
    shutil.copyfileobj(file, copy)
    return Source(name, copy)
