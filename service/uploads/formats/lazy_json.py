"""A streaming reader for JSON and JSON Lines, whose memory use does not grow with the file.

It works in two passes. The first counts brackets with NumPy, one window of text at a time, to find
where a list or an object can be split between two members. The result is a `LazyContainer`, which
holds byte ranges in place of values. The second pass runs whenever the container is iterated: it
wraps each range in brackets and parses it with msgspec.

A value that fits into one part is an ordinary list or dict. The functions `is_list`, `is_object`,
`iter_parts` and `materialize` accept both forms, so that callers need not tell them apart.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import msgspec
import numpy as np

from estimator.types import Integers
from service.errors import InvalidUploadError
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source

# The text that is parsed at once. Its objects fit into the processor's cache, and are freed before
# the garbage collector has to scan them.
PART_BYTES = 128 << 10
# The largest value that is loaded whole, such as one row or one string. Both are judgement calls.
_MAX_VALUE_BYTES = 16 << 20
_MAX_VALUE_PIECES = 2000
_COMMA_SEARCH_BYTES = 4096  # how far after a member its comma is looked for

_CLOSERS = {b"[": b"]", b"{": b"}", b"": b""}
# An optional comment or code fence, and then the start of an object or of a list of containers.
_JSON_START = re.compile(rb'\s*((//|/\*|```).*\n\s*)?(\{\s*["}]|\[\s*([{\[\]]|\Z)|\{\s*\Z)')
_KEY_AND_COLON = re.compile(rb'\s*"(?:[^"\\]|\\.)*"\s*:\s*')
_END_OF_MEMBER = re.compile(rb"\s*(,|(?=[]}])|\Z)")
_NON_SPACE = re.compile(r"\S")
# The escapes of NUL and of unpaired surrogates are removed: later stages use NUL as a separator,
# and an unpaired surrogate has no UTF-8 form. The first pattern is a quick test for the second,
# whose group 1 matches what must stay: an escaped backslash or a valid surrogate pair.
_NUL_OR_SURROGATE = re.compile(rb"\\u(0000|[dD])")
_NUL_OR_UNPAIRED_SURROGATE = re.compile(
    rb"(?i)(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\u0000|\\ud[89a-f].."
)

# Lookup tables, indexed by the value of a byte.
_IS_STRUCTURAL = bytes(byte in b'[]{},"' for byte in range(256))
_DEPTH_CHANGE = np.zeros(256, dtype=int)
_DEPTH_CHANGE[list(b"[{")] = 1
_DEPTH_CHANGE[list(b"]}")] = -1

_FAST_DECODER = msgspec.json.Decoder()
_LENIENT_DECODER = json.JSONDecoder(parse_constant=lambda name: None if name == "NaN" else name)


@dataclass
class LazyContainer:
    """A JSON list or object that is parsed part by part, each time that it is iterated."""

    text: "JsonText"
    opener: bytes
    """`[` or `{`, or empty for the sequence of a file's top-level values, which acts as a list."""
    pieces: list["range | dict[str, LazyContainer] | list[LazyContainer]"] = field(
        default_factory=list
    )
    """Each piece is either the byte range of several small members, or a dict or list with a single
    member that is lazy itself."""
    length: int = 0
    """The number of members. It is known only once all parts have been read."""

    def __repr__(self) -> str:
        return "[…]"  # error messages quote values

    def parts(self) -> Iterator[Any]:
        """Yield each piece as a list, or as a dict if the container is an object."""
        length = 0
        for piece in self.pieces:
            part = self.text.parse(piece, self.opener) if isinstance(piece, range) else piece
            length += len(part)
            yield part
        self.length = length


def is_json(head: bytes) -> bool:
    """Return whether a file that starts with `head` is meant to be JSON.

    JSON below a comment or a code fence counts. It is invalid, but the error should say so, and
    not complain of a CSV file's missing columns.
    """
    return bool(_JSON_START.match(head))


def is_list(value: object) -> bool:
    return isinstance(value, list) or (isinstance(value, LazyContainer) and value.opener != b"{")


def is_object(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, LazyContainer) and value.opener == b"{")


def is_scalar(value: object) -> bool:
    return not isinstance(value, list | dict | LazyContainer)


def iter_parts(value: Any) -> Iterator[Any]:
    """Iterate over a list as consecutive lists, or over an object as dicts. No part is empty."""
    return filter(None, value.parts() if isinstance(value, LazyContainer) else [value])


def first_item(items: Any) -> Any:
    """Return the first item of a list, or None if the list is empty."""
    return next(iter_parts(items), [None])[0]


def materialize(value: Any) -> Any:
    """Load a lazy container as a list or dict, whose large members stay lazy.

    Any other value is returned unchanged.
    """
    if not isinstance(value, LazyContainer):
        return value
    if sum(map(len, value.pieces)) > _MAX_VALUE_BYTES or len(value.pieces) > _MAX_VALUE_PIECES:
        raise value.text.source.error(
            f"one row has over {_MAX_VALUE_BYTES >> 20} MB. Send a list of rows, at the top or "
            "under `rows`, each an object with a date, a keyword, impressions and clicks."
        )
    if is_object(value):
        return {key: member for part in value.parts() for key, member in part.items()}
    return [item for part in value.parts() for item in part]


class JsonText:
    """The UTF-8 text of one JSON file, with an index of where it can be split.

    The text is read more than once, so it is appended to `file`, a scratch file that several texts
    may share. All offsets are positions in that file.

    `values` holds the top-level values: one for JSON, and one a line for JSON Lines. `digest` is a
    hash of the text, by which a file that was sent twice is recognised.
    """

    def __init__(
        self, source: Source, chunks: Iterable[bytes], file: IO[bytes], budget: Budget
    ) -> None:
        self.source = source
        self._file = file
        self._budget = budget
        self._start = file.seek(0, os.SEEK_END)
        self.digest = 0
        for chunk in chunks:
            file.write(chunk)
            self.digest = hash((self.digest, chunk))
        self._end = file.tell()
        self.values, _ = self._index_container(b"", self._start, depth=0)

    def parse(self, span: range, opener: bytes) -> Any:
        """Parse the members in a byte range, as a container of the kind that `opener` starts."""
        text = opener + self._read(span.start, span.stop) + _CLOSERS[opener]
        if b"\\" in text and _NUL_OR_SURROGATE.search(text):
            text = _NUL_OR_UNPAIRED_SURROGATE.sub(rb"\1", text)
        with suppress(msgspec.DecodeError):
            return _FAST_DECODER.decode(text) if opener else _FAST_DECODER.decode_lines(text)

        # The standard library is slower, but it accepts the NaN that Python writes for a missing
        # value, and it reports the position of a syntax error.
        decoded = text.decode()
        values = []
        end = 0
        try:
            while value_start := _NON_SPACE.search(decoded, end):
                value, end = _LENIENT_DECODER.raw_decode(decoded, value_start.start())
                values.append(value)
        except json.JSONDecodeError as error:
            offset = span.start + len(decoded[len(opener) : error.pos].encode())
            raise self._syntax_error(error.msg.removesuffix(" at"), offset) from None
        except ValueError:
            raise self._syntax_error("a number is too large", span.start) from None
        return values[0] if opener else values

    def _index_container(self, opener: bytes, offset: int, depth: int) -> tuple[LazyContainer, int]:
        """Split the container whose first member starts at `offset` into pieces.

        Return the container and the offset after its closing bracket.
        """
        container = LazyContainer(self, opener)
        window_bytes = PART_BYTES
        try:
            while True:
                scan = _scan(self._read(offset, offset + window_bytes), has_commas=bool(opener))
                self._budget.check("json_depth", depth + int(scan.depths.max(initial=0)))

                is_closed = scan.depths.min(initial=0) < 0
                if is_closed or offset + window_bytes >= self._end:
                    end = offset + int(scan.positions[-1]) if is_closed else self._end
                    container.pieces.append(range(offset, end))
                    if self._read(end, end + 1) != _CLOSERS[opener]:
                        raise self._syntax_error(
                            "a closing bracket has no matching opening bracket", end
                        )
                    return container, end + 1

                if len(scan.splits):  # all complete members in the window become one piece
                    end = offset + int(scan.splits[-1])
                    container.pieces.append(range(offset, end))
                    offset = end + 1 if opener else end  # skips the comma, if there is one
                    window_bytes = PART_BYTES
                elif len(scan.positions):  # the next member is a container larger than the window
                    bracket = offset + int(scan.positions[0])
                    offset = self._add_lazy_member(container, offset, bracket, depth)
                    window_bytes = PART_BYTES
                else:  # the window ends inside a long string
                    window_bytes *= 2
                    if window_bytes > _MAX_VALUE_BYTES:
                        raise self._syntax_error("a string has no closing quote", offset)
        except InvalidUploadError:
            # Counting brackets notices a mistake long after its cause. Parsing the earlier pieces
            # raises an error with the exact position, if the cause lies in one of them.
            for _ in container.parts():
                pass
            raise

    def _add_lazy_member(self, parent: LazyContainer, offset: int, bracket: int, depth: int) -> int:
        """Index the member that starts at `offset`, and whose value opens at `bracket`.

        Return the offset of the parent's next member, or of its closing bracket.
        """
        # Before the bracket, an object has a key and a colon. A list has only white space.
        prefix = self._read(offset, bracket)
        is_valid = _KEY_AND_COLON.fullmatch(prefix) if is_object(parent) else not prefix.strip()
        if not is_valid:
            prefix_start = bracket - len(prefix.lstrip())
            raise self._syntax_error("a comma, a colon or a key is missing", prefix_start)
        key_bytes = max(0, prefix.rfind(b":"))
        keys = self.parse(range(offset, offset + key_bytes), b"[")  # one key, or none in a list

        opener = self._read(bracket, bracket + 1)
        member, end = self._index_container(opener, bracket + 1, depth + 1)
        parent.pieces.append({keys[0]: member} if keys else [member])
        if not parent.opener:
            return end
        separator = _END_OF_MEMBER.match(self._read(end, end + _COMMA_SEARCH_BYTES))
        if not separator:
            raise self._syntax_error("a comma is missing", end)
        return end + separator.end()

    def _read(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(min(end, self._end) - start)

    def _syntax_error(self, cause: str, offset: int) -> InvalidUploadError:
        """Return the error for invalid JSON, with `offset` expressed as a line and a column."""
        if offset >= self._end - 1:
            cause = "it is cut short"
            offset = self._end - 1
        line = column = 1
        for start in range(self._start, offset, PART_BYTES):
            part = self._read(start, min(start + PART_BYTES, offset))
            line += part.count(b"\n")
            column = len(part) - part.rfind(b"\n") if b"\n" in part else column + len(part)
        place = f"byte {column:,} of line {line:,}"
        return self.source.error(
            f"the JSON is not valid at {place} ({cause}). Correct it, or download the file again."
        )


class _Scan(NamedTuple):
    """The structure of a window of text. Positions count from the start of the window."""

    positions: Integers
    """The brackets and commas outside strings, up to the container's closing bracket."""
    depths: Integers
    """The depth after each of them: 0 between the container's members, and -1 once it is closed."""
    splits: Integers
    """The positions at which a member of the container ends."""


def _scan(window: bytes, has_commas: bool) -> _Scan:
    """Find the brackets and commas in a window that starts at a member of a container.

    `has_commas` is false for top-level values, which are split after a closing bracket instead.
    """
    if b"\\" in window:
        # With the escapes masked, every remaining quote opens or closes a string.
        window = window.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    positions = np.flatnonzero(np.frombuffer(window.translate(_IS_STRUCTURAL), bool))
    characters = np.frombuffer(window, np.uint8)[positions]
    is_quote = characters == ord('"')
    is_outside_strings = ~np.bitwise_xor.accumulate(is_quote) & ~is_quote
    positions = positions[is_outside_strings]
    depth_changes = _DEPTH_CHANGE[characters[is_outside_strings]]
    depths = depth_changes.cumsum()

    if has_commas:
        splits = positions[(depths == 0) & (depth_changes == 0)]
    else:
        splits = positions[(depths == 0) & (depth_changes == -1)] + 1
    is_closed = depths < 0
    count = int(is_closed.argmax()) + 1 if is_closed.any() else len(depths)
    return _Scan(positions[:count], depths[:count], splits)
