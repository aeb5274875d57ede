"""Fits a campaign in the test's own process, and parses its HTML report."""

import html
import re
import tempfile
from pathlib import Path
from urllib.request import urlopen

from service.cli.local_fit import fit_files
from service.pages.report import report_page


def fitted(content, **options):
    """Fit a CSV in this process, and return the fit, its model and its inputs."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shop.csv")
        path.write_bytes(content)
        return fit_files([path], list(options.items()))


class Report:
    """A fit's HTML report, parsed into the plain text of its parts.

    `text` is the whole page, and `visible_text` is what shows while every <details> is collapsed.
    `downloads` maps the name of each embedded file to its content.
    """

    def __init__(self, fit, model, inputs, home=None):
        self.html = report_page(fit, model, lambda: inputs, home)
        self.text = _text(self.html)
        folded = r"(?s)<head>.*</head>|(?<=</summary>).*?</details>"
        self.visible_text = _text(re.sub(folded, "", self.html))
        top_findings = "".join(
            re.findall(r'(?s)<ul class="lines top-findings">.*?</ul>', self.html)
        )
        self.top_findings = [_text(item) for item in re.findall("(?s)<li.*?</li>", top_findings)]
        self.headline = _text(re.search("<h1>(.*)</h1>", self.html)[1])
        lists = re.findall(r'(?s)<ul class="findings">.*?</ul>', self.html)
        self.cards = [_text(card) for card in re.findall("(?s)<li.*?</li>", "".join(lists))]
        links = re.findall(r'href="(data:[^"]*)" download="([^"]*)"', self.html)
        self.downloads = {name: urlopen(url).read().decode() for url, name in links}

    def card(self, start):
        """Return the only card whose text begins with `start`."""
        (card,) = (card for card in self.cards if card.startswith(start))
        return card


def _text(markup):
    """Return the text of HTML on one line, without styles and charts."""
    markup = re.sub(r"</?strong[^>]*>", "", markup)
    words = re.sub(r"(?s)<(style|svg).*?</\1>|<[^>]*>", " ", markup)
    return " ".join(html.unescape(words).split())
