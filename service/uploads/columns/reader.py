"""Reading files into reports."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, islice

from service.errors import InvalidUploadError
from service.options import FitOptions, Given, settle
from service.uploads.columns.layout import NoTableError, Wanted
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.rows import read_table
from service.uploads.columns.series import read_series
from service.uploads.formats.decode import decode
from service.uploads.formats.delimited import delimited_table
from service.uploads.formats.json_document import JsonDocument, is_json
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source
from service.uploads.formats.unpack import unpack


@dataclass
class Reading:
    options: FitOptions
    """With those that a JSON body brought."""
    reports: list[ParsedFile] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    """Sheets and members of archives that hold no report."""


def read_files(
    sources: Sequence[Source], given: Given, budget: Budget, needs_clicks: bool = True
) -> Reading:
    wanted = Wanted(settle(given), needs_clicks)
    reading, given = Reading(wanted.options), list(given)
    for sent in sources:
        misses: list[NoTableError] = []
        reports_before = len(reading.reports)
        with closing(unpack(sent, budget, wanted.named_columns)) as files:
            for source in files:
                try:
                    report, body_options = _read(source, wanted, budget)
                except NoTableError as miss:
                    # A workbook may have a sheet of sums, and an archive a read-me.
                    if source.inside != "workbook" and (miss.recognized > 1 or not source.inside):
                        raise
                    misses.append(miss)
                    reading.passed_over.append(source.name)
                else:
                    reading.reports.append(report)
                    given += body_options
        if len(reading.reports) == reports_before:
            nothing = InvalidUploadError(f"{sent.name} has no sheets. Send a keyword report.")
            raise max(misses, key=lambda miss: miss.recognized, default=nothing)
    reading.options = settle(given)
    return reading


def _read(source: Source, wanted: Wanted, budget: Budget) -> tuple[ParsedFile, Given]:
    chunks = decode(source, wanted.options.encoding)
    head = next(chunks, b"")
    chunks = chain([head], chunks)
    if source.unit == "row" or not is_json(head):
        return read_table(delimited_table(source, chunks, wanted), wanted, budget), []

    document = JsonDocument(source, chunks, budget)
    rows = document.rows()
    rows = chain(list(islice(rows, 1)), rows)  # the first row shows which kind it is
    if document.has_series:
        return read_series(document, rows, wanted.clicks, budget)
    return read_table(document.table(rows), wanted, budget), []
