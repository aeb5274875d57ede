"""One file, parsed. Its dates wait for the other files, which may settle their order."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from estimator.campaign import Amount
from estimator.types import Floats, Integers, Mask
from service.errors import InvalidUploadError
from service.uploads.columns.dates import DateCell
from service.uploads.columns.keywords import Keyword, Unit
from service.uploads.formats.source import Source

Mark = Literal["segment", "click_type", "sync"] | int
"""All known segments together, the click type, the time of loading, or any other column."""
HEADLINE = 0  # the click type that has every impression


@dataclass(frozen=True)
class Figures:
    """One entry for each keyword-day read."""

    keywords: Integers  # positions in `ParsedFile.keywords`
    dates: Integers  # positions in `ParsedFile.dates`
    impressions: Integers
    clicks: Integers
    amounts: dict[Amount, Floats] = field(default_factory=dict, kw_only=True)
    """One that some entries of a file lack is left out of the campaign, with a warning."""
    marks: dict[Mark, Integers] = field(default_factory=dict, kw_only=True)
    """Codes that tell why entries repeat a keyword and a day."""

    def __getitem__(self, index: Integers | Mask | slice) -> Self:
        counts = self.keywords, self.dates, self.impressions, self.clicks
        return type(self)(
            *(array[index] for array in counts),
            amounts={name: array[index] for name, array in self.amounts.items()},
            marks={name: array[index] for name, array in self.marks.items()},
        )


@dataclass
class ParsedFile:
    source: Source
    columns: dict[str, str]  # headers by role
    unit: Unit = "keyword"
    keywords: list[Keyword] = field(default_factory=list)
    covariates: list[dict[str, str]] = field(default_factory=list)  # one for each keyword
    covariate_columns: list[str] = field(default_factory=list)
    """Covariates that were read only because the options named them."""
    dates: list[DateCell] = field(default_factory=list)
    figures: list[Figures] = field(default_factory=list)
    total_clicks: Counter[int] = field(default_factory=Counter)
    """By keyword, where the file gives clicks for all of its days at once."""
    lists_every_day: bool = False
    rows_read: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    stated_totals: dict[str, dict[Hashable, float]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """What its rows of totals say: for each measure, the sum of the rows under each label."""
    remarks: dict[str, str] = field(default_factory=dict)
    """Where the first row of each kind that earns a warning is."""
    other_columns: dict[int, str] = field(default_factory=dict)
    """The headers of the marks that are columns."""
    has_click_types: bool = False
    unreadable: dict[Amount, str] = field(default_factory=dict)
    """Why an amount that the file has was not read."""
    currencies: set[str] = field(default_factory=set)
    """Signs and codes, as they are written."""
    refusal: InvalidUploadError | None = None
    """Of a sheet without keywords. It does not count if it only sums up another sheet."""

    def take_figures(self) -> Figures:
        """All in one. The parts are let go, since they are as large."""
        parts, self.figures = self.figures, []
        if len(parts) == 1:
            return parts[0]
        counts = zip(*((p.keywords, p.dates, p.impressions, p.clicks) for p in parts), strict=True)
        amounts = {a: np.concatenate([p.amounts[a] for p in parts]) for a in parts[0].amounts}
        marks = {name: np.concatenate([p.marks[name] for p in parts]) for name in parts[0].marks}
        return Figures(*map(joined_counts, counts), amounts=amounts, marks=marks)


def joined_counts(parts: Sequence[Integers]) -> Integers:
    """NumPy would make floats of signed and unsigned 64-bit integers."""
    kind = np.result_type(*{part.dtype for part in parts})
    return np.concatenate(parts, dtype=np.int64 if kind.itemsize == 8 else kind, casting="unsafe")
