"""Chooses the report among several lists of one JSON object that all have impressions or clicks.

A dashboard's export has its rows by day beside summaries and other lists:

    {"summary": [{"date_from": …, "date_to": …, "clicks": …}], "daily": […], "keywords": […]}

Lists that are equally suitable are all parts of the report, as in an object with a list of days
for each keyword.
"""

import re

from service.uploads.columns.date_ranges import LONGEST_DAY, time_between
from service.uploads.columns.layout import HeaderMatcher
from service.uploads.columns.vocabulary import auxiliary_type_of, normalized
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


def choose_report_lists(first_batches: dict[str, Batch], known: HeaderMatcher) -> list[str]:
    """Return the keys of the lists that make up the report, given the first rows of each list.

    Lists with rows by day are preferred, and among them those with the most known columns.
    """
    with_counts = {
        key: batch
        for key, batch in first_batches.items()
        if any(map(known.is_count, batch.columns))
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
    best_score = max(scores.values())
    return [key for key, score in scores.items() if score == best_score]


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
