"""Looking words up in the TOML files beside this one."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

_Index = dict[str, tuple[str, int]]

DASHES = ("", "-", "--", "–", "—")
"""How a platform writes an empty cell."""
EMPTY_CELLS = (*DASHES, "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "<NA>", "\\N")
"""How programs do too. In a keyword's place these are text."""

_ACCENTS, _PUNCTUATION = re.compile("[\u0300-\u036f]"), re.compile(r"[^\w%]|_")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[\s_.,()\[\]（）-]+")
_ERROR = re.compile(r"#[^\s#a-z]{2,20}[!?]|#{3,}|(?:Err|Fehler):5\d\d")
_QUALIFIED_RANK = 1000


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


_WORDS, _ASIDES, _AMOUNTS = map(_load, ("vocabulary", "auxiliary_columns", "amounts"))
_ROLES, _UNITS = _index(_WORDS["columns"]), _index(_load("units"))
_ASIDE_COLUMNS, _MATCH_TYPES = _index(_ASIDES["columns"]), _index(_WORDS["match_types"])
_KINDS = {
    normalized(word): (f"{name}:{kind}", rank)
    for name, kinds in _AMOUNTS["kinds"].items()
    for rank, (kind, words) in enumerate(kinds.items())
    for word in words
}
_HINTS = {name: re.compile(plain(form), re.VERBOSE) for name, form in _AMOUNTS["hints"].items()}
_CONVERTED = re.compile("|".join(map(normalized, _AMOUNTS["converted"])))
# The codes that a sign or a code can stand for.
CURRENCIES = {sign: set(codes.split()) for sign, codes in _AMOUNTS["signs"].items()}
CURRENCIES |= {code: {code} for code in {*_AMOUNTS["codes"].split()}.union(*CURRENCIES.values())}
_HEADLINES = {normalized(word) for word in _ASIDES["headline_clicks"]}
_TOTALS = {normalized(word) for word in _WORDS["totals"]}
_MONTHS = [plain(names).split() for names in _WORDS["calendar"]["months"]]
_FILLERS = plain(_WORDS["calendar"]["fillers"]).split()

NON_ASCII_HEADERS = [w for words in _WORDS["columns"].values() for w in words if not w.isascii()]


class AmountHeader(NamedTuple):
    measure: str
    kind: str  # what it counts: all conversions, or the orders of 7 days
    rank: int  # the lowest is preferred


def role_of(header: str) -> tuple[str, int] | None:
    """What a column holds, and the rank of its name: of two for one role, the lower wins."""
    return _look_up(_ROLES, header)


def unit_of(header: str) -> tuple[str, int] | None:
    """Like `role_of`, for a column that stands for the keyword where there is none."""
    return _look_up(_UNITS, header)


def aside_of(header: str) -> str | None:
    """What a column without a role says of its row. A unit that is not the file's is a segment."""
    found = _look_up(_ASIDE_COLUMNS, header)
    return found[0] if found else "segment" if unit_of(header) else None


def amount_of(header: str) -> AmountHeader | None:
    if "/" in header:
        return None
    sign = re.escape(currency_in(header))
    bare = re.sub(rf"(?i)^{sign}|{sign}\W*$", "", header) if sign else header
    found = _look_up(_KINDS, header) or _look_up(_KINDS, bare.strip("_."))
    found = found or _KINDS.get(_CONVERTED.sub("", normalized(bare)).removesuffix("in"))
    if not found:
        return None
    measure, kind, *_ = re.split("[:,]", found[0])
    return AmountHeader(measure, kind, found[1] % _QUALIFIED_RANK)


def hint_of(header: str) -> str | None:
    """What the words of an unknown header suggest: an amount, a `rate` or some `other` count."""
    words = plain(" ".join(_words(header)))
    return next((name for name, form in _HINTS.items() if form.search(words)), None)


def is_converted(header: str) -> bool:
    return bool(_CONVERTED.search(normalized(header)))


def currency_in(header: str) -> str:
    """As in `Cost (EUR)`, `cost_usd` and `USD cost`, or an empty text."""
    ends = [words[-1], words[0]] if len(words := _words(header)) > 1 else []
    return next((s for word in ends for s in (word, word.upper()) if s in CURRENCIES), "")


def _words(header: str) -> list[str]:
    return [word for word in _WORD_BREAK.split(header[:200]) if word]


def _look_up(index: _Index, header: str) -> tuple[str, int] | None:
    if found := index.get(normalized(header)):
        return found
    # A table's or an object's name in front, as in `report.clicks`.
    qualified = re.fullmatch(r"\w+\.([\w.]+)", header[:200].strip())
    if qualified and (found := _look_up(index, qualified[1])):
        return found[0], found[1] + _QUALIFIED_RANK
    return None


def may_be_used(name: str, named_columns: Sequence[str]) -> bool:
    is_named = normalized(name) in map(normalized, named_columns)
    is_known = (
        role_of(name) or aside_of(name) or amount_of(name) or hint_of(name) in _AMOUNTS["kinds"]
    )
    return bool(is_named or is_known) or any(map(str.isdigit, name))


def is_bookkeeping(header: str) -> bool:
    """A warehouse's own column, or the numbers that a program gives the rows."""
    return bool(re.fullmatch(_ASIDES["bookkeeping"], header.strip().lower()))


def is_link_click(header: str) -> bool:
    """Social platforms count these apart from all clicks, and write 0 as an empty cell."""
    return bool(re.search("link|lien|enlace|リンク|destination|outbound", header.lower()))


def is_headline_click(text: str) -> bool:
    return normalized(text) in _HEADLINES


def is_spreadsheet_error(text: str) -> bool:
    return text in _ASIDES["errors"] or bool(_ERROR.fullmatch(text))


def match_type(text: str) -> str:
    return text and _MATCH_TYPES.get(normalized(text), (text,))[0]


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
