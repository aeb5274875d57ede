"""Writing a campaign in a random dialect. It shares no vocabulary with the reader."""

import csv
import gzip
import io
import json
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import xlsxwriter

from tests.support.campaigns import Sample, as_csv

HEADERS = (
    ("Keyword", "Day", "Impr.", "Clicks"),
    ("Search keyword", "Date", "Impressions", "Taps"),
    ("keyword_text", "segments.date", "metrics_impressions", "METRICS_CLICKS"),
    ("Keyword", "Tag", "Impressionen", "Klicks"),
    ("Mot clé", "Jour", "Impr.", "Clics"),
    ("Palabra clave", "Día", "Impresiones", "Clics"),
    ("Zoekwoord", "Dag", "Vertoningen", "Aantal klikken"),
    ("キーワード", "日", "表示回数", "クリック数"),
)
DATE_FORMS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%y"),
    *("%b %d, %Y", "%A, %B %d, %Y", "%a %d %B %Y", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM"),
)
TRICKY = (
    *("NA", "null", "total", "007", "7", "1e5", "true", "=1+1", "+broad +match", '"phrase"', "#1"),
    *('24" tent', "a,b", "a;b", "a|b", "café", "2025-01-01", "clicks", "it's", "back\\slash"),
)


def random_campaign(rng):
    n, p = rng.randint(10, 16), rng.randint(32, 45)
    numbers = np.random.default_rng(rng.getrandbits(32))
    impressions = (10 ** numbers.uniform(0, 6.5, (n, p))).astype(int)
    clicks = numbers.integers(1, 1500, (n, p))
    quiet = numbers.integers(p, size=n)
    impressions[range(n), quiet] = clicks[range(n), quiet] = 0
    start = date(2019, 1, 1) + timedelta(rng.randrange(2500))
    return Sample(rng.sample(TRICKY, n), start, impressions, clicks)


def written(campaign, rng):
    """As one or more files."""
    header = list(rng.choice(HEADERS))
    write = rng.choice([_text] * 7 + [_json] * 2 + [rng.choice([_workbook, _parquet, _json])])
    if write is _text and rng.random() < 0.25:
        form = rng.choice(DATE_FORMS)
        figures = zip(
            campaign.keywords,
            campaign.clicks.sum(1).tolist(),
            campaign.impressions.tolist(),
            strict=True,
        )
        header = [header[0], header[3], *(day.strftime(form) for day in campaign.dates)]
        return [_text(header, [[k, total, *days] for k, total, days in figures], rng, form)]

    rows = [row for row in campaign.rows() if row[2] or rng.random() < 0.5]
    rng.shuffle(rows)
    order = rng.sample(range(5), 5)
    header = [
        [*header, rng.choice(["Click share", "Impr. (Top) %", "Keyword status"])][i] for i in order
    ]
    rows = [[[*row, "12.5%"][i] for i in order] for row in rows]
    parts = [rows] if rng.random() < 0.7 else [rows[:200], rows[150:]]
    form = rng.choice(DATE_FORMS)
    files = [write(header, part, rng, form) for part in parts]
    return rng.choice([files, [gzip.compress(file) for file in files], [zipped(files)]])


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(files):
            archive.writestr(f"reports/{number}.csv", content)
    return buffer.getvalue()


def workbook(*sheets):
    buffer = io.BytesIO()
    options = {"default_date_format": "d mmm yyyy", "strings_to_formulas": False}
    with xlsxwriter.Workbook(buffer, options) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if cell == "#REF!":
                        sheet.write_formula(number, column, "=A0", None, cell)
                    else:
                        sheet.write(number, column, cell)
    return buffer.getvalue()


def _text(header, rows, rng, date_form):
    mark, decimals = rng.choice([("", ""), ("", ".0"), *((m, "") for m in ",.' \xa0")])

    def cell(value):
        if isinstance(value, int):
            return f"{value:,}".replace(",", mark) + decimals
        return value.strftime(date_form) if isinstance(value, date) else value

    case = rng.choice([str, str.upper, str.lower, " {} ".format])
    table = [[case(name) for name in header], *([cell(value) for value in row] for row in rows)]
    if rng.random() < 0.3:
        table = [[str(i - 1) if i else "", *row] for i, row in enumerate(table)]
    for _ in range(rng.randrange(3)):
        table.insert(rng.randrange(1, len(table)), rng.choice([[], [""] * len(table[0])]))
    titles = rng.choice([[], [["Keyword report"], ["January 1, 2025 - March 3, 2025"]], [[]]])
    japanese = max("".join(header)) > "\u3000"
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"] + ["cp1252"] * (not japanese)
    return as_csv(
        titles + table,
        rng.choice(encodings),
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )


def _json(header, rows, rng, date_form):
    objects = [dict(zip(header, row, strict=True)) for row in rows]
    documents = rng.choice([objects, [objects], [{"results": objects}], [[{"results": objects}]]])
    lines = (json.dumps(d, default=lambda day: day.strftime(date_form)) for d in documents)
    return "\n".join(lines).encode()


def _workbook(header, rows, rng, date_form):
    if rng.random() < 0.5:
        rows = [[c.strftime(date_form) if isinstance(c, date) else str(c) for c in r] for r in rows]
    return workbook([["Report", datetime(2025, 1, 1)], [], header, *rows])


def _parquet(header, rows, rng, date_form):
    buffer = io.BytesIO()
    kinds = {
        pl.Date: rng.choice([pl.Date, pl.Datetime]),
        pl.Int64: rng.choice([pl.Int32, pl.Float64]),
    }
    pl.DataFrame(rows, header, orient="row").cast(kinds).write_parquet(buffer)
    return buffer.getvalue()
