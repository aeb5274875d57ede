"""The signs by which an API says that its answer has more pages."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

from service.errors import printable
from service.uploads.formats.source import Source

# They are matched against a field's path, in lower case and without punctuation but for dots.
_NEXT = re.compile(
    r"(.*\.)?(next(page|records)?(token|cursor|link|url|uri|offset|id)?(\.(after|href|link|url))?"
    r"|continuationtoken|bookmark)"
)
_HAS_MORE = re.compile(r"(.*\.)?(has(more|next)(pages?|results|rows|data)?|more|(is)?truncated)")
_IS_LAST = re.compile(r"(.*\.)?(is)?last(page)?")
_TOTAL = re.compile(
    r"(.*\.)?(total(num)?(results?|rows?|records?|entries|elements|items|number|size|count)(count)?"
    r"|rowcount|odata\.count|(pagination|paging|pageinfo)\.(total|count))"
)
_PAGES = re.compile(r"(.*\.)?(totalpages?|pagecount|numpages|lastpage)")
_POSITION = re.compile(r"(.*\.)?(startindex|start|offset|(current)?page(number|index|no)?)")


@dataclass
class Page:
    """One answer of an API. Every object that holds rows is taken for one."""

    source: Source
    answer: str | None
    """What the pages of one answer have in common. None for a page without rows."""
    rows: int = 0
    next: str | None = None
    """The field that says that more follows."""
    totals: dict[str, tuple[str, int]] = field(default_factory=dict)
    """The field that counts the whole answer's `rows` or `pages`, and its value."""
    position: tuple[object, ...] = ()

    @classmethod
    def of(cls, source: Source, answer: str | None, envelope: dict[str, Any]) -> Self:
        page, said_last = cls(source, answer), False
        paths = {name: _path(name) for name in envelope}
        is_placed = bool({"offset", "limit", "page", "perpage", "pagesize"} & {*paths.values()})
        # BigQuery's `pageToken` leads on. Beside another such field, it echoes the request.
        names_next = any(map(_NEXT.fullmatch, paths.values()))
        for name, path in paths.items():
            value = envelope[name]
            is_count = type(value) in (int, str) and re.fullmatch("[0-9]{1,18}", str(value))
            if isinstance(value, bool):
                if _HAS_MORE.fullmatch(path) or _IS_LAST.fullmatch(path):
                    has_more = value == bool(_HAS_MORE.fullmatch(path))
                    page.next, said_last = name, not has_more
            elif _NEXT.fullmatch(path) or (path == "pagetoken" and not names_next):
                if isinstance(value, str | int) and value not in ("", "0", 0, -1):
                    page.next, page.position = page.next or name, (*page.position, value)
            elif is_count and (_TOTAL.fullmatch(path) or (path == "total" and is_placed)):
                page.totals["rows"] = name, max(int(value), page.totals.get("rows", ("", 0))[1])
            elif is_count and _PAGES.fullmatch(path):
                page.totals["pages"] = name, int(value)
            elif is_count and _POSITION.fullmatch(path):
                page.position += (value,)
        if said_last:
            page.next = None
        return page


def are_one_answer(pages: list[Page]) -> bool:
    if any(page.next for page in pages):
        return sum(not page.next for page in pages) <= 1
    places = {page.position for page in pages if page.position and page.totals == pages[0].totals}
    return bool(pages[0].totals) and len(places) == len(pages)


def is_paging(name: str, value: object) -> bool:
    """A `page` may also be a landing page."""
    path = _path(name)
    return bool(_NEXT.fullmatch(path) or (_POSITION.fullmatch(path) and str(value).isdigit()))


@lru_cache(1024)
def _path(name: str) -> str:
    return re.sub(r"[^a-z.]", "", name[:200].lower())


def require_whole(pages: Iterable[Page]) -> None:
    """Refuses an upload in which an answer lacks a page, as far as its signs can tell."""
    answers: dict[str | None, list[Page]] = defaultdict(list)
    for page in pages:
        answers[page.answer].append(page)
    empty = answers.pop(None, [])
    for answer in answers.values():
        for page, cause in _signs_of_more(answer, empty):
            raise page.source.refusal(
                f"this is only part of an answer: {cause}. Fetch every page and send them "
                "together, in one file or in several. If you have joined their rows already, "
                "remove the fields about pages."
            )


def _signs_of_more(answer: list[Page], empty: list[Page]) -> Iterator[tuple[Page, str]]:
    by_totals = defaultdict(list)
    # A page that was sent twice does not make up for another.
    for page in {page.position or id(page): page for page in answer}.values():
        by_totals[tuple(page.totals.values())].append(page)
    for pages in (counted + empty for counted in by_totals.values()):
        for unit, (name, total) in pages[0].totals.items():
            if (came := sum(page.rows if unit == "rows" else 1 for page in pages)) < total:
                yield pages[0], f"`{printable(name, 60)}` says {total:,} {unit}, and {came:,} came"
    leading_on = [(page, page.next) for page in answer if page.next and not page.totals]
    for page, name in leading_on[-1:] if all(page.next for page in answer + empty) else ():
        yield page, f"`{printable(name, 60)}` says that more follows, and no last page came"
