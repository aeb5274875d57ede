"""One file, parsed. Its dates wait for the other files, which may settle their order."""

from collections import Counter
from dataclasses import dataclass, field

from estimator.types import Integers
from service.uploads.columns.dates import DateCell
from service.uploads.columns.keywords import Keyword
from service.uploads.formats.source import Source


@dataclass(frozen=True)
class Figures:
    """One entry for each keyword-day read."""

    keywords: Integers  # positions in `ParsedFile.keywords`
    dates: Integers  # positions in `ParsedFile.dates`
    impressions: Integers
    clicks: Integers


@dataclass
class ParsedFile:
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
