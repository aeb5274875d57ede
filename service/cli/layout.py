"""Paragraphs, headings and tables for a terminal, as objects that Rich can print."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

_MIN_LINE_WIDTH = 20  # A terminal may report a width that leaves no room after the indent.


def indented(text: str, spaces: int = 2, style: str = "") -> Text:
    """Wrap a paragraph to the terminal's width and indent it. `style` is a Rich style."""
    width = max(shutil.get_terminal_size().columns - spaces, _MIN_LINE_WIDTH)
    # Breaking at hyphens would split flags and dates.
    wrapped = textwrap.fill(text, width, break_on_hyphens=False)
    return Text(textwrap.indent(wrapped, " " * spaces), style)


def heading(text: str) -> Text:
    return Text(f"\n{text}", "bold")


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], is_compact: bool = False
) -> Iterator[Table]:
    """Yield a table without its empty columns, or nothing if there are no rows.

    A compact table has no rule under its header and no blank lines around it.
    """
    if not rows:
        return
    if is_compact:
        result = Table(box=None, padding=(0, 0, 0, 2))
    else:
        result = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    columns = [column for column in range(len(header)) if any(row[column] for row in rows)]
    for column in columns:
        result.add_column(header[column], justify="left" if column == 0 else "right")
    for row in rows:
        result.add_row(*(row[column] for column in columns))
    yield result
