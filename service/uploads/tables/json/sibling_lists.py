"""Chooses the report among several lists of one JSON object that all have impressions or clicks.

A dashboard's export has its rows by day beside summaries and other lists:

    {"summary": [{"date_from": …, "date_to": …, "clicks": …}], "daily": […], "keywords": […]}

Lists that are equally suitable are all parts of the report, as in an object with a list of days
for each keyword. The exceptions are lists that would count the same traffic again: an excerpt such
as `last_7_days`, and a breakdown of the account's own list `daily`.

A list with more known columns is not always the better one, because it may hold only the top
campaigns. So rankings are set aside first, and the choice is compared with the lists that lost.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, compress
from typing import NamedTuple

from service.errors import listed, quoted
from service.uploads.columns.counts import CountParser
from service.uploads.columns.date_ranges import LONGEST_DAY, time_between
from service.uploads.columns.layout import HeaderMatcher
from service.uploads.columns.vocabulary import auxiliary_type_of, normalized
from service.uploads.formats.cells import cell_text
from service.uploads.formats.source import Source
from service.uploads.tables.json.batches import Batch, text_column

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

# With this share of another list's impressions, the chosen lists hold the same traffic. The margin
# for rounding is the one that a file's rows of totals get.
_SAME_TRAFFIC_SHARE = 0.98
# An account usually has somewhat more traffic than its keywords. With less than this share of the
# other list's impressions or days, either could be the report. It is a judgement call.
_MIN_SHARE_OF_REPORT = 0.5
# A longer list is no selection of top entries, and is not read a second time to compare it.
_MAX_COMPARED_ROWS = 100_000


class SiblingList(NamedTuple):
    """What is known of a list before it is read in full."""

    innermost_key: str
    """The key that holds the rows, such as `daily` in `{"report": {"daily": […]}}`."""
    first_batch: Batch
    is_complete: bool
    """Whether `first_batch` holds all of the list's rows."""
    has_label: bool
    """Whether a field beside the rows, such as `campaign`, says whose rows they are."""
    read_again: Callable[[], Iterator[Batch]]
    """Reads the list from its beginning."""

    def batches(self) -> Iterable[Batch]:
        return [self.first_batch] if self.is_complete else self.read_again()


class Choice(NamedTuple):
    keys: list[str]
    """The keys of the lists that make up the report."""
    warning: str | None = None
    """Tells the user that a list which was not chosen has more traffic."""


class _Traffic(NamedTuple):
    impressions: int
    days: int  # with impressions

    def __str__(self) -> str:
        return f"{self.impressions:,} impressions on {self.days:,} days"


def choose_report_lists(
    lists: dict[str, SiblingList], known: HeaderMatcher, source: Source
) -> Choice:
    """Choose the lists that make up the report, or raise `InvalidUploadError` if that is unclear.

    Lists with rows by day are preferred, and among them those with the most known columns.
    """
    with_counts = {
        key: each.first_batch
        for key, each in lists.items()
        if any(map(known.is_count, each.first_batch.columns))
    }
    if len(with_counts) < 2:
        return Choice(list(with_counts))

    day_counts = {key: count_days(batch, known) for key, batch in with_counts.items()}
    most_days = max(day_counts.values())

    def is_summary(key: str) -> bool:
        has_few_dates = day_counts[key] <= max(1, most_days / _MIN_DAYS_PER_SUMMARY_DATE)
        return has_few_dates and bool(_SUMMARY_KEY.fullmatch(normalized(key)))

    by_day = [key for key in with_counts if day_counts[key] and not is_summary(key)]
    # An option such as `keyword_column=key` says that each list is a keyword of its own.
    keys_are_names = bool(known.role("key"))
    if len(by_day) <= _MAX_DASHBOARD_LISTS and not keys_are_names:
        by_day = _without_rankings({key: lists[key] for key in by_day}, day_counts, known)
    scores = {
        key: known.match(list(with_counts[key].columns)).recognized for key in by_day or with_counts
    }
    # Today's top keywords have more known columns than the account's days, but are no history.
    histories = [key for key in scores if day_counts[key] > 1 or not lists[key].is_complete]
    best_score = max(scores[key] for key in histories or scores)
    best = {key: lists[key] for key, score in scores.items() if score == best_score}

    if not by_day or len(best) > _MAX_DASHBOARD_LISTS or keys_are_names:
        return Choice(list(best))
    keys = _list_that_others_break_down(best, known) or _without_excerpts(best, known)
    chosen = {key: lists[key] for key in keys}
    rivals = {key: lists[key] for key in histories if key not in best}
    return Choice(keys, _compare_with_rivals(chosen, rivals, known, source))


def is_ranking(batch: Batch, known: HeaderMatcher) -> bool:
    """Return whether each row has a name of its own, as in a list of top campaigns.

    Such a list has no history of anything, even if its rows have dates.
    """
    names = zip(
        *(map(cell_text, batch.columns[name]) for name in _name_columns(batch, known)), strict=True
    )
    return batch.size > 1 and len(set(names)) == batch.size


def _name_columns(batch: Batch, known: HeaderMatcher) -> set[str]:
    """Return the columns that say whose row it is, whether their headers are known or not."""
    labels = {name for name in batch.columns if known.dimension_role(name) not in (None, "date")}
    return labels | _unknown_name_columns(batch, known)


def _unknown_name_columns(batch: Batch, known: HeaderMatcher) -> set[str]:
    """Return the columns with unknown headers that hold an id or text."""
    return {
        name
        for name, cells in batch.columns.items()
        if name not in batch.list_columns
        and not known.role(name)
        and (name.endswith(("Id", "ID", "id")) or any(map(str.isalpha, cell_text(cells[0]))))
    }


def _without_rankings(
    lists: dict[str, SiblingList], day_counts: dict[str, int], known: HeaderMatcher
) -> list[str]:
    """Return the keys of the lists, less each ranking that stands beside a history."""
    rankings = {
        key
        for key, each in lists.items()
        if each.is_complete and not each.has_label and is_ranking(each.first_batch, known)
    }

    def gives_way(key: str, to: str) -> bool:
        batch, history = lists[key].first_batch, lists[to]
        names = _name_columns(batch, known)
        if names == _name_columns(history.first_batch, known):
            return False  # the two may be parts of one table, such as two campaigns' keywords
        if any(map(known.role, names)):
            return day_counts[key] <= day_counts[to] or not history.is_complete
        # An unknown column may only number or caption the days, so it takes fewer days to be sure.
        return day_counts[key] < day_counts[to]

    histories = lists.keys() - rankings
    dropped = {key for key in rankings if any(gives_way(key, to) for to in histories)}
    return [key for key in lists if key not in dropped]


def _compare_with_rivals(
    chosen: dict[str, SiblingList],
    rivals: dict[str, SiblingList],
    known: HeaderMatcher,
    source: Source,
) -> str | None:
    """Return a warning if a rival has more traffic than the chosen lists. Raise if it has far more.

    A rival is a list by day that lost because it has fewer known columns.
    """
    if not rivals or not (own := _traffic(chosen.values(), known)):
        return None
    own_keys = listed([quoted(key) for key in chosen])
    warning = None
    for key, rival in rivals.items():
        other = _traffic([rival], known)
        if not other or not other.impressions:
            continue
        share = own.impressions / other.impressions
        is_far_smaller = min(share, own.days / other.days) < _MIN_SHARE_OF_REPORT
        comparison = (
            f"the rows under {own_keys} have {own}, and those under {quoted(key)} have {other}"
        )
        # A rival without keywords is no alternative for a method that needs them.
        if is_far_smaller and not known.match(list(rival.first_batch.columns)).missing:
            raise source.error(
                f"the JSON has several lists that could be the report: {comparison}. Remove the "
                "list that you do not want to fit, and upload the file again."
            )
        if is_far_smaller or share < _SAME_TRAFFIC_SHARE:
            warning = (
                f"{source.name}: {comparison}. Only {own_keys} was read, because it has "
                f"more detail. To fit all of the traffic, upload {quoted(key)} alone, with "
                "method=daily."
            )
    return warning


def _traffic(lists: Iterable[SiblingList], known: HeaderMatcher) -> _Traffic | None:
    """Add up the lists. Return None if they are too long to compare."""
    impressions = row_count = 0
    days: set[str] = set()
    for batch in chain.from_iterable(each.batches() for each in lists):
        row_count += batch.size
        if row_count > _MAX_COMPARED_ROWS:
            return None
        header = list(batch.columns)
        roles = known.match(header).roles
        if "date" in roles and "impressions" in roles:
            counts = CountParser()(text_column([batch], header[roles["impressions"]])).clip(min=0)
            impressions += int(counts.sum())
            days.update(map(str, compress(batch.columns[header[roles["date"]]], counts)))
    return _Traffic(impressions, len(days))


def _list_that_others_break_down(lists: dict[str, SiblingList], known: HeaderMatcher) -> list[str]:
    """Return the key of a list such as `daily`, if every other list has a name or an id it lacks.

    The others then split the same traffic by something unknown, and may list only its top values.
    """

    def has_further_name(batch: Batch, than: Batch) -> bool:
        return bool(_unknown_name_columns(batch, known) - than.columns.keys())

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


def count_days(batch: Batch, known: HeaderMatcher) -> int:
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
