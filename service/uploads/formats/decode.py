"""From any usual encoding and line end to UTF-8 with LF, a few megabytes at a time."""

import codecs
import re
from collections.abc import Iterator

from service.uploads.columns.vocabulary import NON_ASCII_HEADERS
from service.uploads.formats.source import Source

CHUNK_BYTES = 4 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp932", "cp1251", "mac_roman", "cp850")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)
}
# No code page uses a byte below 0x30 inside a character.
_UP_TO_A_BOUNDARY = re.compile(rb".*[\x00-\x2f]", re.DOTALL)


def decode(source: Source, code_page: str | None) -> Iterator[bytes]:
    """Each chunk ends with a line, unless that line is longer than a chunk."""
    head = source.file.read(1 << 14)
    source.file.seek(0)
    chunks: Iterator[bytes] = iter(lambda: source.file.read(CHUNK_BYTES), b"")
    if wide := _wide_encoding(head):
        chunks = _from_wide(source, chunks, wide)
    for chunk in _whole_lines(chunks):
        if not chunk.isascii():
            try:
                chunk.decode()
            except UnicodeDecodeError:
                code_page = code_page or _code_page(head)
                chunk = "\n".join(_line(line, code_page) for line in chunk.split(b"\n")).encode()
            chunk = chunk.replace(codecs.BOM_UTF8, b"")  # joined files have one in the middle
        yield chunk


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_wide(source: Source, chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError:
        raise source.refusal(
            f"the {encoding} text is damaged or cut short. Save it again."
        ) from None


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        text = rest + chunk.replace(b"\0", b"")
        # A CR at the very end may be half of a CRLF.
        end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
        if not end and len(text) > CHUNK_BYTES:
            boundary = _UP_TO_A_BOUNDARY.match(text)
            end = boundary.end() if boundary else len(text)
        if end:
            yield _with_lf(text[:end])
        rest = text[end:]
    if rest:
        yield _with_lf(rest + b"\n")


def _with_lf(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _code_page(head: bytes) -> str:
    """The one in which the most headers are words that we know."""

    def known_letters(code_page: str) -> int:
        text = head.decode(code_page, "replace").lower()
        return sum(len(word) for word in NON_ASCII_HEADERS if len(word) > 2 and word in text)

    return max(_CODE_PAGES, key=known_letters)


def _line(line: bytes, code_page: str) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        # Western text is hardly ever UTF-8 by chance, so the parts that are UTF-8 can stay.
        if code_page == "cp1252":
            return line.decode(errors="surrogateescape").translate(_STRAY_BYTES)
        # Escapes, so that two keywords never become one.
        return line.decode(code_page, "backslashreplace")
