"""Looking words up in the TOML files beside this one."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

_Index = dict[str, tuple[str, int]]

_ACCENTS, _PUNCTUATION = re.compile("[\u0300-\u036f]"), re.compile(r"[^\w%]|_")


def plain(text: str) -> str:
    """Without case or Latin accents."""
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))


def normalized(text: str) -> str:
    """Letters and digits. A % stays, since "Clicks %" is not "Clicks"."""
    return _PUNCTUATION.sub("", plain(text[:200]))


def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))


def _index(lists: Mapping[str, Sequence[str]]) -> _Index:
    return {
        normalized(word): (meaning, rank)
        for meaning, words in lists.items()
        for rank, word in enumerate(words)
    }


_WORDS = _load("vocabulary")
_ROLES, _UNITS = _index(_WORDS["columns"]), _index(_load("units"))
_MATCH_TYPES: dict[str, str] = {
    normalized(w): name for name, words in _WORDS["match_types"].items() for w in words
}
_TOTALS = {normalized(word) for word in _WORDS["totals"]}
_MONTHS = [plain(names).split() for names in _WORDS["calendar"]["months"]]
_FILLERS = plain(_WORDS["calendar"]["fillers"]).split()
_LAST_RANK = 1000

NON_ASCII_HEADERS = [w for words in _WORDS["columns"].values() for w in words if not w.isascii()]


def role_of(header: str) -> tuple[str, int] | None:
    """What a column holds, and the rank of its name: of two for one role, the lower wins."""
    return _look_up(_ROLES, header)


def unit_of(header: str) -> tuple[str, int] | None:
    """Like `role_of`, for a column that stands for the keyword where there is none."""
    return _look_up(_UNITS, header)


def _look_up(index: _Index, header: str) -> tuple[str, int] | None:
    if found := index.get(normalized(header)):
        return found
    # A table's or an object's name in front, as in `report.clicks`.
    qualified = re.fullmatch(r"\w+\.([\w.]+)", header[:200].strip())
    if qualified and (found := _look_up(index, qualified[1])):
        return found[0], found[1] + _LAST_RANK
    return None


def may_be_used(name: str, named_columns: Sequence[str]) -> bool:
    is_named = normalized(name) in map(normalized, named_columns)
    return is_named or bool(role_of(name) or unit_of(name)) or any(map(str.isdigit, name))


def match_type(text: str) -> str:
    return text and _MATCH_TYPES.get(normalized(text), text)


def is_total_word(text: str) -> bool:
    return normalized(text) in _TOTALS


def is_total_label(text: str) -> bool:
    """Such as `Total`, `Total: Account` or `Gesamt - Konto`."""
    return is_total_word(re.split("[:：]| [-–] ", text, maxsplit=1)[0])


def month_number(word: str) -> int | None:
    numbers = [n for n, names in enumerate(_MONTHS, 1) if any(m.startswith(word) for m in names)]
    return numbers[0] if len(word) >= 3 and len(numbers) == 1 else None


def is_date_filler(word: str) -> bool:
    return word in _FILLERS or (len(word) >= 2 and any(f.startswith(word) for f in _FILLERS))
