"""Paragraphs, headings and tables for a terminal, as objects that Rich can print.

Rich fits text to the screen by cutting it short, which would spoil figures. So this module decides
where lines break, and the console from `plain_console` prints them as they are. A word or a figure
is never divided: where the screen is too narrow for one, its line runs over.
"""

import shutil
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

# A table's row labels are wrapped to save room, but to no less than this. It keeps a month or a
# date on one line.
_MIN_LABEL_WIDTH = 20
# The characters that each column takes besides its content: padding, and any border.
_COLUMN_GAP = 3
_COMPACT_COLUMN_GAP = 2


def plain_console() -> Console:
    """Return a console for standard output that never wraps, crops or restyles what it is given."""
    # Names and warnings contain users' text, which Rich must not interpret as markup.
    console = Console(
        width=_screen_width(), soft_wrap=True, markup=False, highlight=False, emoji=False
    )
    # A terminal whose encoding lacks a character gets a placeholder instead of an exception.
    console.file.reconfigure(errors="replace")  # type: ignore[attr-defined]
    return console


def indented(text: str, spaces: int = 2, style: str = "") -> Text:
    """Wrap a paragraph to the screen's width and indent it. `style` is a Rich style."""
    width = max(_screen_width() - spaces, 1)
    # Breaking at hyphens would split flags and dates.
    wrapped = textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)
    return Text(textwrap.indent(wrapped, " " * spaces), style)


def after_blank_line(text: str, style: str = "") -> Text:
    return Text("\n") + indented(text, 0, style)


def heading(text: str) -> Text:
    return after_blank_line(text, "bold")


@dataclass(frozen=True)
class _Column:
    header: str
    cells: Sequence[str]
    width: int


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], is_compact: bool = False
) -> Iterator[RenderableType]:
    """Yield a table without its empty columns, or nothing if there are no rows.

    The first column labels the rows. If the table is too wide for the screen, its headers and
    labels are wrapped. If it is still too wide, it continues in further tables that repeat the
    labels. A compact table has no rule under its header and no blank lines around it.
    """
    columns = [
        _Column(title, cells, _widest("\n".join([title, *cells]).splitlines()))
        for title, *cells in zip(header, *rows, strict=True)
        if any(cells)
    ]
    if not columns:
        return
    gap = _COMPACT_COLUMN_GAP if is_compact else _COLUMN_GAP
    if _total_width(columns, gap) > _screen_width():
        columns = _narrowed(columns, gap)
    for number, part in enumerate(_split_to_fit(columns, gap)):
        if number and is_compact:
            yield Text()
        yield _rich_table(part, gap, is_compact)


def _screen_width() -> int:
    """Return `COLUMNS` if it is set, or else the terminal's width, or 80 for piped output."""
    return shutil.get_terminal_size().columns


def _widest(texts: Sequence[str]) -> int:
    return max(map(cell_len, texts), default=0)


def _total_width(columns: Sequence[_Column], gap: int) -> int:
    return sum(column.width + gap for column in columns)


def _narrowed(columns: Sequence[_Column], gap: int) -> list[_Column]:
    """Narrow the columns so that headers and long labels wrap between words, but no figure does."""
    labels, *figures = columns
    figures = [
        replace(column, width=_widest([*column.header.split(), *column.cells]))
        for column in figures
    ]
    room = _screen_width() - _total_width(figures, gap) - gap
    longest_word = _widest(" ".join([labels.header, *labels.cells]).split())
    width = min(labels.width, max(room, longest_word, _MIN_LABEL_WIDTH))
    return [replace(labels, width=width), *figures]


def _split_to_fit(columns: Sequence[_Column], gap: int) -> Iterator[list[_Column]]:
    """Yield the labels with as many of the next columns as fit the screen, and at least one.

    A column of ranges stays beside the figures that it belongs to, if the screen has room for both.
    """
    labels, *figures = columns
    groups: list[list[_Column]] = []
    for column in figures:
        is_range = bool(groups) and column.header.endswith("range")
        if is_range and _total_width([labels, *groups[-1], column], gap) <= _screen_width():
            groups[-1].append(column)
        else:
            groups.append([column])

    part = [labels]
    for group in groups:
        if len(part) > 1 and _total_width([*part, *group], gap) > _screen_width():
            yield part
            part = [labels]
        part += group
    yield part


def _rich_table(columns: Sequence[_Column], gap: int, is_compact: bool) -> Table:
    # Given its width, Rich does not shrink the table to the console's.
    width = _total_width(columns, gap)
    if is_compact:
        result = Table(box=None, padding=(0, 0, 0, gap), width=width)
    else:
        # This table's edges take one character less than a gap between columns.
        result = Table(box=box.SIMPLE_HEAD, pad_edge=False, width=width - 1)
    for number, column in enumerate(columns):
        result.add_column(column.header, justify="right" if number else "left", width=column.width)
    for row in zip(*(column.cells for column in columns), strict=True):
        result.add_row(*row)
    return result
