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


_WORDS, _SEGMENTS, _AMOUNTS = map(_load, ("vocabulary", "segments", "amounts"))
_ROLES = _index({"click_type": _SEGMENTS["columns"].pop("click_type")}) | _index(_WORDS["columns"])
_UNITS, _REPEATERS = _index(_load("units")), _index(_SEGMENTS["columns"])
_AMOUNT_KINDS = {
    normalized(word): (name, rank)
    for name, kinds in _AMOUNTS["kinds"].items()
    for rank, words in enumerate(kinds)
    for word in words
}
_CURRENCY_COLUMNS = _index({"currency": _AMOUNTS["currency"]})
_CURRENCIES = {sign: set(codes.split()) for sign, codes in _AMOUNTS["signs"].items()}
_CURRENCIES |= {
    code: {code} for code in set(_AMOUNTS["codes"].split()).union(*_CURRENCIES.values())
}
_HEADLINES = {normalized(word) for word in _SEGMENTS["headline_clicks"]}
_ERROR = re.compile(r"#[^\s#a-z]{2,20}[!?]|#{3,}|(?:Err|Fehler):5\d\d")
_CURRENCY_AT_THE_END = re.compile(
    r"[(\[（]\s*([^()\[\]]{1,4}?)\.?\s*[)\]）]\s*$|[ _,](\S{1,3})\s*$"
)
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


def is_segment(header: str) -> bool:
    found = _look_up(_REPEATERS, header)
    return found[0] == "segment" if found else bool(unit_of(header))


def is_sync(header: str) -> bool:
    found = _look_up(_REPEATERS, header)
    return found is not None and found[0] == "sync"


def is_bookkeeping(header: str) -> bool:
    return header.lower().startswith(tuple(_SEGMENTS["bookkeeping"]))


def is_headline_click(text: str) -> bool:
    return normalized(text) in _HEADLINES


def is_spreadsheet_error(text: str) -> bool:
    return text in _SEGMENTS["errors"] or bool(_ERROR.fullmatch(text))


def amount_of(header: str) -> tuple[str, int] | None:
    """Which amount a column holds, and the rank of its kind."""
    if "/" in header:
        return None
    bare = _CURRENCY_AT_THE_END.sub("", header) if currency_in(header) else header
    found = _look_up(_AMOUNT_KINDS, bare)
    return (found[0], found[1] % _LAST_RANK) if found else None


def is_currency_column(header: str) -> bool:
    return bool(_look_up(_CURRENCY_COLUMNS, header))


def currency_in(header: str) -> str:
    """As in `Cost (EUR)` and `cost_usd`, or an empty text."""
    found = _CURRENCY_AT_THE_END.search(header[:200])
    sign = found and (found[1] or found[2])
    return next((s for s in (sign, sign.upper()) if s in _CURRENCIES), "") if sign else ""


def currencies_of(sign: str) -> set[str]:
    """The codes that a sign or a code can stand for."""
    return _CURRENCIES.get(sign, set())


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
    is_known = role_of(name) or is_segment(name) or amount_of(name) or is_currency_column(name)
    return bool(is_named or is_known) or is_sync(name) or any(map(str.isdigit, name))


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
