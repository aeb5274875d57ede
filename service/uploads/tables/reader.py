"""Reading files: each is unpacked, its table found and put into the usual layout, and parsed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import IO, NamedTuple

from service.errors import InvalidUploadError
from service.options import FitOptions, Given, settle
from service.uploads.columns.layout import KnownHeaders, NoTableError
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.rows import read_table
from service.uploads.formats.decode import decode, starts_in_a_code_page
from service.uploads.formats.lazy_json import JsonText, is_json
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source, Table
from service.uploads.formats.unpack import scratch_file, unpack
from service.uploads.tables.delimited import DelimitedText
from service.uploads.tables.json.paging import require_whole
from service.uploads.tables.json.rows import JsonDocument
from service.uploads.tables.json.series import has_series, read_series
from service.uploads.tables.json.table import LateColumnError, group_pages, json_table
from service.uploads.tables.pivots import unpivoted
from service.uploads.tables.unnamed import with_names

_CUT_OFF = "so rows may be missing. If so, send the report in several parts."
_SHEET_ROWS = (65_536, 1_048_576)


class Reading(NamedTuple):
    options: FitOptions  # with those that a JSON body brought
    reports: list[ParsedFile]
    passed_over: list[str]  # sheets and members of archives that hold no report


_Miss = tuple[str, NoTableError]
"""A file's name, and why it is no report."""


def read_files(
    sources: Sequence[Source], given: Given, budget: Budget, needs_clicks: bool = True
) -> Reading:
    with scratch_file() as spool:
        reader = _Reader(given, needs_clicks, budget, spool)
        found = [list(reader.files_in(sent)) for sent in sources]
        # JSON waits for the other files, which may be its further pages.
        read = reader.documents([f for f in chain(*found) if isinstance(f, JsonDocument)])

    reading = Reading(settle(reader.given), [], [])
    for sent, files in zip(sources, found, strict=True):
        outcomes = [read.get(f) if isinstance(f, JsonDocument) else f for f in files]
        misses = [miss for miss in outcomes if isinstance(miss, tuple)]
        if len(misses) == len(outcomes):
            nothing = InvalidUploadError(f"{sent.name} has no sheets. Send a keyword report.")
            raise max((error for _, error in misses), key=lambda e: e.recognized, default=nothing)
        reading.reports.extend(file for file in outcomes if isinstance(file, ParsedFile))
        reading.passed_over.extend(name for name, _ in misses)
    return reading


class _Reader:
    def __init__(self, given: Given, needs_clicks: bool, budget: Budget, spool: IO[bytes]) -> None:
        self.given = list(given)
        self._known = KnownHeaders(settle(given), needs_clicks)
        self._budget, self._spool = budget, spool

    def files_in(self, sent: Source) -> Iterator[ParsedFile | JsonDocument | _Miss]:
        with closing(unpack(sent, self._budget, self._known.matters)) as files:
            for source in files:
                chunks = decode(source, self._known.options.encoding, self._known.words)
                first = [*islice(chunks, 2)]  # the second may be a last line without an end
                chunks = chain(first, chunks)
                if source.unit == "row" or not is_json(b"".join(first)):
                    yield _or_miss(source, partial(self._delimited, DelimitedText(source, chunks)))
                    continue
                text = JsonText(replace(source, unit="row"), chunks, self._spool, self._budget)
                if has_series(text, self._known):
                    file, options = read_series(text, self._known, self._budget)
                    self.given += options
                    yield file
                else:
                    yield JsonDocument(text, self._known)

    def documents(self, documents: list[JsonDocument]) -> dict[JsonDocument, ParsedFile | _Miss]:
        """Each answer, by its first file."""
        groups = group_pages(documents, self._known)
        read = {g[0]: _or_miss(g[0].source, partial(self._json, g)) for g in groups}
        tables = (group for group in groups if isinstance(read[group[0]], ParsedFile))
        require_whole(page for document in chain(*tables) for page in document.pages.values())
        files = [file for file in read.values() if isinstance(file, ParsedFile)]
        if files and all(map(_fills_search_console_pages, files)):
            remark = f"{files[-1].source.name} ends where a full page of Search Console does"
            files[-1].warn("may_be_cut_off", f"{remark}, {_CUT_OFF}")
        return read

    def _delimited(self, text: DelimitedText) -> ParsedFile:
        source, known = text.source, self._known
        if not (header := text.find_header(known)):
            what = "the file is empty" if text.is_blank else "no table was found"
            raise NoTableError(f"{source.name}: {what}. Send a keyword report by day.")
        if table := unpivoted(text, header, known):
            return self._parse(table)
        try:
            known.require(header.names, source, header.start + 1)
        except NoTableError as error:
            if "".join(header.names).isascii() or not starts_in_a_code_page(source):
                raise
            advice = "If they look garbled, give the file's code page, such as encoding=cp1250."
            raise NoTableError(f"{error} {advice}", error.recognized) from None
        file = self._parse(text.table(header))
        if (rows := header.end + file.rows_read) in _SHEET_ROWS:
            remark = f"{source.name} has {rows:,} rows, which is all that a spreadsheet holds"
            file.warn("may_be_cut_off", f"{remark}, {_CUT_OFF}")
        return file

    def _json(self, pages: list[JsonDocument], thoroughly: bool = False) -> ParsedFile:
        rows_left = self._budget.left("rows")
        if not (table := json_table(pages, self._known, thoroughly)):
            name = pages[0].source.name
            raise NoTableError(f"{name}: the JSON has no rows. Send a report by day.")
        try:
            return self._parse(table)
        except LateColumnError:
            self._budget.spend("rows", self._budget.left("rows") - rows_left)
            return self._json(pages, thoroughly=True)

    def _parse(self, table: Table) -> ParsedFile:
        return read_table(with_names(table, self._known), self._known, self._budget)


def _fills_search_console_pages(file: ParsedFile) -> bool:
    """Its answers give no other sign. A page has 1,000 rows by default, and 25,000 at most."""
    is_full = file.rows_read == 1000 or file.rows_read % 25_000 == 0
    return is_full and file.unit in ("search_term", "page")


def _or_miss(source: Source, read: Callable[[], ParsedFile]) -> ParsedFile | _Miss:
    try:
        return read()
    except NoTableError as error:
        # A workbook may have a sheet of sums, and an archive a read-me.
        if source.inside != "workbook" and (error.recognized > 1 or not source.inside):
            raise
        return source.name, error
