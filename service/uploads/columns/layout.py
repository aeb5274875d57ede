"""Assigns roles (date, keyword, clicks and so on) to the columns of a header row.

A column that an option such as `date_column` names gets that role. The other roles go to the
columns whose headers rank best in the vocabulary.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from estimator.campaign import AMOUNTS
from service.errors import InvalidUploadError, listed, quoted
from service.options import FitOptions
from service.uploads.columns.dates import parse_timestamp, possible_dates
from service.uploads.columns.keywords import UNITS, Keyword, Unit
from service.uploads.columns.vocabulary import (
    NON_ASCII_HEADERS,
    amount_of,
    auxiliary_type_of,
    may_be_used,
    normalized,
    role_of,
    unit_of,
)
from service.uploads.formats.source import Source, Table

COUNTS = ("impressions", "clicks")

_REQUIRED_ROLES = ("date", "keyword", *COUNTS)
_ROLES_WITH_AN_OPTION = (*_REQUIRED_ROLES, "match_type", "ad_group", "campaign", *AMOUNTS)
_ADVICE_FOR_MISSING_ROLE = {
    "date": "segment the report by day",
    "keyword": "download a keyword report, use method=daily to fit the file as a single series",
    "impressions": "add impressions to the report",
    "clicks": "add clicks to the report",
}
# A table is wide if at least this many headers are dates. It is a judgement call: one or two
# dates may be just a report's title line.
_MIN_DAY_COLUMNS = 3
_MAX_HEADERS_IN_MESSAGE = 40  # keeps the error message about a very wide table readable


class NoTableError(InvalidUploadError):
    """A file does not hold a report by day.

    A sheet or an archive member with this error may be skipped if another one is a report.
    `recognized` is the number of known columns, which shows how close the file came to being one.
    """

    def __init__(self, message: str, recognized: int = 0) -> None:
        super().__init__(message)
        self.recognized = recognized


@dataclass(frozen=True)
class Layout:
    """The meaning of a header row. Columns are given by their positions in `header`."""

    header: Sequence[str]
    roles: dict[str, int]  # the column of each role that was found
    day_columns: list[int]  # the columns whose header is a date; empty unless the table is wide
    missing: list[str]  # the required roles that have no column
    unit: Unit

    @property
    def is_wide(self) -> bool:
        """Whether the table has a column for each day, in place of a date column."""
        return bool(self.day_columns)

    @property
    def label_roles(self) -> list[str]:
        """The roles that give the unit's name or id. A file with a single series has none."""
        name_role = "keyword" if "keyword" in self.roles else self.unit
        return [role for role in (name_role, f"{name_role}_id") if role in self.roles]

    @property
    def unassigned_columns(self) -> list[int]:
        """The columns that have no role and are not days."""
        assigned = {*self.roles.values(), *self.day_columns}
        return [column for column in range(len(self.header)) if column not in assigned]

    @property
    def recognized(self) -> int:
        """The number of columns that were recognised. All day columns together count as one."""
        return len(self.roles) + (1 if self.is_wide else 0)


class HeaderMatcher:
    """Recognises headers, from the vocabulary and from the column names in the fit's options.

    Attributes:
        needs_clicks: Whether a clicks column is required. Data for predictions needs none.
        date_name: A header that is certain to be recognised as the date column.
        named_columns: The headers that the options name, including the covariates.
        encoding_hints: The headers that help to detect a file's code page.
        may_be_used: A function that returns whether the column with a given header may be needed.
        role: A function that returns the meaning of a single header; see `_role_of_header`.
    """

    def __init__(self, options: FitOptions, needs_clicks: bool) -> None:
        self.options = options
        self.needs_clicks = needs_clicks
        self._accepts_single_series = options.method == "daily" or not needs_clicks
        # The headers that options such as `date_column` name, by role.
        self._named_headers: dict[str, str] = {
            role: name
            for role in _ROLES_WITH_AN_OPTION
            if (name := getattr(options, f"{role}_column"))
        }
        self.date_name = self._named_headers.get("date", "date")
        self.named_columns = [*self._named_headers.values(), *options.covariates]
        self.encoding_hints = [*NON_ASCII_HEADERS, *self.named_columns]
        self.may_be_used = partial(may_be_used, named_columns=self.named_columns)
        # The reverse mapping. A covariate's role is its own name.
        self._named_roles = {normalized(name): name for name in options.covariates}
        self._named_roles |= {normalized(name): role for role, name in self._named_headers.items()}
        # The results are cached because nested JSON repeats the same keys for every keyword.
        self._cached_layout = lru_cache(maxsize=16)(self._find_layout)
        self.role = lru_cache(maxsize=1024)(self._role_of_header)

    def match(self, names: Sequence[str]) -> Layout:
        """Return the layout of a header row, even if required columns are missing."""
        return self._cached_layout(tuple(names))

    def require(self, names: Sequence[str], source: Source, line: int | None) -> Layout:
        """Return the layout of a header row, or raise if a column is missing or ambiguous."""
        layout = self.match(names)
        if layout.missing:
            causes = " ".join(map(self._describe_missing_role, layout.missing))
            message = f"{source.location(line)}: {causes} {_describe_headers(names)}"
            raise NoTableError(message, layout.recognized)
        normalized_names = [normalized(name) for name in names]
        unnamed_counts = COUNTS - self._named_headers.keys()
        for role in layout.roles.keys() & unnamed_counts:
            column = layout.roles[role]
            if normalized_names.count(normalized_names[column]) > 1:
                cause = "two columns have this name. Remove or rename one."
                raise source.error(cause, line, names[column])
        return layout

    def is_keyword_report(self, names: Sequence[str]) -> bool:
        """Return whether a header row has every required column, and lists single keywords."""
        layout = self.match(names)
        return not layout.missing and bool(layout.roles.keys() & {"keyword", "keyword_id"})

    def dimension_role(self, name: str) -> str | None:
        """Return the role of a dimension, such as the date or the keyword. A metric gives None."""
        return None if self.is_metric(name) else self.role(name)

    def is_count(self, name: str) -> bool:
        """Return whether the column holds impressions or clicks."""
        return self.role(name) in COUNTS

    def is_metric(self, name: str) -> bool:
        """Return whether the column is a metric that can be summed: a count or an amount."""
        return self.role(name) in (*COUNTS, *AMOUNTS)

    def is_day(self, text: str) -> bool:
        """Return whether the text is a date, with or without a time of day."""
        return bool(parse_timestamp(text, self.options.date_format).readings)

    def _role_of_header(self, name: str) -> str | None:
        """Return the role, unit or measure of a header. A segment's role is its normalized name."""
        if named_role := self._named_roles.get(normalized(name)):
            return named_role
        if match := role_of(name) or unit_of(name):
            return match.meaning
        if amount := amount_of(name):
            return amount.measure
        is_segment = auxiliary_type_of(name) in ("segment", "action", "optional_keyword")
        return normalized(name) if is_segment else None

    def _find_layout(self, header: Sequence[str]) -> Layout:
        roles = self._assign_roles(header)
        unit = "keyword" if "keyword" in self._named_headers else _assign_unit(header, roles)
        if not unit and not self._accepts_single_series:
            # The paper's methods need keywords, so a column such as `ad` is not optional for them.
            unassigned = (column for column in range(len(header)) if column not in roles.values())
            if (column := optional_keyword_column(header, unassigned)) is not None:
                unit = "keyword"
                roles["keyword"] = column

        day_columns = []
        if roles and "date" not in roles and "date" not in self._named_headers:
            day_columns = self._find_day_columns(header)
            if not day_columns:
                # Start and end columns can replace the date, if each row covers a single day.
                # `DateRangeCheck` verifies that when the rows are read.
                auxiliary_types = [auxiliary_type_of(name) for name in header]
                if "start" in auxiliary_types and "end" in auxiliary_types:
                    roles["date"] = auxiliary_types.index("start")

        required = self._required_roles(is_wide=bool(day_columns), has_unit=unit is not None)
        missing = [role for role in required if role not in roles]
        if day_columns:  # the impressions are in the day columns, so this one is their total
            roles.pop("impressions", None)
        return Layout(header, roles, day_columns, missing, unit or "account")

    def _assign_roles(self, header: Sequence[str]) -> dict[str, int]:
        """Return the column of each role: the one that an option names, or else the best ranked."""
        named = {role: _find_column(header, name) for role, name in self._named_headers.items()}
        roles = {role: column for role, column in named.items() if column is not None}
        matches = [
            (match, column) for column, name in enumerate(header) if (match := role_of(name))
        ]
        for match, column in sorted(matches):
            if match.meaning not in named and column not in named.values():
                roles.setdefault(match.meaning, column)
        return roles

    def _find_day_columns(self, header: Sequence[str]) -> list[int]:
        date_format = self.options.date_format
        columns = [
            column for column, name in enumerate(header) if possible_dates(name, date_format)
        ]
        return columns if len(columns) >= _MIN_DAY_COLUMNS else []

    def _required_roles(self, is_wide: bool, has_unit: bool) -> list[str]:
        """Return the roles that need a column, in the order in which messages list them."""
        optional = {"date", "impressions"} if is_wide else set()
        if not self.needs_clicks:
            optional.add("clicks")
        if "keyword" not in self._named_headers and (has_unit or self._accepts_single_series):
            optional.add("keyword")
        roles = dict.fromkeys([*_REQUIRED_ROLES, *self._named_headers])
        return [role for role in roles if role not in optional]

    def _describe_missing_role(self, role: str) -> str:
        if name := self._named_headers.get(role):
            return f"No column is called {quoted(name)}, which {role}_column names."
        advice = _ADVICE_FOR_MISSING_ROLE[role]
        return f"No {role} column: {advice}, or name one with {role}_column."


def _assign_unit(header: Sequence[str], roles: dict[str, int]) -> Unit | None:
    """Return the finest unit that has a column, and add that column to `roles` if it is absent.

    A column of search terms, pages or products gets the role "keyword".
    """
    candidates = sorted(
        (match, column)
        for column, name in enumerate(header)
        if column not in roles.values() and (match := unit_of(name))
    )
    for unit in UNITS:
        if unit in roles or f"{unit}_id" in roles:
            return unit
        for match, column in candidates:
            if match.meaning == unit:
                role = unit if unit in Keyword._fields else "keyword"
                roles[role] = column
                return unit
    return None


def optional_keyword_column(header: Sequence[str], columns: Iterable[int]) -> int | None:
    """Return the first of the columns that can stand in for the keyword, as `ad` can."""
    return next((c for c in columns if auxiliary_type_of(header[c]) == "optional_keyword"), None)


def covariate_column(table: Table, layout: Layout, name: str) -> int:
    """Return the column of a covariate, whose name is a header or a role such as "match_type"."""
    column = _find_column(table.header, name)
    if column is None:
        column = layout.roles.get(name)
    if column is None:
        cause = f"no column is called {quoted(name)}, which the option covariates names."
        raise table.source.error(f"{cause} {_describe_headers(table.header)}", table.header_line)
    return column


def _find_column(header: Sequence[str], name: str) -> int | None:
    """Return the first column with exactly this name, or else with the same normalized name."""
    for simplify in (str.strip, normalized):
        wanted = simplify(name)
        names = [simplify(cell) for cell in header]
        if wanted and wanted in names:
            return names.index(wanted)
    return None


def _describe_headers(header: Sequence[str]) -> str:
    names = [quoted(name.strip()) for name in header if name.strip()]
    return f"The headers found are {listed(names, _MAX_HEADERS_IN_MESSAGE) or 'none'}."
