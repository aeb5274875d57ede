"""Which columns give the conversions, the value and the cost.

A measure that is in doubt is dropped, and the upload still fits.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from estimator.campaign import AMOUNTS, Amount, Campaign
from estimator.types import Floats
from service.errors import listed, quoted
from service.uploads.campaign.micros import are_micros, are_partly_micros, gap, may_be_micros
from service.uploads.columns.amounts import IN_MICROS, MICROS
from service.uploads.columns.parsed import AmountColumn, ParsedFile
from service.uploads.columns.vocabulary import CURRENCIES, is_converted
from worker.results import FitWarning

_DUST = 1e-6  # what floats leave of 0


class _UnusableError(Exception):
    """Why a measure is dropped."""


class Measures:
    """Gives each file its `amounts`, from its `amount_columns`."""

    def __init__(self, files: Sequence[ParsedFile]) -> None:
        self._files, self.warnings = files, list[FitWarning]()
        self._currencies: set[str] = set()  # of the cost, which the value must share
        firsts = {n: [c for f in files for c in f.amount_columns.get(n, [])[:1]] for n in AMOUNTS}
        self._sums = {n: sum(float(np.nansum(c.values)) for c in firsts[n]) for n in AMOUNTS}
        for name in ("conversions", "cost", "value"):
            try:
                if firsts[name]:
                    self._settle(name, self._in_one_currency(name))
                elif unused := [quoted(h) for file in files for h in file.unused.get(name, ())]:
                    headers = listed([*dict.fromkeys(unused)], separator=" or ")
                    detail = f"If it is {headers}, name it with {name}_column."
                    self._warn("columns_unused", f"No {name} column was recognised. {detail}")
            except _UnusableError as cause:
                self._drop(name, str(cause))
        for file in files:
            file.amount_columns.clear()

    def netted(self, campaign: Campaign) -> Campaign:
        """A correction that its keyword cannot cover is shared by the day's other keywords."""
        amounts = {name: campaign.amounts[name] for name in AMOUNTS if name in campaign.amounts}
        for name, values in campaign.amounts.items():
            if not (is_negative := values < 0).any():
                continue
            amounts[name] = np.where(is_negative, 0, values)
            net, gross = (np.bincount(campaign.days, each) for each in (values, amounts[name]))
            if net.min() < -_DUST:
                day = campaign.window.date_at(int(net.argmin()))
                self._drop(name, f"The sum of {day} is negative. Correct that day's rows.")
                del amounts[name]
            elif values.min() < -_DUST:
                amounts[name] *= (net.clip(0) / gross.clip(_DUST))[campaign.days]
                day = campaign.window.date_at(int(campaign.days[values.argmin()]))
                detail = "It was taken from the day's other keywords, so that their sum is right."
                self._warn("negative_amounts", f"A keyword has negative {name} on {day}. {detail}")
        return replace(campaign, amounts=amounts)

    def _in_one_currency(self, name: Amount) -> list[AmountColumn]:
        """A column of each file: in the accounts' currency if they share one, else converted."""
        options = _of_the_best_kind(name, self._files)
        for converted in (False, True):
            columns = [min(own, key=lambda c: converted > c.is_converted) for own in options]
            signs = self._currencies.union(*(column.currencies for column in columns))
            if name == "conversions" or not signs or _shared_codes(signs):
                return columns
        mixed = listed([quoted(sign) for sign in sorted(signs)])
        advice = f"Name a converted column with {name}_column, or upload each by itself."
        raise _UnusableError(f"The currencies are mixed: {mixed}. {advice}")

    def _settle(self, name: Amount, columns: Sequence[AmountColumn]) -> None:
        if fault := next((column.fault for column in columns if column.fault), None):
            raise _UnusableError(fault)
        self._compare_kinds(name, columns)
        signs = self._currencies.union(*(column.currencies for column in columns))
        values = np.concatenate([column.values for column in columns])
        self._make_plausible(name, values, columns, _shared_codes(signs))
        self._currencies, self._sums[name] = signs, values.sum()
        parts = np.split(values, np.cumsum([len(column.values) for column in columns]))
        for file, column, part in zip(self._files, columns, parts, strict=False):
            file.columns[name], file.amounts[name] = column.header, part
        if doubt := next((column.doubt for column in columns if column.doubt), None):
            self._warn("empty_amounts", doubt)

    def _compare_kinds(self, name: Amount, columns: Sequence[AmountColumn]) -> None:
        """Each platform may count in its own way, but a keyword that changes its way has a step."""
        cause = ""
        for (a, one), (b, other) in combinations(zip(columns, self._files, strict=True), 2):
            is_half_converted = is_converted(a.header) != is_converted(b.header)
            if a.kind != b.kind or (is_half_converted and not (a.currencies and b.currencies)):
                cause = f"{a.place} and {b.place} count different things."
                if np.isin(one.positions, other.positions).any():
                    raise _UnusableError(f"{cause} Give every file the same column.")
        if cause:
            self._warn("measures_differ", f"{cause} Both were read as {name}.")

    def _make_plausible(
        self, name: Amount, values: Floats, columns: Sequence[AmountColumn], codes: set[str]
    ) -> None:
        place = columns[0].place
        blocks = [(file, part) for file in self._files for part in file.figures]
        clicks = np.concatenate([part.clicks for _, part in blocks])
        if (is_empty := np.isnan(values)).any():
            ordinals = np.concatenate([file.ordinals[part.dates] for file, part in blocks])
            keywords = np.concatenate([file.positions[part.keywords] for file, part in blocks])
            where, is_ruinous = gap(name, values, clicks, keywords, ordinals)
            cause = f"{place}: it is empty {where}, although there are clicks."
            if is_ruinous:
                raise _UnusableError(f"{cause} Fill it in, or remove those rows.")
            if where:
                self._warn("empty_amounts", f"{cause} That was read as no {name}.")
            values[is_empty] = 0
        is_divided = any(IN_MICROS.search(column.header) for column in columns)
        if are_partly_micros(name, values * MICROS if is_divided else values, clicks, self._sums):
            raise _UnusableError(
                f"{place}: some rows have about a million times as much for each click as others, "
                "so they seem to be in micros. Write them all in the currency's unit."
            )
        size = f"{place}: {values.sum():,.0f} for {clicks.sum():,} clicks"
        advice = 'If it is not, state the currency in a column or the header, as in "Cost (VND)".'
        if are_micros(name, values, clicks, self._sums, codes):
            self._warn("micros_assumed", f"{size} seems to be in micros, and was divided. {advice}")
            values /= MICROS
        elif name == "cost" and may_be_micros(values, clicks, self._sums, codes):
            self._warn("possible_micros", f"{size} may be in micros. If so, divide it. {advice}")

    def _drop(self, name: Amount, cause: str) -> None:
        self._sums[name] = 0
        self._warn("measure_dropped", f"The {name} could not be used. {cause}")
        for file in self._files:
            file.columns.pop(name, None)

    def _warn(self, code: str, detail: str) -> None:
        self.warnings.append(FitWarning(code=code, detail=detail))


def _of_the_best_kind(name: Amount, files: Sequence[ParsedFile]) -> list[list[AmountColumn]]:
    """Each file's first kind that has figures in any file, since a quiet day's may have none."""
    if lacking := [file.source.name for file in files if name not in file.amount_columns]:
        cause = f"{lacking[0]} does not have that measure for every keyword. Add it there."
        raise _UnusableError(cause)
    options = [file.amount_columns[name] for file in files]
    if not (filled := {(c.kind, c.is_converted) for own in options for c in own if c.has_figures}):
        advice = f"If another column has the figures, name it with {name}_column."
        raise _UnusableError(f"{options[0][0].place}: it is 0 in every row. {advice}")
    usable = [[c for c in own if (c.kind, c.is_converted) in filled] or own for own in options]
    return [[column for column in own if column.kind == own[0].kind] for own in usable]


def _shared_codes(signs: set[str]) -> set[str]:
    codes = [CURRENCIES.get(sign, {sign.upper()}) for sign in signs]
    return set.intersection(*codes) if codes else set()
