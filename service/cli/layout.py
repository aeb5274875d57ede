"""Text and tables that fit a terminal."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence

from rich import box
from rich.table import Table
from rich.text import Text


def indented(text: str, by: int = 2, style: str = "") -> Text:
    width = max(shutil.get_terminal_size().columns - by, 20)
    lines = textwrap.fill(text, width, break_on_hyphens=False)
    return Text(textwrap.indent(lines, " " * by), style)


def heading(text: str) -> Text:
    return Text(f"\n{text}", "bold")


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], tight: bool = False
) -> Iterator[Table]:
    """Without the columns that are empty, and none at all without rows."""
    if not rows:
        return
    filled = [column for column in range(len(header)) if any(row[column] for row in rows)]
    drawn = (
        Table(box=None, padding=(0, 0, 0, 2))
        if tight
        else Table(box=box.SIMPLE_HEAD, pad_edge=False)
    )
    for column in filled:
        drawn.add_column(header[column], justify="right" if column else "left")
    for row in rows:
        drawn.add_row(*(row[column] for column in filled))
    yield drawn


def number(value: float | None) -> str:
    return "" if value is None else f"{value:z.4f}"
