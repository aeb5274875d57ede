"""Rows of one file that repeat a keyword and a day. They add up, unless a column says otherwise."""

from dataclasses import replace

import numpy as np

from estimator.periods import Window
from estimator.types import Integers, Mask
from service.errors import quoted
from service.uploads.campaign.identity import Matched
from service.uploads.campaign.order import starts
from service.uploads.columns.parsed import HEADLINE, Figures, ParsedFile
from worker.results import FitWarning

_BETWEEN_LOADS = 60 * 10**6  # microseconds. Within one load, each row may have its own time
_MOSTLY = 0.9


class Repeats:
    """Takes a file's rows in the order of keyword and day, with `dates` as days of the span."""

    def __init__(
        self, file: ParsedFile, positions: Integers, matched: Matched, span: Window
    ) -> None:
        self._file, self._positions, self._matched, self._span = file, positions, matched, span
        self.warnings: list[FitWarning] = []

    def resolved(self, rows: Figures) -> Figures:
        """The rows that are to be added up."""
        if "segment" in rows.marks:
            rows = self._without_sums(rows)
        if "sync" in rows.marks and not self._file.total_clicks:
            rows = self._latest(rows)
        keys = self._keys(rows)
        if not starts(np.sort(keys)).all():
            self._explain(rows, keys)
        return self._without_repeated_impressions(rows) if self._file.has_click_types else rows

    def _cells(self, rows: Figures) -> Integers:
        return starts(self._positions.take(rows.keywords), rows.dates).cumsum()

    def _keys(self, rows: Figures) -> Integers:
        """Equal for rows that no known column tells apart."""
        codes = [rows.marks[name] for name in ("segment", "click_type") if name in rows.marks]
        return _refined(self._cells(rows), *codes)

    def _without_sums(self, rows: Figures) -> Figures:
        """A segment such as `All devices`, which is the sum of two or more others."""
        segments = rows.marks["segment"]
        totals = np.bincount(segments.astype(np.uint16), rows.impressions)
        if 2 * totals.max() != totals.sum() or np.count_nonzero(totals) < 3:
            return rows
        is_sum = segments.astype(np.uint16) == totals.argmax()
        balance = np.bincount(self._cells(rows), np.where(is_sum, -1.0, 1.0) * rows.impressions)
        if balance.any() or self._file.total_clicks:
            return rows
        self._file.skipped["total"] += int(is_sum.sum())
        return rows[~is_sum]

    def _latest(self, rows: Figures) -> Figures:
        keys, times = self._keys(rows), rows.marks["sync"]
        distinct = np.unique(times)
        loads = distinct[1:][np.diff(distinct) > _BETWEEN_LOADS].searchsorted(times, "right")
        # A column that parts rows within one load is a segment. Any other may change between loads.
        first, second = _pairs(_refined(keys, loads))
        others = (rows.marks[column] for column in self._file.other_columns)
        keys = _dense(_refined(keys, *(c for c in others if (c[first] != c[second]).any())))
        latest = np.full(keys.max() + 1, times.min())
        np.maximum.at(latest, keys, times)
        if superseded := int((is_old := times < latest[keys]).sum()):
            self._file.skipped["superseded"] += superseded
            detail = (
                f"{self._file.source.name}: {superseded:,} rows were loaded again later, as "
                f"{quoted(self._file.columns['sync'])} shows. Only the latest sync was used."
            )
            self.warnings.append(FitWarning(code="repeated_rows", detail=detail))
        return rows[~is_old]

    def _without_repeated_impressions(self, rows: Figures) -> Figures:
        """Clicks of every type count, but an impression is listed under each type that it had."""
        cells, counts = self._cells(rows), rows.marks["click_type"] == HEADLINE
        # An ad may have no headline to click, and then its most frequent type stands in.
        bare = np.flatnonzero(np.bincount(cells, counts)[cells] == 0)
        bare = bare[rows.impressions[bare].argsort(kind="stable")[::-1]]
        slots = _refined(cells, *(rows.marks[name] for name in rows.marks.keys() & {"segment"}))
        counts[bare[np.unique(slots[bare], return_index=True)[1]]] = True
        return replace(rows, impressions=rows.impressions * counts)

    def _explain(self, rows: Figures, keys: Integers) -> None:
        first, second = _pairs(keys)
        file, keywords = self._file, self._positions[rows.keywords[second]]
        for position in np.intersect1d(keywords, list(self._matched.lost))[:1].tolist():
            role, text = self._matched.lost[position]
            raise file.source.refusal(
                f"a spreadsheet has made {quoted(text)} of several keywords, which can no longer "
                "be told apart. Download the report again, and send it without saving it from a "
                "spreadsheet.",
                column=file.columns[role],
            )

        label, day = self._matched.keywords[keywords[0]].label, int(rows.dates[second[0]])
        detail = (
            f"{file.source.name}: {len(second):,} rows repeat a keyword and a day, such as "
            f"{quoted(label)} on {self._span.date_at(day)}, and were added up. "
        )
        if column := self._parting_column(rows, first, second):
            detail += (
                f"They differ in the column {quoted(column)}. If it tells keywords apart, name it "
                "with keyword_column, match_type_column, ad_group_column or campaign_column."
            )
        else:
            detail += "No column tells them apart, but for their figures."
        earlier, later = rows.impressions[first], rows.impressions[second]
        if (shown := (earlier > 0) | (later > 0)).any() and _mostly((earlier == later)[shown]):
            detail += (
                " Their impressions repeat too, so these are probably counted more than once: "
                "download the report again, with one row for each keyword and day."
            )
        self.warnings.append(FitWarning(code="repeated_rows", detail=detail))

    def _parting_column(self, rows: Figures, first: Integers, second: Integers) -> str | None:
        """The one in which most pairs differ. Of several, the one with the fewest values."""
        file = self._file
        columns = [(header, rows.marks[column]) for column, header in file.other_columns.items()]
        if (rows.keywords[first] != rows.keywords[second]).any():  # one id under two names
            for role in self._matched.roles:
                texts = np.array([hash(getattr(keyword, role)) for keyword in file.keywords])
                columns.append((file.columns[role], texts[rows.keywords]))
        ranked = [
            (-round(float(differs.mean()), 1), len(np.unique(codes[second])), header)
            for header, codes in columns
            if (differs := codes[first] != codes[second]).any()
        ]
        return min(ranked)[2] if ranked else None


def _mostly(holds: Mask) -> bool:
    return bool(holds.mean() >= _MOSTLY)


def _refined(keys: Integers, *codes: Integers) -> Integers:
    """Keys that are equal where the keys and all of the codes are."""
    for own in codes:
        keys = (_dense(keys) if keys.max() >> 31 else keys) << 32 | own.astype(np.int64)
    return keys


def _dense(keys: Integers) -> Integers:
    return np.unique(keys, return_inverse=True)[1]


def _pairs(keys: Integers) -> tuple[Integers, Integers]:
    """Each row that has the key of an earlier one, second, and the last such row, first."""
    order = keys.argsort(kind="stable")
    repeats = np.flatnonzero(~starts(keys[order]))
    return order[repeats - 1], order[repeats]
