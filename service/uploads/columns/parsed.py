"""The data structures that hold one parsed file.

Three decisions are left open here, because the upload's other files may settle them: the order of
day and month in the dates, which of the candidate columns gives each amount, and whether a
column such as `ad` stands in for the keyword.
"""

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

RowCodeKey = Literal["segment", "action", "click_type", "sync"] | int
"""Says which columns an array of row codes stands for:

    "segment"     a hash of all segment columns, such as device and network
    "action"      a hash of all conversion segment columns, such as the conversion action
    "click_type"  a hash of the click type
    "sync"        the time at which a data warehouse loaded the row, in microseconds
    an integer    a hash of the unrecognised column at this position in the header
"""
UNSEGMENTED = 0
"""The code of a row that covers its whole keyword-day, and not just a part of it.

Under "click_type" it is the code of headline clicks, whose rows have every impression. Under
"action" it is the code of rows that name no particular conversion action.
"""


@dataclass(frozen=True)
class ParsedRows:
    """Parsed rows as parallel arrays of shape (rows,). Each row is of one keyword and one day."""

    keywords: Integers  # indices into `ParsedFile.keywords`
    dates: Integers  # indices into `ParsedFile.dates`
    impressions: Integers
    clicks: Integers
    amounts: dict[Amount, Floats] = field(default_factory=dict, kw_only=True)
    row_codes: dict[RowCodeKey, Integers] = field(default_factory=dict, kw_only=True)
    """Row codes for the remaining columns, which can explain why rows share a keyword and day."""

    def required_arrays(self) -> tuple[Integers, Integers, Integers, Integers]:
        """Return the four arrays that every file has, in the order of the constructor."""
        return self.keywords, self.dates, self.impressions, self.clicks

    def __getitem__(self, index: Integers | Mask | slice) -> Self:
        """Select the same rows from every array."""
        return type(self)(
            *(array[index] for array in self.required_arrays()),
            amounts={measure: array[index] for measure, array in self.amounts.items()},
            row_codes={key: array[index] for key, array in self.row_codes.items()},
        )


@dataclass(eq=False)
class AmountColumn:
    """A column that is a candidate for a file's conversions, value or cost."""

    header: str
    place: str  # the file and the column, as messages name them
    values: Floats = field(default_factory=lambda: np.empty(0))  # (rows,), NaN for an empty cell
    error: str | None = None  # an error message, if the column cannot be used
    warning: str | None = None  # a warning message, if the column seems to be incomplete
    kind: str = ""  # which definition of the measure it follows, such as "all" or "7 days"
    rank: int = 0  # of two columns for one measure, the one with the lower rank is preferred
    is_converted: bool = False  # whether all accounts' amounts were converted into one currency
    currencies: set[str] = field(default_factory=set)  # symbols and codes, as the file writes them

    @property
    def has_data(self) -> bool:
        """Whether the column has anything but zeros and empty cells. A faulty column has."""
        return bool(self.error or (abs(self.values) > 0).any())


@dataclass
class OptionalKeywordColumn:
    """A column such as `ad` or `store`, which stands in for the keyword if it tells rows apart."""

    header: str
    names: list[str] = field(default_factory=list)  # the distinct texts
    codes: list[Integers] = field(default_factory=list)  # for each block, indices into `names`


@dataclass
class ParsedFile:
    """Everything that was read from one file, or from one sheet of a workbook."""

    source: Source
    header: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # the header used for each role
    unit: Unit = "keyword"
    keywords: list[Keyword] = field(default_factory=list)  # the distinct keywords
    covariates: list[dict[str, str]] = field(default_factory=list)  # parallel to `keywords`
    dates: list[DateCell] = field(default_factory=list)  # the distinct texts of dates
    blocks: list[ParsedRows] = field(default_factory=list)  # the rows, one entry for each block
    amount_columns: dict[Amount, list[AmountColumn]] = field(default_factory=dict)
    """The candidate columns for each measure, the preferred one first."""
    suggested_amount_headers: dict[Amount, list[str]] = field(default_factory=dict)
    """For each measure without a column, the unrecognised headers that might hold it."""
    keywords_with_total_clicks: set[int] = field(default_factory=set)
    """Indices of the keywords that have only total clicks. The total is stored on `dates[0]`."""
    optional_keyword: OptionalKeywordColumn | None = None
    lists_every_day: bool = False  # whether one input row covers all days, as in a wide table
    has_click_types: bool = False  # whether the rows are split into several click types
    rows_read: int = 0
    skipped: Counter[str] = field(default_factory=Counter)  # the number of rows, by reason
    total_rows: list[list[str]] = field(default_factory=list)  # the cells of the rows of totals
    warnings: dict[str, str] = field(default_factory=dict)  # messages by warning code
    deferred_error: InvalidUploadError | None = None
    """A deferred error from a sheet that lists no keywords, but campaigns for example.

    It is ignored if the sheet turns out to be only a summary of another sheet.
    """

    # The remaining fields are set once all files of the upload have been read.
    positions: Integers = field(init=False)  # each keyword's index among all files' keywords
    ordinals: Integers = field(init=False)  # each of `dates`, as `date.toordinal()`
    amounts: dict[Amount, Floats] = field(default_factory=dict)  # the chosen columns' values

    def warn(self, code: str, detail: str) -> None:
        """Record a warning, unless the file already has one with this code."""
        self.warnings.setdefault(code, detail)

    def rows_by_date(self) -> list[int]:
        """Return the number of rows for each of `dates`."""
        counts = np.zeros(len(self.dates), dtype=int)
        for block in self.blocks:
            counts += np.bincount(block.dates, minlength=len(self.dates))
        return [*counts.tolist()]

    def take_rows(self) -> ParsedRows:
        """Return all rows with their amounts, and remove them from this object to free memory."""
        blocks, self.blocks = self.blocks, []
        amounts, self.amounts = self.amounts, {}
        arrays_by_field = zip(*(block.required_arrays() for block in blocks), strict=True)
        row_codes = {
            key: np.concatenate([block.row_codes[key] for block in blocks])
            for key in blocks[0].row_codes
        }
        return ParsedRows(
            *map(np.concatenate, arrays_by_field), amounts=amounts, row_codes=row_codes
        )
