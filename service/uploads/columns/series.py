"""The API's own JSON body: a list of daily impressions for each keyword."""

from collections.abc import Iterator
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
from pydantic import ValidationError

from estimator.campaign import AMOUNTS, compact
from estimator.periods import Window
from service.errors import InvalidUploadError, describe, quoted
from service.options import Given
from service.uploads.columns.dates import DateCell, certain
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.layout import KnownHeaders
from service.uploads.columns.parsed import Figures, ParsedFile
from service.uploads.columns.series_models import (
    CampaignSeries,
    KeywordSeries,
    SeriesAmounts,
    checked,
)
from service.uploads.formats.cells import cell_text
from service.uploads.formats.json.batches import dotted
from service.uploads.formats.json.document import JsonDocument
from service.uploads.formats.json.text import is_list, is_object, opened, parts
from service.uploads.formats.limits import Budget

_NAMES = ("keyword", "match_type", "ad_group", "campaign")
_MOST_FIELDS = 20


def has_series(document: JsonDocument, known: KnownHeaders) -> bool:
    """Whether it is this body. One that is only half of it is refused."""
    body = next(_bodies(document), {})
    if is_list(body.get("keywords")) and _are_series(body, known):
        return True
    if not is_list(body.get("keywords")) and body and body.keys() <= {*CampaignSeries.model_fields}:
        raise document.source.refusal(
            "a campaign in JSON needs `start_date` and a list `keywords`."
        )
    if "options" in body and not any(known.is_figure(name) for name, _ in dotted(body)):
        raise document.source.refusal(
            "options go with a list of `keywords`. Put them in the query."
        )
    return False


def _are_series(body: dict[str, Any], known: KnownHeaders) -> bool:
    """Platforms call their rows `keywords` too, but those have dates."""
    first = opened(next(parts(body["keywords"]), [None])[0])
    fields = first if isinstance(first, dict) else {}
    if "date" in map(known.label, (*body, *fields)) or any(map(known.is_figure, body)):
        return False
    nested = (next(parts(value), [None])[0] for value in fields.values() if is_list(value))
    return not any(map(is_object, nested)) and ("start_date" in body or "impressions" in fields)


def read_series(
    document: JsonDocument, known: KnownHeaders, budget: Budget
) -> tuple[ParsedFile, Given]:
    """Also returns the options in the body."""
    source = document.source
    start, options = _envelope(document)
    is_daily = dict(options).get("method", known.options.method) == "daily"
    file = ParsedFile(source, lists_every_day=True)
    positions: dict[tuple[str, ...], int] = {}
    days, amounts = 0, {name: SeriesAmounts(name, source) for name in AMOUNTS}
    for rows in _keywords(document):
        batch = []
        for index, row in enumerate(rows, len(file.keywords)):
            where = f"{source.name}, keywords[{index}]"
            series = checked(row, where, known.needs_clicks)
            days = days or len(series.impressions)
            _require_days(series, days, where)
            names = {role: text for role in _NAMES if (text := getattr(series, role)) is not None}
            keyword = Keyword.of(names)
            if (earlier := positions.setdefault(keyword.identity(_NAMES), index)) != index:
                raise InvalidUploadError(
                    f"{where}: {quoted(series.keyword)} is keywords[{earlier}] too. Add them up, "
                    "or tell them apart with match_type, ad_group or campaign."
                )
            budget.check("keywords", index + 1)
            if is_daily:
                budget.spend("rows", days)
            else:
                budget.check("cells", (index + 1) * days)

            file.columns |= {role: role for role in (*names, "impressions", "clicks")}
            file.keywords.append(keyword)
            file.covariates.append({name: cell_text(v) for name, v in series.covariates.items()})
            if isinstance(series.clicks, int):
                file.total_clicks[index] = series.clicks
            for column in amounts.values():
                column.add(series, where)
            batch.append(series)
        file.figures.append(_figures(batch, len(file.keywords) - len(batch), days))

    file.rows_read = len(file.keywords)
    file.amounts = {name: [own.column()] for name, own in amounts.items() if own.is_given}
    if days > (date.max - start).days:
        raise source.refusal(f"start_date {start} is too late for {days} days. Correct it.")
    for day in Window(start, days).dates:
        file.dates.append(DateCell(str(day), certain(day), source, None, "start_date"))
    return file, options


def _bodies(document: JsonDocument) -> Iterator[dict[str, Any]]:
    """JSON Lines may have several. A table of many thousand members is none."""
    for value in chain.from_iterable(parts(document.text.values)):
        if not is_object(value) or len(next(parts(value), ())) > _MOST_FIELDS:
            return
        yield opened(value)


def _keywords(document: JsonDocument) -> Iterator[list[Any]]:
    for body in _bodies(document):
        for part in parts(body.get("keywords")):
            if rows := [row for row in part if row is not None]:
                yield rows


def _figures(batch: list[KeywordSeries], first: int, days: int) -> Figures:
    """Of the keywords from position `first` on."""
    impressions = [series.impressions for series in batch]
    clicks = [s.clicks if isinstance(s.clicks, list) else [0] * days for s in batch]
    keywords, dates = np.divmod(np.arange(first * days, (first + len(batch)) * days), days)
    counts = (np.nan_to_num(np.array(c, float)).astype(int).ravel() for c in (impressions, clicks))
    return Figures(*map(compact, (keywords, dates, *counts)))


def _require_days(series: KeywordSeries, days: int, where: str) -> None:
    for name, values in (("impressions", series.impressions), ("clicks", series.clicks)):
        if isinstance(values, list) and len(values) != days:
            raise InvalidUploadError(
                f"{where}: {quoted(series.keyword)} has {name} for {len(values)} days, not "
                f"{days} like keywords[0].impressions. Fill days without any with 0 or null."
            )


def _envelope(document: JsonDocument) -> tuple[date, Given]:
    envelope: dict[str, Any] = {}
    for body in _bodies(document):
        if envelope.get("start_date", start := body.get("start_date")) != start and start:
            raise document.source.refusal(
                "its campaigns differ in start_date. Send each as a file."
            )
        envelope |= {name: opened(value) for name, value in body.items() if name != "keywords"}
    envelope["keywords"] = []
    # They are checked once those of the query have joined them.
    options = envelope.pop("options") if isinstance(envelope.get("options"), dict) else {}
    try:
        return CampaignSeries.model_validate(envelope).start_date, list(dict(options).items())
    except ValidationError as error:
        raise InvalidUploadError(describe(error.errors(), document.source.name)) from None
