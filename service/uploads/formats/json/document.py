"""A file of JSON, and which files are the pages of one answer."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

from service.uploads.formats.headers import Headers
from service.uploads.formats.json.batches import TOO_MANY_KEYS, Batch, TooManyKeysError
from service.uploads.formats.json.paging import Page, Pages
from service.uploads.formats.json.rows import RowFinder
from service.uploads.formats.json.text import JsonText
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source


def is_json(head: bytes) -> bool:
    """Also under a comment or a code fence, so that the refusal speaks of JSON."""
    return bool(re.match(rb'\s*((//|/\*|```).*\n\s*)?(\{\s*["}]|\[\s*([{\[\]]|\Z)|\{\s*\Z)', head))


class JsonDocument:
    def __init__(self, source: Source, file: IO[bytes], start: int, budget: Budget) -> None:
        self.source = replace(source, unit="row")
        self.text = JsonText(self.source, file, start, budget)
        self.pages = Pages()
        """As far as its rows have been read."""

    def batches(self, headers: Headers) -> Iterator[Batch]:
        finder = RowFinder(self.source, headers)
        self.pages = finder.pages
        try:
            yield from finder.in_list(self.text.values)
        except TooManyKeysError:
            raise self.source.refusal(TOO_MANY_KEYS) from None


def group_pages(documents: Sequence[JsonDocument], headers: Headers) -> list[list[JsonDocument]]:
    """The files of each answer, since a page may end amid the rows of one keyword and day.

    Where that is in doubt each file stands alone, as any other that may overlap with the rest.
    """
    if len(documents) < 2:
        return [list(documents)] if documents else []
    answers: dict[str | None, list[tuple[JsonDocument, Page]]] = defaultdict(list)
    for document in documents:
        first = next(document.batches(headers), None)
        page = document.pages.latest or Page(document.source, "")
        if not first or (first.size == 1 and not headers.match([*first.columns]).recognized):
            page = replace(page, answer=None)
        answers[page.answer].append((document, page))
    empty, groups = [document for document, _ in answers.pop(None, [])], []
    for answer in answers.values():
        if any(page.next or page.totals for _, page in answer):
            distinct = {document.text.digest(): (document, page) for document, page in answer}
            if _are_one_answer([page for _, page in distinct.values()]):
                groups.append([document for document, _ in distinct.values()] + empty)
                empty = []
                continue
        groups += [[document] for document, _ in answer]
    return groups + [[document] for document in empty]


def _are_one_answer(pages: Sequence[Page]) -> bool:
    if any(page.next for page in pages):
        return sum(not page.next for page in pages) <= 1
    places = {page.position for page in pages if page.position and page.totals == pages[0].totals}
    return len(places) == len(pages)
