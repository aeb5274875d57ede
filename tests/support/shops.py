"""Synthetic campaigns whose daily effects a test chooses, and a parser for their HTML reports."""

import html
import re
import tempfile
from base64 import b64decode
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from service import synthetic
from service.cli.local_fit import fit_files
from service.pages.report import report_page


def between(first, last, factor):
    """Return a function of the day: `factor` from `first` to `last` (ISO dates), otherwise 1."""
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
    """Return a CSV of n keywords (or other `unit`s) on p days.

    `clicks`, `conversions` and `cost` are functions that give a day's factor on the click rate, the
    conversion rate and the cost per click. The last two columns exist only if their function is
    given. Days on which `runs` is false get no rows.

    `rate` and `order_rate` scale the clicks and the conversions, and `swing` is the daily standard
    deviation of log impressions. Clicks grow with impressions to the power 0.7, so twice the
    impressions bring 62% more clicks.
    """
    rng = np.random.default_rng(seed)
    days = [start + timedelta(day) for day in range(p)]

    def by_day(factor):
        return np.array([factor(day) for day in days])

    impressions = rng.poisson(np.exp(rng.normal(6, 0.3, (n, 1)) + rng.normal(0, swing, (n, p))))
    clicked = rng.poisson(rate * impressions**0.7 * by_day(clicks))
    columns = {"impressions": impressions, "clicks": clicked}
    if conversions:
        columns["conversions"] = rng.poisson(order_rate * clicked * by_day(conversions))
    if cost:
        columns["cost"] = rng.gamma(6 * clicked, 0.1 * by_day(cost)).round(2)
    names = [f"{unit} {i}" for i in range(n)]
    rows = (
        [name, day, *(f"{figure:g}" for figure in figures)]
        for name, day, *figures in synthetic.daily_rows(names, days, columns.values())
        if runs(day)
    )
    return synthetic.csv_bytes([[unit, "date", *columns], *rows])


BLACK_FRIDAY_CSV = shop(
    clicks=between("2025-10-06", "2025-10-10", 1.3),
    conversions=between("2025-11-28", "2025-12-01", 1.8),
    cost=lambda day: 1,
)


def fitted(content, **options):
    """Fit a CSV in this process, and return the fit, its model and its inputs."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shop.csv")
        path.write_bytes(content)
        return fit_files([path], list(options.items()))


class Report:
    """A fit's HTML report, parsed into the plain text of its parts.

    `text` is the whole page, and `in_sight` is what is visible while every <details> is collapsed.
    `downloads` maps the name of each embedded file to its content.
    """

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
        """Return the only card whose text begins with `start`."""
        (card,) = (card for card in self.cards if card.startswith(start))
        return card


def _text(markup):
    """Return the text of HTML on one line, without styles and charts."""
    markup = re.sub(r"</?strong[^>]*>", "", markup)
    words = re.sub(r"(?s)<(style|svg).*?</\1>|<[^>]*>", " ", markup)
    return " ".join(html.unescape(words).split())
