"""Campaigns with a calendar of the test's choosing, and their reports as a reader sees them."""

import html
import re
import tempfile
from base64 import b64decode
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from service.cli.local_fit import fit_files
from service.pages.report import report_page
from tests.support.campaigns import as_csv


def between(first, last, factor):
    """A calendar: the factor of each day."""
    return lambda day: factor if first <= str(day) <= last else 1


def shop(
    n=40,
    p=120,
    start=date(2025, 9, 1),
    clicks=lambda day: 1,
    conversions=None,
    cost=None,
    runs=lambda day: True,
    rate=0.3,
    order_rate=0.1,
    swing=0.5,
    unit="keyword",
    seed=0,
):
    """As CSV. Twice the impressions bring 2^0.7 times the clicks, which is 62% more."""
    rng, days = np.random.default_rng(seed), [start + timedelta(day) for day in range(p)]

    def calendar(factor):
        return np.array([factor(day) for day in days])

    impressions = rng.poisson(np.exp(rng.normal(6, 0.3, (n, 1)) + rng.normal(0, swing, (n, p))))
    clicked = rng.poisson(rate * impressions**0.7 * calendar(clicks))
    columns = {"impressions": impressions, "clicks": clicked}
    if conversions:
        columns["conversions"] = rng.poisson(order_rate * clicked * calendar(conversions))
    if cost:
        columns["cost"] = rng.gamma(6 * clicked, 0.1 * calendar(cost)).round(2)
    figures = np.stack(list(columns.values()), axis=2).tolist()
    rows = (
        [f"{unit} {i}", day, *(f"{figure:g}" for figure in row)]
        for i, own in enumerate(figures)
        for day, row in zip(days, own, strict=True)
        if runs(day)
    )
    return as_csv([[unit, "date", *columns], *rows])


BLACK_FRIDAY_CSV = shop(
    clicks=between("2025-10-06", "2025-10-10", 1.3),
    conversions=between("2025-11-28", "2025-12-01", 1.8),
    cost=lambda day: 1,
)


def fitted(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "shop.csv")).write_bytes(content)
        return fit_files([path], list(options.items()))


class Report:
    def __init__(self, fit, model, inputs, home=None):
        self.html = report_page(fit, model, lambda: inputs, home)
        self.text = _text(self.html)
        folded = r"(?s)<head>.*</head>|(?<=</summary>).*?</details>"
        self.in_sight = _text(re.sub(folded, "", self.html))
        stakes = "".join(re.findall(r'(?s)<ul class="lines stakes">.*?</ul>', self.html))
        self.stakes = [_text(stake) for stake in re.findall("(?s)<li.*?</li>", stakes)]
        self.headline = _text(re.search("<h1>(.*)</h1>", self.html)[1])
        lists = re.findall(r'(?s)<ul class="findings">.*?</ul>', self.html)
        self.cards = [_text(card) for card in re.findall("(?s)<li.*?</li>", "".join(lists))]
        links = re.findall(r'base64,([^"]*)" download="([^"]*)"', self.html)
        self.downloads = {name: b64decode(content).decode() for content, name in links}

    def card(self, start):
        (card,) = (card for card in self.cards if card.startswith(start))
        return card


def _text(markup):
    markup = re.sub(r"</?strong[^>]*>", "", markup)
    words = re.sub(r"(?s)<(style|svg).*?</\1>|<[^>]*>", " ", markup)
    return " ".join(html.unescape(words).split())
