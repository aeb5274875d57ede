"""The rows of one answer, in one file or several, as one table."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter

import numpy as np
import polars as pl

from estimator.types import Integers
from service.uploads.columns.layout import KnownHeaders
from service.uploads.formats.source import Block, Source, Table
from service.uploads.tables.json.batches import MAX_CELLS, TOO_MANY_KEYS, Batch, text_column
from service.uploads.tables.json.paging import Page, are_one_answer
from service.uploads.tables.json.rows import JsonDocument

_BLOCK_CELLS = 200_000

_Group = tuple[JsonDocument, list[Batch]]
"""A block's worth of one file's rows."""


class LateColumnError(Exception):
    """A column that matters is missing from the first rows. Ask for the table `thoroughly`."""


@dataclass(frozen=True)
class _Paged(Source):
    """Rows are counted on through the pages, and a place is named by its own file."""

    starts: list[tuple[int, Source]] = field(default_factory=list, compare=False)

    def at(self, line: int | None = None, column: str | None = None) -> str:
        if not line:
            return super().at(line, column)
        before, page = self.starts[bisect_right(self.starts, line - 1, key=itemgetter(0)) - 1]
        return page.at(line - before, column)


def group_pages(documents: list[JsonDocument], known: KnownHeaders) -> list[list[JsonDocument]]:
    """The files of each answer, since a page may end amid the rows of one keyword and day.

    Where that is in doubt each file stands alone, as any other that may overlap with the rest.
    """
    if len(documents) < 2:
        return [documents] if documents else []
    answers: dict[str | None, dict[JsonDocument, Page]] = defaultdict(dict)
    for document in documents:
        first = next(document.batches(), None)
        page = next(reversed(document.pages.values()), Page(document.source, ""))
        has_rows = first and (first.size > 1 or known.match([*first.columns]).recognized)
        answers[page.answer if has_rows else None][document] = page
    empty, groups = [*answers.pop(None, ())], []
    for pages in answers.values():
        distinct = [*{document.text.digest: document for document in pages}.values()]
        if are_one_answer([pages[document] for document in distinct]):
            groups.append(distinct + empty)
            empty = []
        else:
            groups += [[document] for document in pages]
    return groups + [[document] for document in empty]


def json_table(
    documents: Sequence[JsonDocument], known: KnownHeaders, thoroughly: bool
) -> Table | None:
    """None if there are no rows. The header is that of the first rows, or `thoroughly` of all."""
    source, groups = documents[0].source, _groups(documents, known)
    if not (first := next(groups, None)):
        return None
    header: dict[str, None] = {}
    for _, batches in chain([first], groups if thoroughly else ()):
        header |= {name: None for batch in batches for name in batch.columns}
        if len(header) * sum(batch.size for batch in batches) > MAX_CELLS:
            raise source.refusal(TOO_MANY_KEYS)
    groups = _groups(documents, known) if thoroughly else chain([first], groups)
    blocks = _blocks([*header], groups, known)
    if len(documents) == 1:
        return Table(source, [*header], None, map(itemgetter(1), blocks))
    paged = _Paged(f"{source.name} and its other pages", source.file, source.unit, source.inside)
    return Table(paged, [*header], None, _each_row_once(blocks, paged))


def _groups(documents: Sequence[JsonDocument], known: KnownHeaders) -> Iterator[_Group]:
    for document in documents:
        batches, cells = [], 0
        for batch in document.batches():
            if len(documents) > 1 and not known.match([*batch.columns]).recognized:
                document.pages[None] = Page(document.source, None)  # Google's empty last page
                continue
            batches.append(batch)
            if (cells := cells + batch.size * max(4, len(batch.columns))) >= _BLOCK_CELLS:
                yield document, batches
                batches, cells = [], 0
        if batches:
            yield document, batches


def _blocks(
    header: list[str], groups: Iterator[_Group], known: KnownHeaders
) -> Iterator[tuple[JsonDocument, Block]]:
    line = 1
    for document, batches in groups:
        if any(map(known.matters, {name for b in batches for name in b.columns} - {*header})):
            raise LateColumnError
        cells = pl.DataFrame({str(i): text_column(batches, name) for i, name in enumerate(header)})
        size = sum(batch.size for batch in batches)
        yield document, Block(cells, np.arange(line, line + size))
        line += size


def _each_row_once(blocks: Iterator[tuple[JsonDocument, Block]], paged: _Paged) -> Iterator[Block]:
    """Pages may overlap, so a row that an earlier file has to the letter is left out."""
    earlier = np.zeros(1, np.uint64)  # sorted hashes
    for document, own in groupby(blocks, itemgetter(0)):
        hashes: list[Integers] = []
        for _, block in own:
            if not hashes:
                paged.starts.append((int(block.lines[0]) - 1, document.source))
            hashes.append(rows := block.cells.hash_rows().to_numpy())
            is_new = earlier.take(earlier.searchsorted(rows), mode="clip") != rows
            yield Block(block.cells.filter(is_new), block.lines[is_new])
        added = np.sort(np.concatenate(hashes))
        earlier = np.insert(earlier, earlier.searchsorted(added), added)
