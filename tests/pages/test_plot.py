"""The SVG that the charts are written in, and the files that a report embeds."""

import csv
import re
from datetime import date
from urllib.request import urlopen
from xml.etree import ElementTree

import numpy as np
import pytest

from estimator.periods import Window
from service.pages import canvas
from service.pages.downloads import data_url
from service.pages.plot import paths
from service.pages.plot.axis import Axis

MARKUP = '</text></svg><img src=x onerror="alert(1)">&amp;$x^${0}'


def decoded(path):
    """Return the (k, 2) points of each part of the path."""
    parts = (re.findall(r"-?\d+", part) for part in path.split("M")[1:])
    return [np.array(numbers, dtype=int).reshape(-1, 2).cumsum(0) for numbers in parts]


def texts_of(paint, size=canvas.WIDE):
    svg = ElementTree.fromstring(canvas.chart(MARKUP, paint, size))
    assert svg.get("aria-label") == MARKUP
    return [text.text for text in svg.findall(".//text")]


def test_a_shortened_line_stays_close_to_every_point_and_keeps_a_spike():
    x = np.arange(2000.0)
    y = 300 * np.sin(x / 300)
    y[700] += 250
    (points,) = decoded(paths.line(x, y))
    assert len(points) < 100
    assert np.abs(np.interp(x, *points.T) - y).max() <= 1.1  # the tolerance, and rounding


def test_a_line_keeps_its_gaps_and_vertical_segments():
    x, y = np.array([[0, 1, 2, 3, 3, 4, 4, 5], [5, 5, np.nan, 0, 9, 9, 0, 0]])
    assert [part.tolist() for part in decoded(paths.line(x, y))] == [
        [[0, 5], [1, 5]],
        [[3, 0], [3, 9], [4, 9], [4, 0], [5, 0]],
    ]


@pytest.mark.parametrize(
    ("values", "settings", "labels"),
    [
        ([-0.21, 0.44], {}, ["−0.2", "0.0", "0.2", "0.4"]),
        ([1, 3], {"is_integer": True}, ["1", "2", "3"]),
        ([0, np.nan], {"is_integer": True}, ["0"]),
        ([1, 20_000], {"is_log": True}, ["1", "10", "100", "1k", "10k"]),
        ([10, 100], {"is_log": True}, ["10", "20", "50", "100"]),
    ],
)
def test_ticks_are_round_numbers(values, settings, labels):
    axis = Axis(max_intervals=5)
    vars(axis).update(settings)
    axis.include(values)
    assert [label for _, label in axis.ticks()] == labels


def test_text_in_a_chart_stays_text():
    def paint(axes, size):
        axes.x.title = axes.y.title = MARKUP
        axes.x.set_ticks([0.5], [MARKUP])
        axes.legend([(MARKUP, canvas.INK, "circle")], columns=1)
        label = canvas.Label(0, MARKUP, canvas.INK)
        canvas.label_days(axes, Window(date(2025, 1, 1), 14), size, [label])

    assert texts_of(paint).count(MARKUP) == 5


def test_a_phone_labels_only_some_of_twelve_years():
    def paint(axes, size):
        canvas.calendar_axis(axes, Window(date(2013, 6, 1), 4400), size)

    years = [text for text in texts_of(paint, canvas.NARROW) if re.fullmatch(r"20\d\d", text)]
    assert years == ["2016", "2019", "2022", "2025"]


def downloaded(content):
    with urlopen(data_url(content)) as file:
        return file.read().decode()


def test_a_table_of_days_is_rounded_and_has_each_date_once():
    name = 'Noël #1, "50%"\n<b>'
    row = '0.123456,-1e-3,-1.2e-07,12.3456,98765.43,,"Noël #1, ""50%""\n<b>"'
    content = f"period,start_date,end_date,a,b,c,d,e,f,g\r\n{'2025-01-01,' * 3}{row}\r\n"
    assert re.fullmatch(r"[\w:/,.%-]+", data_url(content), re.ASCII)
    assert list(csv.reader(downloaded(content).splitlines(keepends=True))) == [
        ["period", *"abcdefg"],
        ["2025-01-01", "0.1235", "-0.001000", "0.000000", "12.35", "98765", "", name],
    ]


def test_any_other_file_is_embedded_as_it_is():
    by_month = "period,start_date,end_date,lift\r\n2025-01,2025-01-01,2025-01-31,0.123456789\r\n"
    for content in (by_month, "\ufeffType,Name\r\n"):
        assert downloaded(content) == content
