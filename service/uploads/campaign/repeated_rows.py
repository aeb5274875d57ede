"""Prepares rows of one file that have the same keyword and day for being added up.

Such rows usually come from a segment such as the device, and adding them is right. In these cases
it would count something twice, so rows are removed or figures are set to 0 first:

- One segment, such as "All devices", is the sum of the others.
- A data warehouse has loaded (synced) the same row several times.
- The rows are split by conversion action, and each repeats the impressions, clicks and cost.
- The rows are split by click type, and each repeats impressions.

Repeated rows that no known column explains are added up with a warning, unless they are copies of
each other (see `copied_rows.py`).

The parser provides the evidence in `ParsedRows.row_codes`, which holds an integer code for each
row under the keys "segment", "action" and "click_type", and a time under "sync". Any other column
has its codes under its position in the header.
"""

from dataclasses import replace

import numpy as np

from estimator.periods import Window
from estimator.types import Integers
from service.errors import quoted
from service.uploads.campaign.conversion_segments import splits_only_conversions, zero_double_counts
from service.uploads.campaign.copied_rows import copies_error, find_copies
from service.uploads.campaign.matching import MatchedKeywords
from service.uploads.campaign.order import nearly_all, repeated_pairs, run_starts
from service.uploads.columns.parsed import UNSEGMENTED, ParsedFile, ParsedRows
from service.uploads.columns.vocabulary import auxiliary_type_of

# Each row of one load may have its own time, so only a longer pause than this starts a new load.
# One minute is a judgement call.
_MAX_PAUSE_WITHIN_LOAD_MICROSECONDS = 60 * 10**6

# A sum segment needs two others beside it. Of only two equal segments, either could be real.
_MIN_SEGMENTS_WITH_SUM = 3

_NAME_THE_COLUMN = (
    " If that column distinguishes keywords, name it with keyword_column, match_type_column, "
    "ad_group_column or campaign_column."
)
_COLUMN_SPLITS_CONVERSIONS = (
    "The column {} seems to split only conversions, so the impressions, clicks and cost that "
    "these rows repeat were counted once. A row that totals the others' conversions was not "
    "added to them."
)
_NO_COLUMN_DIFFERS = "They differ in no column other than their figures."
_PROBABLY_DUPLICATES = (
    " Their impressions repeat too, so these are probably counted more than once: download the "
    "report again, with one row for each keyword and day."
)
_ASSETS_OVERLAP = (
    " If an ad shows several assets at once, its figures are counted more than once: download the "
    "report again, without assets."
)


class RepeatedRows:
    """Resolves the repeated rows of one file, and records warnings and skipped rows in the file."""

    def __init__(self, file: ParsedFile, matched: MatchedKeywords, span: Window) -> None:
        self._file = file
        self._matched = matched
        self._span = span

    def resolve(self, rows: ParsedRows) -> ParsedRows:
        """Return rows that can be added up by keyword and day without counting anything twice.

        `rows` must be sorted by matched keyword and day. Its `dates` count from the span's start.
        """
        if "segment" in rows.row_codes:
            rows = self._drop_sum_segment(rows)
        if "sync" in rows.row_codes:
            rows = self._keep_latest_sync(rows)

        keys = self._segment_keys(rows)
        if "action" in rows.row_codes:
            groups = _renumber(keys)
            if splits_only_conversions(rows, groups):
                rows = zero_double_counts(rows, groups, rows.row_codes["action"])
                keys = _combine_keys(keys, rows.row_codes["action"])
        if _has_repeats(keys):
            keys = self._split_by_optional_keywords(rows, keys)
        if _has_repeats(keys):
            rows = self._resolve_unexplained(rows, keys)

        if self._file.has_click_types:
            rows = self._zero_repeated_impressions(rows)
        return rows

    def _keyword_day_keys(self, rows: ParsedRows) -> Integers:
        """Return a number for each row that is equal for rows with the same keyword and day."""
        return run_starts(self._file.positions.take(rows.keywords), rows.dates).cumsum()

    def _segment_keys(self, rows: ParsedRows) -> Integers:
        """Return keys that are equal for rows that share keyword, day, segment and click type."""
        codes = [
            rows.row_codes[name] for name in ("segment", "click_type") if name in rows.row_codes
        ]
        return _combine_keys(self._keyword_day_keys(rows), *codes)

    def _split_by_optional_keywords(self, rows: ParsedRows, keys: Integers) -> Integers:
        """Return keys that also differ by columns such as `ad`, unless those only label copies."""
        code_arrays = [
            codes
            for position, codes in _unknown_columns(rows).items()
            if auxiliary_type_of(self._file.header[position]) == "optional_keyword"
        ]
        if not code_arrays:
            return keys
        split_keys = _combine_keys(keys, *code_arrays)
        if find_copies(rows, keys) and not find_copies(rows, split_keys):
            return keys
        return split_keys

    def _drop_sum_segment(self, rows: ParsedRows) -> ParsedRows:
        """Remove a segment whose impressions equal those of all others on every keyword-day."""
        # The codes are 32-bit hashes. Their low 16 bits are small enough to index `bincount`.
        segments = rows.row_codes["segment"].astype(np.uint16)
        totals = np.bincount(segments, rows.impressions)
        largest_equals_rest = totals.max() == totals.sum() - totals.max()
        if not largest_equals_rest or np.count_nonzero(totals) < _MIN_SEGMENTS_WITH_SUM:
            return rows

        is_sum = segments == totals.argmax()
        signed_impressions = np.where(is_sum, -1.0, 1.0) * rows.impressions
        rest_minus_sum = np.bincount(self._keyword_day_keys(rows), signed_impressions)
        if rest_minus_sum.any():
            return rows
        self._file.skipped["total"] += int(is_sum.sum())
        return rows[~is_sum]

    def _keep_latest_sync(self, rows: ParsedRows) -> ParsedRows:
        """Remove the rows of which a data warehouse has loaded a later version."""
        times = rows.row_codes["sync"]
        keys = self._segment_keys(rows)
        if "action" in rows.row_codes:
            keys = _combine_keys(keys, rows.row_codes["action"])

        # An unknown column that differs between repeated rows of one load is a segment, so it
        # belongs in the key. Any other column, such as a bid, may just have changed between loads.
        earlier, later = repeated_pairs(_combine_keys(keys, _load_numbers(times)))
        for codes in _unknown_columns(rows).values():
            if (codes[earlier] != codes[later]).any():
                keys = _combine_keys(keys, codes)
        keys = _renumber(keys)

        latest_times = np.full(keys.max() + 1, times.min())
        np.maximum.at(latest_times, keys, times)
        is_superseded = times < latest_times[keys]
        if superseded_count := int(is_superseded.sum()):
            self._file.skipped["superseded"] += superseded_count
            self._file.warn(
                "repeated_rows",
                f"{self._file.source.name}: {superseded_count:,} rows have a newer version in the "
                f"file, according to the load time in {quoted(self._file.columns['sync'])}. Only "
                "the latest version of each was used.",
            )
        return rows[~is_superseded]

    def _zero_repeated_impressions(self, rows: ParsedRows) -> ParsedRows:
        """Keep the impressions of only one click type, but the clicks of all types.

        A report lists an impression under every click type that the ad offered. The headline, whose
        code is `UNSEGMENTED`, normally has them all. On a keyword-day without a headline row, the
        type with the most impressions in each segment takes its place.
        """
        keys = self._keyword_day_keys(rows)
        is_counted = rows.row_codes["click_type"] == UNSEGMENTED
        without_headline = np.flatnonzero(np.bincount(keys, is_counted)[keys] == 0)
        ascending = rows.impressions[without_headline].argsort(kind="stable")
        largest_first = without_headline[ascending[::-1]]

        if "segment" in rows.row_codes:
            keys = _combine_keys(keys, rows.row_codes["segment"])
        _, first_of_each_key = np.unique(keys[largest_first], return_index=True)
        is_counted[largest_first[first_of_each_key]] = True
        return replace(rows, impressions=rows.impressions * is_counted)

    def _resolve_unexplained(self, rows: ParsedRows, keys: Integers) -> ParsedRows:
        """Warn about rows with equal `keys`, and name the column that most likely explains them.

        If that column behaves like a conversion segment, the rows are treated accordingly.
        If it only labels copies of a row, the file is refused. Otherwise the rows are returned
        unchanged.
        """
        file = self._file
        earlier, later = repeated_pairs(keys)
        repeated_keywords = file.positions[rows.keywords[later]]
        self._reject_merged_keywords(repeated_keywords)

        example_label = self._matched.keywords[repeated_keywords[0]].label
        example_day = self._span.date_at(int(rows.dates[later[0]]))
        detail = (
            f"{file.source.name}: {len(later):,} rows repeat a keyword and a day, such as "
            f"{quoted(example_label)} on {example_day}, and were added up. "
        )
        header, codes = self._most_distinguishing_column(rows, earlier, later)
        conversions_differ = any(
            (values[earlier] != values[later]).any()
            for name, values in rows.amounts.items()
            if name != "cost"
        )
        groups = _renumber(keys) if header and conversions_differ else None
        copies = find_copies(rows, keys) if header else None
        is_conversion_segment = groups is not None and splits_only_conversions(rows, groups)
        if copies and not (is_conversion_segment and copies.differ_in_conversions):
            raise copies_error(file, header)

        if groups is not None and is_conversion_segment:
            # Setting the lowest bit keeps every code distinct from `UNSEGMENTED`, which is 0.
            rows = zero_double_counts(rows, groups, actions=codes | 1)
            detail += _COLUMN_SPLITS_CONVERSIONS.format(quoted(header))
        else:
            detail += (
                f"They differ in the column {quoted(header)}." if header else _NO_COLUMN_DIFFERS
            )
            # Naming the column is advised last, because it would hide any double counting.
            if _impressions_repeat(rows.impressions[earlier], rows.impressions[later]):
                detail += _PROBABLY_DUPLICATES
            elif auxiliary_type_of(header) in ("asset", "asset_type"):
                detail += _ASSETS_OVERLAP
            elif header:
                detail += _NAME_THE_COLUMN

        # A file keeps one warning for each code, so this one is appended to any about syncs.
        sync_detail = file.warnings.pop("repeated_rows", "")
        file.warn("repeated_rows", f"{sync_detail} {detail}".lstrip())
        return rows

    def _reject_merged_keywords(self, repeated_keywords: Integers) -> None:
        """Raise an error if rows repeat because several keywords have the same damaged name."""
        merged = np.intersect1d(repeated_keywords, list(self._matched.unidentified))
        if len(merged):
            cell = self._matched.unidentified[int(merged[0])]
            raise self._file.source.error(
                f"a spreadsheet has turned several keywords into {quoted(cell.text)}, so they can "
                "no longer be told apart. Download the report again, and send it without saving "
                "it from a spreadsheet.",
                column=self._file.columns[cell.role],
            )

    def _most_distinguishing_column(
        self, rows: ParsedRows, earlier: Integers, later: Integers
    ) -> tuple[str, Integers]:
        """Return the header and the codes of the column in which most pairs of rows differ.

        Shares of pairs are compared to the nearest tenth, and a tie goes to the column with the
        fewest distinct values. Both results are empty if the pairs differ in no column.
        """
        file = self._file
        codes_by_header = {
            file.header[position]: codes for position, codes in _unknown_columns(rows).items()
        }
        if (
            "action" in rows.row_codes
        ):  # the conversion segment may split impressions and clicks too
            header = next(header for header in file.header if auxiliary_type_of(header) == "action")
            codes_by_header[header] = rows.row_codes["action"]
        if (rows.keywords[earlier] != rows.keywords[later]).any():
            # The rows were matched although their names differ, as when one id has two names.
            for role in self._matched.roles:
                name_codes = _codes_of_names([getattr(keyword, role) for keyword in file.keywords])
                codes_by_header[file.columns[role]] = name_codes[rows.keywords]

        ranking = []
        for header, codes in codes_by_header.items():
            differs = codes[earlier] != codes[later]
            if differs.any():
                share = round(float(differs.mean()), 1)
                ranking.append((-share, len(np.unique(codes[later])), header))
        if not ranking:
            return "", np.empty(0, dtype=np.int64)
        _, _, best_header = min(ranking)
        return best_header, codes_by_header[best_header]


def _codes_of_names(names: list[str]) -> Integers:
    """Return an odd code for each name, which follows alphabetical order.

    The order of the codes breaks ties between possible sum rows, so Python's `hash`, which differs
    between processes, must not be used. Odd codes stay distinct when their lowest bit is set.
    """
    ranks = {name: rank for rank, name in enumerate(sorted(set(names)))}
    return np.array([2 * ranks[name] + 1 for name in names])


def _has_repeats(keys: Integers) -> bool:
    return not run_starts(np.sort(keys)).all()


def _unknown_columns(rows: ParsedRows) -> dict[int, Integers]:
    """Return the codes of the columns that have no known meaning, by position in the header."""
    return {key: codes for key, codes in rows.row_codes.items() if isinstance(key, int)}


def _load_numbers(times: Integers) -> Integers:
    """Number the loads of a data warehouse from 0, and return the load of each row's sync time."""
    distinct_times = np.unique(times)
    starts_new_load = np.diff(distinct_times) > _MAX_PAUSE_WITHIN_LOAD_MICROSECONDS
    return distinct_times[1:][starts_new_load].searchsorted(times, side="right")


def _impressions_repeat(earlier: Integers, later: Integers) -> bool:
    """Return whether nearly all pairs of rows that have any impressions have the same number."""
    has_impressions = (earlier > 0) | (later > 0)
    return nearly_all((earlier == later)[has_impressions])


def _combine_keys(keys: Integers, *code_arrays: Integers) -> Integers:
    """Return keys that are equal for two rows only if `keys` and all of the codes are equal.

    The key and a code of up to 32 bits are packed into one signed 64-bit integer. Keys that need
    more than the remaining 31 bits are renumbered first.
    """
    for codes in code_arrays:
        if keys.max() >= 2**31:
            keys = _renumber(keys)
        keys = (keys << 32) | codes.astype(np.int64)
    return keys


def _renumber(keys: Integers) -> Integers:
    """Replace each key with its rank among the distinct keys, from 0 upwards."""
    return np.unique(keys, return_inverse=True)[1]
