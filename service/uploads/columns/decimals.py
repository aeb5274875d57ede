"""A column of amounts. Its decimal mark is settled from all of its cells."""

import numpy as np
import polars as pl

from estimator.types import Floats, Integers
from service.errors import quoted
from service.uploads.columns.counts import NO_VALUE
from service.uploads.columns.vocabulary import currencies_of

_EMPTY = [*NO_VALUE, "NaN", "nan", "null", "NULL", "None", "NA"]
_LARGEST = 1e18
_PARTS = r"^(?P<before>\D*)(?P<number>\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)(?P<after>\D*)$"
_FORMS = {
    mark: rf"^(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    rf"([{mark}]\d+)?([eE][-+]?\d+)?$"
    for mark, group in ((".", r"[,'’\s]"), (",", r"[.'’\s]"))
}


class DecimalColumn:
    """Reads block after block under both marks, until a cell rules one out."""

    def __init__(self) -> None:
        self.readings: dict[str, list[Floats]] = {".": [], ",": []}
        """Each block's numbers, under each decimal mark that is still possible."""
        self.signs: set[str] = set()
        self.damage: tuple[int, str] | None = None
        """The line and the cause, once no mark is left."""

    def add(self, cells: pl.Series, lines: Integers) -> None:
        if not self.readings or self._add_plain(cells):
            return
        texts = cells.fill_null("")
        distinct = texts.unique(maintain_order=True)
        positions = texts.cast(pl.Enum(distinct)).to_physical().to_numpy()
        numbers = self._without_signs(distinct.str.strip_chars().str.strip_chars("=\"'"))
        for mark in [*self.readings]:
            values = _parsed(numbers, mark).take(positions)
            if (is_sound := values <= _LARGEST).all():
                self.readings[mark].append(values)
                continue
            del self.readings[mark]
            row = int(is_sound.argmin())
            # The mark that held out longer is the column's.
            if not self.damage or lines[row] > self.damage[0]:
                self.damage = int(lines[row]), f"{quoted(texts[row])} {_why(texts[row])}"

    def _add_plain(self, cells: pl.Series) -> bool:
        """Most programs write numbers as Polars reads them."""
        numbers = cells.cast(pl.Float64, strict=False)
        values = numbers.fill_null(0).to_numpy()
        is_sound = ((values >= 0) & (values <= _LARGEST)).all()
        if "." not in self.readings or numbers.null_count() > cells.null_count() or not is_sound:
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

    def _without_signs(self, texts: pl.Series) -> pl.Series:
        """Null where a text is no number, or has more beside it than a currency."""
        texts = texts.replace(_EMPTY, "0").str.replace(r"^(\p{Sc}?)([.,]\d)", "${1}0$2")
        parts = texts.str.extract_groups(_PARTS).struct.unnest()
        signs = (parts["before"] + parts["after"]).str.strip_chars(". \xa0\u202f")
        known = [sign for sign in signs.drop_nulls().unique() if currencies_of(sign)]
        self.signs.update(known)
        return parts.select(pl.when(signs.is_in(["", *known])).then("number")).to_series()

    @property
    def mark(self) -> str | None:
        """The decimal mark, if the cells show it."""
        return next(iter(self.readings)) if len(self.readings) == 1 else None

    def values(self, usual_mark: str | None) -> list[Floats] | None:
        """Block by block, or None if `1,234` could be read either way."""
        if self.mark:
            return self.readings[self.mark]
        if usual_mark:
            return self.readings[usual_mark]
        point, comma = (np.concatenate(self.readings[mark]) for mark in ".,")
        alike = point == comma
        # Whole amounts with thousands marks, as yen are written: 870 beside 1,204.
        if alike.all() or 100 <= point[alike].max(initial=0) < 1000:
            return self.readings["." if point.sum() >= comma.sum() else ","]
        return None


def largest_readings(texts: list[str]) -> Floats:
    """Each cell by itself, under whichever mark makes more of it. One that is no number is 0."""
    numbers = DecimalColumn()._without_signs(pl.Series(texts).str.strip_chars())
    return np.nan_to_num(np.fmax(*(_parsed(numbers, mark) for mark in ".,")))


def _parsed(numbers: pl.Series, mark: str) -> Floats:
    """NaN where a text is no number under this decimal mark."""
    plain = numbers.str.replace_all(rf"[^\deE+\-{mark}]", "").str.replace(",", ".", literal=True)
    values = pl.when(numbers.str.contains(_FORMS[mark])).then(plain.cast(pl.Float64, strict=False))
    return pl.select(values).to_series().to_numpy()


def _why(text: str) -> str:
    is_negative = any(map(str.isdigit, text)) and any(sign in text[:4] for sign in "-−(")
    return "is negative" if is_negative else "is not a number like the others"
