"""From a table's cells to a parsed file. Whole columns are parsed at once, and only the rows that
fail are looked at one by one."""

from dataclasses import replace

import numpy as np
import polars as pl

from estimator.campaign import AMOUNTS, compact
from estimator.types import Integers
from service.errors import InvalidUploadError, quoted
from service.uploads.columns.amounts import AmountReader
from service.uploads.columns.counts import DAMAGED, EMPTY, CountParser
from service.uploads.columns.date_ranges import RangeCheck
from service.uploads.columns.dates import DateCell, readings, timestamp
from service.uploads.columns.dictionary_encoding import Codebook
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.layout import KnownHeaders, NoTableError, covariate_column
from service.uploads.columns.parsed import WHOLE, Figures, ParsedFile
from service.uploads.columns.row_codes import MarkReader
from service.uploads.columns.time_zones import settle_local_days
from service.uploads.columns.unparsed_rows import OddRows, is_total_keyword
from service.uploads.columns.unrecognized_amounts import possible_amounts
from service.uploads.columns.vocabulary import is_link_click
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Block, Table

_JOINER = "\0"  # decoding has removed it from the cells
_UNUSABLE = -1
_WHOLE_ACCOUNT = Keyword(account="account")
_MAX_DISTINCT_DATES = 50_000
_MAX_KEYWORD_LENGTH = 2000


def read_table(table: Table, known: KnownHeaders, budget: Budget) -> ParsedFile:
    reader = _RowReader(table, known, budget)
    try:
        for block in table.blocks:
            reader.add(block)
        reader.finish()
    except InvalidUploadError as refusal:
        is_aside = table.source.inside == "workbook" and reader.file.unit != "keyword"
        if not is_aside or isinstance(refusal, NoTableError):
            raise
        reader.file.refusal = refusal
    return reader.file


class _RowReader:
    def __init__(self, table: Table, known: KnownHeaders, budget: Budget) -> None:
        source, options = table.source, known.options
        self._source, self._budget, self._date_format = source, budget, options.date_format
        layout = known.require(table.header, source, table.header_line)
        if not known.needs_clicks:
            layout = replace(layout, roles={r: c for r, c in layout.roles.items() if r != "clicks"})
        self._layout = layout

        header = [name.strip() for name in table.header]
        names = {
            role: header[column] for role, column in layout.roles.items() if role not in AMOUNTS
        }
        self.file = ParsedFile(
            source, header, names, layout.unit, lists_every_day=bool(layout.days)
        )
        self.file.warnings |= table.warnings
        self._parts = {role: layout.roles[role] for role in Keyword._fields if role in layout.roles}
        self._label_roles = layout.label_roles
        self._covariates = {n: covariate_column(table, layout, n) for n in options.covariates}
        self._free = [column for column in layout.free if column not in self._covariates.values()]
        self._positions: dict[Keyword, int] = {}
        self._keywords, self._dates = Codebook(self._new_keyword), Codebook(self._new_date)
        self._impressions, self._clicks = CountParser(), CountParser()
        self._odd_rows = OddRows(self.file, layout, self._date_format)
        self._ranges = RangeCheck(source, layout, self._date_format)
        self._marks = MarkReader(self.file, layout, self._free)
        self._amounts = AmountReader(self.file, layout)
        if layout.days:
            self._read_day_headers(table.header_line)

    def add(self, block: Block) -> None:
        cells, lines, roles = block.cells, block.lines, self._layout.roles
        days = self._layout.days or [roles["impressions"]]
        self._budget.spend("rows", (cells.height + len(block.ragged)) * len(days))
        self.file.rows_read += cells.height + len(block.ragged)

        # Arrays are (rows, 1) for a long table, and (rows, days) for a wide one.
        stacked = pl.concat([cells.to_series(column) for column in days])
        impressions = self._impressions(stacked).reshape(len(days), -1).T
        clicks: Integers = np.zeros(cells.height, dtype=np.int64)
        if "clicks" in roles:
            clicks = self._clicks(cells.to_series(roles["clicks"]))
        dates: Integers = np.broadcast_to(np.arange(len(days)), impressions.shape)
        if not self._layout.days:
            dates = self._dates(cells.to_series(roles["date"]).fill_null(""), lines)[:, None]

        good = (dates[:, 0] >= 0) & (impressions != DAMAGED).all(1) & (clicks != DAMAGED)
        columns = map(pl.nth, (*self._parts.values(), *self._covariates.values()))
        parts = [c.fill_null("") for c in columns] or [pl.repeat("", cells.height)]
        texts = cells.select(pl.concat_str(parts, separator=_JOINER))
        keywords = self._keywords(texts.to_series().filter(good), lines[good])
        good[good] = usable = keywords >= 0

        bad = np.flatnonzero(~good)
        odd = zip(lines[bad].tolist(), cells[bad].fill_null("").iter_rows(), strict=True)
        for line, row in sorted([*odd, *block.ragged], key=lambda numbered: numbered[0]):
            self._odd_rows.skip_or_refuse(line, row)
        if good.any():
            keep, cells = (good, cells.filter(good)) if len(bad) else (slice(None), cells)
            rows = Figures(keywords[usable], dates[keep], impressions[keep], clicks[keep])
            self._keep(Block(cells, lines[keep]), rows)

    def finish(self) -> None:
        self._odd_rows.finish()
        if self.file.figures:
            self._marks.finish()
            self.file.amount_columns = self._amounts.finish()
            settle_local_days(self.file, self._date_format)

    def _keep(self, block: Block, rows: Figures) -> None:
        keywords, dates, impressions, clicks = rows.counts()
        file, wide = self.file, bool(self._layout.days)
        self._ranges.add(block, keywords)
        self._amounts.add(block.cells, block.lines)
        marks = self._marks(block.cells)
        empty = (clicks == EMPTY) & (not is_link_click(file.columns.get("clicks", "")))
        empty |= not wide and impressions[:, 0] == EMPTY
        if (empty := empty & (marks.get("action", WHOLE) == WHOLE)).any():
            place = self._source.at(block.lines[empty.argmax()])
            file.warn("empty_counts", f"Empty counts were read as 0. The first is at {place}.")
        clicks = np.maximum(clicks, 0)
        if wide:
            file.undated.update(keywords.tolist() if "clicks" in self._layout.roles else ())
            keywords = keywords.repeat(dates.shape[1])
            clicks = np.pad(compact(clicks)[:, None], ((0, 0), (0, dates.shape[1] - 1))).ravel()
            marks = {name: codes.repeat(dates.shape[1]) for name, codes in marks.items()}
        arrays = keywords, dates.ravel(), np.maximum(impressions, 0).ravel(), clicks
        file.figures.append(Figures(*map(compact, arrays), marks=marks))
        if len(file.figures) == 1 and (absent := self._amounts.absent):
            unused = {file.header[column]: block.cells.to_series(column) for column in self._free}
            file.unused = possible_amounts(unused, file.figures[0], absent)

    def _new_keyword(self, text: str, line: int) -> int:
        cells = text.split(_JOINER)
        if len(text) > _MAX_KEYWORD_LENGTH:
            cause = f"{quoted(max(cells, key=len))} is too long for a keyword. Check its quotes."
            raise self._source.refusal(cause, line)
        keyword = Keyword.of(dict(zip(self._parts, cells, strict=False)))
        if not self._parts:
            keyword = _WHOLE_ACCOUNT
        elif not any(getattr(keyword, role) for role in self._label_roles):
            return _UNUSABLE
        if is_total_keyword(keyword, self._parts):
            return _UNUSABLE

        values = (cell.strip() for cell in cells[len(self._parts) :])
        covariates = dict(zip(self._covariates, values, strict=False))
        file = self.file
        position = self._positions.setdefault(keyword, len(file.keywords))
        if position == len(file.keywords):
            self._budget.check("keywords", position + 1)
            file.keywords.append(keyword)
            file.covariates.append(covariates)
        for name, earlier in file.covariates[position].items():
            if (value := covariates[name]) != earlier:
                raise self._source.refusal(
                    f"{quoted(keyword.label)} has {quoted(value)} here and {quoted(earlier)} "
                    "earlier. A covariate needs one value for each keyword.",
                    line,
                    file.header[self._covariates[name]],
                )
        return position

    def _new_date(self, text: str, line: int) -> int:
        if not (found := timestamp(text, self._date_format)).may_be_a_day:
            return _UNUSABLE
        dates, column = self.file.dates, self.file.columns["date"]
        if len(dates) == _MAX_DISTINCT_DATES:
            cause = f"there are over {len(dates):,} different dates. Send a few years at most."
            raise self._source.refusal(cause, line, column)
        dates.append(
            DateCell(text.strip(), found.readings, self._source, line, column, found.clock)
        )
        return len(dates) - 1

    def _read_day_headers(self, line: int | None) -> None:
        days, seen = self._layout.days, set()
        for column in range(days[0], days[-1] + 1):
            name = self.file.header[column]
            if found := readings(name, self._date_format):
                if (meaning := tuple(found.items())) in seen:
                    raise self._source.refusal("this day has two columns. Remove one.", line, name)
                seen.add(meaning)
                self.file.dates.append(DateCell(name, found, self._source, line, name))
            elif name[:1].isdigit():
                cause = "it stands among the days, but is not a date. Correct or remove it."
                raise self._source.refusal(cause, line, name)
        self.file.columns["impressions"] = f"{self.file.dates[0].text} … {name}"
