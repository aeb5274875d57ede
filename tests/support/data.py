"""Where the test data is, and the real campaign read without the product's reader."""

import csv
import gzip
import os
from collections import defaultdict
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
EXPORTS = DATA / "exports"

NO_REAL_CAMPAIGN = "the real campaign is not redistributed: set PESES_ADWORDS_CSV to its file"
REAL_START = date(2012, 4, 1)
PAPER_DATES = {
    "2012-05-01": -0.1726,
    "2012-06-14": 0.2219,
    "2012-07-25": -0.1535,
    "2012-12-05": 0.0048,
}


def real_report(name):
    """The path of a real campaign, such as `mats`, or None if no real campaigns are configured.

    They lie in the folder of the paper's. Once that is configured, a missing one is an error.
    """
    if not (path := real_campaign_path()):
        return None
    if not (found := path.with_name(f"{name}.csv.gz")).exists():
        raise FileNotFoundError(f"PESES_ADWORDS_CSV is set, but {found} is missing")
    return found


def real_campaign_path():
    path = os.environ.get("PESES_ADWORDS_CSV")
    return Path(path) if path else None


@cache
def real_campaign_csv():
    if not (path := real_campaign_path()):
        raise SystemExit(NO_REAL_CAMPAIGN)
    content = path.read_bytes()
    return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content


@cache
def real_campaign():
    """X and y, with keywords in ascending id order."""
    impressions, clicks = defaultdict(lambda: np.ones(365)), defaultdict(int)
    for row in csv.DictReader(real_campaign_csv().decode().splitlines()):
        keyword, day = int(row["keyword"]), (date.fromisoformat(row["date"]) - REAL_START).days
        impressions[keyword][day] = max(1, int(row["impressions"]))
        clicks[keyword] += int(row["clicks"])
    order = sorted(impressions)
    return np.log([impressions[k] for k in order]), np.log([clicks[k] for k in order])
