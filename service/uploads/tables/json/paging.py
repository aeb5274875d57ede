"""Recognises the pagination fields of API responses, so that a missing page is noticed.

A *response* is the complete result of one query, and consists of one or more *pages*. A page's
*envelope* is the set of fields around its rows. An envelope can show that there are other pages in
two ways: it points to a next page (`nextPageToken`, `has_more`), or it states the total number of
rows or pages (`totalResults`). APIs differ, so fields are recognised by patterns of common names.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

from service.errors import printable
from service.uploads.formats.source import Source

# These patterns match a field's dotted path after `_normalize`.
_NEXT_PAGE = re.compile(
    r"(.*\.)?(next(page|records)?(token|cursor|link|url|uri|offset|id)?(\.(after|href|link|url))?"
    r"|continuationtoken|bookmark)"
)
_HAS_MORE = re.compile(r"(.*\.)?(has(more|next)(pages?|results|rows|data)?|more|(is)?truncated)")
_IS_LAST = re.compile(r"(.*\.)?(is)?last(page)?")
_TOTAL_ROWS = re.compile(
    r"(.*\.)?(total(num)?(results?|rows?|records?|entries|elements|items|number|size|count)(count)?"
    r"|rowcount|odata\.count|(pagination|paging|pageinfo)\.(total|count))"
)
_TOTAL_PAGES = re.compile(r"(.*\.)?(totalpages?|pagecount|numpages|lastpage)")
_POSITION = re.compile(r"(.*\.)?(startindex|start|offset|(current)?page(number|index|no)?)")
# A plain `total` might be a sum of clicks. It counts rows only beside one of these fields.
_PAGE_PARAMETERS = {"offset", "limit", "page", "perpage", "pagesize"}

_NO_NEXT_PAGE = ("", "0", 0, -1)  # the values by which a token says that no page follows
_COUNT = re.compile("[0-9]{1,18}")
_MAX_PATH_LENGTH = 200  # bounds the time that matching takes
_MAX_FIELD_NAME_LENGTH = 60  # in messages


@dataclass
class Page:
    """What an envelope says about pagination. Every object that holds rows is treated as a page."""

    source: Source
    response_key: str | None
    """A text that all pages of one response share. It is None for a page without rows."""
    row_count: int = 0
    next_field: str | None = None
    """The name of the field that says that another page follows, if there is one."""
    totals: dict[str, tuple[str, int]] = field(default_factory=dict)
    """Under "rows" or "pages": the name of the field that states the total, and its value."""
    position: tuple[object, ...] = ()
    """The tokens, offsets and page numbers that tell this page from the others."""

    @classmethod
    def from_envelope(
        cls, source: Source, response_key: str | None, envelope: dict[str, Any]
    ) -> Self:
        """Read the pagination fields of an envelope, whose keys are dotted paths."""
        page = cls(source, response_key)
        paths = {name: _normalize(name) for name in envelope}
        has_page_parameters = not _PAGE_PARAMETERS.isdisjoint(paths.values())
        # In BigQuery, `pageToken` points to the next page. If another field does that, `pageToken`
        # only echoes the request.
        has_next_field = any(map(_NEXT_PAGE.fullmatch, paths.values()))
        is_declared_last = False
        for name, path in paths.items():
            value = envelope[name]
            if isinstance(value, bool):
                if _HAS_MORE.fullmatch(path):
                    page.next_field = name
                    is_declared_last = not value
                elif _IS_LAST.fullmatch(path):
                    page.next_field = name
                    is_declared_last = value
            elif _NEXT_PAGE.fullmatch(path) or (path == "pagetoken" and not has_next_field):
                if isinstance(value, str | int) and value not in _NO_NEXT_PAGE:
                    page.next_field = page.next_field or name
                    page.position += (value,)
            elif type(value) in (int, str) and _COUNT.fullmatch(str(value)):
                if _TOTAL_ROWS.fullmatch(path) or (path == "total" and has_page_parameters):
                    # Of two such fields, the smaller may count only the rows of this page.
                    _, other_total = page.totals.get("rows", ("", 0))
                    page.totals["rows"] = name, max(int(value), other_total)
                elif _TOTAL_PAGES.fullmatch(path):
                    page.totals["pages"] = name, int(value)
                elif _POSITION.fullmatch(path):
                    page.position += (value,)
        if is_declared_last:  # an explicit flag overrides a token
            page.next_field = None
        return page


def are_one_response(pages: list[Page]) -> bool:
    """Return whether the pagination fields show that the pages belong to a single response.

    They do if all pages but at most one point to a next page. Without such pointers, the pages
    must state the same totals and have different positions.
    """
    if any(page.next_field for page in pages):
        last_pages = [page for page in pages if not page.next_field]
        return len(last_pages) <= 1
    totals = pages[0].totals
    positions = {page.position for page in pages if page.position and page.totals == totals}
    return bool(totals) and len(positions) == len(pages)


def is_pagination_field(name: str, value: object) -> bool:
    """Return whether a field is a next-page token or a page's position."""
    path = _normalize(name)
    # A position must be a number, because a field called `page` may also be a landing page.
    return bool(_NEXT_PAGE.fullmatch(path) or (_POSITION.fullmatch(path) and str(value).isdigit()))


@lru_cache(1024)
def _normalize(name: str) -> str:
    """Return the path in lower case, with only its letters and dots."""
    return re.sub(r"[^a-z.]", "", name[:_MAX_PATH_LENGTH].lower())


def require_all_pages(pages: Iterable[Page]) -> None:
    """Reject the upload if the pagination fields of a response show that a page is missing."""
    responses: dict[str | None, list[Page]] = defaultdict(list)
    for page in pages:
        responses[page.response_key].append(page)
    empty_pages = responses.pop(None, [])  # each could belong to any response
    for response in responses.values():
        for page, cause in _evidence_of_missing_pages(response, empty_pages):
            raise page.source.error(
                f"this is only part of an API response: {cause}. Fetch every page and send them "
                "together, in one file or in several. If you have already merged their rows, "
                "remove the pagination fields."
            )


def _evidence_of_missing_pages(
    response: list[Page], empty_pages: list[Page]
) -> Iterator[tuple[Page, str]]:
    """Yield each page that shows the response to be incomplete, with the reason as text."""
    # A page that was sent twice counts once, so that it cannot make up for a missing one.
    distinct = {page.position or id(page): page for page in response}
    pages_by_totals = defaultdict(list)
    for page in distinct.values():
        pages_by_totals[tuple(page.totals.values())].append(page)
    for same_totals in pages_by_totals.values():
        pages = same_totals + empty_pages
        for unit, (name, total) in pages[0].totals.items():
            received = sum(page.row_count for page in pages) if unit == "rows" else len(pages)
            if received < total:
                shown = printable(name, _MAX_FIELD_NAME_LENGTH)
                yield (
                    pages[0],
                    f"`{shown}` says {total:,} {unit}, but the upload has {received:,}",
                )

    # Where no total is stated, the response must include a page that points to no next one.
    if all(page.next_field for page in response + empty_pages):
        last = next((page for page in reversed(response) if not page.totals), None)
        if last and last.next_field:
            shown = printable(last.next_field, _MAX_FIELD_NAME_LENGTH)
            yield last, f"`{shown}` says that more pages follow, but the upload has no last page"
