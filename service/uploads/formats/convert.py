"""Turns a workbook or a Parquet file into CSV. It runs as a process of its own.

Both formats can ask their reader for any amount of memory, and native code that is refused it
aborts. Here that costs one upload, not the service.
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

_MEMORY_BYTES = 2 << 30


class Exit(IntEnum):
    TOO_MANY_BYTES = 10
    TOO_MANY_ROWS = 11
    DISK_FULL = 12


def _converted(kind: str, folder: Path, most_rows: int) -> list[str | None]:
    """The names of the sheets, which are in `0.csv` and so on. Only one library is loaded."""
    if kind == "workbook":
        from service.uploads.formats.workbook import write_sheets

        return [*write_sheets(folder)]

    os.environ["POLARS_MAX_THREADS"] = "2"  # each thread's stack counts against the memory limit
    from service.uploads.formats.parquet import count_rows, write_table

    if count_rows(folder) > most_rows:
        sys.exit(Exit.TOO_MANY_ROWS)
    write_table(folder, matters=pickle.load(sys.stdin.buffer))
    return [None]


def _main() -> None:
    kind, directory, most_bytes, most_rows = json.loads(sys.argv[1])
    limits = {resource.RLIMIT_DATA: _MEMORY_BYTES, resource.RLIMIT_FSIZE: most_bytes}
    for limit, most in (*limits.items(), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError):  # a stricter limit is in force
            resource.setrlimit(limit, (most, most))
    try:
        names = _converted(kind, Path(directory), most_rows)
    except Exception as error:
        # By its text, since Polars wraps the system's error in its own.
        for number, status in ((errno.EFBIG, Exit.TOO_MANY_BYTES), (errno.ENOSPC, Exit.DISK_FULL)):
            if os.strerror(number) in str(error):
                sys.exit(status)
        raise
    json.dump(names, sys.stdout)


if __name__ == "__main__":
    _main()
