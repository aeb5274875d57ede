"""Chooses and validates the columns that give the amounts: conversions, value and cost.

A file may have several candidate columns for one amount. They can differ in kind, as "Conversions"
and "All conv." do, or one can be converted into another currency. The choice is made for all files
together, so that they count the same thing.

Amounts are optional. One that cannot be read reliably is dropped with a warning, and the upload can
still be fitted without it.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from estimator.campaign import AMOUNTS, Amount, Campaign
from estimator.types import Floats, Integers
from service.errors import listed, quoted
from service.uploads.campaign.empty_amounts import find_days_without_cost, find_gap
from service.uploads.campaign.micros import (
    AmountTotals,
    are_micros,
    are_partly_micros,
    may_be_micros,
)
from service.uploads.columns.amounts import IN_MICROS, MICROS
from service.uploads.columns.parsed import AmountColumn, ParsedFile
from service.uploads.columns.vocabulary import CURRENCIES, says_converted_currency
from worker.results import FitWarning

# The cost comes before the value, because the value's currency and size are checked against it.
_RESOLUTION_ORDER: tuple[Amount, ...] = ("conversions", "cost", "value")

# Amounts that cancel exactly on paper can leave a floating-point remainder. Up to this size, a
# remainder counts as 0.
_ZERO_TOLERANCE = 1e-6


class _UnusableAmountError(Exception):
    """An amount has to be dropped. The message tells the user why."""


class AmountResolver:
    """Resolves the amounts of one upload, and collects the `warnings` about them.

    Call `choose_columns` before the files are joined, and `net_negative_amounts` afterwards.
    """

    def __init__(self, files: Sequence[ParsedFile]) -> None:
        self.warnings: list[FitWarning] = []
        self._files = files
        # The currency signs and codes of the cost, once it is chosen. The value must match them.
        self._currencies: set[str] = set()
        # The total of each amount, against which the size of the others is checked. Until an
        # amount's columns are chosen, its total comes from each file's preferred candidate.
        self._totals: AmountTotals = {
            name: sum(float(np.nansum(column.values)) for column in self._preferred_columns(name))
            for name in AMOUNTS
        }

    def choose_columns(self) -> None:
        """Fill in each file's `amounts` from its candidate `amount_columns`, and release those."""
        for name in _RESOLUTION_ORDER:
            if not self._preferred_columns(name):
                self._suggest_unused_columns(name)
                continue
            try:
                self._use_columns(name, self._columns_in_one_currency(name))
            except _UnusableAmountError as error:
                self._drop(name, str(error))
        for file in self._files:
            file.amount_columns.clear()

    def net_negative_amounts(self, campaign: Campaign) -> Campaign:
        """Return the campaign without negative amounts, but with the same total on each day.

        A correction such as a refund can make a keyword-day negative. That keyword-day becomes 0,
        and the other keywords of the day are scaled down to make up for it. If the total of a day
        is negative, the amount is dropped.
        """
        amounts = {name: campaign.amounts[name] for name in AMOUNTS if name in campaign.amounts}
        for name, values in campaign.amounts.items():
            is_negative = values < 0
            if not is_negative.any():
                continue
            amounts[name] = np.where(is_negative, 0, values)
            net_by_day = np.bincount(campaign.days, values)
            gross_by_day = np.bincount(campaign.days, amounts[name])
            if net_by_day.min() < -_ZERO_TOLERANCE:
                day = campaign.window.date_at(int(net_by_day.argmin()))
                self._drop(name, f"The total for {day} is negative. Correct that day's rows.")
                del amounts[name]
            elif values.min() < -_ZERO_TOLERANCE:
                scale_by_day = net_by_day.clip(min=0) / gross_by_day.clip(min=_ZERO_TOLERANCE)
                amounts[name] *= scale_by_day[campaign.days]
                day = campaign.window.date_at(int(campaign.days[values.argmin()]))
                self._warn(
                    "negative_amounts",
                    f"A keyword has negative {name} on {day}, perhaps from a correction. Each "
                    "such amount was set to 0 and subtracted from the day's other keywords, so "
                    "daily totals are unchanged. If it is a mistake, correct the row.",
                )
        return replace(campaign, amounts=amounts)

    def _preferred_columns(self, name: Amount) -> list[AmountColumn]:
        """Return the first candidate column of each file that has any for this amount."""
        candidates_by_file = (file.amount_columns.get(name) for file in self._files)
        return [candidates[0] for candidates in candidates_by_file if candidates]

    def _suggest_unused_columns(self, name: Amount) -> None:
        """Point out unrecognised columns that could hold an amount which no file seems to have."""
        headers = [
            quoted(header)
            for file in self._files
            for header in file.suggested_amount_headers.get(name, ())
        ]
        if headers:
            choices = listed(list(dict.fromkeys(headers)), separator=" or ")
            self._warn(
                "columns_unused",
                f"No {name} column was recognised, so the fit has no {name}. If that column is "
                f"{choices}, name it with {name}_column.",
            )

    def _columns_in_one_currency(self, name: Amount) -> list[AmountColumn]:
        """Return one column for each file, all in the same currency.

        The files' preferred columns are tried first. If their currencies differ, columns that the
        platform has converted into a common currency take their place.
        """
        candidates_by_file = _candidates_of_best_kind(name, self._files)
        preferred = [candidates[0] for candidates in candidates_by_file]
        if name == "conversions":  # a count has no currency
            return preferred
        converted = [
            next((column for column in candidates if column.is_converted), candidates[0])
            for candidates in candidates_by_file
        ]
        for columns in (preferred, converted):
            currencies = self._currencies_including(columns)
            if not currencies or _common_currency_codes(currencies):
                return columns
        mixed = listed([quoted(currency) for currency in sorted(currencies)])
        raise _UnusableAmountError(
            f"The currencies are mixed: {mixed}. Use {name}_column to name a column that is "
            "converted to one currency, or fit each currency separately."
        )

    def _currencies_including(self, columns: Sequence[AmountColumn]) -> set[str]:
        """Return the currencies of these columns and of the amounts that are already chosen."""
        return self._currencies.union(*(column.currencies for column in columns))

    def _use_columns(self, name: Amount, columns: Sequence[AmountColumn]) -> None:
        """Validate the columns, one for each file, and store their values in the files."""
        for column in columns:
            if column.error:
                raise _UnusableAmountError(column.error)
        self._check_same_kind(name, columns)

        currencies = self._currencies_including(columns)
        values = np.concatenate([column.values for column in columns])
        clicks = np.concatenate([block.clicks for file in self._files for block in file.blocks])
        self._fill_empty_cells(name, values, clicks, columns[0].place)
        if name == "cost":
            self._check_for_free_clicks(values, clicks, columns[0].place)
        self._convert_micros(name, values, clicks, columns, _common_currency_codes(currencies))
        self._currencies = currencies
        self._totals[name] = values.sum()

        file_ends = np.cumsum([len(column.values) for column in columns])
        values_by_file = np.split(values, file_ends[:-1])
        for file, column, file_values in zip(self._files, columns, values_by_file, strict=True):
            file.columns[name] = column.header
            file.amounts[name] = file_values
        if doubts := [column.warning for column in columns if column.warning]:
            self._warn("empty_amounts", doubts[0])

    def _check_same_kind(self, name: Amount, columns: Sequence[AmountColumn]) -> None:
        """Warn if two files count different things, and drop the amount if they share a keyword.

        Files from different platforms may each count in their own way. But if the definition
        changes within one keyword, its series has a step that the model would take for real.
        """
        problem = ""
        columns_with_files = zip(columns, self._files, strict=True)
        for (column, file), (other_column, other_file) in combinations(columns_with_files, 2):
            if _count_different_things(column, other_column):
                problem = f"{column.place} and {other_column.place} count different things."
                if np.isin(file.positions, other_file.positions).any():
                    raise _UnusableAmountError(f"{problem} Give every file the same column.")
        if problem:
            self._warn(
                "measures_differ",
                f"{problem} Both were read as {name}. If they should count the same thing, give "
                "every file the same column.",
            )

    def _fill_empty_cells(self, name: Amount, values: Floats, clicks: Integers, place: str) -> None:
        """Replace NaN with 0 in `values`, in place, and report cells that look like missing data.

        `place` names the file and the column for the user.
        """
        is_empty = np.isnan(values)
        if not is_empty.any():
            return
        blocks = [(file, block) for file in self._files for block in file.blocks]
        keywords = np.concatenate([file.positions[block.keywords] for file, block in blocks])
        if gap := find_gap(name, values, clicks, keywords, self._row_ordinals()):
            problem = f"{place}: the column is empty {gap.where}, although there are clicks."
            if gap.is_fatal:
                raise _UnusableAmountError(f"{problem} Fill it in, or remove those rows.")
            self._warn(
                "empty_amounts",
                f"{problem} The empty cells were read as 0. If figures are missing, fill them in.",
            )
        values[is_empty] = 0

    def _check_for_free_clicks(self, costs: Floats, clicks: Integers, place: str) -> None:
        """Warn about a week or more with clicks, in which every cost is written as 0."""
        if days := find_days_without_cost(costs, clicks, self._row_ordinals()):
            self._warn(
                "empty_amounts",
                f"{place}: the cost is 0 from {days[0]} to {days[1]}, although there are clicks. "
                "Those clicks were counted as free. If the cost is missing, fill it in, or leave "
                "those days out.",
            )

    def _row_ordinals(self) -> Integers:
        """Return the day of each row of all files, as from `date.toordinal`."""
        return np.concatenate(
            [file.ordinals[block.dates] for file in self._files for block in file.blocks]
        )

    def _convert_micros(
        self,
        name: Amount,
        values: Floats,
        clicks: Integers,
        columns: Sequence[AmountColumn],
        currency_codes: set[str],
    ) -> None:
        """Divide `values` by a million, in place, if their size shows that they are in micros."""
        place = columns[0].place
        # The parser has already divided a column whose header says "micros". The test for mixed
        # units needs the numbers as they were written.
        was_divided = any(IN_MICROS.search(column.header) for column in columns)
        if are_partly_micros(
            name, values * MICROS if was_divided else values, clicks, self._totals
        ):
            raise _UnusableAmountError(
                f"{place}: some rows have about a million times as much per click as others, so "
                "they seem to be in micros (millionths of a currency unit). Write all rows in "
                "the same unit."
            )
        size = f"{place}: the total of {values.sum():,.0f} for {clicks.sum():,} clicks"
        advice = (
            "If the amounts are correct as written, state the currency in a column or in the "
            'header, as in "Cost (VND)".'
        )
        if are_micros(name, values, clicks, self._totals, currency_codes):
            self._warn(
                "micros_assumed",
                f"{size} is so high that it seems to be in micros (millionths of a unit), and was "
                f"divided by 1,000,000. {advice}",
            )
            values /= MICROS
        elif name == "cost" and may_be_micros(values, clicks, self._totals, currency_codes):
            self._warn(
                "possible_micros",
                f"{size} was read as written, but may be in micros (millionths of a unit). If so, "
                f"divide the column by 1,000,000. {advice}",
            )

    def _drop(self, name: Amount, reason: str) -> None:
        self._totals[name] = 0
        self._warn("measure_dropped", f"The {name} could not be used. {reason}")
        for file in self._files:
            file.columns.pop(name, None)

    def _warn(self, code: str, detail: str) -> None:
        self.warnings.append(FitWarning(code=code, detail=detail))


def _candidates_of_best_kind(name: Amount, files: Sequence[ParsedFile]) -> list[list[AmountColumn]]:
    """Return, for each file, its candidate columns of the most preferred kind that has figures.

    It is enough that a kind has figures in any one file, because the file of a quiet day may hold
    only zeros in the right column.
    """
    for file in files:
        if name not in file.amount_columns:
            raise _UnusableAmountError(
                f"Other files have {name}, but {file.source.name} does not. Add the column to "
                "that file."
            )
    candidates_by_file = [file.amount_columns[name] for file in files]
    kinds_with_figures = {
        (column.kind, column.is_converted)
        for candidates in candidates_by_file
        for column in candidates
        if column.has_data
    }
    if not kinds_with_figures:
        raise _UnusableAmountError(
            f"{candidates_by_file[0][0].place}: the column is 0 in every row. If another column "
            f"has the figures, name it with {name}_column."
        )

    best_by_file = []
    for candidates in candidates_by_file:
        with_figures = [c for c in candidates if (c.kind, c.is_converted) in kinds_with_figures]
        usable = with_figures or candidates
        best_by_file.append([column for column in usable if column.kind == usable[0].kind])
    return best_by_file


def _count_different_things(first: AmountColumn, second: AmountColumn) -> bool:
    """Return whether two columns differ in kind, or may differ in currency without saying so."""
    if first.kind != second.kind:
        return True
    only_one_is_converted = says_converted_currency(first.header) != says_converted_currency(
        second.header
    )
    both_state_a_currency = first.currencies and second.currencies
    return only_one_is_converted and not both_state_a_currency


def _common_currency_codes(currencies: set[str]) -> set[str]:
    """Return the ISO codes that fit all of these signs and codes. "$" fits several, for example."""
    codes = [CURRENCIES.get(currency, {currency.upper()}) for currency in currencies]
    return set.intersection(*codes) if codes else set()
