"""One file, parsed. Its dates wait for the other files, which may settle their order."""

from collections import Counter
from dataclasses import dataclass, field

from estimator.campaign import Amount
from estimator.types import Floats, Integers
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
    amounts: dict[Amount, Floats] = field(default_factory=dict, kw_only=True)
    """One that some entries of a file lack is left out of the campaign, with a warning."""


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
