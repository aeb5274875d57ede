"""Reads the files of an upload: unpacks and decodes each one, finds its table, and parses it.

CSV files and the API's own JSON body are parsed as they come. Other JSON files are parsed last,
because several of them may be the pages of one API response, and then form one table.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import IO, NamedTuple

from service.errors import InvalidUploadError
from service.options import FitOptions, RawOptions, validate_options
from service.uploads.columns.layout import HeaderMatcher, NoTableError
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.rows import read_table
from service.uploads.formats.decode import decode, starts_in_a_code_page
from service.uploads.formats.lazy_json import JsonText, is_json
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source, Table
from service.uploads.formats.unpack import scratch_file, unpack
from service.uploads.tables.delimited import DelimitedText
from service.uploads.tables.json.paging import require_all_pages
from service.uploads.tables.json.rows import JsonDocument
from service.uploads.tables.json.series import is_series_body, read_series
from service.uploads.tables.json.table import LateColumnError, group_by_response, json_table
from service.uploads.tables.pivots import unpivot
from service.uploads.tables.unnamed import infer_column_names

_TRUNCATION_ADVICE = "so rows may be missing. If so, send the report in several parts."
_SPREADSHEET_ROW_LIMITS = (65_536, 1_048_576)  # of xls and of xlsx
_SEARCH_CONSOLE_DEFAULT_PAGE_ROWS = 1000
_SEARCH_CONSOLE_MAX_PAGE_ROWS = 25_000


class ParsedUpload(NamedTuple):
    """The result of reading all the files of an upload."""

    options: FitOptions
    """The options of the request, together with those in a JSON body."""
    reports: list[ParsedFile]
    skipped: list[str]
    """The names of the sheets and archive members that were skipped because they hold no report."""


class _Skipped(NamedTuple):
    """A sheet or an archive member that holds no report, and the error that says why."""

    name: str
    error: NoTableError


def read_files(
    sources: Sequence[Source], given: RawOptions, budget: Budget, needs_clicks: bool = True
) -> ParsedUpload:
    """Parse every report in the uploaded files. Each of `sources` must contain at least one.

    `given` holds the request's options as names and values. `needs_clicks` is false for the input
    of a prediction, which needs only impressions.
    """
    with scratch_file() as json_spool:
        reader = _Reader(given, needs_clicks, budget, json_spool)
        files_by_source = [list(reader.read_source(source)) for source in sources]
        documents = [file for file in chain(*files_by_source) if isinstance(file, JsonDocument)]
        json_outcomes = reader.read_json_documents(documents)

    reading = ParsedUpload(validate_options(reader.given), reports=[], skipped=[])
    for source, files in zip(sources, files_by_source, strict=True):
        # The outcome is None for a JSON file that was read as a later page of another.
        outcomes = [json_outcomes.get(f) if isinstance(f, JsonDocument) else f for f in files]
        skipped = [outcome for outcome in outcomes if isinstance(outcome, _Skipped)]
        if not outcomes:
            raise InvalidUploadError(f"{source.name} has no sheets. Send a keyword report.")
        if len(skipped) == len(outcomes):
            # The most useful error is that of the file that came closest to being a report.
            raise max((file.error for file in skipped), key=lambda error: error.recognized)
        reading.reports.extend(file for file in outcomes if isinstance(file, ParsedFile))
        reading.skipped.extend(file.name for file in skipped)
    return reading


class _Reader:
    """Holds what the files of one upload share. `given` gains the options of each JSON body."""

    def __init__(
        self, given: RawOptions, needs_clicks: bool, budget: Budget, json_spool: IO[bytes]
    ) -> None:
        self.given = list(given)
        self._known = HeaderMatcher(validate_options(given), needs_clicks)
        self._budget = budget
        self._json_spool = json_spool

    def read_source(self, uploaded: Source) -> Iterator[ParsedFile | JsonDocument | _Skipped]:
        """Yield the outcome for each file in `uploaded`. A `JsonDocument` is yet to be parsed."""
        with closing(unpack(uploaded, self._budget, self._known.may_be_used)) as files:
            for source in files:
                chunks = decode(source, self._known.options.encoding, self._known.encoding_hints)
                # Even a small file has two chunks if its last line lacks a line feed.
                first_chunks = list(islice(chunks, 2))
                chunks = chain(first_chunks, chunks)
                was_converted_to_csv = source.unit == "row"
                if was_converted_to_csv or not is_json(b"".join(first_chunks)):
                    read = partial(self._read_delimited, DelimitedText(source, chunks))
                    yield _read_or_skip(source, read)
                    continue
                text = JsonText(replace(source, unit="row"), chunks, self._json_spool, self._budget)
                if is_series_body(text, self._known):
                    file, options = read_series(text, self._known, self._budget)
                    self.given += options
                    yield file
                else:
                    yield JsonDocument(text, self._known)

    def read_json_documents(
        self, documents: list[JsonDocument]
    ) -> dict[JsonDocument, ParsedFile | _Skipped]:
        """Parse each API response as one table, and return its outcome under its first file."""
        outcomes = {}
        reports = []
        report_documents = []
        for response in group_by_response(documents, self._known):
            first = response[0]
            outcome = _read_or_skip(first.source, partial(self._read_json, response))
            outcomes[first] = outcome
            if isinstance(outcome, ParsedFile):
                reports.append(outcome)
                report_documents += response

        require_all_pages(page for document in report_documents for page in document.pages.values())
        if reports and all(map(_fills_search_console_pages, reports)):
            remark = (
                f"{reports[-1].source.name} has exactly as many rows as full pages of a Search "
                "Console response"
            )
            reports[-1].warn("may_be_cut_off", f"{remark}, {_TRUNCATION_ADVICE}")
        return outcomes

    def _read_delimited(self, text: DelimitedText) -> ParsedFile:
        source, known = text.source, self._known
        header = text.find_header(known)
        if not header:
            cause = "the file is empty" if text.is_blank else "no table was found"
            raise NoTableError(f"{source.name}: {cause}. Send a keyword report by day.")
        if table := unpivot(text, header, known):
            return self._parse(table)
        try:
            known.require(header.names, source, header.start + 1)
        except NoTableError as error:
            if "".join(header.names).isascii() or not starts_in_a_code_page(source):
                raise
            # The names may be unknown only because they were decoded with the wrong code page.
            advice = (
                "If these headers look garbled, give the file's encoding, such as encoding=cp1250."
            )
            raise NoTableError(f"{error} {advice}", error.recognized) from None

        file = self._parse(text.table(header))
        row_count = header.end + file.rows_read
        if row_count in _SPREADSHEET_ROW_LIMITS:
            remark = (
                f"{source.name} has {row_count:,} rows, which is the most that a spreadsheet can "
                "hold"
            )
            file.warn("may_be_cut_off", f"{remark}, {_TRUNCATION_ADVICE}")
        return file

    def _read_json(self, response: list[JsonDocument], scan_all_rows: bool = False) -> ParsedFile:
        """Parse the files of one response. Start again if a needed column first appears late."""
        rows_left_before = self._budget.remaining("rows")
        table = json_table(response, self._known, scan_all_rows)
        if not table:
            name = response[0].source.name
            raise NoTableError(f"{name}: the JSON has no rows. Send a report by day.")
        try:
            file = self._parse(table)
        except LateColumnError:
            # Refund the rows of this attempt, so that they do not count twice towards the limit.
            rows_spent = rows_left_before - self._budget.remaining("rows")
            self._budget.spend("rows", -rows_spent)
            return self._read_json(response, scan_all_rows=True)
        for document in response:
            if document.choice_warning:
                file.warn("may_be_cut_off", document.choice_warning)
        return file

    def _parse(self, table: Table) -> ParsedFile:
        return read_table(infer_column_names(table, self._known), self._known, self._budget)


def _fills_search_console_pages(file: ParsedFile) -> bool:
    """Return whether the file looks like Search Console's and ends exactly where a page would.

    A response of Search Console has no field that says whether more pages follow.
    """
    ends_with_full_page = (
        file.rows_read == _SEARCH_CONSOLE_DEFAULT_PAGE_ROWS
        or file.rows_read % _SEARCH_CONSOLE_MAX_PAGE_ROWS == 0
    )
    return ends_with_full_page and file.unit in ("search_term", "page")


def _read_or_skip(source: Source, read: Callable[[], ParsedFile]) -> ParsedFile | _Skipped:
    """Call `read`. If it finds no report, skip the file where that is harmless, or else raise.

    Any sheet may be skipped, because a workbook may have a sheet of totals. An archive may have a
    README, but a member with two or more known columns is probably a faulty report.
    """
    try:
        return read()
    except NoTableError as error:
        is_unrelated_member = source.container == "archive" and error.recognized <= 1
        if source.container == "workbook" or is_unrelated_member:
            return _Skipped(source.name, error)
        raise
