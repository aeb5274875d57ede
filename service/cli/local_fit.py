"""Running one fit in this process, with no server or database.

It uses the same upload parser as the API and the same fitting code as a worker, so the results
are the same.
"""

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
from service.options import RawOptions
from service.schemas import Fit
from service.settings import Settings
from service.uploads.campaign.upload import read_upload
from service.uploads.formats.source import Source
from service.uploads.formats.unpack import scratch_file
from worker.fitting import run_fit
from worker.inputs import Inputs
from worker.models import Model
from worker.store.tables import Status

_MAX_FILE_NAME_LENGTH = 200  # as shown in messages and in the report


def fit_files(paths: Sequence[Path], given: RawOptions) -> tuple[Fit, Model, Inputs]:
    """Read the files as one upload and fit it with the `given` options, showing a progress bar.

    Returns the fit as the API would show it, the fitted model, and the data that was fitted.
    """
    created_at = datetime.now(UTC)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Reading", total=None)
        with ExitStack() as files:
            sources = [_open_source(path, files) for path in paths]
            upload = read_upload(sources, given, Settings())
        started_at = datetime.now(UTC)
        progress.update(task, description="Fitting", total=1)
        # Workers use one BLAS thread. Another count could change the floating-point rounding.
        with threadpool_limits(1):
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


def _open_source(path: Path, files: ExitStack) -> Source:
    """Open a file, or standard input for "-", and register it with `files` for closing."""
    is_stdin = str(path) == "-"
    name = "standard input" if is_stdin else printable(path.name, _MAX_FILE_NAME_LENGTH)
    file = sys.stdin.buffer if is_stdin else files.enter_context(path.open("rb"))
    if file.seekable():
        return Source(name, file)
    # The parser needs to seek, so a pipe is copied to a temporary file first.
    copy = files.enter_context(scratch_file())
    shutil.copyfileobj(file, copy)
    return Source(name, copy)
