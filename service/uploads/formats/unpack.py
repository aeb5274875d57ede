"""From what was sent to files of text: archives are opened, workbooks and Parquet converted."""

import errno
import gzip
import json
import os
import pickle
import re
import shutil
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import SpooledTemporaryFile, TemporaryDirectory
from typing import IO

from service.errors import TooLargeError, printable
from service.uploads.formats.convert import Exit
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source

Matters = Callable[[str], bool]
"""Whether a column's cells are needed whole. It is pickled, for the process that converts."""

_MAX_NESTING = 3
# No report packs this well, and reaching the limit in bytes would take seconds.
_MAX_RATIO, _ALWAYS_UNPACKED_BYTES = 300, 32 << 20
_MAX_ZIP_DIRECTORY_BYTES = 4 << 20
_CONVERT_SECONDS = 300
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CLUTTER = re.compile(r"^__MACOSX/|(^|/)(\.[^/]*)?$")  # also folders and hidden files
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_UNREADABLE = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"<?xml": "XML",
}
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, ValueError, RuntimeError)


def scratch_file() -> IO[bytes]:
    return SpooledTemporaryFile(max_size=1 << 16)


def unpack(source: Source, budget: Budget, matters: Matters, depth: int = 0) -> Generator[Source]:
    """Each file is open until the next is asked for."""
    source.file.seek(0)
    head = source.file.read(262)
    source.file.seek(0)
    if depth > _MAX_NESTING:
        raise source.refusal("archives are nested too deeply. Send the report itself.")
    for magic, kind in _UNREADABLE.items():
        if head.startswith(magic):
            raise source.refusal(f"this is {kind}. Send the report as CSV or xlsx, or in a zip.")
    if head[257:] == b"ustar":
        raise source.refusal("this is a tar archive. Send the reports themselves, or a zip.")

    if head.startswith(b"\x1f\x8b"):
        with _inflated(
            source, lambda: gzip.GzipFile(fileobj=source.file, mode="rb"), budget
        ) as file:
            yield from unpack(replace(source, file=file), budget, matters, depth + 1)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _unzip(source, budget, matters, depth)
    elif head.startswith((b"PAR1", _OLD_WORKBOOK)):
        kind = "Parquet file" if head.startswith(b"PAR1") else "workbook"
        yield from _convert(source, kind, budget, matters)
    else:
        budget.spend("files", 1)
        yield source


def _unzip(source: Source, budget: Budget, matters: Matters, depth: int) -> Iterator[Source]:
    if _directory_bytes(source.file) > _MAX_ZIP_DIRECTORY_BYTES:
        raise budget.exceeded("files")
    with _damage_refused(source):
        archive = zipfile.ZipFile(source.file)
    members = archive.infolist()
    # The declared sizes can be trusted: zipfile reads no further.
    if sum(member.file_size for member in members) > budget.left("unpacked_bytes"):
        raise budget.exceeded("unpacked_bytes")
    if any(m.flag_bits & 1 or m.compress_type > zipfile.ZIP_DEFLATED for m in members):
        raise source.refusal("the zip has a password or an unusual compression. Zip it plainly.")
    if _WORKBOOK_PARTS & set(archive.namelist()):
        yield from _convert(source, "workbook", budget, matters)
        return

    reports = [member for member in members if not _CLUTTER.search(member.filename)]
    if not reports:
        raise source.refusal("the zip is empty. Put the report in it.")
    budget.check("files", len(reports))
    for member in reports:
        name = f"{source.name}/{printable(member.filename, 200)}"
        with _inflated(source, partial(archive.open, member), budget) as file:
            yield from unpack(Source(name, file, inside="archive"), budget, matters, depth + 1)


def _directory_bytes(file: IO[bytes]) -> int:
    """The size of a zip's list of files, which zipfile would load whole."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - 66_000))
    tail = file.read()
    if (end := tail.rfind(b"PK\x06\x06")) >= 0:
        return int.from_bytes(tail[end + 40 : end + 48], "little")
    end = tail.rfind(b"PK\x05\x06")
    return int.from_bytes(tail[end + 12 : end + 16], "little") if end >= 0 else 0


@contextmanager
def _inflated(
    source: Source, opened: Callable[[], IO[bytes] | gzip.GzipFile], budget: Budget
) -> Iterator[IO[bytes]]:
    with scratch_file() as file:
        with _damage_refused(source), opened() as packed:
            while chunk := packed.read(1 << 20):
                budget.spend("unpacked_bytes", len(chunk))
                file.write(chunk)
                if file.tell() > max(_ALWAYS_UNPACKED_BYTES, _MAX_RATIO * source.file.tell()):
                    raise TooLargeError(
                        f"{source.name} unpacks to over {_MAX_RATIO} times its size, which no "
                        "report does. Check the file, or send it unpacked."
                    )
        yield file


@contextmanager
def _damage_refused(source: Source) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, OSError, OverflowError) as error:
        # Seeking to a damaged offset is EINVAL. Other system errors are the disk's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise source.refusal("the archive is damaged or cut short. Download it again.") from None


def _convert(source: Source, kind: str, budget: Budget, matters: Matters) -> Iterator[Source]:
    with TemporaryDirectory(prefix="peses-") as directory:
        folder = Path(directory)
        with (folder / "input").open("wb") as copy:
            source.file.seek(0)
            shutil.copyfileobj(source.file, copy)
        for number, sheet in enumerate(_run_converter(source, kind, directory, budget, matters)):
            path = folder / f"{number}.csv"
            budget.spend("files", 1)
            budget.spend("unpacked_bytes", path.stat().st_size)
            with path.open("rb") as file:
                if sheet is None:
                    yield replace(source, file=file, unit="row")
                else:
                    yield Source(f"{source.name}/{printable(sheet, 60)}", file, "row", "workbook")


def _run_converter(
    source: Source, kind: str, directory: str, budget: Budget, matters: Matters
) -> list[str | None]:
    request = json.dumps([kind, directory, budget.left("unpacked_bytes"), budget.left("rows")])
    command = [sys.executable, "-P", "-m", "service.uploads.formats.convert", request]
    try:
        done = subprocess.run(
            command,
            input=pickle.dumps(matters),
            capture_output=True,
            timeout=_CONVERT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise TooLargeError(f"{source.name} takes too long to read. Send it as CSV.") from None
    match done.returncode:
        case 0:
            return list(json.loads(done.stdout))
        case Exit.TOO_MANY_BYTES:
            raise budget.exceeded("unpacked_bytes")
        case Exit.TOO_MANY_ROWS:
            raise budget.exceeded("rows")
        case Exit.DISK_FULL:
            raise OSError(errno.ENOSPC, "No space left to convert a file")
    raise source.refusal(
        f"the {kind} is damaged, has a password, or is too large to open. Save it as CSV."
    )
