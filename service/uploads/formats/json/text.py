"""JSON of any size, parsed by msgspec a small part at a time.

A first pass over the text finds where lists and objects can be cut between their members. One
that is too long to hold becomes a `Long`, which parses its parts when they are asked for.
"""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO, Any, Literal, NamedTuple

import msgspec
import numpy as np

from service.errors import InvalidUploadError
from service.uploads.formats.json.structure import Structure
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source

PART_BYTES = 1 << 17  # its objects fit the processor's cache, and die before the collector looks
_MAX_WHOLE_BYTES, _MAX_PIECES = 16 << 20, 2000
_DECODER = msgspec.json.Decoder()
_CLOSERS = {b"[": b"]", b"{": b"}", b"": b""}
_AFTER_A_MEMBER = re.compile(rb"\s*(,|(?=[]}])|\Z)")
_NUL = re.compile(rb"(\\\\)|\\u0000")
_CUT_SHORT = "it is cut short"
_KEY = re.compile(rb'\s*("(?:[^"\\]|\\.)*")\s*:\s*')


Shortcut = Callable[[bytes, bool], Any]
"""Is offered the text of each part, and whether it is JSON Lines. None declines."""


class _Span(NamedTuple):
    start: int
    end: int


@dataclass
class Long:
    """A list, an object, or (with no opener) all the values of a file."""

    text: "JsonText"
    opener: Literal[b"[", b"{", b""]
    pieces: list["_Span | dict[str, Long] | list[Long]"] = field(default_factory=list)
    length: int = 0
    """Known once all its parts have been read."""

    def parts(self, shortcut: Shortcut | None = None) -> Iterator[Any]:
        length = 0
        for piece in self.pieces:
            part: Any = piece
            if isinstance(piece, _Span):
                part = self.text.parse(piece, self.opener, shortcut)
            length += len(part)
            yield part
        self.length = length

    def opened(self) -> Any:
        """As a plain list or dict, whose long members stay `Long`."""
        size = sum(piece.end - piece.start for piece in self.pieces if isinstance(piece, _Span))
        if size > _MAX_WHOLE_BYTES or len(self.pieces) > _MAX_PIECES:
            raise self.text.source.refusal(
                f"one row has over {_MAX_WHOLE_BYTES >> 20} MB. Send a list of rows, at the top or "
                "under `rows`, each an object with a date, a keyword, impressions and clicks."
            )
        if self.opener == b"{":
            return {key: value for part in self.parts() for key, value in part.items()}
        return [item for part in self.parts() for item in part]


def is_list(value: object) -> bool:
    return isinstance(value, list) or (isinstance(value, Long) and value.opener != b"{")


def is_object(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, Long) and value.opener == b"{")


def is_scalar(value: object) -> bool:
    return not isinstance(value, list | dict | Long)


def parts(value: Any, shortcut: Shortcut | None = None) -> Iterator[Any]:
    """A list as consecutive lists, or an object as dicts. None of them is empty."""
    return filter(None, value.parts(shortcut) if isinstance(value, Long) else [value])


def length(value: Any) -> int:
    return value.length if isinstance(value, Long) else len(value)


def opened(value: Any) -> Any:
    return value.opened() if isinstance(value, Long) else value


class JsonText:
    """UTF-8 text, from `start` to where `file` ends now."""

    def __init__(self, source: Source, file: IO[bytes], start: int, budget: Budget) -> None:
        self.source, self._file, self._budget = source, file, budget
        self._start, self._end = start, file.seek(0, os.SEEK_END)
        self.values, _ = self._cut(b"", start, 0)

    def parse(self, span: _Span, opener: bytes, shortcut: Shortcut | None = None) -> Any:
        text = opener + self._read(*span) + _CLOSERS[opener]
        if b"\\" in text and b"\\u0000" in text:  # one byte is far quicker to look for
            text = _NUL.sub(rb"\1", text)
        if shortcut and (part := shortcut(text, not opener)):
            return part
        try:
            return _DECODER.decode(text) if opener else _DECODER.decode_lines(text)
        except (msgspec.DecodeError, UnicodeError):
            pass
        decoded = text.decode(errors="replace")
        try:
            values = _leniently(decoded)
        except json.JSONDecodeError as error:
            before = len(decoded[len(opener) : error.pos].encode())
            at = min(span.start + before, self._end - 1)
            cause = _CUT_SHORT if at == self._end - 1 else error.msg.removesuffix(" at")
            raise self._invalid(cause, at) from None
        except ValueError:
            raise self._invalid("a number is too large", span.start) from None
        return values[0] if opener else values

    def digest(self) -> bytes:
        digest = hashlib.sha256()
        for part in self._up_to(self._end):
            digest.update(part)
        return digest.digest()

    def _cut(self, opener: Any, at: int, depth: int) -> tuple[Long, int]:
        """The container whose members start at `at`, and the place after its end."""
        long = Long(self, opener)
        try:
            return long, self._add_pieces(long, at, depth)
        except InvalidUploadError:
            for _ in long.parts():  # brackets show a fault late, and parsing shows where it is
                pass
            raise

    def _add_pieces(self, long: Long, at: int, depth: int) -> int:
        opener, size = long.opener, PART_BYTES
        while True:
            found = Structure.of(self._read(at, at + size))
            marks, levels = found.brackets, found.depths
            closed = np.flatnonzero(levels < 0)[:1]
            inside = levels[: closed[0]] if len(closed) else levels
            self._budget.check("json_depth", depth + int(inside.max(initial=0)))
            if len(closed):
                end = at + int(marks[closed[0]])
                long.pieces.append(_Span(at, end))
                if self._read(end, end + 1) != _CLOSERS[opener]:
                    raise self._invalid("a bracket closes nothing", end)
                return end + 1
            if at + size >= self._end:
                long.pieces.append(_Span(at, self._end))
                if opener:
                    raise self._invalid(_CUT_SHORT, self._end - 1)
                return self._end
            if (cut := found.last_comma() if opener else found.last_end()) is not None:
                long.pieces.append(_Span(at, at + cut))
                at, size = at + cut + len(opener), PART_BYTES
            elif len(marks):
                at, size = self._add_long_member(long, at, int(marks[0]), depth), PART_BYTES
            elif (size := 2 * size) > _MAX_WHOLE_BYTES:
                raise self._invalid("a text does not end", at)

    def _add_long_member(self, long: Long, at: int, offset: int, depth: int) -> int:
        """Returns where the next member, or the closing bracket, starts."""
        lead, start = self._read(at, at + offset), at + offset
        key = _KEY.fullmatch(lead) if long.opener == b"{" else None
        if not key and (long.opener == b"{" or lead.strip()):
            raise self._invalid("a comma, a colon or a key is missing", start - len(lead.lstrip()))
        member, end = self._cut(self._read(start, start + 1), start + 1, depth + 1)
        if key:
            (name,) = self.parse(_Span(at + key.start(1), at + key.end(1)), b"[")
        long.pieces.append({name: member} if key else [member])
        if not long.opener:
            return end
        if not (after := _AFTER_A_MEMBER.match(self._read(end, end + 4096))):
            raise self._invalid("a comma is missing", end)
        return end + after.end()

    def _read(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(min(end, self._end) - start)

    def _up_to(self, end: int) -> Iterator[bytes]:
        for start in range(self._start, end, PART_BYTES):
            yield self._read(start, min(start + PART_BYTES, end))

    def _invalid(self, cause: str, at: int) -> InvalidUploadError:
        line, column = 1, 1
        for part in self._up_to(at):
            line += part.count(b"\n")
            column = len(part) - part.rfind(b"\n") if b"\n" in part else column + len(part)
        return self.source.refusal(
            f"the JSON is not valid at byte {column:,} of line {line:,} ({cause}). "
            "Check that it is whole."
        )


def _leniently(text: str) -> Any:
    """Also takes the NaN that Python writes for a gap, and half an emoji."""
    decoder = json.JSONDecoder(parse_constant=lambda name: None if name == "NaN" else name)
    values, end, start = [], 0, re.compile(r"\S")
    while found := start.search(text, end):
        value, end = decoder.raw_decode(text, found.start())
        values.append(value)
    strict = json.dumps(values, ensure_ascii=False, allow_nan=False)
    return json.loads(strict.encode(errors="replace"))
