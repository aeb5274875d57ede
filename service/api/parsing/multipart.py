"""Splits a multipart/form-data body into uploaded files and text fields.

Starlette's form parser is not used. It decodes a part without a file name as text, which corrupts a
binary file sent that way. This module drives the streaming parser of python-multipart directly.
"""

import errno
import io
import os
from contextlib import ExitStack
from typing import IO, Any, cast

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from estimator.daily.own_events import MAX_EVENTS
from service.errors import InvalidRequestError, InvalidUploadError, printable, quoted
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source
from service.uploads.formats.unpack import scratch_file

# The part names that hold uploaded files. The API documents `file`, and accepts common variants.
_FILE_PART_NAMES = ("file", "file[]", "files", "files[]")
# These limits bound the memory that a form can take. They are judgement calls.
# Beyond the limit on the number of files, to leave room for text fields. It is enough for far too
# many events, so that those get their own error.
_MAX_EXTRA_PARTS = 300 + 4 * MAX_EVENTS
_MAX_FIELD_BYTES = 1 << 16
_MAX_FILE_NAME_CHARACTERS = 200
# A body counts as multipart only if its boundary occurs this close to the start.
_BOUNDARY_SEARCH_BYTES = 4096
_CHUNK_BYTES = 1 << 20


class _Part(io.RawIOBase):
    """One part's content, as a read-only view of a temporary file that all the parts share.

    An upload may have one file for each day of a year, and sharing keeps that to one descriptor.
    """

    def __init__(self, shared_file: IO[bytes]) -> None:
        self.headers = bytearray()  # a line for each header: its name and then its value, no colon
        self.size = 0
        self._shared_file = shared_file
        self._start = shared_file.tell()
        self._position = 0  # relative to `_start`

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.size}
        position = origins[whence] + offset
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        self._shared_file.seek(self._start + min(self._position, self.size))
        remaining = max(0, self.size - self._position)
        data = self._shared_file.read(min(len(buffer), remaining))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def boundary_of(content_type: str, body: IO[bytes]) -> bytes | None:
    """Return the multipart boundary, or None if the body is a raw file.

    The header alone does not decide, because a client may label a raw file as multipart.
    """
    media_type, parameters = parse_options_header(content_type)
    boundary = parameters.get(b"boundary", b"")
    body.seek(0)
    if media_type.lower() != b"multipart/form-data":
        return None
    has_delimiter = b"--" + boundary in body.read(_BOUNDARY_SEARCH_BYTES)
    return boundary if boundary and has_delimiter else None


def split_parts(
    body: IO[bytes], boundary: bytes, budget: Budget, cleanup: ExitStack
) -> tuple[list[Source], list[tuple[str, str]]]:
    """Return the uploaded files, and the text fields as (name, value) pairs.

    The files can be read until `cleanup` closes.
    """
    sources: list[Source] = []
    fields = []
    for part in _parse(body, boundary, budget, cleanup):
        name, file_name = _part_and_file_name(part)
        if name in _FILE_PART_NAMES:
            file_name = printable(file_name, _MAX_FILE_NAME_CHARACTERS)
            file_name = file_name or f"file {len(sources) + 1}"
            sources.append(Source(file_name, cast(IO[bytes], part)))
        elif part.size > _MAX_FIELD_BYTES or (file_name and name != "options"):
            # `options` is the only field that a client may send as a file.
            raise InvalidUploadError(
                f"A file was sent in the form field {quoted(name)}. Name that field `file`."
            )
        else:
            fields.append((name, _decode_field(name, part.readall())))
    if not sources:
        raise InvalidUploadError("The form has no field named `file`. Use curl -F file=@FILE.")
    budget.check("files", len(sources))
    return sources, fields


def _parse(body: IO[bytes], boundary: bytes, budget: Budget, cleanup: ExitStack) -> list[_Part]:
    """Copy the content of every part to one temporary file, and return a view of each."""
    parts: list[_Part] = []
    shared_file = cleanup.enter_context(scratch_file())
    is_complete = False

    def on_part_begin() -> None:
        budget.check("files", len(parts) - _MAX_EXTRA_PARTS)
        parts.append(_Part(shared_file))

    def on_header_data(data: bytes, start: int, end: int) -> None:
        parts[-1].headers += data[start:end]

    def on_header_end() -> None:
        parts[-1].headers += b"\n"

    def on_part_data(data: bytes, start: int, end: int) -> None:
        parts[-1].size += shared_file.write(memoryview(data)[start:end])

    def on_end() -> None:
        nonlocal is_complete
        is_complete = True

    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": on_part_begin,
                "on_header_field": on_header_data,
                "on_header_value": on_header_data,
                "on_header_end": on_header_end,
                "on_part_data": on_part_data,
                "on_end": on_end,
            },
        )
        body.seek(0)
        while chunk := body.read(_CHUNK_BYTES):
            parser.write(chunk)
    except FormParserError:
        is_complete = False
    if not is_complete:
        raise InvalidUploadError("The multipart body is damaged or cut short. Send it again.")
    return parts


def _part_and_file_name(part: _Part) -> tuple[str, str]:
    """Return the name and the file name in a part's Content-Disposition. A missing one is empty."""
    header_name = b"content-disposition"
    lines = bytes(part.headers).split(b"\n")
    disposition = next((line for line in lines if line.lower().startswith(header_name)), b"")
    _, parameters = parse_options_header(disposition[len(header_name) :])
    name = parameters.get(b"name", b"").decode(errors="replace")
    file_name = parameters.get(b"filename", b"").decode(errors="replace")
    return name, file_name


def _decode_field(name: str, content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        raise InvalidRequestError(f"The form field {quoted(name)} must be UTF-8 text.") from None
