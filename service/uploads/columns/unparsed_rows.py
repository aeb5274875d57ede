"""A row that is not a keyword's figures is skipped and counted if it is harmless, else refused."""

import re
from collections.abc import Collection, Sequence

import polars as pl

from service.errors import InvalidUploadError, quoted
from service.uploads.columns.counts import DAMAGED, CountParser, why_damaged
from service.uploads.columns.dates import timestamp, why_no_day
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.layout import COUNTS, Layout
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import DASHES, is_total_label, is_total_word, role_of
from service.uploads.formats.cutter import SEPARATORS

_MOST_SUMS, _MOST_TOTALS = 5, 20_000
_AFTER_A_TOTAL = re.compile("[-–:：]")  # as in `Total: Account`


def is_total_keyword(keyword: Keyword, roles: Collection[str]) -> bool:
    """`Total: Account` where the keyword should be. A keyword may well be `total: recall`."""
    label = keyword.label
    if keyword.count("") < len(keyword) - 1 or not _AFTER_A_TOTAL.search(label):
        return False
    if not is_total_label(label) or is_total_word(label):
        return False
    return len(roles) > 1 or not label.islower()


class OddRows:
    def __init__(self, file: ParsedFile, layout: Layout, date_format: str | None) -> None:
        self._file, self._layout, self._date_format = file, layout, date_format
        roles = layout.roles
        self._header = _trimmed(layout.header)
        self._label_columns = [roles[role] for role in layout.label_roles]
        self._count_columns = [roles[role] for role in COUNTS if role in roles] + layout.days
        self._sums: list[tuple[int, InvalidUploadError]] = []  # impressions, and else the refusal

    def skip_or_refuse(self, line: int, row: Sequence[str]) -> None:
        file, width = self._file, len(self._layout.header)
        cells = [cell.strip() for cell in row] + [""] * (width - len(row))
        reason = self._reason_to_skip(line, cells, whole=len(row) == width)
        file.skipped[reason] += 1
        if reason == "total" and file.skipped[reason] <= _MOST_TOTALS:
            file.total_rows.append(cells)
        elif reason == "total":
            file.total_rows.clear()  # a part of them would look too small

    def finish(self) -> None:
        """A row without a date or a name is a total if its impressions are the file's."""
        for impressions, refusal in self._sums:
            if impressions != sum(int(part.impressions.sum()) for part in self._file.figures):
                raise refusal

    def _reason_to_skip(self, line: int, row: list[str], whole: bool) -> str:
        if not (cells := _trimmed(row)):
            return "empty"
        if cells == self._header:
            return "repeated_header"
        source = self._file.source
        filled = [cell for cell in cells if cell not in DASHES]
        labels = [row[column] for column in self._label_columns]
        named = any(label not in DASHES for label in labels)
        date_text = "" if self._layout.days else row[self._layout.roles["date"]]
        stamp = timestamp(date_text, self._date_format)
        dated = stamp.may_be_a_day and (not stamp.clock or len(filled) > 1)  # or it is a footer

        def skipped(reason: str, code: str, which: str, example: str = "") -> str:
            self._file.warn(
                code, f"{which} were skipped. The first is at {source.at(line)}{example}."
            )
            return reason

        if self._is_total(row, named, dated):
            return "total"
        if sum(bool(role_of(cell)) for cell in filled) >= min(3, self._layout.recognized):
            cause = "a second table with other columns starts here. Send it as a file of its own."
            raise source.refusal(cause, line)
        if whole and not named and "--" in labels:
            return skipped("no_keyword", "rows_without_keyword", "Rows whose keyword is --")
        if whole and dated and not named and self._layout.unit == "search_term":
            return skipped("no_keyword", "anonymised_rows", "Rows without a search term")
        if not dated and self._is_note(row, filled):
            if not filled or filled[0].startswith("©"):
                return "note"
            example = f": {quoted(filled[0])}"
            return skipped("note", "notes_skipped", "Rows with text but no figures", example)
        if not whole:
            raise source.refusal(
                f"the row {quoted(' | '.join(cells))} does not have the header's "
                f"{len(self._header)} cells. Check its separators and quotes, and that the file is "
                "not cut short.",
                line,
            )
        damage = self._damage(line, row, dated)
        is_keyword_day = named and any(map(str.isdigit, date_text))
        if self._layout.days or is_keyword_day or len(self._sums) == _MOST_SUMS:
            raise damage
        impressions = CountParser()(pl.Series([row[self._layout.roles["impressions"]]]))[0]
        self._sums.append((impressions, damage))
        return "total"

    def _is_total(self, row: list[str], named: bool, dated: bool) -> bool:
        if not named:
            return any(map(is_total_label, filter(None, row)))
        roles = {role: c for role, c in self._layout.roles.items() if role in Keyword._fields}
        keyword = Keyword.of({role: row[column] for role, column in roles.items()})
        if is_total_keyword(keyword, roles):
            return True
        if dated or self._layout.days:
            return False
        date_text = row[self._layout.roles["date"]]
        return is_total_label(keyword.label if date_text in DASHES else date_text)

    def _is_note(self, row: list[str], filled: list[str]) -> bool:
        """A title or a footer: little text, no figures, and no row written another way."""
        has_figures = any(re.fullmatch(r"[-\d.,\s]*\d", row[c]) for c in self._count_columns)
        is_a_row = any(
            len(parts := cell.split(separator)) >= self._layout.recognized
            and sum(part.strip(' "').isdigit() for part in parts) >= 2
            for cell in filled
            for separator in SEPARATORS
        )
        return len(filled) <= 3 and not has_figures and not is_a_row

    def _damage(self, line: int, row: list[str], dated: bool) -> InvalidUploadError:
        def refusal(column: int, cause: str) -> InvalidUploadError:
            name = self._layout.header[column].strip()
            return self._file.source.refusal(f"{quoted(row[column])} {cause}", line, name)

        if not dated and not self._layout.days:
            column = self._layout.roles["date"]
            return refusal(column, why_no_day(row[column], self._date_format))
        for column in self._count_columns:
            if CountParser()(pl.Series([row[column]]))[0] == DAMAGED:
                advice = "Correct the cell, or download the report again."
                return refusal(column, f"{why_damaged(row[column])}. {advice}")
        return refusal(self._label_columns[0], "is no keyword. Fill it in, or remove the row.")


def _trimmed(row: Sequence[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
