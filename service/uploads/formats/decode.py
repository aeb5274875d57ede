"""From any usual encoding and line end to UTF-8 with LF, a few megabytes at a time."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from service.uploads.formats.source import Source

CHUNK_BYTES = 4 << 20

_ONE_BYTE = ("cp1252", "cp1251", "cp1250", "cp1254", "iso8859_2", "mac_roman", "cp850")
_EAST_ASIAN = ("cp932", "cp949", "gb18030", "cp950", "euc_jp")
_HEAD_BYTES = 1 << 14
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)
}
# No code page uses a byte below 0x30 inside a character.
_UP_TO_A_BOUNDARY = re.compile(rb".*[\x00-\x2f]", re.DOTALL)


def decode(source: Source, code_page: str | None, words: Sequence[str]) -> Iterator[bytes]:
    """Each chunk ends with a line, unless that line is longer than a chunk.

    Without a code page, legacy text is read in the one that shows the most of `words`.
    """
    head = _head(source)
    chunks: Iterator[bytes] = iter(lambda: source.file.read(CHUNK_BYTES), b"")
    if wide := _wide_encoding(head):
        chunks = _from_wide(source, chunks, wide)
    for chunk in _whole_lines(chunks):
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not chunk.isascii():
            try:
                chunk.decode()
            except UnicodeDecodeError:
                code_page = code_page or _code_page(head, words)
                chunk = "\n".join(_line(line, code_page) for line in chunk.split(b"\n")).encode()
            chunk = chunk.replace(codecs.BOM_UTF8, b"")  # joined files have one in the middle
        yield chunk


def starts_in_a_code_page(source: Source) -> bool:
    head = _head(source)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return not _wide_encoding(head)
    return False


def _head(source: Source) -> bytes:
    source.file.seek(0)
    head = source.file.read(_HEAD_BYTES)
    source.file.seek(0)
    return head


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_wide(source: Source, chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError:
        cause = f"the {encoding} text is damaged or cut short. Save it again."
        raise source.refusal(cause) from None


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
            yield text[:end]
        rest = text[end:]
    if rest:
        yield rest + b"\n"


def _code_page(head: bytes, words: Sequence[str]) -> str:
    telling = {word.lower() for word in words if len(word) > 2 and not word.isascii()}

    def known_letters(code_page: str) -> int:
        text = head.decode(code_page, "replace").lower()
        return sum(len(word) for word in telling if word in text)

    return max((*_ONE_BYTE, *_EAST_ASIAN), key=known_letters)


def _line(line: bytes, code_page: str) -> str:
    try:
        text = line.decode()
    except UnicodeDecodeError:
        # Western text is hardly ever UTF-8 by chance, so the parts that are UTF-8 can stay.
        if code_page == "cp1252":
            return line.decode(errors="surrogateescape").translate(_STRAY_BYTES)
        # Escapes, so that two keywords never become one.
        return line.decode(code_page, "backslashreplace")
    # A short Chinese or Korean word often is, but then never with a letter of its own script.
    if not text.isascii() and max(text) < "\u0800" and len("日".encode(code_page, "ignore")) > 1:
        with suppress(UnicodeDecodeError):
            return line.decode(code_page)
    return text
