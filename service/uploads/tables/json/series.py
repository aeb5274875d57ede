"""The API's own JSON body: a list of daily impressions for each keyword."""

from collections.abc import Iterator
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from estimator.campaign import AMOUNTS, compact
from estimator.periods import Window
from service.errors import InvalidUploadError, describe, quoted
from service.options import Given
from service.uploads.columns.dates import DateCell, certain
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.layout import KnownHeaders
from service.uploads.columns.parsed import Figures, ParsedFile
from service.uploads.formats.cells import cell_text
from service.uploads.formats.lazy_json import JsonText, is_list, is_object, opened, parts
from service.uploads.formats.limits import Budget
from service.uploads.tables.json.batches import dotted
from service.uploads.tables.json.series_models import (
    CampaignSeries,
    KeywordSeries,
    SeriesAmounts,
    checked,
)

_NAMES = ("keyword", "match_type", "ad_group", "campaign")
_MOST_FIELDS = 20


def has_series(text: JsonText, known: KnownHeaders) -> bool:
    """Whether it is this body. One that is only half of it is refused."""
    body = next(_bodies(text), {})
    if is_list(body.get("keywords")) and _are_series(body, known):
        return True
    if not is_list(body.get("keywords")) and body and body.keys() <= {*CampaignSeries.model_fields}:
        raise text.source.refusal("a campaign in JSON needs `start_date` and a list `keywords`.")
    if "options" in body and not any(known.is_figure(name) for name, _ in dotted(body)):
        raise text.source.refusal("options go with a list of `keywords`. Put them in the query.")
    return False


def _are_series(body: dict[str, Any], known: KnownHeaders) -> bool:
    """Platforms call their rows `keywords` too, but those have dates."""
    first = opened(next(parts(body["keywords"]), [None])[0])
    fields = first if isinstance(first, dict) else {}
    if "date" in map(known.label, (*body, *fields)) or any(map(known.is_figure, body)):
        return False
    nested = (next(parts(value), [None])[0] for value in fields.values() if is_list(value))
    return not any(map(is_object, nested)) and ("start_date" in body or "impressions" in fields)


def read_series(text: JsonText, known: KnownHeaders, budget: Budget) -> tuple[ParsedFile, Given]:
    """Also returns the options in the body."""
    source = text.source
    start, options = _envelope(text)
    is_daily = dict(options).get("method", known.options.method) == "daily"
    file = ParsedFile(source, lists_every_day=True)
    positions: dict[tuple[str, ...], int] = {}
    days, amounts = 0, {name: SeriesAmounts(name, source) for name in AMOUNTS}
    lists = (part for body in _bodies(text) for part in parts(body.get("keywords")))
    for rows in filter(None, ([row for row in part if row is not None] for part in lists)):
        batch = []
        for index, row in enumerate(rows, len(file.keywords)):
            where = f"{source.name}, keywords[{index}]"
            series = checked(row, where, known.needs_clicks)
            days = days or len(series.impressions)
            _require_days(series, days, where)
            names = {role: name for role in _NAMES if (name := getattr(series, role)) is not None}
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
            series.clicks = series.clicks if known.needs_clicks else None
            if isinstance(series.clicks, int):
                file.undated.add(index)
            for column in amounts.values():
                column.add(series, where)
            batch.append(series)
        file.figures.append(_figures(batch, len(file.keywords) - len(batch), days))

    file.rows_read = len(file.keywords)
    file.amount_columns = {name: [own.column()] for name, own in amounts.items() if own.is_given}
    if days > (date.max - start).days:
        raise source.refusal(f"start_date {start} is too late for {days} days. Correct it.")
    for day in Window(start, days).dates:
        file.dates.append(DateCell(str(day), certain(day), source, None, "start_date"))
    return file, options


def _bodies(text: JsonText) -> Iterator[dict[str, Any]]:
    """JSON Lines may have several. A table of many thousand members is none."""
    for value in chain.from_iterable(parts(text.values)):
        if not is_object(value) or len(next(parts(value), ())) > _MOST_FIELDS:
            return
        yield opened(value)


def _figures(batch: list[KeywordSeries], first: int, days: int) -> Figures:
    """Of the keywords from position `first` on."""
    clicks = [
        s.clicks if isinstance(s.clicks, list) else [s.clicks] + [0] * (days - 1) for s in batch
    ]
    counts = (
        pl.Series([*chain(*lists)], dtype=pl.Int64).fill_null(0).to_numpy()
        for lists in ([series.impressions for series in batch], clicks)
    )
    keywords, dates = compact(np.arange(first, first + len(batch))), compact(np.arange(days))
    return Figures(keywords.repeat(days), np.tile(dates, len(batch)), *map(compact, counts))


def _require_days(series: KeywordSeries, days: int, where: str) -> None:
    for name, values in (("impressions", series.impressions), ("clicks", series.clicks)):
        if isinstance(values, list) and len(values) != days:
            raise InvalidUploadError(
                f"{where}: {quoted(series.keyword)} has {name} for {len(values)} days, not "
                f"{days} like keywords[0].impressions. Fill days without any with 0 or null."
            )


def _envelope(text: JsonText) -> tuple[date, Given]:
    envelope: dict[str, Any] = {}
    for body in _bodies(text):
        if envelope.get("start_date", start := body.get("start_date")) != start and start:
            raise text.source.refusal("its campaigns differ in start_date. Send each as a file.")
        envelope |= {name: opened(value) for name, value in body.items() if name != "keywords"}
    envelope["keywords"] = []
    # They are checked once those of the query have joined them.
    options = envelope.pop("options") if isinstance(envelope.get("options"), dict) else {}
    try:
        return CampaignSeries.model_validate(envelope).start_date, list(dict(options).items())
    except ValidationError as error:
        raise InvalidUploadError(describe(error.errors(), text.source.name)) from None
