"""Naming the columns of a header, from the vocabulary and from the options."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from estimator.campaign import AMOUNTS
from service.errors import InvalidUploadError, listed, quoted
from service.options import FitOptions
from service.uploads.columns.dates import readings, timestamp
from service.uploads.columns.keywords import UNITS, Keyword, Unit
from service.uploads.columns.vocabulary import (
    NON_ASCII_HEADERS,
    amount_of,
    aside_of,
    may_be_used,
    normalized,
    role_of,
    unit_of,
)
from service.uploads.formats.source import Source, Table

COUNTS = ("impressions", "clicks")

_NEEDED = ("date", "keyword", *COUNTS)
_NAMEABLE = (*_NEEDED, "match_type", "ad_group", "campaign", *AMOUNTS)
_ADVICE = {
    "date": "segment the report by day",
    "keyword": "use method=daily for a single series, download a keyword report",
    "impressions": "add impressions to the report",
    "clicks": "add clicks to the report",
}
_FEWEST_DAY_COLUMNS = 3


class NoTableError(InvalidUploadError):
    """A file is no report by day. Beside one that is, a sheet or a read-me is passed over."""

    def __init__(self, message: str, recognized: int = 0) -> None:
        super().__init__(message)
        self.recognized = recognized


@dataclass(frozen=True)
class Layout:
    """Positions in a header."""

    header: Sequence[str]
    roles: dict[str, int]
    days: list[int]  # in a wide table, the columns that are headed by a date
    missing: list[str]
    unit: Unit

    @property
    def label_roles(self) -> list[str]:
        """Those of the columns that name the unit. A file of one series has none."""
        name = "keyword" if "keyword" in self.roles else self.unit
        return [role for role in (name, f"{name}_id") if role in self.roles]

    @property
    def free(self) -> list[int]:
        return sorted({*range(len(self.header))} - {*self.roles.values(), *self.days})

    @property
    def recognized(self) -> int:
        return len(self.roles) + bool(self.days)


class KnownHeaders:
    """The vocabulary, and the columns that the options name."""

    def __init__(self, options: FitOptions, needs_clicks: bool) -> None:
        self.options, self.needs_clicks = options, needs_clicks
        names = {role: getattr(options, f"{role}_column") for role in _NAMEABLE}
        self.named: dict[str, str] = {role: name for role, name in names.items() if name}
        self.date_name = self.named.get("date", "date")
        self.named_columns = [*self.named.values(), *options.covariates]
        self.words = [*NON_ASCII_HEADERS, *self.named_columns]
        self.matters = partial(may_be_used, named_columns=self.named_columns)
        self._named_roles = {normalized(name): name for name in options.covariates}
        self._named_roles |= {normalized(name): role for role, name in self.named.items()}
        # Nested JSON asks the same of every keyword's object.
        self._cached_layout, self.role = lru_cache(16)(self._layout), lru_cache(1024)(self._role)

    def match(self, names: Sequence[str]) -> Layout:
        return self._cached_layout(tuple(names))

    def require(self, names: Sequence[str], source: Source, line: int | None) -> Layout:
        if (layout := self.match(names)).missing:
            causes = " ".join(map(self._lack, layout.missing))
            message = f"{source.at(line)}: {causes} {_headers_found(names)}"
            raise NoTableError(message, layout.recognized)
        plain = [normalized(name) for name in names]
        for role in layout.roles.keys() & COUNTS - self.named.keys():
            if plain.count(plain[column := layout.roles[role]]) > 1:
                cause = "two columns have this name. Remove or rename one."
                raise source.refusal(cause, line, names[column])
        return layout

    def is_whole(self, names: Sequence[str]) -> bool:
        """Whether rows with these columns are the finest that could be asked for."""
        layout = self.match(names)
        return not layout.missing and bool(layout.roles.keys() & {"keyword", "keyword_id"})

    def label(self, name: str) -> str | None:
        """The role of a column that says what a row is about, as its day does."""
        return None if self.is_sum(name) else self.role(name)

    def is_figure(self, name: str) -> bool:
        return self.role(name) in COUNTS

    def is_sum(self, name: str) -> bool:
        return self.role(name) in (*COUNTS, *AMOUNTS)

    def is_day(self, text: str) -> bool:
        return bool(timestamp(text, self.options.date_format).readings)

    def _role(self, name: str) -> str | None:
        if named := self._named_roles.get(normalized(name)):
            return named
        if found := role_of(name) or unit_of(name) or amount_of(name):
            return found[0]
        return normalized(name) if aside_of(name) in ("segment", "action") else None

    def _layout(self, header: Sequence[str]) -> Layout:
        named = {role: _find_column(header, name) for role, name in self.named.items()}
        roles = {role: column for role, column in named.items() if column is not None}
        known = ((found, i) for i, name in enumerate(header) if (found := role_of(name)))
        for (role, _), column in sorted(known):
            if role not in named and column not in named.values():
                roles.setdefault(role, column)
        unit = "keyword" if "keyword" in named else _settle_unit(header, roles)

        days = []
        if roles and "date" not in roles and "date" not in named:
            days = [i for i, name in enumerate(header) if readings(name, self.options.date_format)]
            days = days if len(days) >= _FEWEST_DAY_COLUMNS else []
            if not days and {"start", "end"} <= {*(asides := [*map(aside_of, header)])}:
                roles["date"] = asides.index("start")
        needless = {"date", "impressions"} if days else set()
        if not self.needs_clicks:
            needless.add("clicks")
        if "keyword" not in named and (
            unit or self.options.method == "daily" or not self.needs_clicks
        ):
            needless.add("keyword")
        needed = dict.fromkeys([*_NEEDED, *named])
        missing = [role for role in needed if role not in roles and role not in needless]
        if days:
            roles.pop("impressions", None)
        return Layout(header, roles, days, missing, unit or "account")

    def _lack(self, role: str) -> str:
        if name := self.named.get(role):
            return f"No column is called {quoted(name)}, as {role}_column says."
        return f"No {role} column: {_ADVICE[role]}, or name one with {role}_column."


def _settle_unit(header: Sequence[str], roles: dict[str, int]) -> Unit | None:
    """The finest unit. A search term's, page's or product's column takes the keyword's role."""
    free = (i for i in range(len(header)) if i not in roles.values())
    others = sorted((found, i) for i in free if (found := unit_of(header[i])))
    for unit in UNITS:
        if unit in roles or f"{unit}_id" in roles:
            return unit
        for (meaning, _), column in others:
            if meaning == unit:
                roles[unit if unit in Keyword._fields else "keyword"] = column
                return unit
    return None


def covariate_column(table: Table, layout: Layout, name: str) -> int:
    column = _find_column(table.header, name)
    if column is None and (column := layout.roles.get(name)) is None:
        cause = f"no column is called {quoted(name)}, as covariates says."
        raise table.source.refusal(f"{cause} {_headers_found(table.header)}", table.header_line)
    return column


def _find_column(header: Sequence[str], name: str) -> int | None:
    for form in (str.strip, normalized):
        names = [form(cell) for cell in header]
        if form(name) and form(name) in names:
            return names.index(form(name))
    return None


def _headers_found(header: Sequence[str]) -> str:
    names = [quoted(name.strip()) for name in header if name.strip()]
    return f"The headers found are {listed(names, 40) or 'none'}."
