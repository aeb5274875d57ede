"""Small synthetic campaigns that follow the paper's model, and helpers to upload them."""

import io
from dataclasses import dataclass
from datetime import date, timedelta
from string import ascii_lowercase

import numpy as np

from service import synthetic
from service.uploads.campaign.upload import read_upload
from service.uploads.formats.limits import Limits
from service.uploads.formats.source import Source

HEADER = ["keyword", "date", "impressions", "clicks"]

as_csv = synthetic.csv_bytes


@dataclass
class Sample:
    """Daily figures of n keywords on p days, which can be written in each upload format."""

    keywords: list[str]
    start: date
    impressions: np.ndarray  # (n, p)
    clicks: np.ndarray  # (n, p)

    @property
    def dates(self):
        return [self.start + timedelta(day) for day in range(self.impressions.shape[1])]

    @property
    def model_scale(self):
        """The paper's predictor and response: log impressions by day, and log total clicks."""
        return np.log(np.maximum(self.impressions, 1)), np.log(self.clicks.sum(1))

    def rows(self):
        figures = (self.impressions, self.clicks)
        return list(synthetic.daily_rows(self.keywords, self.dates, figures))

    def csv(self):
        return as_csv([HEADER, *self.rows()])

    def json(self, **options):
        """Return a JSON request body that gives each keyword's clicks as one total."""
        figures = zip(
            self.keywords, self.impressions.tolist(), self.clicks.sum(1).tolist(), strict=True
        )
        keywords = [{"keyword": k, "impressions": i, "clicks": c} for k, i, c in figures]
        return {"start_date": str(self.start), "keywords": keywords, "options": options}

    def json_by_day(self, **options):
        """Return a JSON request body that gives each keyword's clicks by day."""
        body = self.json(**options)
        for keyword, clicks in zip(body["keywords"], self.clicks.tolist(), strict=True):
            keyword["clicks"] = clicks
        return body


def sample(n=120, p=62, seed=0, start=date(2025, 7, 15), effect=0.5):
    """Draw n keywords on p days, with one point of impact of size `effect` on day p // 3."""
    rng = np.random.default_rng(seed)
    levels = rng.normal(6, 0.7, (n, 1)) + rng.normal(0, 1.1 / np.sqrt(p), (n, p)).cumsum(1)
    impressions = 1 + rng.poisson(np.exp(levels + rng.normal(0, 0.3, (n, p))))
    X = np.log(impressions)
    totals = np.exp(0.5 * X.mean(1) + effect * X[:, p // 3] + rng.normal(0, 0.1, n))
    clicks = rng.multinomial(1 + totals.astype(int), np.full(p, 1 / p))
    return Sample([f"keyword {i}" for i in range(n)], start, impressions, clicks)


def read(*contents, limits=None, **options):
    """Read the contents as an upload of files named a.csv, b.csv and so on."""
    sources = [
        Source(f"{ascii_lowercase[i % 26]}.csv", io.BytesIO(c)) for i, c in enumerate(contents)
    ]
    return read_upload(sources, list(options.items()), Limits(**limits or {}))


def assert_same_figures(upload, expected):
    """Assert that the upload holds the figures of the `Sample`, with keywords in any order."""
    campaign, labels = upload.inputs.steady, [keyword.label for keyword in upload.keywords]
    assert sorted(labels) == sorted(expected.keywords)
    assert campaign.window.dates == expected.dates
    order = [labels.index(keyword) for keyword in expected.keywords]
    np.testing.assert_array_equal(campaign.impressions[order], expected.impressions)
    np.testing.assert_array_equal(campaign.clicks[order], expected.clicks.sum(1))


def figures_of(upload):
    """Return each keyword's daily impressions and clicks, sorted and without its name."""
    campaign = upload.inputs.campaign
    rows = np.arange(campaign.size)
    figures = (campaign.dense(a, rows).tolist() for a in (campaign.impressions, campaign.clicks))
    return sorted(zip(*figures, strict=True))


def warning_codes(upload):
    """Return the codes of the upload's warnings."""
    return [warning.code for warning in upload.warnings]


SMALL = sample()
SMALL_CSV = SMALL.csv()
SMALL_DATE = "2025-08-04"  # the point of impact of `SMALL`
SLOW_CSV = sample(n=150, p=200).csv()
LONG_RUNNING_OPTIONS = {"resamples": 2000, "method": "kps"}
"""Options that make a fit of `SLOW_CSV` run for longer than any test waits."""
