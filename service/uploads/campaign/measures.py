"""Which column gives the conversions, the value and the cost. One that is in doubt is dropped, and
the upload still fits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Floats, Integers
from service.errors import listed, quoted
from service.uploads.campaign import micros
from service.uploads.campaign.gaps import find_gap
from service.uploads.columns.amounts import MICROS
from service.uploads.columns.parsed import AmountColumn, ParsedFile, joined_counts
from service.uploads.columns.vocabulary import currencies_of
from worker.results import FitWarning


class _UnusableError(Exception):
    """Why a measure is dropped."""


def dropped(name: Amount, cause: object) -> FitWarning:
    return FitWarning(code="measure_dropped", detail=f"The {name} could not be used. {cause}")


@dataclass
class Measures:
    files: Sequence[ParsedFile]
    keywords: Sequence[Integers]  # for each file, where its keywords are among all
    ordinals: Sequence[Integers]  # for each file, those of its dates
    warnings: list[FitWarning] = field(default_factory=list)
    _values: dict[Amount, Floats] = field(default_factory=dict)  # of all files, one after another
    _currencies: set[str] = field(default_factory=set)

    def settle(self) -> list[dict[Amount, Floats]]:
        """The amounts of each file's rows. The value is judged by the cost, so it comes last."""
        for name in ("conversions", "cost", "value"):
            try:
                self._settle(name)
            except _UnusableError as cause:
                self.warnings.append(dropped(name, cause))
        self.warnings += self._about_unused()
        for file in self.files:
            file.amounts.clear()
        ends = np.cumsum([sum(len(part.clicks) for part in f.figures) for f in self.files])
        return [
            {name: self._values[name][start:end] for name in AMOUNTS if name in self._values}
            for start, end in zip([0, *ends], ends, strict=False)
        ]

    def _settle(self, name: Amount) -> None:
        if not any(name in file.amounts for file in self.files):
            return
        columns = self._in_one_currency(name)
        if fault := next((column.fault for column in columns if column.fault), None):
            raise _UnusableError(fault)
        self.warnings += self._about_kinds(name, columns)
        values, place = np.concatenate([column.values for column in columns]), columns[0].place
        if np.isnan(values).any():
            self.warnings += self._about_gaps(name, values, place)
            values[np.isnan(values)] = 0
        if name != "conversions":
            currencies = self._currencies.union(*(column.currencies for column in columns))
            if self._is_in_micros(name, values, place, _shared_codes(currencies)):
                detail = (
                    f"{place}: {values.sum():,.0f} for {self._clicks.sum():,} clicks seems to be "
                    f"in micros, so the {name} was divided by a million. If it is not, add the "
                    'currency to the header, as in "Cost (VND)".'
                )
                self.warnings.append(FitWarning(code="micros_assumed", detail=detail))
                values /= MICROS
            self._currencies = currencies
        self._values[name] = values
        for file, column in zip(self.files, columns, strict=True):
            file.columns[name] = column.header

    def _about_gaps(self, name: Amount, values: Floats, place: str) -> Iterator[FitWarning]:
        each = zip(self.files, self.ordinals, strict=True)
        days = [own.astype(np.int32)[part.dates] for file, own in each for part in file.figures]
        if gap := find_gap(name, values, self._clicks, np.concatenate(days)):
            cause = f"{place}: it is empty {gap.where}, although there are clicks."
            if gap.is_large:
                raise _UnusableError(f"{cause} Fill it in, or remove those rows.")
            detail = f"{cause} That was read as no {name}. If figures are missing, fill them in."
            yield FitWarning(code="empty_amounts", detail=detail)

    def _is_in_micros(self, name: Amount, values: Floats, place: str, codes: set[str]) -> bool:
        cost = float(self._values["cost"].sum()) if "cost" in self._values else 0
        # Leads that are worth 1 beside sales of millions also make two groups.
        is_suspect = values.sum() > 100 * cost
        if is_suspect and micros.are_partly_micros(
            values, self._clicks, 1e4 if name == "cost" else 1e5
        ):
            raise _UnusableError(
                f"{place}: some rows have about a million times as much for each click as others, "
                "so they seem to be in micros. Write them all in the currency's unit."
            )
        if name == "value":
            return micros.value_is_in_micros(values, self._clicks, cost, codes)
        value = sum(
            np.nansum(f.amounts["value"][0].values) for f in self.files if "value" in f.amounts
        )
        is_money = value > 2 * np.sum(self._values.get("conversions", 0))  # and no count of leads
        return micros.cost_is_in_micros(values, self._clicks, float(value * is_money), codes)

    def _in_one_currency(self, name: Amount) -> list[AmountColumn]:
        """A column of each file: in the accounts' currency if they share one, else converted."""
        options = [self._best_kind(name, file) for file in self.files]
        for converted in (False, True):
            columns = [min(own, key=lambda c: converted > c.is_converted) for own in options]
            signs = self._currencies.union(*(column.currencies for column in columns))
            if name == "conversions" or not signs or _shared_codes(signs):
                return columns
        mixed = listed([quoted(sign) for sign in sorted(signs)])
        raise _UnusableError(
            f"The currencies are mixed: {mixed}. Add a converted column, or upload each by itself."
        )

    def _best_kind(self, name: Amount, file: ParsedFile) -> list[AmountColumn]:
        """The first that has figures in any file, since a quiet day's file may have none."""
        if not (columns := file.amounts.get(name)):
            raise _UnusableError(
                f"{file.source.name} does not have that measure for every keyword. Add it there."
            )
        if not (kinds := self._kinds_with_figures[name]):
            raise _UnusableError(
                f"{columns[0].place}: it is 0 in every row. If another column has the figures, "
                f"name it with {name}_column."
            )
        filled = [c for c in columns if (c.kind, c.is_converted) in kinds] or columns
        best = filled[0]
        same = [column for column in filled if column.kind == best.kind]
        for other in (column for column in columns if column.kind != best.kind):
            same = [column.checked_against(other, name) for column in same]
        return same

    def _about_kinds(self, name: Amount, columns: Sequence[AmountColumn]) -> Iterator[FitWarning]:
        """Each platform may count in its own way, but a keyword that changes its way has a step."""
        pairs = [
            (f"{a.place} and {b.place} count different things.", np.intersect1d(these, those).size)
            for (a, these), (b, those) in combinations(zip(columns, self.keywords, strict=True), 2)
            if a.kind != b.kind
        ]
        for cause, shared in sorted(pairs, key=lambda pair: -pair[1])[:1]:
            if shared:
                raise _UnusableError(f"{cause} Give every file the same column.")
            yield FitWarning(code="measures_differ", detail=f"{cause} Both were read as {name}.")

    def _about_unused(self) -> Iterator[FitWarning]:
        possible = {h: names for f in self.files for h, names in f.possible_amounts.items()}
        sentences = [
            f"No {name} column was recognised. If it is {listed(headers, separator=' or ')}, "
            f"name it with {name}_column."
            for name in AMOUNTS
            if not any(name in file.amounts for file in self.files)
            and (headers := [quoted(header) for header in possible if name in possible[header]])
        ]
        if sentences:
            yield FitWarning(code="columns_unused", detail=" ".join(sentences))

    @cached_property
    def _kinds_with_figures(self) -> dict[Amount, set[tuple[str, bool]]]:
        return {
            name: {
                (c.kind, c.is_converted)
                for f in self.files
                for c in f.amounts.get(name, [])
                if c.has_figures
            }
            for name in AMOUNTS
        }

    @cached_property
    def _clicks(self) -> Integers:
        return joined_counts([part.clicks for file in self.files for part in file.figures])


def _shared_codes(signs: set[str]) -> set[str]:
    codes = [currencies_of(sign) or {sign.upper()} for sign in signs]
    return set.intersection(*codes) if codes else set()
