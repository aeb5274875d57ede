"""Recognises headers and special cell values by looking them up in this package's TOML files.

Words are compared in `normalized` form, so case, accents, spaces and punctuation are ignored.
"""

import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

DASHES = ("", "-", "--", "–", "—")
"""The ways in which advertising platforms write an empty cell."""
EMPTY_CELLS = (*DASHES, "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "<NA>", "\\N")
"""The ways to write a missing number. In a keyword column, only `DASHES` count as empty."""

# Only the start of a text is examined, which bounds the work on a huge cell. No known word is
# nearly this long.
_MAX_COMPARED_LENGTH = 200
# Added to the rank of a header that matches only without its prefix, such as `report.clicks`.
# It exceeds the length of every word list, so any direct match is preferred.
_PREFIX_RANK_PENALTY = 1000
_MIN_MONTH_LETTERS = 3  # as in "Jan"
_MIN_WEEKDAY_LETTERS = 2  # as in "Mo"

_COMBINING_ACCENTS = re.compile("[\u0300-\u036f]")
_PUNCTUATION_AND_SPACES = re.compile(r"[^\w%]|_")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[\s_.,()\[\]（）-]+")  # also splits camelCase
# Matches `#NAME?` and `#REF!` in any language, the `###` of a narrow column, and `Err:502`.
_SPREADSHEET_ERROR = re.compile(r"#[^\s#a-z]{2,20}[!?]|#{3,}|(?:Err|Fehler):5\d\d")


class WordMatch(NamedTuple):
    """The entry of a word list that a text matched."""

    meaning: str  # the name of the list, such as "clicks"
    rank: int  # if two columns have the same meaning, the one with the lower rank is preferred


class AmountHeader(NamedTuple):
    """The meaning of a header of conversions, value or cost."""

    measure: str  # "conversions", "value" or "cost"
    kind: str  # which definition of the measure it follows, such as "all" or "7 days"
    rank: int  # of two columns for one measure, the one with the lower rank is preferred


_WordIndex = dict[str, WordMatch]
"""Maps a normalized word to its meaning and rank."""


def fold_text(text: str) -> str:
    """Return the text in lower case and without Latin accents."""
    return _COMBINING_ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))


def normalized(text: str) -> str:
    """Return the text's letters and digits, in lower case and without accents.

    A percent sign is kept too, because "Clicks %" must not match "Clicks".
    """
    return _PUNCTUATION_AND_SPACES.sub("", fold_text(text[:_MAX_COMPARED_LENGTH]))


def _load_toml(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))


def _index_words(words_by_meaning: Mapping[str, Sequence[str]]) -> _WordIndex:
    """Index lists of words. A word's rank is its position in its list."""
    return {
        normalized(word): WordMatch(meaning, rank)
        for meaning, words in words_by_meaning.items()
        for rank, word in enumerate(words)
    }


def _index_amounts(lists_by_measure: Mapping[str, Mapping[str, Sequence[str]]]) -> _WordIndex:
    """Index the headers of amounts, with meanings of the form "measure:kind".

    All words of one list share a rank, which is the position of the list within its measure.
    """
    index = {}
    for measure, lists in lists_by_measure.items():
        for rank, (list_name, words) in enumerate(lists.items()):
            kind = list_name.partition(",")[0]
            for word in words:
                index[normalized(word)] = WordMatch(f"{measure}:{kind}", rank)
    return index


def _index_currencies(codes_by_symbol: Mapping[str, str], other_codes: str) -> dict[str, set[str]]:
    by_symbol = {symbol: set(codes.split()) for symbol, codes in codes_by_symbol.items()}
    all_codes = set(other_codes.split()).union(*by_symbol.values())
    return by_symbol | {code: {code} for code in all_codes}


_VOCABULARY = _load_toml("vocabulary")
_ROLE_HEADERS = _index_words(_VOCABULARY["columns"])
_MATCH_TYPES = _index_words(_VOCABULARY["match_types"])
_TOTAL_WORDS = {normalized(word) for word in _VOCABULARY["totals"]}
_LINK_WORDS = re.compile("|".join(map(normalized, _VOCABULARY["link_words"])))
_OUTBOUND_WORDS = re.compile("|".join(map(normalized, _VOCABULARY["outbound_words"])))
_MONTH_NAMES = [fold_text(names).split() for names in _VOCABULARY["calendar"]["months"]]
_DATE_FILLERS = fold_text(_VOCABULARY["calendar"]["fillers"]).split()

_UNIT_HEADERS = _index_words(_load_toml("units"))

_AUXILIARY = _load_toml("auxiliary_columns")
_AUXILIARY_HEADERS = _index_words(_AUXILIARY["columns"])
_HEADLINE_CLICK_TYPES = {normalized(word) for word in _AUXILIARY["headline_clicks"]}

_AMOUNTS = _load_toml("amounts")
_AMOUNT_HEADERS = _index_amounts(_AMOUNTS["kinds"])
_CONVERTED_CURRENCY_WORDS = re.compile("|".join(map(normalized, _AMOUNTS["converted"])))
_HINT_PATTERNS: dict[str, re.Pattern[str]] = {
    content: re.compile(fold_text(pattern), re.VERBOSE)
    for content, pattern in _AMOUNTS["hints"].items()
}

CURRENCIES = _index_currencies(_AMOUNTS["symbols"], _AMOUNTS["other_codes"])
"""Maps a currency symbol to the ISO 4217 codes that it can stand for, and a code to itself."""

NON_ASCII_HEADERS = [
    word for words in _VOCABULARY["columns"].values() for word in words if not word.isascii()
]
"""The headers by which a file's legacy code page can be detected."""


def role_of(header: str) -> WordMatch | None:
    """Return the column's role, such as "date" or "clicks", and the rank of this header for it."""
    return _look_up(_ROLE_HEADERS, header)


def unit_of(header: str) -> WordMatch | None:
    """Return the unit, such as "search_term", of a column that can replace the keyword column."""
    return _look_up(_UNIT_HEADERS, header)


def auxiliary_type_of(header: str) -> str | None:
    """Return the type of an auxiliary column, such as "segment", "currency" or "sync".

    The types are defined in auxiliary_columns.toml. A unit's column counts as a segment: in a
    keyword report, a search term column splits a keyword's day just as a device column does.
    """
    if match := _look_up(_AUXILIARY_HEADERS, header):
        return match.meaning
    return "segment" if unit_of(header) else None


def amount_of(header: str) -> AmountHeader | None:
    """Return the meaning of a header of conversions, value or cost, or None for other headers."""
    if "/" in header:  # a ratio, such as "Cost / conv."
        return None
    without_currency = header
    if currency := re.escape(currency_in(header)):
        without_currency = re.sub(rf"(?i)^{currency}|{currency}\W*$", "", header)
    match = _look_up(_AMOUNT_HEADERS, header)
    if not match:
        match = _look_up(_AMOUNT_HEADERS, without_currency.strip("_."))
    if not match:  # as in "Cost in converted currency"
        stem = _CONVERTED_CURRENCY_WORDS.sub("", normalized(without_currency)).removesuffix("in")
        match = _AMOUNT_HEADERS.get(stem)
    if not match:
        return None
    measure, kind = match.meaning.split(":")
    # Amounts are ranked by their kind alone, so the penalty for a prefix is removed.
    return AmountHeader(measure, kind, match.rank % _PREFIX_RANK_PENALTY)


def guess_content(header: str) -> str | None:
    """Guess from the words of an unknown header what its column holds.

    The result is "conversions", "value", "cost", "rate", "other", or None if no word gives a hint.
    """
    words = fold_text(" ".join(_split_words(header)))
    for content, pattern in _HINT_PATTERNS.items():
        if pattern.search(words):
            return content
    return None


def says_converted_currency(header: str) -> bool:
    """Return whether the header says that its amounts were converted into a common currency."""
    return bool(_CONVERTED_CURRENCY_WORDS.search(normalized(header)))


def currency_in(header: str) -> str:
    """Return the currency in a header such as `Cost (EUR)`, `cost_usd` or `USD cost`, or ""."""
    words = _split_words(header)
    if len(words) > 1:
        for word in (words[-1], words[0]):
            for spelling in (word, word.upper()):
                if spelling in CURRENCIES:
                    return spelling
    return ""


def _split_words(header: str) -> list[str]:
    return [word for word in _WORD_BREAK.split(header[:_MAX_COMPARED_LENGTH]) if word]


def _look_up(index: _WordIndex, header: str) -> WordMatch | None:
    """Find a header in an index, if need be without a table's name in front (`report.clicks`)."""
    if match := index.get(normalized(header)):
        return match
    prefixed = re.fullmatch(r"\w+\.([\w.]+)", header[:_MAX_COMPARED_LENGTH].strip())
    if prefixed and (match := _look_up(index, prefixed[1])):
        return WordMatch(match.meaning, match.rank + _PREFIX_RANK_PENALTY)
    return None


def may_be_used(header: str, named_columns: Sequence[str]) -> bool:
    """Return whether the reader may need this column. `named_columns` come from the options."""
    return bool(
        normalized(header) in map(normalized, named_columns)
        or role_of(header)
        or auxiliary_type_of(header)
        or amount_of(header)
        or guess_content(header) in _AMOUNTS["kinds"]
        or any(map(str.isdigit, header))  # it may be a date, as in a wide table
    )


def is_technical_column(header: str) -> bool:
    """Return whether the column is a data warehouse's metadata, or a data frame's row index."""
    return bool(re.fullmatch(_AUXILIARY["technical_columns"], header.strip().lower()))


def is_link_click(header: str) -> bool:
    """Return whether a clicks column counts only clicks on links, as social platforms do."""
    return bool(_LINK_WORDS.search(normalized(header))) or is_outbound_click(header)


def is_outbound_click(header: str) -> bool:
    """Return whether a clicks column counts only the clicks that leave the platform."""
    return bool(_OUTBOUND_WORDS.search(normalized(header)))


def is_headline_click(click_type: str) -> bool:
    """Return whether the click type is a click on the ad's headline."""
    return normalized(click_type) in _HEADLINE_CLICK_TYPES


def is_spreadsheet_error(text: str) -> bool:
    """Return whether the text is a spreadsheet's error value, such as `#N/A` or `#NAME?`."""
    return text in _AUXILIARY["errors"] or bool(_SPREADSHEET_ERROR.fullmatch(text))


def canonical_match_type(text: str) -> str:
    """Translate a match type to "Exact", "Phrase" or "Broad". Other text is returned as it is."""
    match = _MATCH_TYPES.get(normalized(text)) if text else None
    return match.meaning if match else text


def is_total_word(text: str) -> bool:
    """Return whether the whole text is a word for "total"."""
    return normalized(text) in _TOTAL_WORDS


def is_total_label(text: str) -> bool:
    """Return whether the text is a label such as `Total`, `Total: Account` or `Gesamt - Konto`."""
    first_part = re.split("[:：]| [-–] ", text, maxsplit=1)[0]
    return is_total_word(first_part)


def month_number(word: str) -> int | None:
    """Return the month (1 to 12) of a name or an unambiguous abbreviation in `fold_text` form."""
    if len(word) < _MIN_MONTH_LETTERS:
        return None
    months = [
        month
        for month, names in enumerate(_MONTH_NAMES, start=1)
        if any(name.startswith(word) for name in names)
    ]
    return months[0] if len(months) == 1 else None


def is_date_filler(word: str) -> bool:
    """Return whether a word can be ignored in a written date, as "Monday", "Mo" or "of" can."""
    if word in _DATE_FILLERS:
        return True
    return len(word) >= _MIN_WEEKDAY_LETTERS and any(
        filler.startswith(word) for filler in _DATE_FILLERS
    )
