"""Handles the rows that could not be parsed as a keyword's data.

A harmless row (an empty one, a repeated header, a total or a note) is skipped and counted. Any
other row may be damaged data, so the file is refused with a message that points to the row.
"""

import re
from collections.abc import Collection, Sequence

import polars as pl

from service.errors import InvalidUploadError, quoted
from service.uploads.columns.counts import INVALID_COUNT, CountParser, explain_invalid_count
from service.uploads.columns.dates import explain_invalid_date, parse_timestamp
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.layout import COUNTS, Layout
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import DASHES, is_total_label, is_total_word, role_of
from service.uploads.formats.csv_rows import SEPARATORS

# All five limits are judgement calls.
_MAX_UNLABELLED_TOTALS = 5  # a file has few grand totals, so more such rows are damaged data
_MAX_STORED_TOTALS = 20_000  # bounds the memory for rows of totals
_MIN_HEADERS_OF_SECOND_TABLE = 3  # a data row may have one or two cells that look like headers
_MAX_CELLS_OF_NOTE = 3  # a title or a footer fills only a few cells
_MIN_NUMBERS_OF_DATA_ROW = 2  # its impressions and its clicks

_LABEL_PUNCTUATION = re.compile("[-–:：]")  # as in `Total: Account`
_NUMBER = re.compile(r"[-\d.,\s]*\d")


def is_total_keyword(keyword: Keyword, roles: Collection[str]) -> bool:
    """Return whether the keyword is really the label of a total, such as `Total: Account`.

    `roles` are the fields of `Keyword` for which the file has columns. Real keywords can look
    similar (`total`, `total: recall`), so a label must also be the only field that is filled in.
    If the file has just that one field, the label must not be all in lower case.
    """
    label = keyword.label
    filled_fields = len(keyword) - keyword.count("")
    if filled_fields > 1 or not _LABEL_PUNCTUATION.search(label):
        return False
    if not is_total_label(label) or is_total_word(label):
        return False
    return len(roles) > 1 or not label.islower()


class UnparsedRows:
    """Decides for each unparsed row of one table whether to skip it or to refuse the file."""

    def __init__(self, file: ParsedFile, layout: Layout, date_format: str | None) -> None:
        self._file = file
        self._layout = layout
        self._date_format = date_format
        self._header = _trim(layout.header)
        roles = layout.roles
        self._label_columns = [roles[role] for role in layout.label_roles]
        self._count_columns = [roles[role] for role in COUNTS if role in roles] + layout.day_columns
        # For each row that may be an unlabelled total: its impressions, and the error if it is not.
        self._possible_totals: list[tuple[int, InvalidUploadError]] = []

    def skip_or_refuse(self, line: int, row: Sequence[str]) -> None:
        """Count the row as skipped, or raise `InvalidUploadError` if it may be damaged data."""
        file = self._file
        width = len(self._layout.header)
        cells = [cell.strip() for cell in row] + [""] * (width - len(row))
        reason = self._reason_to_skip(line, cells, has_full_width=len(row) == width)
        file.skipped[reason] += 1
        if reason == "total":
            if file.skipped["total"] <= _MAX_STORED_TOTALS:
                file.total_rows.append(cells)
            else:  # an incomplete list would make the data seem to exceed the file's totals
                file.total_rows.clear()

    def finish(self) -> None:
        """Raise unless each row that was taken for an unlabelled total has the file's sum."""
        for impressions, error in self._possible_totals:
            if impressions != sum(int(block.impressions.sum()) for block in self._file.blocks):
                raise error

    def _reason_to_skip(self, line: int, row: list[str], has_full_width: bool) -> str:
        """Return the key of `ParsedFile.skipped` under which the row counts, or raise."""
        cells = _trim(row)
        if not cells:
            return "empty"
        if cells == self._header:
            return "repeated_header"

        layout = self._layout
        filled = [cell for cell in cells if cell not in DASHES]
        labels = [row[column] for column in self._label_columns]
        has_label = any(label not in DASHES for label in labels)
        date_text = "" if layout.is_wide else row[layout.roles["date"]]
        parsed_date = parse_timestamp(date_text, self._date_format)
        is_footer_timestamp = bool(parsed_date.time_of_day) and len(filled) <= 1
        has_date = parsed_date.may_be_a_day and not is_footer_timestamp

        if self._is_labelled_total(row, has_label, has_date):
            return "total"
        known_headers = sum(1 for cell in filled if role_of(cell))
        if known_headers >= min(_MIN_HEADERS_OF_SECOND_TABLE, layout.recognized):
            cause = "a second table with other columns starts here. Send it as a file of its own."
            raise self._file.source.error(cause, line)
        if has_full_width and not has_label:
            if "--" in labels:
                self._warn_skipped("rows_without_keyword", "Rows whose keyword is --", line)
                return "no_keyword"
            if has_date and layout.unit == "search_term":  # Search Console hides rare queries
                self._warn_skipped("anonymised_rows", "Rows without a search term", line)
                return "no_keyword"
        if not has_date and self._is_note(row, filled):
            if filled and not filled[0].startswith("©"):  # a copyright line needs no warning
                self._warn_skipped(
                    "notes_skipped", "Rows with text but no figures", line, filled[0]
                )
            return "note"
        if not has_full_width:
            raise self._file.source.error(
                f"the row {quoted(' | '.join(cells))} does not have the header's "
                f"{len(self._header)} cells. Check its separators and quotes, and that the file is "
                "not cut short.",
                line,
            )

        # The row is damaged data, unless it is a total without a label. `finish` checks that.
        error = self._invalid_cell_error(line, row, has_date)
        looks_like_data = has_label and any(map(str.isdigit, date_text))
        if (
            layout.is_wide
            or looks_like_data
            or len(self._possible_totals) == _MAX_UNLABELLED_TOTALS
        ):
            raise error
        self._possible_totals.append((_parse_count(row[layout.roles["impressions"]]), error))
        return "total"

    def _warn_skipped(self, code: str, which: str, line: int, example: str | None = None) -> None:
        place = self._file.source.location(line)
        if example is not None:
            place += f": {quoted(example)}"
        self._file.warn(code, f"{which} were skipped. The first is at {place}.")

    def _is_labelled_total(self, row: list[str], has_label: bool, has_date: bool) -> bool:
        """Return whether the row says "Total", in a place where that cannot be a real keyword."""
        if not has_label:
            return any(is_total_label(cell) for cell in row if cell)
        roles = self._layout.roles
        keyword_cells = {role: row[roles[role]] for role in roles if role in Keyword._fields}
        keyword = Keyword.of(keyword_cells)
        if is_total_keyword(keyword, keyword_cells):
            return True
        if has_date or self._layout.is_wide:
            return False
        date_text = row[roles["date"]]
        return is_total_label(keyword.label if date_text in DASHES else date_text)

    def _is_note(self, row: list[str], filled: list[str]) -> bool:
        """Return whether the row is a title or a footer. `filled` has its non-empty cells."""
        has_counts = any(_NUMBER.fullmatch(row[column]) for column in self._count_columns)
        hides_data = any(map(self._is_row_with_other_separator, filled))
        return len(filled) <= _MAX_CELLS_OF_NOTE and not has_counts and not hides_data

    def _is_row_with_other_separator(self, cell: str) -> bool:
        """Return whether one cell holds a whole data row, as after joining unlike CSV files."""
        for separator in SEPARATORS:
            parts = cell.split(separator)
            if len(parts) >= self._layout.recognized:
                numbers = sum(part.strip(' "').isdigit() for part in parts)
                if numbers >= _MIN_NUMBERS_OF_DATA_ROW:
                    return True
        return False

    def _invalid_cell_error(self, line: int, row: list[str], has_date: bool) -> InvalidUploadError:
        """Return an error about the row's date, or else a count, or else its missing keyword."""

        def error_at(column: int, cause: str) -> InvalidUploadError:
            name = self._layout.header[column].strip()
            return self._file.source.error(f"{quoted(row[column])} {cause}", line, name)

        if not has_date and not self._layout.is_wide:
            column = self._layout.roles["date"]
            return error_at(column, explain_invalid_date(row[column], self._date_format))
        for column in self._count_columns:
            if _parse_count(row[column]) == INVALID_COUNT:
                advice = "Correct the cell, or download the report again."
                return error_at(column, f"{explain_invalid_count(row[column])}. {advice}")
        return error_at(
            self._label_columns[0], "is not a keyword. Fill in the keyword, or remove the row."
        )


def _parse_count(text: str) -> int:
    return int(CountParser()(pl.Series([text]))[0])


def _trim(row: Sequence[str]) -> list[str]:
    """Return the cells without surrounding spaces, and without the empty cells at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
