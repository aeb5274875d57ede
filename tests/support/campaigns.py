"""Small generated campaigns, and the ways to write them down."""

import csv
import io
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from service.uploads.campaign.upload import read_upload
from service.uploads.formats.limits import Limits
from service.uploads.formats.source import Source

HEADER = ["keyword", "date", "impressions", "clicks"]


@dataclass
class Sample:
    keywords: list[str]
    start: date
    impressions: np.ndarray  # (n, p)
    clicks: np.ndarray  # (n, p)

    @property
    def dates(self):
        return [self.start + timedelta(day) for day in range(self.impressions.shape[1])]

    @property
    def model_scale(self):
        return np.log(np.maximum(self.impressions, 1)), np.log(self.clicks.sum(1))

    def rows(self):
        dates = self.dates
        return [
            [keyword, *figures]
            for keyword, shown, clicked in zip(
                self.keywords, self.impressions.tolist(), self.clicks.tolist(), strict=True
            )
            for figures in zip(dates, shown, clicked, strict=True)
        ]

    def csv(self):
        return as_csv([HEADER, *self.rows()])

    def json(self, **options):
        figures = zip(
            self.keywords, self.impressions.tolist(), self.clicks.sum(1).tolist(), strict=True
        )
        keywords = [{"keyword": k, "impressions": i, "clicks": c} for k, i, c in figures]
        return {"start_date": str(self.start), "keywords": keywords, "options": options}

    def json_by_day(self, **options):
        body = self.json(**options)
        for keyword, clicks in zip(body["keywords"], self.clicks.tolist(), strict=True):
            keyword["clicks"] = clicks
        return body


def sample(n=120, p=62, seed=0, start=date(2025, 7, 15), effect=0.5):
    """One date matters, a third of the way through."""
    rng = np.random.default_rng(seed)
    levels = rng.normal(6, 0.7, (n, 1)) + rng.normal(0, 1.1 / np.sqrt(p), (n, p)).cumsum(1)
    impressions = 1 + rng.poisson(np.exp(levels + rng.normal(0, 0.3, (n, p))))
    X = np.log(impressions)
    totals = np.exp(0.5 * X.mean(1) + effect * X[:, p // 3] + rng.normal(0, 0.1, n))
    clicks = rng.multinomial(1 + totals.astype(int), np.full(p, 1 / p))
    return Sample([f"keyword {i}" for i in range(n)], start, impressions, clicks)


def as_csv(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue().encode(encoding)


def read(*contents, limits=None, **options):
    sources = [Source(f"{chr(97 + i % 26)}.csv", io.BytesIO(c)) for i, c in enumerate(contents)]
    return read_upload(sources, list(options.items()), Limits(**limits or {}))


def assert_same_figures(upload, expected):
    """Keywords may be in any order."""
    campaign, labels = upload.inputs.steady, [keyword.label for keyword in upload.keywords]
    assert sorted(labels) == sorted(expected.keywords)
    assert campaign.window.dates == expected.dates
    order = [labels.index(keyword) for keyword in expected.keywords]
    np.testing.assert_array_equal(campaign.impressions[order], expected.impressions)
    np.testing.assert_array_equal(campaign.clicks[order], expected.clicks.sum(1))


def figures_of(upload):
    """Each keyword's impressions and clicks by day, whatever its name and place."""
    campaign = upload.inputs.campaign
    rows = np.arange(campaign.size)
    figures = (campaign.dense(a, rows).tolist() for a in (campaign.impressions, campaign.clicks))
    return sorted(zip(*figures, strict=True))


def codes(upload):
    return [warning.code for warning in upload.warnings]


SMALL = sample()
SMALL_CSV = SMALL.csv()
SMALL_DATE = "2025-08-04"
SLOW_CSV = sample(n=150, p=200).csv()
ENDLESS = {"resamples": 2000, "method": "kps"}
"""With `SLOW_CSV`, a fit that outlasts whatever a test does meanwhile."""
