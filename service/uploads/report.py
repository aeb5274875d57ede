"""One file, parsed. Its dates wait for the other files, which may settle their order."""

from collections import Counter
from dataclasses import dataclass, field

from estimator.types import Integers
from service.uploads.dates import DateCell
from service.uploads.keywords import Keyword
from service.uploads.source import Source


@dataclass(frozen=True)
class Figures:
    """One entry for each keyword-day read."""

    keywords: Integers  # positions in `Report.keywords`
    dates: Integers  # positions in `Report.dates`
    impressions: Integers
    clicks: Integers


@dataclass
class Report:
    source: Source
    columns: dict[str, str]  # headers by role
    keywords: list[Keyword] = field(default_factory=list)
    covariates: list[dict[str, str]] = field(default_factory=list)  # one for each keyword
    dates: list[DateCell] = field(default_factory=list)
    figures: list[Figures] = field(default_factory=list)
    total_clicks: Counter[int] = field(default_factory=Counter)
    """By keyword, where the file gives clicks for all of its days at once."""
    lists_every_day: bool = False
    rows_read: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    remarks: dict[str, str] = field(default_factory=dict)
    """Where the first row of each kind that earns a warning is."""
