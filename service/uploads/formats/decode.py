"""Transcodes a text file to UTF-8 with LF line ends, a few megabytes at a time.

UTF-16 and UTF-32 are recognised by a byte order mark, and UTF-16 also by its zero bytes. Any other
file is read as UTF-8. Lines that are not valid UTF-8 are decoded with a legacy code page, which is
guessed from the column names unless the user gives it.
"""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from service.uploads.formats.source import Source

CHUNK_BYTES = 4 << 20

# The candidates for a guess. The first one wins a tie, so cp1252 is the default.
_SINGLE_BYTE_CODE_PAGES = (
    "cp1252",
    "cp1251",
    "cp1250",
    "cp1254",
    "iso8859_2",
    "mac_roman",
    "cp850",
)
_MULTI_BYTE_CODE_PAGES = ("cp932", "cp949", "gb18030", "cp950", "euc_jp")
_HEAD_BYTES = 16 << 10  # the start of the file, from which the encoding is guessed
_MIN_WORD_LENGTH = 3  # a shorter word could appear by chance under the wrong code page

# The error handler `surrogateescape` turns an invalid byte into the code point 0xDC00 + byte.
_CP1252_BY_SURROGATE = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)
}
# No code page uses a byte below 0x30 inside a multi-byte character, so text can be split after one.
_UP_TO_LAST_SAFE_SPLIT = re.compile(rb".*[\x00-\x2f]", re.DOTALL)
_FIRST_THREE_BYTE_CHARACTER = "\u0800"  # in UTF-8


def decode(source: Source, code_page: str | None, known_words: Sequence[str]) -> Iterator[bytes]:
    """Yield the file as UTF-8 chunks. Each ends with a line feed, unless a line exceeds a chunk.

    `code_page` is used for text that is not Unicode. If it is None, the code page is the one under
    which the start of the file shows the most of `known_words`, the column names to be expected.
    """
    head = _read_head(source)
    chunks: Iterator[bytes] = iter(lambda: source.file.read(CHUNK_BYTES), b"")
    if encoding := _detect_utf16_or_utf32(head):
        chunks = _transcode(source, chunks, encoding)
    for chunk in _split_at_line_ends(chunks):
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not chunk.isascii():
            try:
                chunk.decode()
            except UnicodeDecodeError:
                code_page = code_page or _guess_code_page(head, known_words)
                lines = (_decode_line(line, code_page) for line in chunk.split(b"\n"))
                chunk = "\n".join(lines).encode()
            # Concatenated files have byte order marks in the middle too.
            chunk = chunk.replace(codecs.BOM_UTF8, b"")
        yield chunk


def starts_in_a_code_page(source: Source) -> bool:
    """Return whether the start of the file is in none of UTF-8, UTF-16 and UTF-32."""
    head = _read_head(source)
    try:
        # An incremental decoder accepts a last character that is cut in half.
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return not _detect_utf16_or_utf32(head)
    return False


def _read_head(source: Source) -> bytes:
    source.file.seek(0)
    head = source.file.read(_HEAD_BYTES)
    source.file.seek(0)
    return head


def _detect_utf16_or_utf32(head: bytes) -> str | None:
    """Return the name of the codec, or None if the text is in another encoding."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # In UTF-16 the high byte of an ASCII character is zero, so in pure ASCII half of all bytes are.
    # Asking for only a fifth (a judgement call) leaves room for keywords in other scripts.
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 5:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _transcode(source: Source, chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError:
        cause = f"the {encoding} text is damaged or cut short. Save it again."
        raise source.error(cause) from None


def _split_at_line_ends(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the same text without NUL bytes, in chunks that end where a line does.

    A line that is longer than `CHUNK_BYTES`, as in minified JSON, is split between two characters.
    """
    rest = b""
    for chunk in chunks:
        text = rest + chunk.replace(b"\0", b"")
        end = text.rfind(b"\n") + 1
        if not end:
            # A CR in the last byte does not count, because it may be the first half of a CRLF.
            end = text.rfind(b"\r", 0, -1) + 1
        if not end and len(text) > CHUNK_BYTES:
            safe_part = _UP_TO_LAST_SAFE_SPLIT.match(text)
            end = safe_part.end() if safe_part else len(text)
        if end:
            yield text[:end]
        rest = text[end:]
    if rest:
        yield rest + b"\n"


def _guess_code_page(head: bytes, known_words: Sequence[str]) -> str:
    """Return the code page under which the known words in `head` have the greatest total length."""
    # An ASCII word reads the same under every code page, so it is no evidence.
    words = {
        word.lower() for word in known_words if len(word) >= _MIN_WORD_LENGTH and not word.isascii()
    }

    def matched_length(code_page: str) -> int:
        text = head.decode(code_page, "replace").lower()
        return sum(len(word) for word in words if word in text)

    return max((*_SINGLE_BYTE_CODE_PAGES, *_MULTI_BYTE_CODE_PAGES), key=matched_length)


def _decode_line(line: bytes, code_page: str) -> str:
    """Decode one line of a file that may mix UTF-8 with text in `code_page`."""
    try:
        text = line.decode()
    except UnicodeDecodeError:
        if code_page == "cp1252":
            # Western text is hardly ever valid UTF-8 by chance. So the valid parts of the line are
            # kept as UTF-8, and only the remaining bytes are read as cp1252.
            return line.decode(errors="surrogateescape").translate(_CP1252_BY_SURROGATE)
        # Invalid bytes are escaped, not replaced, so that two different keywords stay different.
        return line.decode(code_page, "backslashreplace")

    # A short Chinese or Korean word often is valid UTF-8 by chance. It then decodes to two-byte
    # characters, whereas these scripts take three bytes a character in real UTF-8.
    may_be_misread = not text.isascii() and max(text) < _FIRST_THREE_BYTE_CHARACTER
    if may_be_misread and _is_multi_byte(code_page):
        with suppress(UnicodeDecodeError):
            return line.decode(code_page)
    return text


def _is_multi_byte(code_page: str) -> bool:
    """Test with a character that the Chinese, Japanese and Korean code pages all have."""
    return len("日".encode(code_page, "ignore")) > 1
