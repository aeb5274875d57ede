"""Joins the rows of one API response, whose pages may be in several files, into one table."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter

import numpy as np
import polars as pl

from estimator.types import Integers
from service.uploads.columns.layout import HeaderMatcher
from service.uploads.formats.source import Block, Source, Table
from service.uploads.tables.json.batches import MAX_BLOCK_CELLS, TOO_MANY_KEYS, Batch, text_column
from service.uploads.tables.json.paging import Page, are_one_response
from service.uploads.tables.json.rows import JsonDocument

# Batches are collected until they have this many cells, and then become one block. Larger blocks
# take more memory, and smaller ones more time. A row counts as at least `_MIN_ROW_CELLS`, which
# bounds the number of rows in a block. Both are judgement calls.
_BLOCK_CELLS = 200_000
_MIN_ROW_CELLS = 4

_BatchGroup = tuple[JsonDocument, list[Batch]]
"""A file, and those of its batches that make up one block."""


class LateColumnError(Exception):
    """A needed column first appears after the first block. Retry with `scan_all_rows`."""


@dataclass(frozen=True)
class _PagedSource(Source):
    """Several files that form one table, whose rows are numbered consecutively across the files."""

    files: list[tuple[int, Source]] = field(default_factory=list, compare=False)
    """For each file that has been reached: the number of rows before it, and the file."""

    def location(self, line: int | None = None, column: str | None = None) -> str:
        """Describe a row by the file that it came from, and by its number within that file."""
        if not line:
            return super().location(line, column)
        index = bisect_right(self.files, line - 1, key=itemgetter(0)) - 1
        rows_before, file = self.files[index]
        return file.location(line - rows_before, column)


def group_by_response(
    documents: list[JsonDocument], known: HeaderMatcher
) -> list[list[JsonDocument]]:
    """Return the files in groups, each of which holds the pages of one response.

    Pages must be read as one table, because a page may end in the middle of the rows of one keyword
    and day. If it is not certain that files are pages of one response, each gets its own group and
    is treated like any other file that may overlap with the rest.
    """
    if len(documents) < 2:
        return [documents] if documents else []
    pages_by_key: dict[str | None, dict[JsonDocument, Page]] = defaultdict(dict)
    for document in documents:
        first = next(document.batches(), None)  # also records the page around these rows
        page = next(reversed(document.pages.values()), Page(document.source, response_key=""))
        # A single object without any known column is the envelope of an empty page.
        has_rows = first and (first.size > 1 or known.match(list(first.columns)).recognized)
        pages_by_key[page.response_key if has_rows else None][document] = page

    without_rows = list(pages_by_key.pop(None, ()))
    groups = []
    for pages in pages_by_key.values():
        distinct = list({document.text.digest: document for document in pages}.values())
        if are_one_response([pages[document] for document in distinct]):
            groups.append(distinct + without_rows)  # empty pages join the first response
            without_rows = []
        else:
            groups += [[document] for document in pages]
    return groups + [[document] for document in without_rows]


def json_table(
    documents: Sequence[JsonDocument], known: HeaderMatcher, scan_all_rows: bool
) -> Table | None:
    """Return the rows of one response's files as a table, or None if there are no rows.

    The header consists of the keys in the first block of rows, and reading the blocks may raise
    `LateColumnError`. With `scan_all_rows`, an extra pass collects the keys of all rows instead.
    """
    source = documents[0].source
    groups = _batch_groups(documents, known)
    first = next(groups, None)
    if not first:
        return None
    if scan_all_rows:
        header = _collect_header(chain([first], groups), source)
        groups = _batch_groups(documents, known)
    else:
        header = _collect_header(iter([first]), source)
        groups = chain([first], groups)

    blocks = _blocks(header, groups, known)
    if len(documents) == 1:
        return Table(source, list(header), None, map(itemgetter(1), blocks))
    name = f"{source.name} and its other pages"
    paged = _PagedSource(name, source.file, source.unit, source.container)
    return Table(paged, list(header), None, _drop_overlap(blocks, paged))


def _collect_header(groups: Iterator[_BatchGroup], source: Source) -> list[str]:
    """Return the names of all columns, in the order of their first appearance."""
    names: dict[str, None] = {}
    for _, batches in groups:
        names |= {name: None for batch in batches for name in batch.columns}
        if len(names) * sum(batch.size for batch in batches) > MAX_BLOCK_CELLS:
            raise source.error(TOO_MANY_KEYS)
    return list(names)


def _batch_groups(documents: Sequence[JsonDocument], known: HeaderMatcher) -> Iterator[_BatchGroup]:
    """Yield the batches of each file, in groups of about `_BLOCK_CELLS` cells."""
    for document in documents:
        batches = []
        cell_count = 0
        for batch in document.batches():
            if len(documents) > 1 and not known.match(list(batch.columns)).recognized:
                # Google's empty last page has no list of rows, so its envelope looks like a row.
                document.pages[None] = Page(document.source, response_key=None)
                continue
            batches.append(batch)
            cell_count += batch.size * max(_MIN_ROW_CELLS, len(batch.columns))
            if cell_count >= _BLOCK_CELLS:
                yield document, batches
                batches = []
                cell_count = 0
        if batches:
            yield document, batches


def _blocks(
    header: list[str], groups: Iterator[_BatchGroup], known: HeaderMatcher
) -> Iterator[tuple[JsonDocument, Block]]:
    """Yield each group of batches as a block of strings, with the file that it came from."""
    next_row = 1
    for document, batches in groups:
        late_columns = {name for batch in batches for name in batch.columns} - set(header)
        if any(map(known.may_be_used, late_columns)):
            raise LateColumnError
        cells = pl.DataFrame({str(i): text_column(batches, name) for i, name in enumerate(header)})
        row_count = sum(batch.size for batch in batches)
        yield document, Block(cells, np.arange(next_row, next_row + row_count))
        next_row += row_count


def _drop_overlap(
    blocks: Iterator[tuple[JsonDocument, Block]], paged: _PagedSource
) -> Iterator[Block]:
    """Drop each row that is identical to a row of an earlier file, because pages may overlap.

    Rows are compared by their hashes. This function also records in `paged` where each file starts.
    """
    # The sorted hashes of the earlier files. The initial 0 lets `take` work on the first file.
    earlier_hashes = np.zeros(1, np.uint64)
    for document, own_blocks in groupby(blocks, itemgetter(0)):
        own_hashes: list[Integers] = []
        for _, block in own_blocks:
            if not own_hashes:
                paged.files.append((int(block.lines[0]) - 1, document.source))
            hashes = block.cells.hash_rows().to_numpy()
            own_hashes.append(hashes)
            is_new = earlier_hashes.take(earlier_hashes.searchsorted(hashes), mode="clip") != hashes
            yield Block(block.cells.filter(is_new), block.lines[is_new])
        added = np.sort(np.concatenate(own_hashes))
        earlier_hashes = np.insert(earlier_hashes, earlier_hashes.searchsorted(added), added)
