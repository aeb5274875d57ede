"""Terminal output keeps every figure whole, however narrow the screen is."""

import re
from collections import Counter

import pytest

from service.cli.layout import plain_console, table
from service.cli.tables import print_fit
from tests.support.campaigns import SMALL_CSV
from tests.support.reports import fitted
from tests.support.shops import BLACK_FRIDAY_CSV

HEADER = ("Month", "Clicks", "80% range", "Conversions", "80% range", "Value", "80% range")
FIGURES = ("17,000", "15,300–18,900", "1,240", "1,110–1,390", "1,520,000", "1,380,000–1,690,000")
LABELS = ("November 2026", "Black Friday and Cyber Monday, 27 to 30 November 2026", "独身の日")


@pytest.mark.parametrize("is_compact", [False, True])
def test_a_wide_table_continues_below_and_loses_nothing(capsys, monkeypatch, is_compact):
    for width in range(1, 150, 3):
        monkeypatch.setenv("COLUMNS", str(width))
        for part in table(HEADER, [(label, *FIGURES) for label in LABELS], is_compact):
            plain_console().print(part)
        printed = capsys.readouterr().out
        words = Counter(printed.split())
        assert [words[figure] for figure in FIGURES] == [len(LABELS)] * len(FIGURES), width
        assert set(words) - {"─" * n for n in range(200)} == set(
            " ".join([*HEADER, *LABELS, *FIGURES]).split()
        )
        # The labels and the widest figure need 45 columns.
        assert max(map(len, printed.splitlines())) <= max(width, 45)


def test_a_range_stays_beside_its_figure(capsys, monkeypatch):
    for width in range(50, 100):
        monkeypatch.setenv("COLUMNS", str(width))
        for part in table(HEADER, [(LABELS[0], *FIGURES)], is_compact=True):
            plain_console().print(part)
        printed = capsys.readouterr().out
        for figure, interval in zip(FIGURES[::2], FIGURES[1::2], strict=True):
            assert re.search(f"{figure} +{interval}", printed), width


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (SMALL_CSV, {"method": "refined", "resamples": "3"}),
        (BLACK_FRIDAY_CSV, {"method": "daily", "country": "US"}),
    ],
    ids=["paper", "daily"],
)
def test_a_fit_prints_the_same_figures_at_any_width(capsys, monkeypatch, content, options):
    fit, model, _ = fitted(content, **options)

    def figures(width):
        monkeypatch.setenv("COLUMNS", str(width))
        print_fit(fit, model, full=True)
        return Counter(re.findall(r"\S*\d\S*", capsys.readouterr().out))

    whole = figures(1000)
    assert len(whole) > 30
    for width in (0, 1, 12, 40, 60, 80):
        narrow = figures(width)
        # A table that continues below repeats its row labels, so a count may rise.
        assert narrow.keys() == whole.keys(), width
        assert narrow >= whole, width
