"""What was accepted but may not be what the sender meant."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from service.errors import listed, quoted
from service.options import FitOptions
from service.uploads.campaign.grid import Grid
from service.uploads.campaign.summary import DataSummary
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.reader import Reading
from service.uploads.columns.vocabulary import normalized
from worker.results import FitWarning

_REMARKS = {
    "empty_counts": "Empty counts were read as 0. The first is at {}.",
    "rows_without_keyword": "Rows whose keyword is -- were skipped. The first is at {}.",
    "notes_skipped": "Rows with text but no figures were skipped. The first is at {}.",
}
_UNFINISHED_SHARE = 0.6


def about_files(reading: Reading) -> Iterator[FitWarning]:
    for code, detail in _REMARKS.items():
        if places := [report.remarks[code] for report in reading.reports if code in report.remarks]:
            yield FitWarning(code=code, detail=detail.format(places[0]))
    if reading.passed_over:
        detail = f"No keyword report by day was found in {listed(reading.passed_over)}."
        yield FitWarning(code="files_skipped", detail=detail)
    roles = [report.columns.keys() & set(Keyword._fields) for report in reading.reports]
    if uneven := set.union(*roles) - set.intersection(*roles):
        yield FitWarning(
            code="columns_differ",
            detail=f"Only some files have {listed(sorted(uneven))}, so keywords that differ in "
            "nothing else were added up.",
        )


def about_days(grid: Grid, options: FitOptions) -> Iterator[FitWarning]:
    window, daily = grid.window, grid.impressions.sum(0)
    asked = options.start_date or window.start, options.end_date or window.end
    if asked != (window.start, window.end):
        detail = f"The data does not reach start_date or end_date, so the window is {window}."
        yield FitWarning(code="window_clipped", detail=detail)
    if missing := [window.date_at(day) for day in np.flatnonzero(daily == 0).tolist()]:
        yield FitWarning(
            code="missing_days",
            detail=f"No keyword has impressions on {listed(missing)}. If the ads did run then, "
            "part of the report is missing.",
        )
    # Against the same weekday too, since a Sunday may always be quiet.
    if 0 < daily[-1] < _UNFINISHED_SHARE * min(np.median(daily[-8:-1]), daily[-8]):
        yield FitWarning(
            code="last_day_unfinished",
            detail=f"The last day, {window.end}, has {daily[-1] / daily[-8]:.0%} of the "
            "impressions of a week before, so it looks unfinished. If the report was made that "
            f"day, set end_date to {window.date_at(window.days - 2)}.",
        )


def about_spellings(grid: Grid, dropped_rows: Sequence[int]) -> Iterator[FitWarning]:
    """A keyword that is typed another way in some rows loses those days to a dropped twin."""
    if not dropped_rows:
        return
    alike = defaultdict(list)
    plain = cache(normalized)
    for row, keyword in enumerate(grid.keywords):
        alike[tuple(map(plain, keyword))].append(row)
    dropped = set(dropped_rows)
    for rows in alike.values():
        if len(rows) > 1 and dropped & {*rows} and (grid.impressions[rows] > 0).sum(0).max() == 1:
            first, second = (quoted(", ".join(filter(None, grid.keywords[r]))) for r in rows[:2])
            yield FitWarning(
                code="similar_keywords",
                detail=f"{first} and {second} look alike and never share a day, but were read as "
                "two keywords. If they are one, spell them alike.",
            )
            return


def about_keywords(summary: DataSummary, days_needed: int) -> Iterator[FitWarning]:
    if dropped := summary.keywords_received - summary.keywords_used:
        yield FitWarning(
            code="keywords_dropped",
            detail=f"{dropped:,} of {summary.keywords_received:,} keywords were left out: "
            f"{summary.dropped.too_few_days:,} with impressions on fewer than {days_needed} days, "
            f"and {summary.dropped.no_clicks:,} with no clicks. The fit speaks for the rest.",
        )
