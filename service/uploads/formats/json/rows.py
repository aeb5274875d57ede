"""Finding the rows in JSON, however they are wrapped and nested."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from service.errors import quoted
from service.uploads.formats.cells import cell_text
from service.uploads.formats.headers import Headers
from service.uploads.formats.json.batches import Batch, dotted
from service.uploads.formats.json.moulds import Mould
from service.uploads.formats.json.nesting import Nest, Search
from service.uploads.formats.json.paging import Page, Pages, is_paging
from service.uploads.formats.json.shapes import bare_cells
from service.uploads.formats.json.text import Long, is_list, is_scalar, parts
from service.uploads.formats.source import Source

_MOST_DOUBTFUL = 3


class RowFinder:
    def __init__(self, source: Source, headers: Headers) -> None:
        self.source, self.headers = source, headers
        self.pages = Pages()
        """They are complete once the rows have been read."""
        self.mould = Mould()
        self.search = Search(source, headers, self.in_list, self.in_nest)

    def in_list(self, items: Any, names: list[str] | None = None) -> Iterator[Batch]:
        """Its items may be rows, lists of cells under `names`, or anything that holds rows."""
        return _List(self, names or [], isinstance(items, Long)).batches(items)

    def in_nest(self, nest: Nest) -> Iterator[Batch]:
        self.refuse_errors({name: [value] for name, value in nest.envelope.items()})
        about = {n: v for n, v in nest.envelope.items() if not is_paging(n, v)}
        labels, others = self.search.passed_down(nest.header, about)
        # Days inside different keywords are different answers.
        answer = nest.path if self.headers.is_whole(nest.header) else f"{nest.path} {labels}"
        page = Page.of(self.source, answer if nest.header or labels else None, nest.envelope)
        self.pages.add(page)
        for batch in nest.batches:
            yield batch.beside(labels | others)
        page.rows = nest.count()

    def refuse_errors(self, columns: dict[str, Any]) -> None:
        if any(name.partition(".")[0] == "error" and any(columns[name]) for name in columns):
            raise self.source.refusal("this is an API's error message. Run the query again.")


@dataclass
class _List:
    finder: RowFinder
    names: list[str]
    is_long: bool
    has_nests: bool = False
    has_cells: bool = False

    def batches(self, items: Any) -> Iterator[Batch]:
        """What comes first may look like poor rows, until a later item turns out to hold rows."""
        batches, doubtful = self._batches(items), list[Batch]()
        for batch in batches:
            if self.has_nests:
                doubtful.clear()
            doubtful.append(batch)
            is_poor = self.finder.headers.match([*batch.columns]).missing
            if self.has_nests or not is_poor or len(doubtful) > _MOST_DOUBTFUL:
                break
        yield from doubtful
        yield from batches

    def _batches(self, items: Any) -> Iterator[Batch]:
        for part in parts(items, self._cast):
            if isinstance(part, Batch):
                yield part
                continue
            if self.names and bare_cells(part[0]):
                part = [bare_cells(item) or item for item in part]
            for kind, group in groupby(part, type):
                run = list(group)
                if kind is dict:
                    yield from self._objects(run)
                elif kind is list and (self.names or all(map(is_scalar, run[0][:1]))):
                    yield from self._cells(run)
                else:
                    for item in run:
                        yield from self._other(item)

    def _cast(self, text: bytes, is_lines: bool) -> Batch | None:
        return None if self.has_nests else self.finder.mould.cast(text, is_lines)

    def _objects(self, items: list[dict[str, Any]]) -> Iterator[Batch]:
        """Nearly always they are all rows, or all hold rows. A few of them tell which."""
        inside = self.finder.search.inside
        nests = {0: inside(items[0])}
        if not nests[0] and not self.has_nests:
            batch = Batch.of_objects(items)
            filled = {
                next((i for i, v in enumerate(batch.columns[n]) if v), 0) for n in batch.lists
            }
            nests |= {index: inside(items[index]) for index in filled - {0}}
            if not any(nests.values()):
                self.finder.refuse_errors(batch.columns)
                yield batch
                if not batch.lists and self.is_long:
                    self.finder.mould.learn(items)
                return
        self.has_nests = True
        for index, item in enumerate(items):
            yield from self._object(item, nests[index] if index in nests else inside(item))

    def _object(self, item: dict[str, Any], nest: Nest | None) -> Iterator[Batch]:
        if nest is None:
            batch = Batch.of_objects([item])
            self.finder.refuse_errors(batch.columns)
            if not self.has_nests or not self.finder.headers.match([*batch.columns]).missing:
                yield batch
                return
            nest = Nest.without_rows(dict(dotted(item)))  # such as a stream's closing summary
        yield from self.finder.in_nest(nest)

    def _other(self, item: Any) -> Iterator[Batch]:
        if is_list(item):
            yield from self.finder.in_list(item)
        elif isinstance(item, Long):
            nest = self.finder.search.inside(item)
            self.has_nests |= nest is not None
            yield from self._object({} if nest else item.opened(), nest)
        elif item is not None:
            raise self.finder.source.refusal(
                f"{quoted(item)} stands where a row should be an object."
            )

    def _cells(self, rows: list[list[Any]]) -> Iterator[Batch]:
        if not self.has_cells:
            self.has_cells, first = True, list(map(cell_text, rows[0]))
            has_numbers = any(type(cell) in (int, float) for cell in rows[0])
            if not self.finder.headers.match(first).missing or not (self.names or has_numbers):
                self.names, rows = first, rows[1:]
            self.names = self.names or [f"[{i}]" for i in range(len(first))]  # pandas' `values`
        if len(longest := max(rows, key=len, default=[])) > len(self.names):
            raise self.finder.source.refusal(
                f"the row {quoted(longest)} is longer than the header."
            )
        if longest:
            yield Batch.of_lists(self.names, rows)
