"""Parses a table's rows into a `ParsedFile`.

For speed, each block of rows is parsed a whole column at a time. Only the rows in which the date,
a count or the keyword fails to parse are examined one by one, by `UnparsedRows`.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from estimator.campaign import AMOUNTS, to_narrowest_dtype
from estimator.types import Integers, Mask
from service.errors import InvalidUploadError, quoted
from service.uploads.columns.amounts import AmountReader
from service.uploads.columns.counts import EMPTY, INVALID_COUNT, CountParser
from service.uploads.columns.date_ranges import DateRangeCheck
from service.uploads.columns.dates import DateCell, parse_timestamp, possible_dates
from service.uploads.columns.dictionary_encoding import DictionaryEncoder
from service.uploads.columns.keywords import WHOLE_ACCOUNT, Keyword
from service.uploads.columns.layout import HeaderMatcher, Layout, NoTableError, covariate_column
from service.uploads.columns.link_clicks import LinkClickReader
from service.uploads.columns.optional_keywords import OptionalKeywordReader
from service.uploads.columns.parsed import UNSEGMENTED, ParsedFile, ParsedRows
from service.uploads.columns.row_codes import RowCodeReader
from service.uploads.columns.time_zones import convert_to_local_dates
from service.uploads.columns.unparsed_rows import UnparsedRows, is_total_keyword
from service.uploads.columns.unrecognized_amounts import suggest_amount_columns
from service.uploads.columns.vocabulary import is_link_click
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Block, Table

_CELL_SEPARATOR = "\0"  # safe for joining cells, because decoding removes it from the text
_INVALID = -1  # the code of a text that is not a keyword, or not a date
# Each distinct date is parsed in Python and kept, so their number is bounded. The limit is a
# judgement call, far above the days of any usable report.
_MAX_DISTINCT_DATES = 50_000
# The limit on a keyword's cells together, also a judgement call. Such a long text is usually an
# unclosed quote that has swallowed the following rows.
_MAX_KEYWORD_LENGTH = 2000


def read_table(table: Table, known: HeaderMatcher, budget: Budget) -> ParsedFile:
    """Parse a table, and charge its rows to the upload's `budget`.

    Raises `NoTableError` if the table is not a report by day, and `InvalidUploadError` if it has
    damaged rows or exceeds a limit.
    """
    reader = _TableReader(table, known, budget)
    try:
        for block in table.blocks:
            reader.add(block)
        reader.finish()
    except InvalidUploadError as error:
        # A sheet without keywords may only summarise another sheet. Its error is deferred until
        # it is known whether the sheet is needed.
        may_be_summary = table.source.container == "workbook" and reader.file.unit != "keyword"
        if not may_be_summary or isinstance(error, NoTableError):
            raise
        reader.file.deferred_error = error
    return reader.file


def _start_file(table: Table, layout: Layout) -> ParsedFile:
    """Return a `ParsedFile` that describes the table's header, and has no rows yet."""
    header = [name.strip() for name in table.header]
    # The columns of the amounts are recorded later, once it is known that they can be used.
    columns = {role: header[column] for role, column in layout.roles.items() if role not in AMOUNTS}
    file = ParsedFile(table.source, header, columns, layout.unit, lists_every_day=layout.is_wide)
    file.warnings |= table.warnings
    return file


class _TableReader:
    """Fills `file` from one table. Call `add` for each block, and then `finish`."""

    def __init__(self, table: Table, known: HeaderMatcher, budget: Budget) -> None:
        self._source = table.source
        self._budget = budget
        self._date_format = known.options.date_format
        layout = known.require(table.header, table.source, table.header_line)
        if not known.needs_clicks:
            roles = {role: column for role, column in layout.roles.items() if role != "clicks"}
            layout = replace(layout, roles=roles)
        self._layout = layout
        self.file = _start_file(table, layout)

        self._label_roles = layout.label_roles
        self._keyword_columns = {
            role: layout.roles[role] for role in Keyword._fields if role in layout.roles
        }
        self._covariate_columns = {
            name: covariate_column(table, layout, name) for name in known.options.covariates
        }
        self._unassigned_columns = [
            column
            for column in layout.unassigned_columns
            if column not in self._covariate_columns.values()
        ]

        self._keyword_indices: dict[Keyword, int] = {}
        self._keyword_encoder = DictionaryEncoder(self._register_keyword)
        self._date_encoder = DictionaryEncoder(self._register_date)
        self._parse_impressions = CountParser()
        self._parse_clicks = CountParser()
        self._unparsed_rows = UnparsedRows(self.file, layout, self._date_format)
        self._date_ranges = DateRangeCheck(table.source, layout, self._date_format)
        self._row_codes = RowCodeReader(self.file, layout, self._unassigned_columns)
        self._amounts = AmountReader(self.file, layout)
        self._link_clicks = LinkClickReader(self.file, layout, known.options)
        self._optional_keyword = OptionalKeywordReader(self.file, layout, self._unassigned_columns)
        if layout.is_wide:
            self._register_day_headers(table.header_line)

    def add(self, block: Block) -> None:
        """Parse one block, store its data rows, and skip or refuse the others."""
        cells, lines = block.cells, block.lines
        days_per_row = len(self._layout.day_columns) or 1
        row_count = cells.height + len(block.ragged)
        self._budget.spend("rows", row_count * days_per_row)
        self.file.rows_read += row_count

        # `impressions` and `dates` have shape (rows, days_per_row), and `clicks` has (rows,).
        impressions, clicks = self._read_counts(cells)
        dates = self._read_dates(block)
        has_date = dates[:, 0] != _INVALID
        is_data = has_date & (impressions != INVALID_COUNT).all(axis=1) & (clicks != INVALID_COUNT)

        # Keywords are read only from the rows that are valid so far, so that the text of a title
        # or a footer is never registered as a keyword.
        keyword_texts = self._join_keyword_cells(cells).filter(is_data)
        keywords = self._keyword_encoder.encode(keyword_texts, lines[is_data])
        has_keyword = keywords != _INVALID
        is_data[is_data] = has_keyword

        self._skip_or_refuse_other_rows(block, is_data)
        if not is_data.any():
            return
        selection: Mask | slice = slice(None)  # unlike a mask, a slice copies nothing
        if not is_data.all():
            selection = is_data
            cells = cells.filter(is_data)
        rows = ParsedRows(
            keywords[has_keyword], dates[selection], impressions[selection], clicks[selection]
        )
        self._store(Block(cells, lines[selection]), rows)

    def finish(self) -> None:
        """Run the checks and conversions that need the whole table."""
        self._unparsed_rows.finish()
        if self.file.blocks:
            self._row_codes.finish()
            self._link_clicks.finish()
            self.file.amount_columns = self._amounts.finish()
            convert_to_local_dates(self.file, self._date_format)

    def _read_counts(self, cells: pl.DataFrame) -> tuple[Integers, Integers]:
        """Return the impressions, and the clicks (zeros if the table has no clicks column)."""
        roles = self._layout.roles
        columns = self._layout.day_columns or [roles["impressions"]]
        stacked = pl.concat([cells.to_series(column) for column in columns])
        impressions = self._parse_impressions(stacked).reshape(len(columns), -1).T
        if "clicks" not in roles:
            return impressions, np.zeros(cells.height, dtype=np.int64)
        return impressions, self._parse_clicks(cells.to_series(roles["clicks"]))

    def _read_dates(self, block: Block) -> Integers:
        """Return the index into `file.dates`, or `_INVALID`, for each cell of impressions."""
        if self._layout.is_wide:
            days = len(self._layout.day_columns)
            return np.broadcast_to(np.arange(days), (block.cells.height, days))
        texts = block.cells.to_series(self._layout.roles["date"]).fill_null("")
        return self._date_encoder.encode(texts, block.lines)[:, None]

    def _join_keyword_cells(self, cells: pl.DataFrame) -> pl.Series:
        """Return one text for each row, made of its keyword cells and then its covariate cells."""
        columns = [*self._keyword_columns.values(), *self._covariate_columns.values()]
        parts = [pl.nth(column).fill_null("") for column in columns]
        if not parts:
            parts = [pl.repeat("", cells.height)]
        return cells.select(pl.concat_str(parts, separator=_CELL_SEPARATOR)).to_series()

    def _skip_or_refuse_other_rows(self, block: Block, is_data: Mask) -> None:
        """Handle the rows that are not data in file order, so that the first error is reported."""
        failed = np.flatnonzero(~is_data)
        failed_cells = block.cells[failed].fill_null("").iter_rows()
        failed_rows = zip(block.lines[failed].tolist(), failed_cells, strict=True)
        for line, row in sorted([*failed_rows, *block.ragged], key=lambda numbered: numbered[0]):
            self._unparsed_rows.skip_or_refuse(line, row)

    def _store(self, block: Block, rows: ParsedRows) -> None:
        """Append data rows to the file, with one entry for each keyword and day.

        `block` has the text of the same rows. `rows.dates` and `rows.impressions` still have the
        shape (rows, days per row).
        """
        file = self.file
        keywords, dates, impressions, clicks = rows.required_arrays()
        self._date_ranges.check(block, keywords)
        self._amounts.add(block.cells, block.lines)
        self._link_clicks.add(block)
        self._optional_keyword.add(block)
        row_codes = self._row_codes.read(block.cells)
        self._warn_about_empty_counts(rows, block.lines, row_codes.get("action"))

        impressions = np.maximum(impressions, 0)  # turns EMPTY into 0
        clicks = np.maximum(clicks, 0)
        if self._layout.is_wide:
            days = dates.shape[1]
            if "clicks" in self._layout.roles:
                file.keywords_with_total_clicks.update(keywords.tolist())
            keywords = keywords.repeat(days)
            # A row's total clicks are stored on its first day, and the other days get zeros.
            clicks = np.pad(to_narrowest_dtype(clicks)[:, None], ((0, 0), (0, days - 1))).ravel()
            row_codes = {key: codes.repeat(days) for key, codes in row_codes.items()}
        impressions = impressions.ravel()
        arrays = keywords, dates.ravel(), impressions, clicks
        file.blocks.append(ParsedRows(*map(to_narrowest_dtype, arrays), row_codes=row_codes))

        is_first_block = len(file.blocks) == 1
        missing_measures = self._amounts.missing_measures
        if is_first_block and missing_measures:
            unused = {
                file.header[column]: block.cells.to_series(column)
                for column in self._unassigned_columns
            }
            file.suggested_amount_headers = suggest_amount_columns(
                unused, file.blocks[0], missing_measures
            )

    def _warn_about_empty_counts(
        self, rows: ParsedRows, lines: Integers, action_codes: Integers | None
    ) -> None:
        """Warn about empty counts, except where an empty cell is the normal way to write 0."""
        is_empty = np.zeros(len(lines), dtype=bool)
        # Social platforms leave link clicks empty when there are none.
        if not is_link_click(self.file.columns.get("clicks", "")):
            is_empty |= rows.clicks == EMPTY
        # A wide table has an empty cell for each day on which a keyword was not shown.
        if not self._layout.is_wide:
            is_empty |= rows.impressions[:, 0] == EMPTY
        # The row of a single conversion action need not have any traffic.
        if action_codes is not None:
            is_empty &= action_codes == UNSEGMENTED
        if is_empty.any():
            place = self._source.location(lines[is_empty.argmax()])
            self.file.warn(
                "empty_counts",
                f"Empty cells of impressions or clicks were read as 0. The first is at {place}. "
                "If figures are missing, fill them in.",
            )

    def _register_keyword(self, text: str, line: int) -> int:
        """Return the index into `file.keywords` for a text of `_join_keyword_cells`, or `_INVALID`.

        A new keyword is added to the file. Raises if a known one has other covariates than before.
        """
        cells = text.split(_CELL_SEPARATOR)
        if len(text) > _MAX_KEYWORD_LENGTH:
            cause = (
                f"{quoted(max(cells, key=len))} is too long for a keyword. Check the file for a "
                "missing closing quote."
            )
            raise self._source.error(cause, line)
        keyword = Keyword.of(dict(zip(self._keyword_columns, cells, strict=False)))
        if not self._keyword_columns:
            keyword = WHOLE_ACCOUNT
        elif not any(getattr(keyword, role) for role in self._label_roles):
            return _INVALID
        if is_total_keyword(keyword, self._keyword_columns):
            return _INVALID

        covariate_cells = (cell.strip() for cell in cells[len(self._keyword_columns) :])
        covariates = dict(zip(self._covariate_columns, covariate_cells, strict=False))
        file = self.file
        index = self._keyword_indices.setdefault(keyword, len(file.keywords))
        if index == len(file.keywords):
            self._budget.check("keywords", index + 1)
            file.keywords.append(keyword)
            file.covariates.append(covariates)
        for name, earlier in file.covariates[index].items():
            if covariates[name] != earlier:
                raise self._source.error(
                    f"{quoted(keyword.label)} has {quoted(covariates[name])} here and "
                    f"{quoted(earlier)} earlier. A covariate needs one value for each keyword.",
                    line,
                    file.header[self._covariate_columns[name]],
                )
        return index

    def _register_date(self, text: str, line: int) -> int:
        """Add a new text of the date column to `file.dates` and return its index, or `_INVALID`."""
        parsed = parse_timestamp(text, self._date_format)
        if not parsed.may_be_a_day:
            return _INVALID
        dates = self.file.dates
        column = self.file.columns["date"]
        if len(dates) == _MAX_DISTINCT_DATES:
            cause = f"there are over {len(dates):,} different dates. Send a few years at most."
            raise self._source.error(cause, line, column)
        dates.append(
            DateCell(text.strip(), parsed.readings, self._source, line, column, parsed.time_of_day)
        )
        return len(dates) - 1

    def _register_day_headers(self, line: int | None) -> None:
        """Add a wide table's day headers to `file.dates`. Raise if one is repeated or invalid."""
        file = self.file
        first_column, last_column = self._layout.day_columns[0], self._layout.day_columns[-1]
        seen = set()
        for name in file.header[first_column : last_column + 1]:
            if day_readings := possible_dates(name, self._date_format):
                day = tuple(day_readings.items())
                if day in seen:
                    raise self._source.error("this day has two columns. Remove one.", line, name)
                seen.add(day)
                file.dates.append(DateCell(name, day_readings, self._source, line, name))
            elif name[:1].isdigit():
                cause = (
                    "this header is among the columns of days, but is not a date. Correct the "
                    "header, or remove the column."
                )
                raise self._source.error(cause, line, name)
        file.columns["impressions"] = f"{file.dates[0].text} … {file.header[last_column]}"
