"""Which of conversions, value and cost an upload has in full."""

from collections.abc import Sequence

from estimator.campaign import AMOUNTS, Amount
from service.errors import listed, quoted
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import currencies_of
from worker.results import FitWarning


def drop_incomplete_amounts(files: Sequence[ParsedFile]) -> list[FitWarning]:
    """Takes out of every file an amount that not all of them have soundly."""
    found = []
    for name in AMOUNTS:
        if cause := _why_not(name, files):
            detail = f"The {name} could not be used. {cause}"
            found.append(FitWarning(code="measure_dropped", detail=detail))
            for file in files:
                file.columns.pop(name, None)
                for figures in file.figures:
                    figures.amounts.pop(name, None)
    return found


def _why_not(name: Amount, files: Sequence[ParsedFile]) -> str | None:
    for file in files:
        if name in file.unreadable:
            return file.unreadable[name]
    if not any(name in figures.amounts for file in files for figures in file.figures):
        return None
    for file in files:
        if not all(name in figures.amounts for figures in file.figures):
            return f"{file.source.name} does not have that measure for every keyword. Add it there."
    signs = sorted({sign for file in files for sign in file.currencies})
    codes = [currencies_of(sign) or {sign.upper()} for sign in signs]
    if name != "conversions" and codes and not set.intersection(*codes):
        mixed = listed([quoted(sign) for sign in signs])
        return f"The currencies are mixed: {mixed}. Convert them, or upload each by itself."
    return None
