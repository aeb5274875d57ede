"""Chooses the report among several lists of one JSON object that all have impressions or clicks.

A dashboard's export has its rows by day beside summaries and other lists:

    {"summary": [{"date_from": …, "date_to": …, "clicks": …}], "daily": […], "keywords": […]}

Lists that are equally suitable are all parts of the report, as in an object with a list of days
for each keyword. The exceptions are lists that would count the same traffic again: an excerpt such
as `last_7_days`, and a breakdown of the account's own list `daily`.
"""

import re
from typing import NamedTuple

from service.uploads.columns.date_ranges import LONGEST_DAY, time_between
from service.uploads.columns.layout import HeaderMatcher
from service.uploads.columns.vocabulary import auxiliary_type_of, normalized
from service.uploads.formats.cells import cell_text
from service.uploads.tables.json.batches import Batch

# Matches a whole key in normalized form, such as `weekly`, `by_month` or `summary`.
_SUMMARY_KEY = re.compile(
    r"(by|per)?((week|month|quarter|year)(s|ly)?|totals?|summary|summaries|overall|overview)"
    r"(stats|data|metrics|totals|summary|performance|breakdown|trend)?"
)
# A list under such a key is a summary only if another has this many times its dates. A keyword or a
# campaign may be called "weekly" too, but it has about as many dates as the others. The factor is a
# judgement call, below the 7 days of a week because the first and last week may be partial.
_MIN_DAYS_PER_SUMMARY_DATE = 4
# Matches a whole key in normalized form, such as `daily`, `by_date` or `time_series`.
_BY_DAY_KEY = re.compile(
    r"(daily|(by|per)?(day|date)s?|timeline|timeseries)(stats|data|metrics|totals|performance)?"
)

# Two small keywords may have the same rows by chance, so an excerpt needs this many rows and this
# many impressions in them. Both are judgement calls.
_MIN_EXCERPT_ROWS = 3
_MIN_EXCERPT_IMPRESSIONS = 100
# More lists than this are one for each keyword or campaign rather than a dashboard. The limit also
# bounds the time for comparing all pairs.
_MAX_DASHBOARD_LISTS = 10


class SiblingList(NamedTuple):
    """What is known of a list before it is read in full."""

    innermost_key: str
    """The key that holds the rows, such as `daily` in `{"report": {"daily": […]}}`."""
    first_batch: Batch
    is_complete: bool
    """Whether `first_batch` holds all of the list's rows."""
    has_label: bool
    """Whether a field beside the rows, such as `campaign`, says whose rows they are."""


def choose_report_lists(lists: dict[str, SiblingList], known: HeaderMatcher) -> list[str]:
    """Return the keys of the lists that make up the report.

    Lists with rows by day are preferred, and among them those with the most known columns.
    """
    with_counts = {
        key: each.first_batch
        for key, each in lists.items()
        if any(map(known.is_count, each.first_batch.columns))
    }
    if len(with_counts) < 2:
        return list(with_counts)

    day_counts = {key: _count_days(batch, known) for key, batch in with_counts.items()}
    most_days = max(day_counts.values())

    def is_summary(key: str) -> bool:
        has_few_dates = day_counts[key] <= max(1, most_days / _MIN_DAYS_PER_SUMMARY_DATE)
        return has_few_dates and bool(_SUMMARY_KEY.fullmatch(normalized(key)))

    by_day = [key for key in with_counts if day_counts[key] and not is_summary(key)]
    scores = {
        key: known.match(list(with_counts[key].columns)).recognized for key in by_day or with_counts
    }
    # Today's top keywords have more known columns than the account's days, but are no history.
    histories = [key for key in scores if day_counts[key] > 1 or not lists[key].is_complete]
    best_score = max(scores[key] for key in histories or scores)
    best = {key: lists[key] for key, score in scores.items() if score == best_score}

    # An option such as `keyword_column=key` says that each list is a keyword of its own.
    if not by_day or len(best) > _MAX_DASHBOARD_LISTS or known.role("key"):
        return list(best)
    return _list_that_others_break_down(best, known) or _without_excerpts(best, known)


def _list_that_others_break_down(lists: dict[str, SiblingList], known: HeaderMatcher) -> list[str]:
    """Return the key of a list such as `daily`, if every other list has a name or an id it lacks.

    The others then split the same traffic by something unknown, and may list only its top values.
    """

    def has_further_name(batch: Batch, than: Batch) -> bool:
        return any(
            name.endswith(("Id", "ID", "id")) or any(map(str.isalpha, cell_text(cells[0])))
            for name, cells in batch.columns.items()
            if name not in than.columns and name not in batch.list_columns and not known.role(name)
        )

    for key, whole in lists.items():
        others = (each.first_batch for each in lists.values() if each is not whole)
        is_by_day = _BY_DAY_KEY.fullmatch(normalized(whole.innermost_key))
        if is_by_day and all(has_further_name(other, whole.first_batch) for other in others):
            return [key]
    return []


def _without_excerpts(lists: dict[str, SiblingList], known: HeaderMatcher) -> list[str]:
    """Return the keys of the lists, less those whose rows are all in another list that stays."""
    kept = list(lists)
    for key in reversed(lists):  # of two equal lists, the first stays
        if not lists[key].is_complete or lists[key].has_label:
            continue
        part = lists[key].first_batch
        if any(
            _is_excerpt(part, lists[other].first_batch, known) for other in kept if other != key
        ):
            kept.remove(key)
    return kept


def _is_excerpt(part: Batch, whole: Batch, known: HeaderMatcher) -> bool:
    """Return whether each row of `part` is in `whole`, and that is unlikely to be by chance."""
    names = [name for name in part.columns if known.role(name) or name in whole.columns]
    if part.size < _MIN_EXCERPT_ROWS or not set(names) <= whole.columns.keys():
        return False
    impressions = sum(
        int(text)
        for name in names
        if known.role(name) == "impressions"
        for text in map(cell_text, part.columns[name])
        if re.fullmatch("[0-9]{1,18}", text)
    )

    def rows(batch: Batch) -> set[tuple[str, ...]]:
        return set(zip(*(map(cell_text, batch.columns[name]) for name in names), strict=True))

    return impressions >= _MIN_EXCERPT_IMPRESSIONS and rows(part) <= rows(whole)


def _count_days(batch: Batch, known: HeaderMatcher) -> int:
    """Return the number of distinct dates in the rows.

    The result is 0 if the rows lack a date or a count, or if each covers a range of days.
    """
    header = list(batch.columns)
    layout = known.match(header)
    if not set(layout.missing) <= {"keyword"} or "date" not in layout.roles:
        return 0
    date_header = header[layout.roles["date"]]
    dates = batch.columns[date_header]
    if auxiliary_type_of(date_header) == "start":
        end = next((name for name in header if auxiliary_type_of(name) == "end"), date_header)
        first_row = str(dates[0]), str(batch.columns[end][0])
        if time_between(*first_row, known.options.date_format) > LONGEST_DAY:
            return 0
    return len(set(map(str, dates)))
