"""One file, parsed. Its dates and amounts wait for the other files, which may settle them."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from estimator.campaign import Amount
from estimator.types import Floats, Integers, Mask
from service.errors import InvalidUploadError
from service.uploads.columns.dates import DateCell
from service.uploads.columns.keywords import Keyword, Unit
from service.uploads.formats.source import Source

Mark = Literal["segment", "action", "click_type", "sync"] | int
"""All segments together, all conversion segments, the click type, the time of loading, or any
other column, by its position."""
WHOLE = 0  # the mark of the click type that has every impression, and of no conversion action


@dataclass(frozen=True)
class Figures:
    """One entry for each keyword-day read."""

    keywords: Integers  # positions in `ParsedFile.keywords`
    dates: Integers  # positions in `ParsedFile.dates`
    impressions: Integers
    clicks: Integers
    amounts: dict[Amount, Floats] = field(default_factory=dict, kw_only=True)
    marks: dict[Mark, Integers] = field(default_factory=dict, kw_only=True)
    """Codes that tell why entries repeat a keyword and a day."""

    def counts(self) -> tuple[Integers, Integers, Integers, Integers]:
        return self.keywords, self.dates, self.impressions, self.clicks

    def __getitem__(self, index: Integers | Mask | slice) -> Self:
        return type(self)(
            *(array[index] for array in self.counts()),
            amounts={name: array[index] for name, array in self.amounts.items()},
            marks={name: array[index] for name, array in self.marks.items()},
        )


@dataclass(eq=False)
class AmountColumn:
    header: str
    place: str
    values: Floats = field(default_factory=lambda: np.empty(0))  # NaN for an empty cell
    fault: str | None = None  # why it has no values
    doubt: str | None = None  # why they may be too few
    kind: str = ""
    rank: int = 0
    is_converted: bool = False  # into one currency, whatever each account's is
    currencies: set[str] = field(default_factory=set)  # signs and codes, as they are written

    @property
    def has_figures(self) -> bool:
        return bool(self.fault or (abs(self.values) > 0).any())


@dataclass
class ParsedFile:
    source: Source
    header: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # headers by role
    unit: Unit = "keyword"
    keywords: list[Keyword] = field(default_factory=list)
    covariates: list[dict[str, str]] = field(default_factory=list)  # one for each keyword
    dates: list[DateCell] = field(default_factory=list)
    figures: list[Figures] = field(default_factory=list)  # block by block
    amount_columns: dict[Amount, list[AmountColumn]] = field(default_factory=dict)  # the best first
    unused: dict[Amount, list[str]] = field(default_factory=dict)  # headers that could be one
    undated: set[int] = field(default_factory=set)
    """The keywords whose clicks are a total for all days. It stands on the first of `dates`."""
    lists_every_day: bool = False
    has_click_types: bool = False
    rows_read: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    total_rows: list[list[str]] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)  # the first detail of each code
    refusal: InvalidUploadError | None = None
    """Of a sheet without keywords. It does not count if it only sums up another sheet."""
    # Once all files are read:
    positions: Integers = field(init=False)  # of its keywords, among those of all files
    ordinals: Integers = field(init=False)  # of its dates
    amounts: dict[Amount, Floats] = field(default_factory=dict)

    def warn(self, code: str, detail: str) -> None:
        self.warnings.setdefault(code, detail)

    def rows_by_date(self) -> list[int]:
        counts = (np.bincount(part.dates, minlength=len(self.dates)) for part in self.figures)
        return [*sum(counts, np.zeros(len(self.dates), dtype=int)).tolist()]

    def take_figures(self) -> Figures:
        """All in one. The parts are let go, since they are as large."""
        parts, amounts, self.figures, self.amounts = self.figures, self.amounts, [], {}
        counts = zip(*(part.counts() for part in parts), strict=True)
        marks = {name: np.concatenate([p.marks[name] for p in parts]) for name in parts[0].marks}
        return Figures(*map(np.concatenate, counts), amounts=amounts, marks=marks)
