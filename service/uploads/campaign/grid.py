"""Joining reports into keywords × days."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimator.periods import Window
from estimator.types import Integers, Mask
from service.errors import InvalidUploadError, quoted
from service.uploads.campaign.timeline import Timeline
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import is_total_word
from service.uploads.formats.limits import Budget


@dataclass(frozen=True, eq=False)
class Grid:
    """Keywords are in the order in which they first appear."""

    window: Window
    keywords: list[Keyword]
    covariates: list[dict[str, str]]
    impressions: Integers  # (n, p)
    clicks: Integers  # (n,)


def join(reports: Sequence[ParsedFile], timeline: Timeline, window: Window, budget: Budget) -> Grid:
    """Rows of one file add up. A keyword-day in two files counts once, and must agree."""
    keywords, covariates, positions = _match_keywords(reports)
    budget.check("keywords", len(keywords))
    budget.check("cells", len(keywords) * window.days)

    figures = np.zeros((2, len(keywords), window.days), dtype=np.int64)
    read_from = np.zeros(figures.shape[1:], dtype=np.uint16)  # 1 for the first file, and so on
    for number, (report, ordinals) in enumerate(zip(reports, timeline.ordinals, strict=True), 1):
        days = ordinals - window.start.toordinal()
        if report.total_clicks and not 0 <= days.min() <= days.max() < window.days:
            raise report.source.refusal(
                f"its clicks are totals for all of its {len(days)} days, so they cannot be cut to "
                f"{window}. Send clicks by day, or leave out start_date and end_date."
            )
        if len(reports) == 1:
            _add_up(report, positions[0], days, figures)
            break
        rows, own_rows = np.unique(positions[number - 1], return_inverse=True)
        own = np.zeros((2, len(rows), window.days), dtype=np.int64)
        present = _add_up(report, own_rows, days, own)
        row, day = np.nonzero(present)
        cells, values = (rows[row], day), own[:, row, day]
        if (clash := (read_from[cells] > 0) & (figures[:, *cells] != values).any(0)).any():
            at = rows[row[first := clash.argmax()]], day[first]
            raise InvalidUploadError(
                f"{quoted(keywords[at[0]].label)} on {window.date_at(at[1])} has "
                f"{_in_words(figures[:, *at])} in {reports[read_from[at] - 1].source.name}, but "
                f"{_in_words(values[:, first])} in {report.source.name}. The files disagree: send "
                "files that do not overlap, or download them again."
            )
        figures[:, *cells], read_from[cells] = values, number
    grid = Grid(window, keywords, covariates, figures[0], figures[1].sum(1))
    return _without_sums(grid, reports[0])


def _in_words(figures: Integers) -> str:
    return f"{figures[0]} impressions and {figures[1]} clicks"


def _match_keywords(
    reports: Sequence[ParsedFile],
) -> tuple[list[Keyword], list[dict[str, str]], list[Integers]]:
    """The distinct keywords, their covariates, and where each report's keywords are among them."""
    filled = [report for report in reports if report.keywords]
    roles = set(Keyword._fields).intersection(*(report.columns for report in filled))
    if not roles & {"keyword", "keyword_id"}:
        raise InvalidUploadError(
            "Some files name their keywords by text and others by id. Give them the same columns."
        )
    found: dict[tuple[str, ...], int] = {}
    keywords: list[Keyword] = []
    covariates: list[dict[str, str]] = []
    positions: list[Integers] = [
        np.empty(len(report.keywords), dtype=np.int64) for report in reports
    ]
    for report, own in zip(reports, positions, strict=True):
        for index, (keyword, values) in enumerate(
            zip(report.keywords, report.covariates, strict=True)
        ):
            position = own[index] = found.setdefault(keyword.identity(roles), len(found))
            if position == len(keywords):
                keywords.append(keyword)
                covariates.append(values)
            elif values != covariates[position]:
                raise report.source.refusal(
                    f"{quoted(keyword.label)} has the covariates {quoted(values)} here and "
                    f"{quoted(covariates[position])} earlier. It needs one value of each."
                )
    return keywords, covariates, positions


def _add_up(report: ParsedFile, rows: Integers, days: Integers, sums: Integers) -> Mask:
    """Adds impressions and clicks into `sums`, (2, n, p). Returns which cells the report has."""
    p = sums.shape[2]
    impressions, clicks = sums.reshape(2, -1)
    present = np.zeros(len(impressions), dtype=bool)
    is_inside = (days >= 0) & (days < p)
    while report.figures:  # freed as they go: they are as large as the result
        figures = report.figures.pop()
        inside = slice(None) if is_inside.all() else is_inside[figures.dates]
        cells = rows[figures.keywords[inside]] * p + days[figures.dates[inside]]
        np.add.at(impressions, cells, figures.impressions[inside].astype(np.int64))
        np.add.at(clicks, cells, figures.clicks[inside].astype(np.int64))
        present[cells] = True
        if not report.lists_every_day:
            report.skipped["outside_window"] += len(figures.dates) - len(cells)
    # A total stands on the file's first day, where a second copy of the file will meet it.
    for keyword, total in report.total_clicks.items():
        sums[1, rows[keyword], days.min()] += total
    return present.reshape(-1, p)


def _without_sums(grid: Grid, report: ParsedFile) -> Grid:
    """A keyword may be called `total`. It is no keyword if it is the sum of the others."""
    for row, keyword in enumerate(grid.keywords):
        called_total = len(grid.keywords) > 2 and is_total_word(keyword.label)
        if called_total and (2 * grid.impressions[row] == grid.impressions.sum(0)).all():
            del grid.keywords[row], grid.covariates[row]
            wide = report.lists_every_day
            report.skipped["total"] += 1 if wide else int((grid.impressions[row] > 0).sum())
            impressions, clicks = (np.delete(a, row, 0) for a in (grid.impressions, grid.clicks))
            return Grid(grid.window, grid.keywords, grid.covariates, impressions, clicks)
    return grid
