"""A file of JSON as a table, and the pages of one answer as one table."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import IO

import numpy as np
import polars as pl

from service.uploads.formats.headers import Headers
from service.uploads.formats.json.batches import MAX_CELLS, Batch, TooManyKeysError, text_column
from service.uploads.formats.json.paging import Page, Pages
from service.uploads.formats.json.rows import RowFinder
from service.uploads.formats.json.text import JsonText
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Block, Source, Table

_BLOCK_CELLS = 200_000


def is_json(head: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*([{\[\]]|\Z)|\{\s*\Z)', head))


class LateColumnError(Exception):
    """A column that matters is missing from the first rows. Ask for the table `thoroughly`."""


class JsonDocument:
    def __init__(
        self, source: Source, chunks: Iterator[bytes], spool: IO[bytes], budget: Budget
    ) -> None:
        self.source = replace(source, unit="row")
        self.text = JsonText(self.source, chunks, spool, budget)
        self.pages = Pages()
        """As far as its rows have been read."""

    def batches(self, headers: Headers) -> Iterator[Batch]:
        finder = RowFinder(self.source, headers)
        self.pages = finder.pages
        try:
            yield from finder.in_list(self.text.values)
        except TooManyKeysError:
            raise _too_many_keys(self.source) from None


def group_pages(documents: Sequence[JsonDocument], headers: Headers) -> list[list[JsonDocument]]:
    """The files of each answer, since a page may end amid the rows of one keyword and day.

    Where that is in doubt each file stands alone, as any other that may overlap with the rest.
    """
    if len(documents) < 2:
        return [list(documents)] if documents else []
    answers: dict[str | None, list[tuple[JsonDocument, Page]]] = defaultdict(list)
    for document in documents:
        first = next(document.batches(headers), None)
        page = document.pages.latest or Page(document.source, "")
        if not first or (first.size == 1 and not headers.match([*first.columns]).recognized):
            page = replace(page, answer=None)
        answers[page.answer].append((document, page))
    empty, groups = [document for document, _ in answers.pop(None, [])], []
    for answer in answers.values():
        if any(page.next or page.totals for _, page in answer):
            distinct = {document.text.digest(): (document, page) for document, page in answer}
            if _are_one_answer([page for _, page in distinct.values()]):
                groups.append([document for document, _ in distinct.values()] + empty)
                empty = []
                continue
        groups += [[document] for document, _ in answer]
    return groups + [[document] for document in empty]


def _are_one_answer(pages: Sequence[Page]) -> bool:
    if any(page.next for page in pages):
        return sum(not page.next for page in pages) <= 1
    places = {page.position for page in pages if page.position and page.totals == pages[0].totals}
    return len(places) == len(pages)


def json_table(
    documents: Sequence[JsonDocument], headers: Headers, thoroughly: bool = False
) -> Table | None:
    """None if there are no rows. The header is that of the first rows, or `thoroughly` of all."""
    source = documents[0].source
    if len(documents) > 1:
        name = f"{source.name} and its other pages"
        source = _Paged(name, source.file, source.unit, source.inside)
    groups = _grouped(_batches(documents, headers, source))
    if not (first := next(groups, None)):
        return None
    header: dict[str, None] = {}
    everything = (batch for d in documents for batch in d.batches(headers))
    for batch in everything if thoroughly else first:
        header |= dict.fromkeys(batch.columns)
        if len(header) * sum(batch.size for batch in first) > MAX_CELLS:
            raise _too_many_keys(source)
    return Table(source, [*header], None, _blocks([*header], chain([first], groups), headers))


@dataclass(frozen=True)
class _Paged(Source):
    """Rows are counted on through the pages, and a place is named by its own file."""

    starts: list[tuple[int, Source]] = field(default_factory=list, compare=False)

    def at(self, line: int | None = None, column: str | None = None) -> str:
        if not line:
            return super().at(line, column)
        before, page = self.starts[bisect_right(self.starts, line - 1, key=lambda s: s[0]) - 1]
        return page.at(line - before, column)


def _batches(
    documents: Sequence[JsonDocument], headers: Headers, source: Source
) -> Iterator[Batch]:
    rows = 0
    for document in documents:
        if isinstance(source, _Paged):
            source.starts.append((rows, document.source))
        for batch in document.batches(headers):
            if len(documents) > 1 and not headers.match([*batch.columns]).recognized:
                document.pages.add(Page(document.source, None))  # Google's empty last page
                continue
            rows += batch.size
            yield batch


def _grouped(batches: Iterator[Batch]) -> Iterator[list[Batch]]:
    group, cells = [], 0
    for batch in batches:
        group.append(batch)
        if (cells := cells + batch.size * max(4, len(batch.columns))) >= _BLOCK_CELLS:
            yield group
            group, cells = [], 0
    if group:
        yield group


def _blocks(header: list[str], groups: Iterator[list[Batch]], headers: Headers) -> Iterator[Block]:
    line = 1
    for group in groups:
        late = set(chain.from_iterable(batch.columns for batch in group)) - set(header)
        if any(map(headers.matters, late)):
            raise LateColumnError
        size = sum(batch.size for batch in group)
        cells = pl.DataFrame({str(i): text_column(group, name) for i, name in enumerate(header)})
        yield Block(cells, np.arange(line, line + size))
        line += size


def _too_many_keys(source: Source) -> Exception:
    return source.refusal("its rows have too many different keys. Send fewer fields.")
