"""Uploads past a limit."""

import gzip
import io
import json
import zipfile

import polars as pl
import pytest

from service.errors import ServiceError
from tests.support.campaigns import HEADER, SMALL, SMALL_CSV, read
from tests.support.dialects import workbook, zipped

JSON = json.dumps(SMALL.json()).encode()


def parquet(rows):
    buffer = io.BytesIO()
    pl.select(*(pl.repeat(1, rows).alias(name) for name in HEADER)).write_parquet(buffer)
    return buffer.getvalue()


CASES = {
    "gzip": (lambda: gzip.compress(b"\n" * 10**7), "unpacked_bytes", 10**6),
    "zip": (lambda: zipped([b"\n" * 10**7]), "unpacked_bytes", 10**6),
    "gzip in a zip": (lambda: zipped([gzip.compress(b"\n" * 10**7)]), "unpacked_bytes", 10**6),
    "one long text, shared": (lambda: workbook([["x" * 30_000]] * 100), "unpacked_bytes", 10**6),
    "Parquet's text": (lambda: parquet(10**6), "unpacked_bytes", 10**6),
    "Parquet's rows": (lambda: parquet(10**6), "rows", 1000),
    "members": (lambda: zipped([SMALL_CSV] * 4), "files", 3),
    "rows": (lambda: SMALL_CSV, "rows", 1000),
    "keywords": (lambda: SMALL_CSV, "keywords", 119),
    "keywords in JSON": (lambda: JSON, "keywords", 119),
    "days": (lambda: SMALL_CSV, "days", 61),
    "cells": (lambda: SMALL_CSV, "cells", 120 * 62 - 1),
    "lists": (lambda: b"[" * 10**5, "json_depth", 32),
    "objects": (lambda: b'{"a":' * 10**5, "json_depth", 32),
}


@pytest.mark.parametrize("case", CASES)
def test_the_refusal_names_the_setting(case):
    content, limit, most = CASES[case]
    with pytest.raises(ServiceError, match=f"PESES_MAX_{limit.upper()}"):
        read(content(), limits={f"max_{limit}": most})


def test_a_file_at_every_limit_is_read():
    limits = {"max_keywords": 120, "max_days": 62, "max_cells": 120 * 62, "max_files": 1}
    assert read(SMALL_CSV, limits=limits).summary.keywords_used == 120


def test_a_workbook_with_a_cell_in_the_far_corner_costs_only_itself():
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([[1], [2]]))) as old,
        zipfile.ZipFile(buffer, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'r="A2"', b'r="XFD1048576"'))
    with pytest.raises(ServiceError, match="too large to open"):
        read(buffer.getvalue())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: gzip.compress(gzip.compress(zipped([zipped([SMALL_CSV])]))), "nested"),
        (lambda: b"keyword,date,impressions,clicks\n" + b"x" * 10**7, "longer than"),
        (lambda: gzip.compress(SMALL_CSV)[:-20], "cut short"),
        (lambda: gzip.compress(bytes(1 << 20)) * 8192, "300 times its size"),
        (lambda: b"%PDF-1.7", "a PDF"),
    ],
)
def test_what_is_no_report(content, cause):
    with pytest.raises(ServiceError, match=cause):
        read(content())
