"""Drawing Matplotlib charts as inline SVG, with the style and axes that all charts share.

A chart is a function that paints on an `Axes`. `chart` runs it once for each `Size`, and the style
sheet shows the one that suits the screen. Drawing twice keeps the text legible on a phone, where
scaling a wide chart down would shrink it.
"""

import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from estimator.periods import Window
from service.pages import wording

# The colours, most of which also appear in static/style.css.
INK = "#1c2530"  # text and the main data
MUTED = "#5b6673"  # axes and reference lines
GRID = "#e6e8eb"
SEASON = "#2f6fb0"
DATES = "#e0a030"  # the effects of single dates
UP = "#0f766e"  # a positive effect
DOWN = "#b4441f"  # a negative effect

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # keep text as text, in the font of the page
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "ytick.major.size": 0,
    "ytick.minor.size": 0,
    "legend.frameon": False,
}

_POINTS_PER_INCH = 72

# The layout's lengths are judgement calls that suit the 9-point font.
_MARGIN_INCHES = {"left": 0.62, "right": 0.12, "bottom": 0.45, "top": 0.1}
_SIDE_MARGINS_INCHES = 0.75  # left and right together, rounded up
_TICK_LABEL_INCHES = 0.5  # the width allowed for one label on the x axis
_LETTER_INCHES = 0.088  # the width of a letter of a bold label, in the widest of the common fonts
_LABEL_ROW_INCHES = 0.19
_MAX_LABELS = 12

# Longer windows get a tick per month instead of per week.
_MAX_DAYS_FOR_WEEKLY_TICKS = 100
# Longer windows get their ticks on the same months in every year, so that years can be compared.
_MAX_DAYS_FOR_UNALIGNED_TICKS = 400
_DIVISORS_OF_A_YEAR = (1, 2, 3, 4, 6)  # in months

# A log axis whose data spans less than this ratio would have too few ticks at powers of ten alone.
_NARROW_LOG_RANGE = 30


@dataclass(frozen=True)
class Size:
    """A chart's dimensions in inches, and the CSS class that decides on which screens it shows."""

    css_class: str
    width: float
    height: float


WIDE = Size("wide", 8.8, 3.0)
TALL = Size("wide", 8.8, 3.3)
STRIP = Size("wide", 8.8, 1.7)
NARROW = Size("narrow", 3.6, 2.8)
NARROW_STRIP = Size("narrow", 3.6, 1.7)
SMALL = Size("small", 3.1, 2.5)


@dataclass(frozen=True)
class Label:
    """Text to show above a chart, at a day's position."""

    day: float  # the index of the day in the window
    text: str
    color: str
    has_line: bool = False  # whether a dotted vertical line marks the day


def chart(description: str, paint: Callable[[Axes, Size], None], *sizes: Size) -> Markup:
    """Return one inline <svg> for each size. `description` is its text for screen readers.

    The result goes into the page unescaped, so `paint` must never draw text from a user.
    """
    return Markup("").join(_svg(description, paint, size) for size in sizes)


def calendar_axis(axes: Axes, window: Window, size: Size) -> None:
    """Label the x axis with dates, for a chart whose x values are indices of days in `window`.

    Indices are used because Matplotlib's date axes refuse some years that an upload may contain.
    """
    if window.days <= _MAX_DAYS_FOR_WEEKLY_TICKS:
        week_starts = list(range(0, window.days, 7))
        ticks = week_starts[:: tick_step(len(week_starts), size)]
        format_date = wording.short_day
    else:
        ticks = _month_ticks(window, size)
        format_date = wording.short_month
    axes.set_xticks(ticks, date_labels([window.date_at(tick) for tick in ticks], format_date))
    axes.set_xlim(-0.01 * window.days, 1.01 * window.days - 1)  # 1% of padding on each side


def label_days(
    axes: Axes, window: Window, size: Size, labels: Sequence[Label], max_rows: int = 5
) -> None:
    """Place labels above the chart without overlaps, each in the lowest row that has room.

    Pass the most important labels first: a label that fits in none of the rows is left out.
    """
    days_per_letter = _LETTER_INCHES / (size.width - _SIDE_MARGINS_INCHES) * window.days
    # Each row lists the centre and the half-width of its labels, both in days.
    rows: list[list[tuple[float, float]]] = [[] for _ in range(max_rows)]
    for label in labels[:_MAX_LABELS]:
        half_width = (len(label.text) + 1) / 2 * days_per_letter
        centre = min(max(label.day, half_width), window.days - half_width)  # stay inside the chart
        row = _first_row_with_room(rows, centre, half_width)
        if row is None:
            continue
        rows[row].append((centre, half_width))
        axes.annotate(
            label.text,
            xy=(centre, 1),
            xytext=(0, 4 + _POINTS_PER_INCH * _LABEL_ROW_INCHES * row),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            color=label.color,
            horizontalalignment="center",
            fontweight="bold",
        )
        if label.has_line:
            axes.axvline(label.day, color=label.color, linewidth=0.6, linestyle=":", zorder=0)
    rows_used = sum(1 for placed in rows if placed)
    top_inches = _MARGIN_INCHES["top"] + _LABEL_ROW_INCHES * rows_used
    axes.figure.subplots_adjust(top=1 - top_inches / size.height)


def date_labels(days: Sequence[date], format_date: Callable[[date], str]) -> list[str]:
    """Return tick labels for the days, with the year under the first label of each year."""
    labels = []
    previous_year = None
    for day in days:
        label = format_date(day)
        labels.append(label if day.year == previous_year else f"{label}\n{day.year}")
        previous_year = day.year
    return labels


def tick_step(label_count: int, size: Size) -> int:
    """Return the smallest k for which every k-th of the labels fits along the x axis."""
    labels_that_fit = int(size.width / _TICK_LABEL_INCHES) - 1  # one less, for the margins
    return math.ceil(label_count / labels_that_fit)


def format_log_axis(axis: Axis) -> None:
    """Label a log-scaled axis as 1, 10, 100, 1k. A narrow range also gets multiples of 2 and 5."""
    low, high = axis.get_data_interval()
    multiples = (1,) if high > _NARROW_LOG_RANGE * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=multiples, numticks=7))
    axis.set_major_formatter(lambda x, _: EngFormatter(sep="")(x) if x >= 1 else f"{x:g}")
    axis.set_minor_locator(NullLocator())


def _month_ticks(window: Window, size: Size) -> list[int]:
    """Return the indices of the first days of months, thinned out until their labels fit."""
    month_starts = [index for index, day in enumerate(window.dates) if day.day == 1]
    step = tick_step(len(month_starts), size)
    if window.days <= _MAX_DAYS_FOR_UNALIGNED_TICKS:
        return month_starts[::step]
    step = next((months for months in _DIVISORS_OF_A_YEAR if months >= step), 12)
    return [index for index in month_starts if (window.date_at(index).month - 1) % step == 0]


def _first_row_with_room(
    rows: Sequence[Sequence[tuple[float, float]]], centre: float, half_width: float
) -> int | None:
    for row, placed in enumerate(rows):
        if all(abs(centre - other) >= half_width + other_half for other, other_half in placed):
            return row
    return None


def _svg(description: str, paint: Callable[[Axes, Size], None], size: Size) -> Markup:
    """Paint one figure and return it as an <svg> element that scales with the page."""
    document = io.StringIO()
    # The salt makes the ids of clip paths and markers reproducible, and distinct between charts.
    with matplotlib.rc_context({**_STYLE, "svg.hashsalt": description + size.css_class}):
        figure = Figure((size.width, size.height))
        figure.subplots_adjust(
            left=_MARGIN_INCHES["left"] / size.width,
            right=1 - _MARGIN_INCHES["right"] / size.width,
            bottom=_MARGIN_INCHES["bottom"] / size.height,
            top=1 - _MARGIN_INCHES["top"] / size.height,
        )
        paint(figure.add_subplot(), size)
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(document, format="svg", transparent=True, metadata=no_metadata)

    opening_tag = Markup(
        '<svg class="{}" role="img" aria-label="{}" viewBox="0 0 {:g} {:g}">'
    ).format(
        size.css_class, description, _POINTS_PER_INCH * size.width, _POINTS_PER_INCH * size.height
    )
    return opening_tag + Markup(_after_opening_tag(document.getvalue()))


def _after_opening_tag(document: str) -> str:
    """Return an SVG document from after its opening tag, made compact and valid inside HTML."""
    body = re.sub(r"(?s)\A.*?<svg[^>]*>", "", document)
    # Every chart would repeat the ids of Matplotlib's groups, but ids must be unique in a page.
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = body.replace("xlink:", "")  # the removed opening tag declared this namespace
    body = re.sub(r"(?<=[ML\d] )(-?\d+\.\d\d)\d+", r"\1", body)  # two decimals in path coordinates
    return re.sub(r"\s*\n\s*", " ", body)
