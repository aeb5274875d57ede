"""Splitting a multipart body into files and fields.

Starlette's own form reader takes a file part without a file name for text, and so damages it.
"""

import errno
import io
import os
from contextlib import ExitStack
from functools import partial
from typing import IO, Any, cast

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from service.errors import InvalidRequestError, InvalidUploadError, printable, quoted
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source
from service.uploads.formats.unpack import scratch_file

_FILE_PARTS = ("file", "file[]", "files", "files[]")
_MAX_FIELDS, _MAX_FIELD_BYTES = 300, 1 << 16


class _Part(io.RawIOBase):
    """A stretch of the one file that holds all parts, so that a year of days opens no more."""

    def __init__(self, parts: IO[bytes]) -> None:
        self.headers = bytearray()
        self.size = 0
        self._parts, self._start, self._position = parts, parts.tell(), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        self._parts.seek(self._start + min(self._position, self.size))
        data = self._parts.read(max(0, min(len(buffer), self.size - self._position)))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def boundary_of(content_type: str, body: IO[bytes]) -> bytes | None:
    """None for a raw file, whatever its content type says."""
    kind, parameters = parse_options_header(content_type)
    boundary = parameters.get(b"boundary", b"")
    body.seek(0)
    is_multipart = kind.lower() == b"multipart/form-data" and b"--" + boundary in body.read(4096)
    return boundary if is_multipart and boundary else None


def split_parts(
    body: IO[bytes], boundary: bytes, budget: Budget, files: ExitStack
) -> tuple[list[Source], list[tuple[str, str]]]:
    sources: list[Source] = []
    fields = []
    for part in _parse(body, boundary, budget, files):
        name, file_name = _names(part)
        if name in _FILE_PARTS:
            file_name = printable(file_name, 200) or f"file {len(sources) + 1}"
            sources.append(Source(file_name, cast(IO[bytes], part)))
        elif part.size > _MAX_FIELD_BYTES or (file_name and name != "options"):
            raise InvalidUploadError(f"The part {quoted(name)} is a file. Call it `file`.")
        else:
            fields.append((name, _text(name, part.readall())))
    if not sources:
        raise InvalidUploadError("The form has no part called `file`. Use curl -F file=@FILE.")
    budget.check("files", len(sources))
    return sources, fields


def _parse(body: IO[bytes], boundary: bytes, budget: Budget, files: ExitStack) -> list[_Part]:
    parts: list[_Part] = []
    contents, ended = files.enter_context(scratch_file()), []

    def begin() -> None:
        budget.check("files", len(parts) - _MAX_FIELDS)
        parts.append(_Part(contents))

    def header(data: bytes, start: int, end: int) -> None:
        parts[-1].headers += data[start:end]

    def content(data: bytes, start: int, end: int) -> None:
        parts[-1].size += contents.write(memoryview(data)[start:end])

    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": begin,
                "on_header_field": header,
                "on_header_value": header,
                "on_header_end": partial(header, b"\n", 0, 1),
                "on_part_data": content,
                "on_end": lambda: ended.append(True),
            },
        )
        body.seek(0)
        while chunk := body.read(1 << 20):
            parser.write(chunk)
    except FormParserError:
        ended.clear()
    if not ended:
        raise InvalidUploadError("The multipart body is damaged or cut short. Send it again.")
    return parts


def _names(part: _Part) -> tuple[str, str]:
    """The name of a part, and of its file if it has one."""
    prefix = b"content-disposition"
    lines = (line for line in bytes(part.headers).split(b"\n") if line.lower().startswith(prefix))
    _, parameters = parse_options_header(next(lines, b"")[len(prefix) :])
    name, file_name = (parameters.get(key, b"") for key in (b"name", b"filename"))
    return name.decode(errors="replace"), file_name.decode(errors="replace")


def _text(name: str, content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        raise InvalidRequestError(f"The field {quoted(name)} is not UTF-8. Send it so.") from None
