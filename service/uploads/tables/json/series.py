"""Reads this API's own JSON body, the "series body", which has daily lists for each keyword:

    {"start_date": "2025-01-01", "keywords": [{"keyword": …, "impressions": [12, 0, 31], …}, …]}

`series_models.py` defines its fields. A JSON Lines file may have several such bodies, whose
keywords are concatenated. The list of keywords is streamed, a part at a time.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from estimator.campaign import AMOUNTS, to_narrowest_dtype
from estimator.periods import Window
from estimator.types import Integers
from service.errors import InvalidUploadError, describe_validation_errors, quoted
from service.options import RawOptions
from service.uploads.columns.dates import DateCell, unambiguous
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.layout import HeaderMatcher
from service.uploads.columns.parsed import ParsedFile, ParsedRows
from service.uploads.formats.cells import cell_text
from service.uploads.formats.lazy_json import (
    JsonText,
    first_item,
    is_list,
    is_object,
    is_scalar,
    iter_parts,
    materialize,
)
from service.uploads.formats.limits import Budget
from service.uploads.tables.json.batches import flatten
from service.uploads.tables.json.series_models import (
    AmountCollector,
    CampaignSeries,
    KeywordSeries,
    validate_keyword,
)

_IDENTITY_FIELDS = ("keyword", "match_type", "ad_group", "campaign")
# A body has three fields. An object with more than this many (a judgement call) is some other
# table, perhaps with a member for each row, and must not be loaded whole.
_MAX_BODY_FIELDS = 20


def is_series_body(text: JsonText, known: HeaderMatcher) -> bool:
    """Return whether the JSON is a series body. Raise if it is evidently an incomplete one."""
    body = next(_bodies(text), {})
    if is_list(body.get("keywords")):
        if _keywords_are_series(body, known):
            return True
    elif body and body.keys() <= set(CampaignSeries.model_fields):
        raise text.source.error("a campaign in JSON needs `start_date` and a list `keywords`.")
    if "options" in body and not any(known.is_count(name) for name, _ in flatten(body)):
        raise text.source.error(
            "`options` is allowed only in a JSON body with `start_date` and a list of "
            "`keywords`. With any other file, put the options in the query string."
        )
    return False


def _keywords_are_series(body: dict[str, Any], known: HeaderMatcher) -> bool:
    """Tell a series body from an ad platform's response, which may call its rows `keywords` too.

    A response has a date field, or counts beside the list, or lists of objects in each keyword.
    A dashboard's export has other lists or objects beside keywords that have only totals.
    """
    first_keyword = materialize(first_item(body["keywords"]))
    fields = first_keyword if isinstance(first_keyword, dict) else {}
    if "date" in map(known.dimension_role, (*body, *fields)) or any(map(known.is_count, body)):
        return False
    if any(is_list(value) and is_object(first_item(value)) for value in fields.values()):
        return False
    unknown_fields = body.keys() - CampaignSeries.model_fields.keys()
    has_other_containers = not all(is_scalar(body[name]) for name in unknown_fields)
    if has_other_containers and not is_list(fields.get("impressions")):
        return False
    return "start_date" in body or "impressions" in fields


def read_series(
    text: JsonText, known: HeaderMatcher, budget: Budget
) -> tuple[ParsedFile, RawOptions]:
    """Parse a series body. Return the parsed file, and the options that the body gives."""
    source = text.source
    start_date, options = _start_date_and_options(text)
    is_daily = dict(options).get("method", known.options.method) == "daily"
    file = ParsedFile(source, lists_every_day=True)
    index_by_identity: dict[tuple[str, ...], int] = {}
    amounts = {name: AmountCollector(name, source) for name in AMOUNTS}
    days = 0  # set by the first keyword

    for items in _keyword_parts(text):
        first_index = len(file.keywords)
        batch = []
        for index, item in enumerate(items, first_index):
            place = f"{source.name}, keywords[{index}]"
            series = validate_keyword(item, place, known.needs_clicks)
            days = days or len(series.impressions)
            _require_length(series, days, place)

            identity = _identity_fields(series)
            keyword = Keyword.of(identity)
            earlier = index_by_identity.setdefault(keyword.identity(_IDENTITY_FIELDS), index)
            if earlier != index:
                raise InvalidUploadError(
                    f"{place}: {quoted(series.keyword)} is a duplicate of keywords[{earlier}]. "
                    "Add them up, or tell them apart with match_type, ad_group or campaign."
                )

            budget.check("keywords", index + 1)
            if is_daily:  # the limit on keyword-days applies only to the paper's model
                budget.spend("rows", days)
            else:
                budget.check("cells", (index + 1) * days)

            file.columns |= {role: role for role in (*identity, "impressions", "clicks")}
            file.keywords.append(keyword)
            file.covariates.append({name: cell_text(v) for name, v in series.covariates.items()})
            if not known.needs_clicks:
                series.clicks = None
            if isinstance(series.clicks, int):  # a total for all days
                file.keywords_with_total_clicks.add(index)
            for collector in amounts.values():
                collector.add(series, place)
            batch.append(series)
        file.blocks.append(_figures(batch, first_index, days))

    file.rows_read = len(file.keywords)
    file.amount_columns = {
        name: [collector.column()] for name, collector in amounts.items() if collector.is_given
    }
    if days > (date.max - start_date).days:
        raise source.error(
            f"start_date {start_date} is too late for {days} days, which would end after the year "
            "9999. Correct it."
        )
    for day in Window(start_date, days).dates:
        file.dates.append(DateCell(str(day), unambiguous(day), source, None, "start_date"))
    return file, options


def _bodies(text: JsonText) -> Iterator[dict[str, Any]]:
    """Yield the top-level objects, and stop at the first value that cannot be a series body."""
    for value in chain.from_iterable(iter_parts(text.values)):
        if not is_object(value) or len(next(iter_parts(value), ())) > _MAX_BODY_FIELDS:
            return
        yield materialize(value)


def _keyword_parts(text: JsonText) -> Iterator[list[Any]]:
    """Yield the items of every body's `keywords` in non-empty lists, leaving out nulls."""
    for body in _bodies(text):
        for part in iter_parts(body.get("keywords")):
            if items := [item for item in part if item is not None]:
                yield items


def _identity_fields(series: KeywordSeries) -> dict[str, str]:
    """Return those of the fields that identify a keyword which the series gives."""
    fields = {name: getattr(series, name) for name in _IDENTITY_FIELDS}
    return {name: value for name, value in fields.items() if value is not None}


def _figures(batch: list[KeywordSeries], first_index: int, days: int) -> ParsedRows:
    """Return one entry per keyword and day. `first_index` is the position of the first keyword."""
    # A total of clicks is stored on the first day.
    clicks = (
        series.clicks if isinstance(series.clicks, list) else [series.clicks] + [0] * (days - 1)
        for series in batch
    )
    keywords = to_narrowest_dtype(np.arange(first_index, first_index + len(batch)))
    return ParsedRows(
        keywords.repeat(days),
        np.tile(to_narrowest_dtype(np.arange(days)), len(batch)),
        _concatenate_counts(series.impressions for series in batch),
        _concatenate_counts(clicks),
    )


def _concatenate_counts(lists: Iterable[list[int | None]]) -> Integers:
    """Return the lists as one array, with 0 in place of None."""
    counts = pl.Series(list(chain.from_iterable(lists)), dtype=pl.Int64)
    return to_narrowest_dtype(counts.fill_null(0).to_numpy())


def _require_length(series: KeywordSeries, days: int, place: str) -> None:
    for name, values in (("impressions", series.impressions), ("clicks", series.clicks)):
        if isinstance(values, list) and len(values) != days:
            raise InvalidUploadError(
                f"{place}: {quoted(series.keyword)} has {name} for {len(values)} days, not {days} "
                "like keywords[0].impressions. Give every list the same length, with 0 or null "
                "for days without traffic."
            )


def _start_date_and_options(text: JsonText) -> tuple[date, RawOptions]:
    """Merge and validate the fields other than `keywords`, over all the bodies in the file."""
    fields: dict[str, Any] = {}
    for body in _bodies(text):
        start_date = body.get("start_date")
        if start_date and fields.get("start_date", start_date) != start_date:
            raise text.source.error(
                "the campaigns in this file differ in start_date. Send each as a separate file."
            )
        fields |= {name: materialize(value) for name, value in body.items() if name != "keywords"}
    fields["keywords"] = []  # each keyword is validated when it is read
    # The options are validated later, together with those of the query string.
    options = fields.pop("options") if isinstance(fields.get("options"), dict) else {}
    try:
        return CampaignSeries.model_validate(fields).start_date, list(options.items())
    except ValidationError as error:
        raise InvalidUploadError(
            describe_validation_errors(error.errors(), text.source.name)
        ) from None
