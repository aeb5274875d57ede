"""Parses numbers of an unknown locale, with thousands separators and currency symbols.

The decimal separator may be a point or a comma, and a cell such as `1,234` does not show which.
Each column is therefore parsed both ways, until a cell rules one separator out.
"""

import numpy as np
import polars as pl

from estimator.types import Floats, Integers
from service.errors import quoted
from service.uploads.columns.vocabulary import CURRENCIES, EMPTY_CELLS

_MAX_MAGNITUDE = 1e18  # a larger number is invalid: no real amount reaches it, even in micros
_NOT_A_NUMBER = np.inf  # the result for invalid text, since NaN stands for an empty cell

# Splits a cell into its number and the text on either side, such as a currency or a minus sign.
_CELL_PARTS = r"^(?P<before>\D*)(?P<number>\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)?(?P<after>\D*)$"
# Matches invisible characters, and the spaces, quotes and equals sign of a cell such as `="12"`.
_PADDING = r"\p{Cf}|^[\s=\"']+|[\s=\"']+$"
_MINUS = "[-−–—()]"  # accountants write a negative amount in brackets
# Matches floating-point residue such as `-0.00` or `-1.1E-16`. It is read as a plain 0, because
# its decimal separator may differ from that of the formatted cells.
_NEGATIVE_ZERO = r"^-(0[.,]0+|\d[.,]\d+[eE]-[1-9]\d)$"
_MISSING_LEADING_ZERO = r"^([-(\p{Sc}]*)([.,]\d)"  # as in `.5` or `$.50`


def _number_pattern(decimal: str, thousands: str) -> str:
    """Return a regular expression for a number. Both arguments are character classes."""
    fraction = rf"({decimal}\d+)?"
    scientific = rf"\d+{fraction}[eE][-+]?\d+"
    western_groups = rf"[1-9]\d{{0,2}}({thousands}\d{{3}})+"  # 1,234,567
    indian_groups = rf"[1-9]\d?({thousands}\d\d)+{thousands}\d{{3}}"  # 12,34,567
    return rf"^-?({scientific}|(\d+|{western_groups}|{indian_groups}){fraction})$"


_NUMBER_PATTERNS = {
    ".": _number_pattern(decimal="[.]", thousands=r"[,'’\s]"),
    ",": _number_pattern(decimal="[,]", thousands=r"[.'’\s]"),
}


class DecimalColumn:
    """Parses one column block by block, with each decimal separator that is still possible."""

    def __init__(self) -> None:
        self._blocks_by_separator: dict[str, list[Floats]] = {".": [], ",": []}
        self.currencies: set[str] = set()
        """The currency symbols and codes that were found in the cells."""
        self.error = 0, ""
        """The line and the description of the cell that made the column invalid."""

    @property
    def is_valid(self) -> bool:
        """Whether every cell so far can be parsed with the same decimal separator."""
        return bool(self._blocks_by_separator)

    @property
    def separator(self) -> str | None:
        """The decimal separator, if the cells leave exactly one possible."""
        possible = list(self._blocks_by_separator)
        return possible[0] if len(possible) == 1 else None

    def add(self, cells: pl.Series, lines: Integers) -> None:
        """Parse the next block. `lines` has the line number of each cell."""
        if not self.is_valid or self._try_add_plain_floats(cells):
            return
        texts = cells.fill_null("")
        distinct = texts.unique(maintain_order=True)
        index_in_distinct = texts.cast(pl.Enum(distinct)).to_physical().to_numpy()
        number_texts, currencies = _strip_currency(distinct)
        self.currencies |= currencies
        for separator in list(self._blocks_by_separator):
            values = _parse(number_texts, separator).take(index_in_distinct)
            self._blocks_by_separator[separator].append(values)
            is_invalid = np.abs(values) > _MAX_MAGNITUDE
            if is_invalid.any():
                del self._blocks_by_separator[separator]
                row = int(is_invalid.argmax())
                cause = (
                    f"{quoted(texts[row])} is not a number in the same format as the column's "
                    "other cells"
                )
                # The separator that fails later is probably the real one, so its error is kept.
                self.error = max(self.error, (int(lines[row]), cause))

    def _try_add_plain_floats(self, cells: pl.Series) -> bool:
        """Add a block of plain numbers such as `12.5` quickly. Return False for any other block."""
        blocks = self._blocks_by_separator
        numbers = cells.cast(pl.Float64, strict=False)
        values = numbers.to_numpy()
        all_parsed = numbers.null_count() == cells.null_count()
        if "." not in blocks or not all_parsed or (abs(values) > _MAX_MAGNITUDE).any():
            return False
        if "," in blocks:
            with_point = cells.filter(cells.str.contains(".", literal=True))
            if with_point.is_empty():  # integers are the same with either separator
                blocks[","].append(values)
            elif with_point.str.contains(_NUMBER_PATTERNS[","]).all():
                return False  # every point could be a thousands separator
            else:
                del blocks[","]
        blocks["."].append(values)
        return True

    def values(self, default_separator: str | None) -> Floats | None:
        """Return the numbers of a valid column (NaN if empty), or None if they are ambiguous.

        `default_separator` is used if the column's own cells allow both separators.
        """
        if separator := self.separator or default_separator:
            return np.concatenate(self._blocks_by_separator[separator])
        with_point = np.concatenate(self._blocks_by_separator["."])
        with_comma = np.concatenate(self._blocks_by_separator[","])
        is_unambiguous = with_point == with_comma
        if (is_unambiguous | np.isnan(with_point)).all():
            return with_point
        # If the plain integers reach three digits but never four, as with 870 beside 1,204 in
        # yen, then the separator stands for thousands. That is the reading with the larger sum.
        if 100 <= with_point[is_unambiguous].max(initial=0) < 1000:
            return max(with_point, with_comma, key=np.nansum)
        return None


def parse_with_both_separators(cells: pl.Series) -> Floats:
    """Parse cells with a decimal point and with a decimal comma, into an array of shape (2, cells).

    An empty cell gives NaN, and a cell that is not a number with that separator gives infinity.
    """
    number_texts, _ = _strip_currency(cells.fill_null(""))
    return np.array([_parse(number_texts, "."), _parse(number_texts, ",")])


def parse_each_cell(cells: pl.Series) -> Floats:
    """Parse each cell on its own, with whichever decimal separator gives the larger number.

    A cell that is empty or not a number gives NaN.
    """
    with_point, with_comma = np.nan_to_num(
        parse_with_both_separators(cells), nan=np.nan, posinf=np.nan
    )
    numbers: Floats = np.fmax(with_point, with_comma)
    return numbers


def _strip_currency(texts: pl.Series) -> tuple[pl.Series, set[str]]:
    """Return each cell's number as text with a leading minus if negative, and the currencies found.

    An empty cell gives "". A cell with any text other than a known currency gives null.
    """
    texts = texts.str.normalize("NFKC").str.replace_all(_PADDING, "")
    texts = texts.str.replace(_NEGATIVE_ZERO, "0")
    parts = texts.str.replace(_MISSING_LEADING_ZERO, "${1}0$2").str.extract_groups(_CELL_PARTS)
    before, number, after = parts.struct.unnest()
    affixes = before + after
    symbols = affixes.str.replace_all(_MINUS, "").str.strip_chars("+., ")
    currencies = CURRENCIES.keys() & symbols.unique()
    negated = ("-" + number).fill_null("0")  # accountants write 0 as a dash without digits: `$ -`
    signed = pl.when(affixes.str.contains(_MINUS)).then(negated).otherwise(number)
    number_texts = (
        pl.when(texts.is_in(EMPTY_CELLS))
        .then(pl.lit(""))
        .when(symbols.is_in(["", *currencies]))
        .then(signed)
    )
    return pl.select(number_texts).to_series(), currencies


def _parse(number_texts: pl.Series, separator: str) -> Floats:
    """Convert the output of `_strip_currency` to floats, with the given decimal separator."""
    ungrouped = number_texts.str.replace_all(rf"[^\deE+\-{separator}]", "")
    floats = ungrouped.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    values = (
        pl.when(number_texts.str.contains(_NUMBER_PATTERNS[separator]))
        .then(floats)
        .when(number_texts == "")
        .then(np.nan)
    )
    return pl.select(values.fill_null(_NOT_A_NUMBER)).to_series().to_numpy()
