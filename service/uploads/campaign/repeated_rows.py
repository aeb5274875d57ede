"""Rows of one file that repeat a keyword and a day. They add up, unless a column says otherwise."""

from dataclasses import replace

import numpy as np

from estimator.periods import Window
from estimator.types import Integers
from service.errors import quoted
from service.uploads.campaign.conversion_segments import counted_once, split_only_conversions
from service.uploads.campaign.matching import Matched
from service.uploads.campaign.order import mostly, pairs, starts
from service.uploads.columns.parsed import WHOLE, Figures, ParsedFile
from service.uploads.columns.vocabulary import aside_of

_BETWEEN_LOADS = 60 * 10**6  # microseconds. Within one load, each row may have its own time
_PARTED = (
    "They differ in the column {}. If it tells keywords apart, name it with keyword_column, "
    "match_type_column, ad_group_column or campaign_column."
)
_NOT_PARTED = "No column tells them apart, but for their figures."
_COPIED = (
    " Their impressions repeat too, so these are probably counted more than once: download the "
    "report again, with one row for each keyword and day."
)


class Repeats:
    """Takes a file's rows in the order of keyword and day, with `dates` as days of the span."""

    def __init__(self, file: ParsedFile, matched: Matched, span: Window) -> None:
        self._file, self._matched, self._span = file, matched, span

    def resolved(self, rows: Figures) -> Figures:
        """The rows that are to be added up."""
        if "segment" in rows.marks:
            rows = self._without_sums(rows)
        if "sync" in rows.marks:
            rows = self._latest(rows)
        keys = self._keys(rows)
        if "action" in rows.marks and split_only_conversions(rows, groups := _dense(keys)):
            rows = counted_once(rows, groups, rows.marks["action"])
            keys = _refined(keys, rows.marks["action"])
        if not starts(np.sort(keys)).all():
            rows = self._explained(rows, keys)
        return self._without_repeated_impressions(rows) if self._file.has_click_types else rows

    def _cells(self, rows: Figures) -> Integers:
        return starts(self._file.positions.take(rows.keywords), rows.dates).cumsum()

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
        if balance.any():
            return rows
        self._file.skipped["total"] += int(is_sum.sum())
        return rows[~is_sum]

    def _latest(self, rows: Figures) -> Figures:
        keys, times = self._keys(rows), rows.marks["sync"]
        keys = _refined(keys, rows.marks["action"]) if "action" in rows.marks else keys
        distinct = np.unique(times)
        loads = distinct[1:][np.diff(distinct) > _BETWEEN_LOADS].searchsorted(times, "right")
        # A column that parts rows within one load is a segment. Any other may change between loads.
        first, second = pairs(_refined(keys, loads))
        others = (codes for name, codes in rows.marks.items() if isinstance(name, int))
        keys = _dense(_refined(keys, *(c for c in others if (c[first] != c[second]).any())))
        latest = np.full(keys.max() + 1, times.min())
        np.maximum.at(latest, keys, times)
        if superseded := int((is_old := times < latest[keys]).sum()):
            self._file.skipped["superseded"] += superseded
            detail = (
                f"{self._file.source.name}: {superseded:,} rows were loaded again later, as "
                f"{quoted(self._file.columns['sync'])} shows. Only the latest sync was used."
            )
            self._file.warn("repeated_rows", detail)
        return rows[~is_old]

    def _without_repeated_impressions(self, rows: Figures) -> Figures:
        """Clicks of every type count, but an impression is listed under each type that it had."""
        cells, counts = self._cells(rows), rows.marks["click_type"] == WHOLE
        # An ad may have no headline to click, and then its most frequent type stands in.
        bare = np.flatnonzero(np.bincount(cells, counts)[cells] == 0)
        bare = bare[rows.impressions[bare].argsort(kind="stable")[::-1]]
        slots = _refined(cells, *(rows.marks[name] for name in rows.marks.keys() & {"segment"}))
        counts[bare[np.unique(slots[bare], return_index=True)[1]]] = True
        return replace(rows, impressions=rows.impressions * counts)

    def _explained(self, rows: Figures, keys: Integers) -> Figures:
        """Of rows that nothing known tells apart."""
        first, second = pairs(keys)
        file, keywords = self._file, self._file.positions[rows.keywords[second]]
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
        column, codes = self._parting_column(rows, first, second)
        outcomes = (values for name, values in rows.amounts.items() if name != "cost")
        is_action = any((values[first] != values[second]).any() for values in outcomes)
        earlier, later = rows.impressions[first], rows.impressions[second]
        if column and is_action and split_only_conversions(rows, groups := _dense(keys)):
            rows = counted_once(rows, groups, codes | 1)
            detail += (
                f"The column {quoted(column)} seems to split only conversions, so impressions, "
                "clicks and cost that repeat were counted once, and so was a sum of conversions."
            )
        else:
            detail += _PARTED.format(quoted(column)) if column else _NOT_PARTED
            detail += _COPIED * mostly((earlier == later)[(earlier > 0) | (later > 0)])
        about_syncs = file.warnings.pop("repeated_rows", "")
        file.warn("repeated_rows", f"{about_syncs} {detail}".lstrip())
        return rows

    def _parting_column(
        self, rows: Figures, first: Integers, second: Integers
    ) -> tuple[str | None, Integers]:
        """The one in which most pairs differ. Of several, the one with the fewest values."""
        file = self._file
        columns = {file.header[c]: codes for c, codes in rows.marks.items() if isinstance(c, int)}
        if "action" in rows.marks:  # it splits the traffic too
            columns[next(h for h in file.header if aside_of(h) == "action")] = rows.marks["action"]
        if (rows.keywords[first] != rows.keywords[second]).any():  # one id under two names
            for role in self._matched.roles:
                texts = np.array([hash(getattr(keyword, role)) for keyword in file.keywords])
                columns[file.columns[role]] = texts[rows.keywords]
        ranked = [
            (-round(float(differs.mean()), 1), len(np.unique(codes[second])), header)
            for header, codes in columns.items()
            if (differs := codes[first] != codes[second]).any()
        ]
        return (best := min(ranked)[2], columns[best]) if ranked else (None, first)


def _refined(keys: Integers, *codes: Integers) -> Integers:
    """Keys that are equal where the keys and all of the codes are."""
    for own in codes:
        keys = (_dense(keys) if keys.max() >> 31 else keys) << 32 | own.astype(np.int64)
    return keys


def _dense(keys: Integers) -> Integers:
    return np.unique(keys, return_inverse=True)[1]
