"""The look that the charts share, and their way into a page as inline SVG."""

import io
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

INK, MUTED, GRID = "#1c2530", "#5b6673", "#e6e8eb"
SEASON, DATES, UP, DOWN = "#2f6fb0", "#e0a030", "#0f766e", "#b4441f"

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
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
_MARGIN_INCHES = {"left": 0.62, "right": 0.12, "bottom": 0.45, "top": 0.1}
_LETTER_INCHES, _LINE_INCHES = 0.088, 0.19  # of a bold label, in the widest of usual fonts
_MOST_LABELS = 12


@dataclass(frozen=True)
class Size:
    """In inches. A chart is drawn for a phone and for a page, so its text never shrinks."""

    name: str
    width: float
    height: float


WIDE, NARROW = Size("wide", 8.8, 3.0), Size("narrow", 3.6, 2.8)
TALL = Size("wide", 8.8, 3.3)
STRIP, NARROW_STRIP = Size("wide", 8.8, 1.7), Size("narrow", 3.6, 1.7)
SMALL = Size("small", 3.1, 2.5)


@dataclass(frozen=True)
class Label:
    day: float
    text: str
    color: str
    has_line: bool = False


def chart(description: str, paint: Callable[[Axes, Size], None], *sizes: Size) -> Markup:
    """No users' text may reach a chart: the result goes into the page unescaped."""
    return Markup("").join(_svg(description, paint, size) for size in sizes)


def calendar_axis(axes: Axes, window: Window, size: Size) -> None:
    """x is the day's index, which also works for years that Matplotlib's dates refuse."""
    if window.days > 100:
        starts = [i for i, day in enumerate(window.dates) if day.day == 1]
        name = wording.short_month
    else:
        starts, name = list(range(0, window.days, 7)), wording.short_day
    step = every(len(starts), size)
    if window.days > 400:  # the same months in every year
        step = next((months for months in (1, 2, 3, 4, 6) if months >= step), 12)
        starts = [i for i in starts if (window.date_at(i).month - 1) % step == 0]
    ticks = starts if window.days > 400 else starts[::step]
    axes.set_xticks(ticks, with_years([window.date_at(tick) for tick in ticks], name))
    axes.set_xlim(-0.01 * window.days, 1.01 * window.days - 1)


def label_days(
    axes: Axes, window: Window, size: Size, labels: Sequence[Label], most_rows: int = 5
) -> None:
    """Above the chart, each in the lowest row that has room for it. The first matter most."""
    days_per_letter = _LETTER_INCHES / (size.width - 0.75) * window.days
    rows: list[list[tuple[float, float]]] = [[] for _ in range(most_rows)]
    for label in labels[:_MOST_LABELS]:
        half = (len(label.text) + 1) / 2 * days_per_letter
        centre = min(max(label.day, half), window.days - half)
        free = (
            r for r, taken in enumerate(rows) if all(abs(centre - c) >= half + h for c, h in taken)
        )
        if (row := next(free, None)) is None:
            continue
        rows[row].append((centre, half))
        axes.annotate(
            label.text,
            (centre, 1),
            (0, 4 + 72 * _LINE_INCHES * row),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            color=label.color,
            horizontalalignment="center",
            fontweight="bold",
        )
        if label.has_line:
            axes.axvline(label.day, color=label.color, linewidth=0.6, linestyle=":", zorder=0)
    used = sum(map(bool, rows))
    axes.figure.subplots_adjust(top=1 - (0.1 + _LINE_INCHES * used) / size.height)


def with_years(days: Sequence[date], name: Callable[[date], str]) -> list[str]:
    """A year stands under its first label."""
    return [
        name(day) + (f"\n{day.year}" if i == 0 or day.year != days[i - 1].year else "")
        for i, day in enumerate(days)
    ]


def every(labels: int, size: Size) -> int:
    """The step at which this many labels fit along the width."""
    return -(-labels // int((size.width - 0.5) / 0.5))


def logarithmic(axis: Axis) -> None:
    """Label an axis that has a log scale: 1, 10, 1k. A short range gets 2 and 5 as well."""
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 30 * low else (1, 2, 5), numticks=7))
    axis.set_major_formatter(lambda x, _: EngFormatter(sep="")(x) if x >= 1 else f"{x:g}")
    axis.set_minor_locator(NullLocator())


def _svg(description: str, paint: Callable[[Axes, Size], None], size: Size) -> Markup:
    text, inches = io.StringIO(), _MARGIN_INCHES
    with matplotlib.rc_context({**_STYLE, "svg.hashsalt": description + size.name}):
        figure = Figure((size.width, size.height))
        figure.subplots_adjust(
            left=inches["left"] / size.width,
            right=1 - inches["right"] / size.width,
            bottom=inches["bottom"] / size.height,
            top=1 - inches["top"] / size.height,
        )
        paint(figure.add_subplot(), size)
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", transparent=True, metadata=no_metadata)

    # Without the XML prologue, and without the ids of groups, which every chart would repeat.
    drawing = re.sub(r'(?s)\A.*?<svg[^>]*>|(?<=<g) id="[^"]*"|xlink:', "", text.getvalue())
    drawing = re.sub(r"\s*\n\s*", " ", re.sub(r"(?<=[ML\d] )(-?\d+\.\d\d)\d+", r"\1", drawing))
    opening = Markup('<svg class="{}" role="img" aria-label="{}" viewBox="0 0 {:g} {:g}">')
    return opening.format(size.name, description, 72 * size.width, 72 * size.height) + Markup(
        drawing
    )
