"""JSON of any size, parsed by msgspec a small part at a time.

Counting brackets shows where a list or an object can be cut between its members. One that is too
long to hold becomes `Lazy`, and parses its parts when they are asked for.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any

import msgspec
import numpy as np

from estimator.types import Integers
from service.errors import InvalidUploadError
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source

PART_BYTES = 1 << 17  # its objects fit the processor's cache, and die before the collector looks
_MAX_WHOLE_BYTES, _MAX_PIECES = 16 << 20, 2000
_CLOSERS = {b"[": b"]", b"{": b"}", b"": b""}
_KEY, _AFTER_A_MEMBER = (
    re.compile(rb'\s*"(?:[^"\\]|\\.)*"\s*:\s*'),
    re.compile(rb"\s*(,|(?=[]}])|\Z)"),
)
_NUL_OR_HALF_AN_EMOJI = re.compile(rb"(?i)(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\u0000|\\ud[89a-f]..")
_IS_MARK = bytes(byte in b'[]{},"' for byte in range(256))
_STEPS = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)])
_STRICT = msgspec.json.Decoder()
_LENIENT = json.JSONDecoder(parse_constant=lambda name: None if name == "NaN" else name)


@dataclass
class Lazy:
    """A list, an object, or (with no opener) all the values of a file."""

    text: "JsonText"
    opener: bytes
    pieces: list["range | dict[str, Lazy] | list[Lazy]"] = field(default_factory=list)
    length: int = 0  # known once all its parts have been read

    def __repr__(self) -> str:
        return "[…]"

    def parts(self) -> Iterator[Any]:
        length = 0
        for piece in self.pieces:
            part = self.text.parse(piece, self.opener) if isinstance(piece, range) else piece
            length += len(part)
            yield part
        self.length = length


def is_json(head: bytes) -> bool:
    """Also under a comment or a code fence, so that the refusal speaks of JSON."""
    return bool(re.match(rb'\s*((//|/\*|```).*\n\s*)?(\{\s*["}]|\[\s*([{\[\]]|\Z)|\{\s*\Z)', head))


def is_list(value: object) -> bool:
    return isinstance(value, list) or (isinstance(value, Lazy) and value.opener != b"{")


def is_object(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, Lazy) and value.opener == b"{")


def is_scalar(value: object) -> bool:
    return not isinstance(value, list | dict | Lazy)


def parts(value: Any) -> Iterator[Any]:
    """A list as consecutive lists, or an object as dicts. None of them is empty."""
    return filter(None, value.parts() if isinstance(value, Lazy) else [value])


def opened(value: Any) -> Any:
    """As a plain list or dict, whose long members stay `Lazy`."""
    if not isinstance(value, Lazy):
        return value
    if sum(map(len, value.pieces)) > _MAX_WHOLE_BYTES or len(value.pieces) > _MAX_PIECES:
        raise value.text.source.refusal(
            f"one row has over {_MAX_WHOLE_BYTES >> 20} MB. Send a list of rows, at the top or "
            "under `rows`, each an object with a date, a keyword, impressions and clicks."
        )
    if is_object(value):
        return {key: member for part in value.parts() for key, member in part.items()}
    return [item for part in value.parts() for item in part]


class JsonText:
    """UTF-8 text. It is read more than once, so it is kept at the end of a scratch file."""

    def __init__(
        self, source: Source, chunks: Iterable[bytes], file: IO[bytes], budget: Budget
    ) -> None:
        self.source, self._file, self._budget = source, file, budget
        self._start, self.digest = file.seek(0, os.SEEK_END), 0
        for chunk in chunks:
            file.write(chunk)
            self.digest = hash((self.digest, chunk))
        self._end = file.tell()
        self.values, _ = self._split(b"", self._start, 0)

    def parse(self, span: range, opener: bytes) -> Any:
        text = opener + self._read(span.start, span.stop) + _CLOSERS[opener]
        if b"\\" in text and re.search(rb"\\u(0000|[dD])", text):
            text = _NUL_OR_HALF_AN_EMOJI.sub(rb"\1", text)
        with suppress(msgspec.DecodeError):
            return _STRICT.decode(text) if opener else _STRICT.decode_lines(text)
        # Python's own parser takes the NaN that Python writes for a gap, and says where a fault is.
        decoded, values, end = text.decode(), [], 0
        try:
            while found := re.compile(r"\S").search(decoded, end):
                value, end = _LENIENT.raw_decode(decoded, found.start())
                values.append(value)
        except json.JSONDecodeError as error:
            at = span.start + len(decoded[len(opener) : error.pos].encode())
            raise self._invalid(error.msg.removesuffix(" at"), at) from None
        except ValueError:
            raise self._invalid("a number is too large", span.start) from None
        return values[0] if opener else values

    def _split(self, opener: bytes, at: int, depth: int) -> tuple[Lazy, int]:
        """The container whose members start at `at`, and the place after its end."""
        lazy, size = Lazy(self, opener), PART_BYTES
        try:
            while True:
                marks, levels, cuts = _outline(self._read(at, at + size), by_commas=bool(opener))
                self._budget.check("json_depth", depth + int(levels.max(initial=0)))
                if (is_closed := levels.min(initial=0) < 0) or at + size >= self._end:
                    end = at + int(marks[-1]) if is_closed else self._end
                    lazy.pieces.append(range(at, end))
                    if self._read(end, end + 1) != _CLOSERS[opener]:
                        raise self._invalid("a bracket closes nothing", end)
                    return lazy, end + 1
                if len(cuts):
                    lazy.pieces.append(range(at, at + int(cuts[-1])))
                    at, size = at + int(cuts[-1]) + len(opener), PART_BYTES
                elif len(marks):
                    at, size = self._add_member(lazy, at, at + int(marks[0]), depth), PART_BYTES
                elif (size := 2 * size) > _MAX_WHOLE_BYTES:
                    raise self._invalid("a text does not end", at)
        except InvalidUploadError:
            for _ in lazy.parts():  # brackets show a fault late, and parsing shows where it is
                pass
            raise

    def _add_member(self, lazy: Lazy, at: int, bracket: int, depth: int) -> int:
        """A lazy one. Returns where the next member, or the closing bracket, starts."""
        lead = self._read(at, bracket)
        if not _KEY.fullmatch(lead) if is_object(lazy) else lead.strip():
            raise self._invalid(
                "a comma, a colon or a key is missing", bracket - len(lead.lstrip())
            )
        key = self.parse(range(at, at + max(0, lead.rfind(b":"))), b"[")
        member, end = self._split(self._read(bracket, bracket + 1), bracket + 1, depth + 1)
        lazy.pieces.append({key[0]: member} if key else [member])
        if not lazy.opener:
            return end
        if not (after := _AFTER_A_MEMBER.match(self._read(end, end + 4096))):
            raise self._invalid("a comma is missing", end)
        return end + after.end()

    def _read(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(min(end, self._end) - start)

    def _invalid(self, cause: str, at: int) -> InvalidUploadError:
        if at >= self._end - 1:
            cause, at = "it is cut short", self._end - 1
        line, column = 1, 1
        for start in range(self._start, at, PART_BYTES):
            part = self._read(start, min(start + PART_BYTES, at))
            line += part.count(b"\n")
            column = len(part) - part.rfind(b"\n") if b"\n" in part else column + len(part)
        place = f"byte {column:,} of line {line:,}"
        return self.source.refusal(
            f"the JSON is not valid at {place} ({cause}). Check that it is whole."
        )


def _outline(window: bytes, by_commas: bool) -> tuple[Integers, Integers, Integers]:
    """The container's brackets and commas, the depth after each, and where it can be cut."""
    if b"\\" in window:
        window = window.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    marks = np.flatnonzero(np.frombuffer(window.translate(_IS_MARK), bool))
    signs = np.frombuffer(window, np.uint8)[marks]
    is_outside = ~np.bitwise_xor.accumulate(signs == ord('"')) & (signs != ord('"'))
    marks, steps = marks[is_outside], _STEPS[signs[is_outside]]
    levels = steps.cumsum()
    end = int((levels < 0).argmax()) + 1 if (levels < 0).any() else len(levels)
    is_cut = (levels == 0) & (steps == (0 if by_commas else -1))
    return marks[:end], levels[:end], marks[is_cut] + (not by_commas)
