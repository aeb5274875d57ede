"""Converts a workbook or a Parquet file to CSV, by running `convert.py` as a subprocess."""

import errno
import json
import pickle
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from service.errors import TooLargeError, printable
from service.uploads.formats.convert import ExitCode
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source

ColumnFilter = Callable[[str], bool]
"""Says from a column's name whether its cells are needed in full. It must be picklable, because it
is sent to the converter process."""

_TIMEOUT_SECONDS = 300  # a judgement call, so that one file cannot occupy the service for ever
_MAX_SHEET_NAME_LENGTH = 60  # in messages


def convert_to_csv(
    source: Source, kind: str, budget: Budget, is_needed: ColumnFilter
) -> Iterator[Source]:
    """Yield a CSV file for each sheet. Each stays open until the next one is requested.

    `kind` is "workbook" or "Parquet file". It selects the parser, and appears in error messages.
    """
    with TemporaryDirectory(prefix="peses-") as directory:
        folder = Path(directory)
        with (folder / "input").open("wb") as copy:
            source.file.seek(0)
            shutil.copyfileobj(source.file, copy)
        sheet_names = _run_converter(source, kind, directory, budget, is_needed)
        for number, sheet_name in enumerate(sheet_names):
            path = folder / f"{number}.csv"
            budget.spend("files", 1)
            budget.spend("unpacked_bytes", path.stat().st_size)
            with path.open("rb") as file:
                if sheet_name is None:  # a Parquet file is a single table
                    yield replace(source, file=file, unit="row")
                else:
                    name = f"{source.name}/{printable(sheet_name, _MAX_SHEET_NAME_LENGTH)}"
                    yield Source(name, file, unit="row", container="workbook")


def _run_converter(
    source: Source, kind: str, directory: str, budget: Budget, is_needed: ColumnFilter
) -> list[str | None]:
    """Run the converter and return the sheet names, or raise the error for its exit code."""
    request = json.dumps(
        [kind, directory, budget.remaining("unpacked_bytes"), budget.remaining("rows")]
    )
    # `-P` keeps the working directory off the module search path.
    command = [sys.executable, "-P", "-m", "service.uploads.formats.convert", request]
    try:
        process = subprocess.run(
            command,
            input=pickle.dumps(is_needed),
            capture_output=True,
            timeout=_TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise TooLargeError(f"{source.name} takes too long to read. Send it as CSV.") from None
    match process.returncode:
        case 0:
            return list(json.loads(process.stdout))
        case ExitCode.TOO_MANY_BYTES:
            raise budget.exceeded("unpacked_bytes")
        case ExitCode.TOO_MANY_ROWS:
            raise budget.exceeded("rows")
        case ExitCode.DISK_FULL:
            raise OSError(errno.ENOSPC, "No space left to convert a file")
    raise source.error(
        f"the {kind} is damaged, has a password, or is too large to open. Save it as CSV."
    )
