"""Turns an uploaded file into text files: extracts gzip and zip, converts workbooks and Parquet.

A format is recognised by its magic number (the first bytes), never by the file's name. Extraction
is bounded in size, compression ratio and depth, as a defence against decompression bombs.
"""

import errno
import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO

from service.errors import TooLargeError, printable
from service.uploads.formats.limits import Budget
from service.uploads.formats.run_converter import ColumnFilter, convert_to_csv
from service.uploads.formats.source import Source

# The next four limits are judgement calls.
_MAX_NESTING = 3  # archives within archives
# No report compresses this well. The ratio stops a decompression bomb at once, where the limit on
# unpacked bytes would take seconds. It applies only to files above `_RATIO_EXEMPT_BYTES`.
_MAX_COMPRESSION_RATIO = 300
_RATIO_EXEMPT_BYTES = 32 << 20
_MAX_ZIP_DIRECTORY_BYTES = 4 << 20  # `zipfile` loads a zip's whole list of files into memory

_SCRATCH_MEMORY_BYTES = 64 << 10  # a larger file goes to disk, since an upload may have hundreds
_COPY_CHUNK_BYTES = 1 << 20
_MAX_MEMBER_NAME_LENGTH = 200  # in messages

_GZIP_MAGIC = b"\x1f\x8b"
_PARQUET_MAGIC = b"PAR1"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_TAR_MAGIC = b"ustar"
_TAR_MAGIC_OFFSET = 257
_UNSUPPORTED_FORMATS = {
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

# The signatures of a zip's records. An empty zip starts with its "end of central directory".
_ZIP_FILE_HEADER = b"PK\x03\x04"
_ZIP_DIRECTORY_END = b"PK\x05\x06"
_ZIP64_DIRECTORY_END = b"PK\x06\x06"
_ZIP_TAIL_BYTES = 66_000  # the end records, and the comment of up to 65,535 bytes that may follow
_ZIP_ENCRYPTED_FLAG = 1
# An xlsx, xlsb or ods workbook is a zip that contains one of these.
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# Folders, hidden files, and the metadata that macOS adds.
_IGNORED_MEMBER = re.compile(r"^__MACOSX/|(^|/)(\.[^/]*)?$")

_CORRUPT_ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    EOFError,
    ValueError,
    RuntimeError,
    OSError,
    OverflowError,
)


def scratch_file() -> IO[bytes]:
    """Return a temporary file that stays in memory while it is small."""
    return SpooledTemporaryFile(max_size=_SCRATCH_MEMORY_BYTES)


def unpack(
    source: Source, budget: Budget, is_needed: ColumnFilter, depth: int = 0
) -> Generator[Source]:
    """Yield each text file in `source`, or `source` itself if it is text already.

    Each file stays open only until the next one is requested. `is_needed` selects the columns of
    a Parquet file that are converted in full. `depth` is the number of archives around `source`.
    """
    source.file.seek(0)
    head = source.file.read(_TAR_MAGIC_OFFSET + len(_TAR_MAGIC))
    source.file.seek(0)
    if depth > _MAX_NESTING:
        raise source.error("archives are nested too deeply. Send the report itself.")
    for magic, kind in _UNSUPPORTED_FORMATS.items():
        if head.startswith(magic):
            raise source.error(f"this is {kind}. Send the report as CSV or xlsx, or in a zip.")
    if head[_TAR_MAGIC_OFFSET:] == _TAR_MAGIC:
        raise source.error("this is a tar archive. Send the reports themselves, or a zip.")

    if head.startswith(_GZIP_MAGIC):
        open_gzip = partial(gzip.GzipFile, fileobj=source.file, mode="rb")
        with _decompressed(source, open_gzip, budget) as file:
            yield from unpack(replace(source, file=file), budget, is_needed, depth + 1)
    elif head.startswith((_ZIP_FILE_HEADER, _ZIP_DIRECTORY_END)):
        yield from _unzip(source, budget, is_needed, depth)
    elif head.startswith(_PARQUET_MAGIC):
        yield from convert_to_csv(source, "Parquet file", budget, is_needed)
    elif head.startswith(_XLS_MAGIC):
        yield from convert_to_csv(source, "workbook", budget, is_needed)
    else:
        budget.spend("files", 1)
        yield source


def _unzip(source: Source, budget: Budget, is_needed: ColumnFilter, depth: int) -> Iterator[Source]:
    """Yield the text files in a zip, or its sheets if the zip is a workbook."""
    if _zip_directory_bytes(source.file) > _MAX_ZIP_DIRECTORY_BYTES:
        raise budget.exceeded("files")
    with _refuse_if_corrupt(source):
        archive = zipfile.ZipFile(source.file)
    members = archive.infolist()
    # The declared sizes can be trusted, because `zipfile` never reads beyond them.
    if sum(member.file_size for member in members) > budget.remaining("unpacked_bytes"):
        raise budget.exceeded("unpacked_bytes")
    for member in members:
        if member.flag_bits & _ZIP_ENCRYPTED_FLAG or member.compress_type > zipfile.ZIP_DEFLATED:
            cause = (
                "the zip has a password or an unsupported compression method. Unpack it and send "
                "the report, or zip it again without a password."
            )
            raise source.error(cause)
    if _WORKBOOK_MEMBERS & set(archive.namelist()):
        yield from convert_to_csv(source, "workbook", budget, is_needed)
        return

    reports = [member for member in members if not _IGNORED_MEMBER.search(member.filename)]
    if not reports:
        raise source.error("the zip is empty. Put the report in it.")
    budget.check("files", len(reports))
    for member in reports:
        name = f"{source.name}/{printable(member.filename, _MAX_MEMBER_NAME_LENGTH)}"
        with _decompressed(source, partial(archive.open, member), budget) as file:
            yield from unpack(Source(name, file, container="archive"), budget, is_needed, depth + 1)


def _zip_directory_bytes(file: IO[bytes]) -> int:
    """Return the size of a zip's central directory (its list of files), without loading it.

    The zip format stores the size in 8 bytes at offset 40 of the Zip64 end record, or in 4 bytes
    at offset 12 of the ordinary one. The result is 0 if the file has neither record.
    """
    file_bytes = file.seek(0, os.SEEK_END)
    file.seek(max(0, file_bytes - _ZIP_TAIL_BYTES))
    tail = file.read()
    if (record := tail.rfind(_ZIP64_DIRECTORY_END)) >= 0:
        return int.from_bytes(tail[record + 40 : record + 48], "little")
    if (record := tail.rfind(_ZIP_DIRECTORY_END)) >= 0:
        return int.from_bytes(tail[record + 12 : record + 16], "little")
    return 0


@contextmanager
def _decompressed(
    source: Source, open_stream: Callable[[], IO[bytes] | gzip.GzipFile], budget: Budget
) -> Iterator[IO[bytes]]:
    """Provide a scratch file with the content of a compressed stream that reads from `source`."""
    with scratch_file() as file:
        with _refuse_if_corrupt(source), open_stream() as stream:
            while chunk := stream.read(_COPY_CHUNK_BYTES):
                budget.spend("unpacked_bytes", len(chunk))
                file.write(chunk)
                max_plausible_bytes = _MAX_COMPRESSION_RATIO * source.file.tell()
                if file.tell() > max(_RATIO_EXEMPT_BYTES, max_plausible_bytes):
                    raise TooLargeError(
                        f"{source.name} unpacks to over {_MAX_COMPRESSION_RATIO} times its size, "
                        "which is far more than a report normally does. Check the file, or send "
                        "it unpacked."
                    )
        yield file


@contextmanager
def _refuse_if_corrupt(source: Source) -> Iterator[None]:
    """Turn the exceptions that a corrupt archive causes into an error for the user."""
    try:
        yield
    except _CORRUPT_ARCHIVE_ERRORS as error:
        # A seek to a corrupt offset gives EINVAL. Any other errno is a fault of the server's disk.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise source.error("the archive is damaged or cut short. Download it again.") from None
