"""A campaign as the JSON of APIs and libraries. Rows are (keyword, day, impressions, clicks)."""

import json
from datetime import UTC, datetime
from itertools import groupby

from tests.support.campaigns import HEADER


def dumped(value, **options):
    return json.dumps(value, default=str, **options).encode()


def json_lines(values):
    return b"\n".join(map(dumped, values))


def records(rows):
    return [dict(zip(HEADER, row, strict=True)) for row in rows]


def google_results(rows):
    return [
        {
            "adGroupCriterion": {
                "resourceName": f"customers/1/adGroupCriteria/11~{keyword}",
                "keyword": {"text": keyword, "matchType": "EXACT"},
            },
            "metrics": {"impressions": str(impressions), "clicks": str(clicks)},
            "segments": {"date": str(day)},
        }
        for keyword, day, impressions, clicks in rows
    ]


def in_parts(items, size):
    return [items[start : start + size] for start in range(0, len(items), size)]


def grouped(rows, column):
    ordered = sorted(rows, key=lambda row: row[column])
    return {str(key): list(group) for key, group in groupby(ordered, lambda row: row[column])}


def apple_keywords(rows):
    return [
        {
            "other": False,
            "granularity": [{"date": d, "impressions": i, "taps": c} for _, d, i, c in days],
            "total": {"impressions": sum(r[2] for r in days), "taps": sum(r[3] for r in days)},
            "metadata": {"keywordId": keyword, "keyword": keyword, "matchType": "EXACT"},
        }
        for keyword, days in grouped(rows, 0).items()
    ]


def pandas_json(rows, orient):
    """As `DataFrame.to_json` writes it, with dates as milliseconds since 1970."""
    rows = [
        [keyword, int(datetime(*day.timetuple()[:3], tzinfo=UTC).timestamp()) * 1000, *counts]
        for keyword, day, *counts in rows
    ]
    columns = dict(zip(HEADER, zip(*rows, strict=True), strict=True))
    fields = [{"name": name, "type": "any"} for name in ("index", *HEADER)]
    return {
        "columns": {name: dict(enumerate(cells)) for name, cells in columns.items()},
        "index": dict(enumerate(records(rows))),
        "records": records(rows),
        "split": {"columns": HEADER, "index": list(range(len(rows))), "data": rows},
        "table": {
            "schema": {"fields": fields, "primaryKey": ["index"], "pandas_version": "1.4.0"},
            "data": [{"index": index, **row} for index, row in enumerate(records(rows))],
        },
        "values": rows,
    }[orient]
