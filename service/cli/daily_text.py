"""Rendering of the daily report's sections for a terminal."""

from collections.abc import Iterator

from rich.console import RenderableType

from service.cli.layout import after_blank_line, heading, indented, table
from service.pages.daily.sections import build_sections
from service.pages.daily.sections.section import Block, Heading, Line, Paragraph, Table
from service.pages.daily.summary import Summary
from service.schemas import Fit

_SPACES_PER_DEPTH = 2
_STYLES = {"normal": "", "note": "dim", "alert": "red"}


def render(fit: Fit, summary: Summary, full: bool) -> Iterator[RenderableType]:
    """Yield what follows the headline. With `full`, add the details that the page folds away."""
    sections = build_sections(fit, summary)
    blocks = [block for section in sections for block in section.text(full)]
    if full:
        blocks += [block for section in sections for block in section.appendix()]
    else:
        blocks.append(Line("Add --full for every finding and table, or --report FILE for charts."))
    for block in blocks:
        yield from _render(block)


def _render(block: Block) -> Iterator[RenderableType]:
    match block:
        case Heading():
            yield heading(block.text)
        case Line():
            yield after_blank_line(block.text)
        case Paragraph():
            yield indented(block.text, _SPACES_PER_DEPTH * block.depth, _STYLES[block.emphasis])
        case Table():
            yield from table(block.header, block.rows, block.is_compact)
