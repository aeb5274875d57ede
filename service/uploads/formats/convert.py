"""The converter process: a program that turns a workbook or a Parquet file into CSV files.

A file in either format can make its parser ask for any amount of memory, and native code aborts
when an allocation fails. In a separate process with a memory limit, that fails one upload instead
of the service. `run_converter.py` starts the process and reads its results.

    argument    a JSON list: the kind of file, a directory, the maximum bytes and the maximum rows
    stdin       a pickled function that says, from a column's name, whether the column is needed
    files       `input` in the directory is converted to `0.csv`, `1.csv` and so on
    stdout      a JSON list with the sheet name of each CSV file, or `[null]` for Parquet
    exit code   0 for success, an `ExitCode`, or anything else if the file could not be read
"""

import errno
import json
import os
import pickle
import resource
import sys
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

_MAX_MEMORY_BYTES = 2 << 30  # a judgement call: twice the default limit on unpacked bytes


class ExitCode(IntEnum):
    TOO_MANY_BYTES = 10
    TOO_MANY_ROWS = 11
    DISK_FULL = 12


_EXIT_CODE_BY_ERRNO = {errno.EFBIG: ExitCode.TOO_MANY_BYTES, errno.ENOSPC: ExitCode.DISK_FULL}


def _convert(kind: str, folder: Path, max_rows: int) -> list[str | None]:
    """Write the CSV files and return their sheet names.

    The imports are local, so that the process loads only the library that it needs.
    """
    if kind == "workbook":
        from service.uploads.formats.workbook import write_sheets

        return [*write_sheets(folder)]

    os.environ["POLARS_MAX_THREADS"] = "2"  # each thread's stack counts against the memory limit
    from service.uploads.formats.parquet import count_rows, write_table

    if count_rows(folder) > max_rows:
        sys.exit(ExitCode.TOO_MANY_ROWS)
    write_table(folder, is_needed=pickle.load(sys.stdin.buffer))
    return [None]


def _limit_resources(max_file_bytes: int) -> None:
    limits = {
        resource.RLIMIT_DATA: _MAX_MEMORY_BYTES,
        resource.RLIMIT_FSIZE: max_file_bytes,
        resource.RLIMIT_CORE: 0,  # an abort must not leave a core dump
    }
    for limit, maximum in limits.items():
        with suppress(ValueError):  # raised if a stricter limit is already in force
            resource.setrlimit(limit, (maximum, maximum))


def _main() -> None:
    kind, directory, max_bytes, max_rows = json.loads(sys.argv[1])
    _limit_resources(max_bytes)
    try:
        sheet_names = _convert(kind, Path(directory), max_rows)
    except Exception as error:
        # Polars wraps an OSError in an exception of its own, so only the text identifies it.
        for number, exit_code in _EXIT_CODE_BY_ERRNO.items():
            if os.strerror(number) in str(error):
                sys.exit(exit_code)
        raise
    json.dump(sheet_names, sys.stdout)


if __name__ == "__main__":
    _main()
