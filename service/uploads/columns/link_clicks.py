"""Prefers link clicks in a table that has both link clicks and all clicks.

Meta's API calls all clicks `clicks`, including those on a profile or on "See more". Its link
clicks, which its downloads report, are `inline_link_clicks` or the action `link_click`. The layout
gives the plain header the role of clicks, because on other platforms it is the right column. This
module reads the link clicks beside it, and puts them in its place once the whole table is known.
"""

from dataclasses import replace

import numpy as np

from estimator.campaign import to_narrowest_dtype
from estimator.types import Integers
from service.errors import quoted
from service.options import FitOptions
from service.uploads.columns.counts import INVALID_COUNT, CountParser, explain_invalid_count
from service.uploads.columns.layout import Layout
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import is_link_click, is_outbound_click, role_of
from service.uploads.formats.source import Block

# A table that combines several platforms has link clicks for only some keywords, and then they
# cannot be used. Both thresholds are judgement calls.
# A keyword with this many clicks would hardly be without a link click by chance.
_MIN_CLICKS_TO_EXPECT_LINK_CLICKS = 20
# Keywords without link clicks may have at most this share of all clicks.
_MAX_SHARE_WITHOUT_LINK_CLICKS = 0.1


class LinkClickReader:
    """Reads the link clicks of one table, block by block. It does nothing if there are none."""

    def __init__(self, file: ParsedFile, layout: Layout, options: FitOptions) -> None:
        self._file = file
        self._column = None if options.clicks_column else _find_link_clicks(layout)
        self._parse = CountParser()
        self._counts_by_block: list[Integers] = []
        self._problem = ""  # why the link clicks cannot be used

    def add(self, block: Block) -> None:
        """Parse the link clicks of the rows that are about to be appended to the file."""
        if self._column is None:
            return
        cells = block.cells.to_series(self._column)
        counts = self._parse(cells)
        is_invalid = counts == INVALID_COUNT
        if is_invalid.any() and not self._problem:
            row = int(is_invalid.argmax())
            place = self._file.source.location(int(block.lines[row]))
            self._problem = f"{quoted(cells[row])} at {place} {explain_invalid_count(cells[row])}"
        self._counts_by_block.append(to_narrowest_dtype(np.maximum(counts, 0)))

    def finish(self) -> None:
        """Replace the file's clicks with the link clicks, or warn that those cannot be used."""
        if self._column is None:
            return
        file = self._file
        header = file.header[self._column]
        if problem := self._problem or self._describe_missing_link_clicks():
            file.warn(
                "columns_unused",
                f"{file.source.name}: all clicks were read from {quoted(file.columns['clicks'])}. "
                f"The link clicks in {quoted(header)} are normally preferred, but were not used "
                f"because {problem}. To choose a column yourself, give clicks_column.",
            )
            return
        file.columns["clicks"] = header
        file.blocks = [
            replace(block, clicks=counts)
            for block, counts in zip(file.blocks, self._counts_by_block, strict=True)
        ]

    def _describe_missing_link_clicks(self) -> str:
        """Return a reason if too many clicks belong to keywords without link clicks, or else ""."""
        blocks = self._file.blocks
        keywords = np.concatenate([block.keywords for block in blocks])
        all_clicks = np.bincount(keywords, np.concatenate([block.clicks for block in blocks]))
        link_clicks = np.bincount(keywords, np.concatenate(self._counts_by_block))
        is_missing = link_clicks == 0
        if not is_missing.all():
            is_missing &= all_clicks >= _MIN_CLICKS_TO_EXPECT_LINK_CLICKS
        if all_clicks[is_missing].sum() <= _MAX_SHARE_WITHOUT_LINK_CLICKS * all_clicks.sum():
            return ""
        example = self._file.keywords[int((all_clicks * is_missing).argmax())]
        return f"{quoted(example.label)} has clicks but no link clicks"


def _find_link_clicks(layout: Layout) -> int | None:
    """Return the best column of link clicks, if the table's clicks are all clicks by day."""
    clicks = layout.roles.get("clicks")
    if clicks is None or layout.is_wide or is_link_click(layout.header[clicks]):
        return None
    candidates = []
    for column in layout.unassigned_columns:
        name = layout.header[column]
        match = role_of(name)
        # Outbound clicks are a narrower measure than the link clicks of Meta's downloads.
        counts_link_clicks = is_link_click(name) and not is_outbound_click(name)
        if match and match.meaning == "clicks" and counts_link_clicks:
            candidates.append((match.rank, column))
    return min(candidates)[1] if candidates else None
