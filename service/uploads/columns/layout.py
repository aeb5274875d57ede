"""Naming the columns of a header."""

from collections.abc import Sequence
from dataclasses import dataclass

from estimator.campaign import AMOUNTS
from service.errors import InvalidUploadError, listed, quoted
from service.options import FitOptions
from service.uploads.columns.dates import readings
from service.uploads.columns.keywords import UNITS, Unit
from service.uploads.columns.vocabulary import normalized, role_of, unit_of
from service.uploads.formats.source import Source

_NEEDED = ("date", "keyword", "impressions", "clicks")
_NAMEABLE = (*_NEEDED, "match_type", "ad_group", "campaign", *AMOUNTS)
_ADVICE = {
    "date": "Segment the report by day",
    "keyword": "Use method=daily for a single series, download a keyword report",
    "impressions": "Add impressions to the report",
    "clicks": "Add clicks to the report",
}
_FEWEST_DAY_COLUMNS = 3


class NoTableError(InvalidUploadError):
    """No line has every column that is needed."""

    def __init__(self, message: str, recognized: int) -> None:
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
    def recognized(self) -> int:
        return len(self.roles) + bool(self.days)


@dataclass(frozen=True)
class Wanted:
    """What a table must have."""

    options: FitOptions
    clicks: bool = True

    @property
    def named(self) -> dict[str, str]:
        names = {role: getattr(self.options, f"{role}_column") for role in _NAMEABLE}
        return {role: name for role, name in names.items() if name}

    @property
    def named_columns(self) -> list[str]:
        return [*self.named.values(), *self.options.covariates]

    def layout(self, header: Sequence[str]) -> Layout:
        named = {role: find_column(header, name) for role, name in self.named.items()}
        roles = {role: column for role, column in named.items() if column is not None}
        known = ((found, i) for i, name in enumerate(header) if (found := role_of(name)))
        for (role, _), column in sorted(known):
            if role not in named and column not in named.values():
                roles.setdefault(role, column)
        unit = "keyword" if "keyword" in named else _settle_unit(header, roles)

        days = []
        if roles and "date" not in roles and "date" not in named:
            days = [i for i, name in enumerate(header) if readings(name, self.options.date_format)]
        if len(days) < _FEWEST_DAY_COLUMNS:
            days = []
        needless = {"date", "impressions"} if days else set()
        if "keyword" not in named and (unit or self.options.method == "daily" or not self.clicks):
            needless.add("keyword")
        if not self.clicks:
            needless.add("clicks")
        needed = dict.fromkeys([*_NEEDED, *named])
        missing = [role for role in needed if role not in roles and role not in needless]
        if days:
            roles.pop("impressions", None)
        return Layout(header, roles, days, missing, unit or "account")

    def require(self, layout: Layout, source: Source, line: int | None) -> None:
        if layout.missing:
            causes = " ".join(map(self._lack, layout.missing))
            message = f"{source.at(line)}: {causes} {headers_found(layout.header)}"
            raise NoTableError(message, layout.recognized)
        names = [normalized(name) for name in layout.header]
        for role in ("impressions", "clicks"):
            column = layout.roles.get(role)
            if column is not None and role not in self.named and names.count(names[column]) > 1:
                cause = "two columns have this name. Remove or rename one."
                raise source.refusal(cause, line, layout.header[column])

    def _lack(self, role: str) -> str:
        if name := self.named.get(role):
            return f"No column is called {quoted(name)}, as {role}_column says."
        return f"No {role} column: {_ADVICE[role].lower()}, or name one with {role}_column."


def _settle_unit(header: Sequence[str], roles: dict[str, int]) -> Unit | None:
    """The finest unit. A search term's, page's or product's column takes the keyword's role."""
    free = (i for i in range(len(header)) if i not in roles.values())
    others = sorted((found, i) for i in free if (found := unit_of(header[i])))
    for unit in UNITS:
        if unit in roles or f"{unit}_id" in roles:
            return unit
        for (meaning, _), column in others:
            if meaning == unit:
                roles["keyword"] = column
                return unit
    return None


def find_column(header: Sequence[str], name: str) -> int | None:
    for form in (str.strip, normalized):
        names = [form(cell) for cell in header]
        if form(name) and form(name) in names:
            return names.index(form(name))
    return None


def headers_found(header: Sequence[str]) -> str:
    names = [quoted(name.strip()) for name in header if name.strip()]
    return f"The headers found are {listed(names, 40) or 'none'}."
