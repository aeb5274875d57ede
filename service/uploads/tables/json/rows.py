"""Finds the rows in a JSON document, however they are wrapped and nested.

The search is a recursive descent that classifies each object as a *row* or as a *wrapper*, which
has rows somewhere inside it. A wrapper's other fields are its *envelope*:

    {"keyword": "rain jacket", "nextPageToken": "x", "days": [{"date": …, "clicks": …}, …]}

Here the envelope is `keyword` and `nextPageToken`. Its labels, such as the keyword, are copied into
each row, and its pagination fields are recorded as a `Page`.

The decisions rest on column names, which `HeaderMatcher` classifies. A *count* holds impressions or
clicks. A *label*, or dimension, identifies a row, as a date or a keyword does. A header is that of
a *keyword report* if it has all the required columns and a keyword.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby
from typing import Any, Self

from service.errors import quoted
from service.uploads.columns.layout import HeaderMatcher
from service.uploads.columns.vocabulary import auxiliary_type_of
from service.uploads.formats.lazy_json import (
    JsonText,
    first_item,
    is_list,
    is_object,
    is_scalar,
    iter_parts,
    materialize,
)
from service.uploads.tables.json import shapes
from service.uploads.tables.json.batches import TOO_MANY_KEYS, Batch, TooManyKeysError, flatten
from service.uploads.tables.json.paging import Page, is_pagination_field
from service.uploads.tables.json.sibling_lists import (
    SiblingList,
    choose_report_lists,
    count_days,
    is_ranking,
)

# The keys under which APIs commonly put their rows.
_COMMON_ROW_KEYS = {
    "results",
    "rows",
    "data",
    "items",
    "records",
    "values",
    "value",
    "result",
    "report",
}
_NUMBER_OR_AMOUNT = re.compile(r"\W*\d[\d.,\s]*\W*")

# Both limits are judgement calls.
_MAX_PENDING_BATCHES = 3  # bounds the memory of the batches that `_read_list` holds back
_MAX_OBJECTS_SEARCHED = 2_000_000  # bounds the time that one document can take


@dataclass(frozen=True)
class _WrappedRows:
    """The rows that were found inside a wrapper. Only their first batch has been read so far."""

    first_batch: Batch | None
    """It is None if there are no rows."""
    batches: Iterator[Batch]
    """All the batches, including the first."""
    containers: Sequence[Any] = ()
    """The lists or objects whose members an API would count towards its total of rows."""
    path: str = ""
    """The dotted keys that lead from the wrapper to the rows."""
    envelope: dict[str, Any] = field(default_factory=dict)
    """The fields beside the rows at every level of the path, by their dotted names."""

    @property
    def header(self) -> list[str]:
        """The column names of the first batch."""
        return list(self.first_batch.columns) if self.first_batch else []

    @property
    def is_in_one_batch(self) -> bool:
        """Whether the first batch certainly holds all rows: one for each item of a short list."""
        match self.containers, self.first_batch:
            case [list(items)], Batch(size=size) if len(items) == size:
                # Wrappers, whose rows lie in lists inside them, may be as many as the first's rows.
                return not any(isinstance(value, list) for item in items for value in _leaves(item))
        return False

    def is_ranking(self, known: HeaderMatcher) -> bool:
        """Return whether the rows are known to name each keyword only once, over several days.

        The rows of a single day also name each keyword once, but may be one of many daily files.
        """
        batch = self.first_batch
        if batch is None or count_days(batch, known) < 2:
            return False
        return is_ranking(batch, known) and self.is_in_one_batch

    @classmethod
    def peek(cls, batches: Iterator[Batch], *containers: Any) -> Self:
        """Read the first batch to learn the header, and put the batch back."""
        first = next(batches, None)
        if first is None:
            return cls(None, batches, containers)
        return cls(first, chain([first], batches), containers)


class JsonDocument:
    """One JSON file, whose rows can be read more than once.

    `pages` describes the wrappers that the latest call of `batches` has reached so far.
    `choice_warning` is set if a list was chosen although another has more traffic.
    """

    def __init__(self, text: JsonText, known: HeaderMatcher) -> None:
        self.text = text
        self.source = text.source
        self.pages: dict[object, Page] = {}
        self.choice_warning: str | None = None
        self._known = known
        self._objects_searched = 0
        # The latest list of column names. It is remembered because it may stand in an outer
        # wrapper, or only on the first page.
        self._column_names: list[str] | None = None

    def batches(self) -> Iterator[Batch]:
        """Yield all the rows of the document, from the beginning."""
        self.pages = {}
        self._objects_searched = 0
        self._column_names = None
        try:
            yield from self._read_list(self.text.values)
        except TooManyKeysError:
            raise self.source.error(TOO_MANY_KEYS) from None

    def _read_list(self, items: Any, column_names: list[str] | None = None) -> Iterator[Batch]:
        """Yield the rows in a list of row objects, of wrappers, or of lists of cells.

        Leading objects that lack required columns are held back. If a wrapper follows, they were
        metadata and are dropped. Otherwise they are passed on as rows.
        """
        pending: list[Batch] = []
        is_decided = False
        for found in self._classify_items(items, column_names or []):
            if isinstance(found, _WrappedRows):
                pending = []
                is_decided = True
                yield from self._unwrap(found)
                continue
            self._refuse_api_error(found.columns)
            pending.append(found)
            has_required_columns = not self._known.match(list(found.columns)).missing
            if has_required_columns or len(pending) > _MAX_PENDING_BATCHES:
                is_decided = True
            if is_decided:
                yield from pending
                pending = []
        yield from pending

    def _classify_items(
        self, items: Any, column_names: list[str]
    ) -> Iterator[Batch | _WrappedRows]:
        """Yield a batch for each run of rows in a list, and the rows inside each wrapper."""
        list_rows = shapes.ListRowReader(self.source, self._known, column_names)
        has_wrappers = False
        for run in _runs_of_one_type(items, list_rows):
            run_type = type(run[0])
            # A list is a row of cells if there are column names, or if it starts with a scalar.
            if run_type is list and (list_rows.names or all(map(is_scalar, run[0][:1]))):
                yield from list_rows.batches(run)
                continue

            # The fast path flattens a run of row objects at once, without searching each of them.
            rows_in_first = self._find_rows(run[0]) if is_object(run[0]) else None
            may_all_be_rows = run_type is dict and not rows_in_first and not has_wrappers
            if may_all_be_rows and (batch := self._batch_unless_wrappers(run)):
                yield batch
                continue

            for index, item in enumerate(run):
                if is_object(item):
                    wrapped = rows_in_first if index == 0 else self._find_rows(item)
                    # Plain dicts get here only if the fast path has met a wrapper.
                    if wrapped or run_type is dict:
                        has_wrappers = True
                    yield wrapped or self._row_or_empty_page(materialize(item), has_wrappers)
                elif is_list(item):
                    yield from self._read_list(item)
                elif item is not None:
                    cause = (
                        f"a list of rows contains {quoted(item)}, which is not an object. Make "
                        "every row an object."
                    )
                    raise self.source.error(cause)

    def _row_or_empty_page(
        self, item: dict[str, Any], is_among_wrappers: bool
    ) -> Batch | _WrappedRows:
        """Classify an object that has no rows inside it.

        Among wrappers, one that lacks required columns is a page without rows, such as the summary
        that closes a stream. Any other is a row.
        """
        batch = Batch.from_objects([item])
        if is_among_wrappers and self._known.match(list(batch.columns)).missing:
            return _WrappedRows(first_batch=None, batches=iter(()), envelope=dict(flatten(item)))
        return batch

    def _batch_unless_wrappers(self, objects: list[dict[str, Any]]) -> Batch | None:
        """Return the objects as a batch of rows, or None if a sample shows a wrapper among them.

        The objects of a list are nearly always all rows or all wrappers. So the sample is only the
        first object with a value in each column of lists. The caller has searched `objects[0]`.
        """
        batch = Batch.from_objects(objects)
        sample = {
            next((index for index, value in enumerate(batch.columns[name]) if value), 0)
            for name in batch.list_columns
        }
        if any(self._find_rows(objects[index]) for index in sample - {0}):
            return None
        return batch

    def _unwrap(self, wrapped: _WrappedRows) -> Iterator[Batch]:
        """Yield a wrapper's rows with the fields that they inherit, and record its page."""
        self._refuse_api_error({name: [value] for name, value in wrapped.envelope.items()})
        is_keyword_report = self._known.is_keyword_report(wrapped.header)
        labels, other_text = self._inherited_fields(wrapped, is_keyword_report)

        if not wrapped.header and not labels:
            response_key = None
        elif is_keyword_report:
            response_key = wrapped.path
        else:  # lists of days inside different keywords are separate responses
            response_key = f"{wrapped.path} {labels}"
        page = Page.from_envelope(self.source, response_key, wrapped.envelope)
        # There may be very many wrappers without pagination. One per response key is enough.
        has_pagination = page.next_field or page.totals
        self.pages[id(page) if has_pagination else response_key] = page

        for batch in wrapped.batches:
            yield batch.with_constants(labels | other_text)
        # A lazy container knows its length only now that it has been read.
        page.row_count = sum(
            len(container) if isinstance(container, list | dict) else container.length
            for container in wrapped.containers
        )

    def _inherited_fields(
        self, wrapped: _WrappedRows, is_keyword_report: bool
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the envelope's fields that belong in every row: known labels, and other text.

        Rows inherit the labels that they lack. Outside a keyword report, they also inherit text
        and IDs under unknown names. They inherit no other number, which would be a sum over them.
        Rows with a date of their own do not inherit the period of the whole report.
        """
        known = self._known
        own_labels = set(map(known.dimension_role, wrapped.header))
        has_own_date = "date" in known.match(wrapped.header).roles
        labels, other_text = {}, {}
        for name, value in wrapped.envelope.items():
            if value is None or not is_scalar(value) or is_pagination_field(name, value):
                continue
            if has_own_date and auxiliary_type_of(name) in ("start", "end"):
                continue
            label = known.dimension_role(name)
            if label is not None and label not in own_labels:
                labels[name] = value
            elif not is_keyword_report and not known.role(name):
                is_id = name.endswith(("Id", "ID", "id"))
                if is_id or not _NUMBER_OR_AMOUNT.fullmatch(str(value)):
                    other_text[name] = value
        return labels, other_text

    def _find_rows(self, value: Any) -> _WrappedRows | None:
        """Return the rows inside an object, or None if it has none or is a row itself."""
        self._objects_searched += 1
        if self._objects_searched > _MAX_OBJECTS_SEARCHED:
            raise self.source.error("the JSON has too many nested parts. Send a list of rows.")
        if batches := shapes.keyed_rows(value, self._known):
            return _WrappedRows.peek(batches, value)
        members = materialize(value)
        if columns := shapes.parallel_columns(members, self.source, self._known):
            names, batches = columns
            wrapped = _WrappedRows.peek(batches, members[names[0]])
            return replace(wrapped, envelope=_other_fields(members, names))

        rows_by_member = self._choose_row_members(members)
        if not rows_by_member:
            return None
        envelope = _other_fields(members, list(rows_by_member))
        if len(rows_by_member) > 1:
            containers = chain.from_iterable(rows.containers for rows in rows_by_member.values())
            wrapped = _WrappedRows.peek(self._concatenate(rows_by_member), *containers)
            return replace(wrapped, envelope=envelope)

        ((name, wrapped),) = rows_by_member.items()
        envelope |= {f"{name}.{key}": inner for key, inner in wrapped.envelope.items()}
        if self._known.is_day(name):  # the key is then data, and not part of the path
            envelope["date"] = name
            name = ""
        return replace(wrapped, path=f"{name}.{wrapped.path}", envelope=envelope)

    def _choose_row_members(self, members: dict[str, Any]) -> dict[str, _WrappedRows]:
        """Return the rows of each member that holds part of the table, by the member's key.

        The result is empty if the object is a row itself. The first rule that applies decides.
        """
        known = self._known
        self._column_names = shapes.column_names(members) or self._column_names
        container_keys = [key for key, value in members.items() if not is_scalar(value)]
        common_keys = [key for key in container_keys if key.lower() in _COMMON_ROW_KEYS]

        # 1. A member with a common key, such as `rows`, is a keyword report. A ranking, such as the
        #    top keywords, has to compete with the other members under rule 3.
        found = dict(self._search_members(members, common_keys))
        reports = {key: rows for key, rows in found.items() if known.is_keyword_report(rows.header)}
        if not all(rows.is_ranking(known) for rows in reports.values()):
            return reports

        # 2. The object's own fields form a keyword report's header, so it is a row.
        other_fields = _other_fields(members, list(found))
        own_header = [name for name, value in other_fields.items() if is_scalar(value)]
        if known.is_keyword_report(own_header):
            return {}

        # 3. Members under any key have counts. The most suitable ones win.
        other_keys = [key for key in container_keys if key not in common_keys]
        found.update(self._search_members(members, other_keys))
        lists = {
            key: SiblingList(
                innermost_key=rows.path.rstrip(".").rpartition(".")[2] or key,
                first_batch=rows.first_batch,
                is_complete=rows.is_in_one_batch,
                has_label=any(map(known.dimension_role, rows.envelope)),
                read_again=partial(self._read_member_again, members, key),
            )
            for key, rows in found.items()
            if rows.first_batch
        }
        choice = choose_report_lists(lists, known, self.source)
        if choice.keys:
            self.choice_warning = self.choice_warning or choice.warning
            return {key: found[key] for key in choice.keys}

        # 4. The object has a count and a label of its own, so it is a row, if an incomplete one.
        if any(map(known.is_count, own_header)) and any(map(known.dimension_role, own_header)):
            return {}

        # 5. Members have a common key, or are wrappers themselves, though their rows are unknown.
        return {key: rows for key, rows in found.items() if key in common_keys or rows.path}

    def _search_members(
        self, members: dict[str, Any], keys: list[str]
    ) -> Iterator[tuple[str, _WrappedRows]]:
        """Yield those of the given containers that could hold rows, with their keys."""
        for key in keys:
            value = members[key]
            if is_object(value):
                if wrapped := self._find_rows(value):
                    yield key, wrapped
                continue
            # A list of objects always qualifies. An empty or nested list needs a common key.
            first = first_item(value)
            has_common_key = key.lower() in _COMMON_ROW_KEYS
            if is_object(first) or (has_common_key and (first is None or is_list(first))):
                wrapped = _WrappedRows.peek(self._read_list(value, self._column_names), value)
                if not self._known.is_keyword_report(wrapped.header):
                    batches = shapes.with_pandas_index(wrapped.batches, members)
                    wrapped = _WrappedRows.peek(batches, value)
                yield key, wrapped

    def _read_member_again(self, members: dict[str, Any], key: str) -> Iterator[Batch]:
        """Yield a member's rows through a second reader, so that its pages count only once."""
        reader = JsonDocument(self.text, self._known)
        reader._column_names = self._column_names
        reader._objects_searched = self._objects_searched
        for _, wrapped in reader._search_members(members, [key]):
            yield from wrapped.batches
        self._objects_searched = reader._objects_searched

    def _concatenate(self, rows_by_member: dict[str, _WrappedRows]) -> Iterator[Batch]:
        """Yield the rows of sibling members. Their keys become the column `date`, or else `key`."""
        keys_are_days = all(map(self._known.is_day, rows_by_member))
        for key, wrapped in rows_by_member.items():
            if keys_are_days:
                yield from self._unwrap(replace(wrapped, envelope={"date": key} | wrapped.envelope))
            else:
                for batch in self._unwrap(wrapped):
                    yield batch.with_constants({"key": key})

    def _refuse_api_error(self, columns: dict[str, Any]) -> None:
        """Reject the upload if a column called `error`, or one nested under it, has a value."""
        if any(name.partition(".")[0] == "error" and any(columns[name]) for name in columns):
            raise self.source.error(
                "the JSON has an `error` field, so it is an API's error message and not a "
                "report. Run the query again."
            )


def _runs_of_one_type(items: Any, list_rows: shapes.ListRowReader) -> Iterator[list[Any]]:
    """Yield a list's items in runs of the same type.

    Once `list_rows` has column names, rows of wrapped cells are turned into plain lists.
    """
    for part in iter_parts(items):
        if list_rows.names and shapes.unwrap_cells(part[0]):
            part = [shapes.unwrap_cells(item) or item for item in part]
        for _, run in groupby(part, type):
            yield list(run)


def _leaves(item: Any) -> Iterator[Any]:
    """Yield the values in nested dicts, or the item itself if it is not a dict."""
    return (value for _, value in flatten({"": item}))


def _other_fields(members: dict[str, Any], excluded: Sequence[str]) -> dict[str, Any]:
    """Return the members whose keys are not excluded, flattened to dotted names."""
    return dict(flatten({key: members[key] for key in members if key not in excluded}))
