"""Numbers as people write them. A column's decimal mark is settled from all of its cells."""

import numpy as np
import polars as pl

from estimator.types import Floats, Integers
from service.errors import quoted
from service.uploads.columns.vocabulary import CURRENCIES, EMPTY_CELLS

_LARGEST = 1e18
_NO_NUMBER = np.inf
_PARTS = r"^(?P<before>\D*)(?P<number>\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)?(?P<after>\D*)$"
_MINUS = "[-−–—()]"
_NEGATIVE_ZERO = r"^-(0[.,]0+|\d[.,]\d+[eE]-[1-9]\d)$"  # its mark may be the computer's own
_FORMS = {
    mark: rf"^-?(\d+([{mark}]\d+)?[eE][-+]?\d+|"
    rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})([{mark}]\d+)?)$"
    for mark, group in ((".", r"[,'’\s]"), (",", r"[.'’\s]"))
}


class DecimalColumn:
    """Reads block after block under both marks, until a cell rules one out. An empty one is NaN."""

    def __init__(self) -> None:
        self.readings: dict[str, list[Floats]] = {".": [], ",": []}
        """Each block's numbers, under each decimal mark that is still possible."""
        self.signs: set[str] = set()
        self.damage = 0, ""
        """The line and the cause, once no mark is left."""

    def add(self, cells: pl.Series, lines: Integers) -> None:
        if not self.readings or self._add_plain(cells):
            return
        texts = cells.fill_null("")
        distinct = texts.unique(maintain_order=True)
        positions = texts.cast(pl.Enum(distinct)).to_physical().to_numpy()
        numbers, signs = _without_currency(distinct)
        self.signs |= signs
        for mark in [*self.readings]:
            values = _parsed(numbers, mark).take(positions)
            self.readings[mark].append(values)
            if (is_damaged := np.abs(values) > _LARGEST).any():
                del self.readings[mark]
                row = int(is_damaged.argmax())
                # The mark that held out longer is the column's.
                cause = f"{quoted(texts[row])} is not a number like the others"
                self.damage = max(self.damage, (int(lines[row]), cause))

    def _add_plain(self, cells: pl.Series) -> bool:
        """Most programs write numbers as Polars reads them."""
        numbers = cells.cast(pl.Float64, strict=False)
        values = numbers.to_numpy()
        is_sound = numbers.null_count() == cells.null_count() and not (abs(values) > _LARGEST).any()
        if "." not in self.readings or not is_sound:
            return False
        if "," in self.readings:
            pointed = cells.filter(cells.str.contains(".", literal=True))
            if pointed.is_empty():
                self.readings[","].append(values)
            elif pointed.str.contains(_FORMS[","]).all():
                return False
            else:
                del self.readings[","]
        self.readings["."].append(values)
        return True

    @property
    def mark(self) -> str | None:
        """The decimal mark, if the cells show it."""
        return next(iter(self.readings)) if len(self.readings) == 1 else None

    def values(self, usual_mark: str | None) -> Floats | None:
        """None if `1,234` could be read either way."""
        if mark := self.mark or usual_mark:
            return np.concatenate(self.readings[mark])
        point, comma = (np.concatenate(self.readings[mark]) for mark in ".,")
        alike = point == comma
        # Whole amounts with thousands marks, as yen are written: 870 beside 1,204.
        if (alike | np.isnan(point)).all() or 100 <= point[alike].max(initial=0) < 1000:
            return max(point, comma, key=np.nansum)
        return None


def both_readings(cells: pl.Series) -> Floats:
    """(2, n) Under a decimal point and under a comma. NaN is empty, and infinity no number."""
    numbers, _ = _without_currency(cells.fill_null(""))
    return np.array([_parsed(numbers, mark) for mark in ".,"])


def roughly(cells: pl.Series) -> Floats:
    """Each cell by itself, under whichever mark makes more of it. NaN where it is no number."""
    numbers: Floats = np.fmax(*np.nan_to_num(both_readings(cells), nan=np.nan, posinf=np.nan))
    return numbers


def _without_currency(texts: pl.Series) -> tuple[pl.Series, set[str]]:
    """Signed numbers, and the currencies found. Null where a cell has more beside a number."""
    texts = texts.str.normalize("NFKC").str.replace_all(r"\p{Cf}|^[\s=\"']+|[\s=\"']+$", "")
    texts = texts.str.replace(_NEGATIVE_ZERO, "0")
    parts = texts.str.replace(r"^([-(\p{Sc}]*)([.,]\d)", "${1}0$2").str.extract_groups(_PARTS)
    before, number, after = parts.struct.unnest()
    signs = (before + after).str.replace_all(_MINUS, "").str.strip_chars("+., ")
    known = CURRENCIES.keys() & signs.unique()
    has_minus = (before + after).str.contains(_MINUS)
    # Accountants write a negative amount in brackets, and 0 as a dash: `$ -`.
    signed = pl.when(has_minus).then(("-" + number).fill_null("0")).otherwise(number)
    numbers = pl.when(texts.is_in(EMPTY_CELLS)).then(pl.lit("")).when(signs.is_in(["", *known]))
    return pl.select(numbers.then(signed)).to_series(), known


def _parsed(numbers: pl.Series, mark: str) -> Floats:
    plain = numbers.str.replace_all(rf"[^\deE+\-{mark}]", "").str.replace(",", ".", literal=True)
    values = pl.when(numbers.str.contains(_FORMS[mark])).then(plain.cast(pl.Float64, strict=False))
    values = values.when(numbers == "").then(np.nan)  # type: ignore[assignment]
    return pl.select(values.fill_null(_NO_NUMBER)).to_series().to_numpy()
