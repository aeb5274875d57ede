"""Drawing charts as inline SVG, with the style and axes that all charts share.

A chart is a function that paints on an `Axes`. `chart` runs it once for each `Size`, and the style
sheet shows the one that suits the screen. Drawing twice keeps the text legible on a phone, where
scaling a wide chart down would shrink it.
"""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

from markupsafe import Markup

from estimator.periods import Window
from service.pages import plot, wording
from service.pages.plot import Axes

# The colours, most of which also appear in static/style.css.
INK = plot.INK  # text and the main data
MUTED = plot.MUTED  # axes and reference lines
SEASON = "#2f6fb0"
DATES = "#e0a030"  # the effects of single dates
UP = "#0f766e"  # a positive effect
DOWN = "#b4441f"  # a negative effect

_POINTS_PER_INCH = 72

# The layout's lengths are judgement calls that suit the 9-point font.
_SIDE_MARGINS_INCHES = 0.75  # left and right together
_TICK_LABEL_INCHES = 0.5  # the width allowed for one label on the x axis
_LETTER_INCHES = 0.088  # the width of a letter of a bold label, in the widest of the common fonts
_LABEL_ROW_POINTS = 13.7
_LABEL_GAP_POINTS = 4  # between the drawing area and the lowest row of labels
_MAX_LABELS = 12

# Longer windows get a tick per month instead of per week.
_MAX_DAYS_FOR_WEEKLY_TICKS = 100
# Longer windows get their ticks on the same months in every year, so that years can be compared.
_MAX_DAYS_FOR_UNALIGNED_TICKS = 400
_DIVISORS_OF_A_YEAR = (1, 2, 3, 4, 6)  # in months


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
    """Return one inline <svg> for each size. `description` is its text for screen readers."""
    return Markup("").join(_svg(description, paint, size) for size in sizes)


def calendar_axis(axes: Axes, window: Window, size: Size) -> None:
    """Label the x axis with dates, for a chart whose x values are indices of days in `window`."""
    if window.days <= _MAX_DAYS_FOR_WEEKLY_TICKS:
        week_starts = list(range(0, window.days, 7))
        ticks = week_starts[:: tick_step(len(week_starts), size)]
        format_date = wording.short_day
    else:
        ticks = _month_ticks(window, size)
        format_date = wording.short_month
    axes.x.set_ticks(ticks, date_labels([window.date_at(tick) for tick in ticks], format_date))
    axes.x.set_limits(-0.01 * window.days, 1.01 * window.days - 1)  # 1% of padding on each side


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
        axes.caption(centre, _LABEL_GAP_POINTS + _LABEL_ROW_POINTS * row, label.text, label.color)
        if label.has_line:
            axes.axvline(label.day, color=label.color, linewidth=0.6, linestyle="dotted")
    axes.margins.top += _LABEL_ROW_POINTS * sum(1 for placed in rows if placed)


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


def _month_ticks(window: Window, size: Size) -> list[int]:
    """Return the indices of the first days of months, thinned out until their labels fit."""
    month_starts = [index for index, day in enumerate(window.dates) if day.day == 1]
    step = tick_step(len(month_starts), size)
    if window.days <= _MAX_DAYS_FOR_UNALIGNED_TICKS:
        return month_starts[::step]
    whole_years = 12 * math.ceil(step / 12)
    step = next((months for months in _DIVISORS_OF_A_YEAR if months >= step), whole_years)
    days = ((index, window.date_at(index)) for index in month_starts)
    return [index for index, day in days if (12 * day.year + day.month - 1) % step == 0]


def _first_row_with_room(
    rows: Sequence[Sequence[tuple[float, float]]], centre: float, half_width: float
) -> int | None:
    for row, placed in enumerate(rows):
        if all(abs(centre - other) >= half_width + other_half for other, other_half in placed):
            return row
    return None


def _svg(description: str, paint: Callable[[Axes, Size], None], size: Size) -> Markup:
    """Paint one figure and return it as an <svg> element that scales with the page."""
    axes = Axes(_POINTS_PER_INCH * size.width, _POINTS_PER_INCH * size.height)
    paint(axes, size)
    clip_id = f"clip-{zlib.crc32(f'{description} {size}'.encode()):x}"
    svg = Markup('<svg class="{}" role="img" aria-label="{}" viewBox="0 0 {:g} {:g}">{}</svg>')
    content = Markup(axes.to_svg(clip_id))
    return svg.format(size.css_class, description, axes.width, axes.height, content)
