"""Finding the rows in JSON or JSON Lines, as a stream."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import ijson

from service.errors import quoted
from service.uploads.columns.layout import NoTableError
from service.uploads.columns.vocabulary import role_of
from service.uploads.formats.cells import cell_text
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Block, Source, Table

Row = dict[str, Any]
"""An object, with nested keys joined by dots."""

_ROW_LISTS = {"results", "rows", "data", "items", "records", "values", "value", "result", "report"}
_WHOLE_VALUES = {"options", "columns", "start_date"}
_BLOCK_ROWS = 10_000
_MAX_VALUES = 100_000


def is_json(head: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*([{\[\]]|\Z)|\{\s*\Z)', head))


class JsonDocument:
    def __init__(self, source: Source, chunks: Iterator[bytes], budget: Budget) -> None:
        self.source = replace(source, unit="row")
        self.envelope: Row = {}
        """What stands beside the rows. It is complete once they have been read."""
        self.has_series = False
        """The rows are the `keywords` of the API's own JSON body."""
        self._budget = budget
        self._values_left = _MAX_VALUES
        self._events = ijson.basic_parse(_Stream(chunks), multiple_values=True, use_float=True)

    def rows(self) -> Iterator[Row]:
        try:
            for event, value in self._events:
                yield from self._rows_in(event, value, 1)
        except (ijson.JSONError, UnicodeError, OverflowError) as error:
            cause = str(error).partition("\n")[0].removeprefix("b'")[:80].rstrip(".")
            raise self.source.refusal(
                f"the JSON is not valid ({cause}). Check that it is whole."
            ) from None

    def table(self, rows: Iterator[Row]) -> Table:
        first = list(islice(rows, _BLOCK_ROWS))
        if not first:
            raise NoTableError(
                f"{self.source.name}: the JSON has no rows. Send a report by day.", 0
            )
        header = list(dict.fromkeys(chain.from_iterable(first)))
        if len(first) == 1 and (not header or {"start_date", "keywords"} & {*header}):
            raise self.source.refusal(
                "a campaign in JSON needs `start_date` and a list `keywords`."
            )
        if len(header) * len(first) > 100 * _MAX_VALUES:
            raise self.source.refusal("its rows have too many different keys. Send fewer fields.")
        return Table(self.source, header, None, self._blocks(header, first, rows))

    def _blocks(self, header: list[str], batch: list[Row], rows: Iterator[Row]) -> Iterator[Block]:
        line, names = 1, set(header)
        while batch:
            for name in set(chain.from_iterable(batch)) - names:
                if role_of(name):
                    cause = "only later rows have this key. Give every row the same keys."
                    raise self.source.refusal(cause, column=name)
            cells = [
                [cell_text(row.get(name)).replace("\0", "") for name in header] for row in batch
            ]
            yield Block.of(len(header), cells, range(line, line + len(batch)))
            line += len(batch)
            batch = list(islice(rows, _BLOCK_ROWS))
        if "options" in self.envelope:
            raise self.source.refusal(
                "options go with a list of `keywords`. Put them in the query."
            )

    def _rows_in(self, event: str, value: Any, depth: int) -> Iterator[Row]:
        if event == "start_array":
            yield from self._array(depth)
        elif event == "start_map":
            row: Row = {}
            self._values_left = _MAX_VALUES
            wraps_rows = yield from self._object(row, "", depth)
            if any(name.partition(".")[0] == "error" for name in row):
                raise self.source.refusal("this is an API's error message. Run the query again.")
            if wraps_rows:
                self.envelope.update(row)
            else:
                yield row
        elif event != "null":
            raise self.source.refusal(f"{quoted(value)} stands where a row should be an object.")

    def _array(self, depth: int) -> Iterator[Row]:
        """Rows as objects, or as lists under a first row or `columns` of names."""
        self._budget.check("json_depth", depth)
        names = self.envelope.get("columns")
        for event, value in self._events:
            if event == "end_array":
                return
            if event != "start_array":
                yield from self._rows_in(event, value, depth + 1)
                continue
            self._values_left = _MAX_VALUES
            cells = self._value(event, value, depth + 1)
            if self.has_series:
                raise self.source.refusal(
                    f"{quoted(cells)} stands where a keyword's object should."
                )
            if not isinstance(names, list):
                names = cells
            elif len(cells) > len(names):
                raise self.source.refusal(f"the row {quoted(cells)} is longer than the header.")
            else:
                yield dict(zip(map(cell_text, names), cells, strict=False))

    def _object(self, row: Row, prefix: str, depth: int) -> Any:
        """Fills `row`, yields the rows inside it, and returns whether it had a list of them."""
        self._budget.check("json_depth", depth)
        wraps_rows = False
        for event, key in self._events:
            if event == "end_map":
                break
            event, value = next(self._events)
            if event == "start_array" and not self.has_series and self._holds_rows(key, row, depth):
                self.envelope.update(row)
                self.has_series = key == "keywords"
                yield from self._array(depth + 1)
                wraps_rows = True
            elif event == "start_map" and not (depth == 1 and key in _WHOLE_VALUES):
                wraps_rows |= yield from self._object(row, f"{prefix}{key}.", depth + 1)
            else:
                row[prefix + key] = self._value(event, value, depth + 1)
        return wraps_rows

    @staticmethod
    def _holds_rows(key: str, row: Row, depth: int) -> bool:
        if key == "keywords":
            return depth == 1
        return key.lower() in _ROW_LISTS and not any(map(role_of, row))

    def _value(self, event: str, value: Any, depth: int) -> Any:
        self._values_left -= 1
        if self._values_left < 0:
            raise self.source.refusal(
                f"one row has over {_MAX_VALUES:,} values. Send a list of rows, at the top or "
                "under `rows`, each an object with a date, a keyword, impressions and clicks."
            )
        if event not in ("start_array", "start_map"):
            return value
        self._budget.check("json_depth", depth)
        items = []
        for inner, item in self._events:
            if inner in ("end_array", "end_map"):
                break
            items.append(self._value(inner, item, depth + 1))
        return items if event == "start_array" else dict(zip(items[::2], items[1::2], strict=True))


class _Stream(io.RawIOBase):
    """Chunks as the file that ijson wants."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._current = io.BytesIO()

    def readinto(self, buffer: Any) -> int:
        while not (size := self._current.readinto(buffer)) and len(buffer):
            if (chunk := next(self._chunks, None)) is None:
                break
            self._current = io.BytesIO(chunk)
        return size
