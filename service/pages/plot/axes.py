"""The drawing area of one chart, which collects marks and then writes them as SVG.

Marks are given in data coordinates. They are placed only at the end, when the limits of both axes
and the margins are known. Lengths are in points, of which an inch has 72. All text is escaped.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html import escape
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from estimator.types import Floats
from service.pages.plot import paths
from service.pages.plot.axis import Axis
from service.pages.plot.paths import UNITS_PER_POINT

LineStyle = Literal["solid", "dashed", "dotted"]
Marker = Literal["square", "circle", "diamond"]

INK = "#1c2530"  # text and the main data
MUTED = "#5b6673"  # axes and reference lines
_GRID = "#e6e8eb"

# The layout's lengths are judgement calls that suit the font's size.
_FONT_SIZE = 9
_LINE_HEIGHT = 10.5
_LETTER_WIDTH = 5.6
_TICK_LENGTH = 3.5
_LEGEND_ROW_HEIGHT = 14
_LEGEND_COLUMN_WIDTH = 76
_MAX_Y_INTERVALS = 8
_MAX_X_INTERVALS = 6

_DASHES = {"dashed": (3, 2), "dotted": (1, 1.65)}  # drawn and blank, in widths of the line


@dataclass
class Margins:
    """The room around the drawing area, for ticks and labels."""

    left: float = 45
    right: float = 9
    bottom: float = 32
    top: float = 7


class Axes:
    """A chart of `width` by `height` points. Lines are drawn over areas, and each kind in order."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.margins = Margins()
        self.x, self.y = Axis(_MAX_X_INTERVALS), Axis(_MAX_Y_INTERVALS)
        self._areas: list[Callable[[], str]] = []
        self._lines: list[Callable[[], str]] = []
        self._captions: list[Callable[[], str]] = []
        self._legend = ""

    def plot(
        self, x: ArrayLike, y: ArrayLike, color: str, linewidth: float, alpha: float = 1
    ) -> None:
        """Draw a line through points whose `x` ascends. NaN in `y` leaves a gap."""
        xs, ys = self.x.include(x), self.y.include(y)
        style = _stroke(color, linewidth, alpha=alpha)
        self._lines.append(lambda: _path(paths.line(self._at_x(xs), self._at_y(ys)), style))

    def scatter(
        self,
        x: ArrayLike,
        y: ArrayLike,
        color: str,
        size: float,
        alpha: float = 1,
        marker: Marker = "circle",
    ) -> None:
        """Draw a marker at each point. Translucent markers darken where they overlap."""
        xs, ys = self.x.include(x), self.y.include(y)
        self._lines.append(
            lambda: _markers(self._at_x(xs), self._at_y(ys), marker, color, size, alpha)
        )

    def fill_between(
        self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, color: str, alpha: float = 1
    ) -> None:
        """Shade the area between two lines. NaN leaves a gap."""
        xs, lows, highs = self.x.include(x), self.y.include(lower), self.y.include(upper)

        def draw() -> str:
            outline = paths.area(self._at_x(xs), self._at_y(lows), self._at_y(highs))
            return _path(outline, _fill(color, alpha))

        self._areas.append(draw)

    def bar(
        self,
        x: ArrayLike,
        height: ArrayLike,
        width: float,
        color: str,
        bottom: ArrayLike = 0,
        alpha: float = 1,
    ) -> None:
        """Draw bars that are centred on `x`. `width` is in the units of `x`."""
        for centre, base, length in np.broadcast(x, bottom, height):
            edges = np.add(centre, [-width / 2, width / 2])
            self.fill_between(edges, [base] * 2, [np.add(base, length)] * 2, color, alpha)

    def vlines(
        self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, color: str, linewidth: float
    ) -> None:
        """Draw a vertical line from `lower` to `upper` at each `x`."""
        for position, low, high in np.broadcast(x, lower, upper):
            self.plot([position, position], [low, high], color, linewidth)

    def axhline(
        self, y: float, color: str, linewidth: float, linestyle: LineStyle = "solid"
    ) -> None:
        """Draw a horizontal line across the chart."""
        self.y.include(y)
        style = _stroke(color, linewidth, linestyle)
        self._lines.append(lambda: _path(self._across(float(self._at_y(y))), style))

    def axvline(
        self, x: float, color: str, linewidth: float, linestyle: LineStyle = "solid"
    ) -> None:
        """Draw a vertical line from the chart's bottom to its top, behind the other lines."""
        style = _stroke(color, linewidth, linestyle)
        self._areas.append(lambda: _path(f"M{self._at_x(x):.0f} {self._bottom}V{self._top}", style))

    def axvspan(
        self, left: float, right: float, color: str, alpha: float, linewidth: float
    ) -> None:
        """Shade a column. Its outline of `linewidth` keeps a single day visible."""
        style = f"{_fill(color, alpha)} {_stroke(color, linewidth, alpha=alpha)}"

        def draw() -> str:
            start, end = self._at_x([left, right])
            return _path(f"M{start:.0f} {self._top}H{end:.0f}V{self._bottom}H{start:.0f}z", style)

        self._areas.append(draw)

    def caption(self, x: float, raised_by: float, text: str, color: str) -> None:
        """Write bold text, centred on `x`, so many points above the drawing area."""
        style = f'fill="{escape(color)}" font-weight="700"'
        self._captions.append(
            lambda: _text(float(self._at_x(x)), self._top - _units(raised_by), text, style)
        )

    def legend(self, entries: list[tuple[str, str, Marker]], columns: int) -> None:
        """Make room above the chart for a legend. An entry is a text, a colour and a marker."""
        for index, (text, color, marker) in enumerate(entries):
            row, column = divmod(index, columns)
            x = _units(self.margins.left + _LEGEND_COLUMN_WIDTH * column)
            y = _units(_LEGEND_ROW_HEIGHT * (row + 0.5))
            symbol = _markers(np.array([x]), np.array([y]), marker, color, 7, 1)
            style = f'fill="{INK}" text-anchor="start"'
            self._legend += symbol + _text(x + _units(8), y + _units(_FONT_SIZE / 3), text, style)
            self.margins.top = Margins.top + _LEGEND_ROW_HEIGHT * (row + 1)

    def to_svg(self, clip_id: str) -> str:
        """Return the content of an <svg> whose viewBox is in points.

        `clip_id` must be unique in the page.
        """
        area = f"M{self._left} {self._top}H{self._right}V{self._bottom}H{self._left}z"
        marks = "".join(draw() for draw in (*self._areas, *self._lines))
        return (
            f'<g transform="scale({1 / UNITS_PER_POINT})" font-size="{_units(_FONT_SIZE)}" '
            f'text-anchor="middle" fill="{MUTED}">'
            f'<clipPath id="{escape(clip_id)}"><path d="{area}"/></clipPath>'
            f"{''.join(self._y_axis())}"
            f'<g clip-path="url(#{escape(clip_id)})" fill="none" stroke-linejoin="round">'
            f"{marks}</g>{''.join(self._x_axis())}"
            f"{''.join(draw() for draw in self._captions)}{self._legend}</g>"
        )

    def _x_axis(self) -> Iterator[str]:
        ticks = [
            (self._left + at * (self._right - self._left), text) for at, text in self.x.ticks()
        ]
        tick_marks = "".join(f"M{x:.0f} {self._bottom}v{_units(_TICK_LENGTH)}" for x, _ in ticks)
        yield _path(self._across(self._bottom) + tick_marks, _stroke(MUTED, 0.7))
        first_line = self._bottom + _units(_TICK_LENGTH + _LINE_HEIGHT)
        for x, text in ticks:
            for index, line in enumerate(text.split("\n")):
                yield _text(x, first_line + _units(_LINE_HEIGHT * index), line)
        if self.x.title:
            y = first_line + _units(_LINE_HEIGHT + 2)
            yield _text((self._left + self._right) / 2, y, self.x.title)

    def _y_axis(self) -> Iterator[str]:
        length = self._bottom - self._top
        ticks = [(self._bottom - at * length, text) for at, text in self.y.ticks()]
        yield _path("".join(self._across(y) for y, _ in ticks), _stroke(_GRID, 0.8))
        x = self._left - _units(_TICK_LENGTH)
        labels = "".join(_text(x, y + _units(_FONT_SIZE / 3), text) for y, text in ticks)
        yield f'<g text-anchor="end">{labels}</g>'
        if self.y.title:
            letters = max((len(text) for _, text in ticks), default=0)
            baseline = max(x - _units(_LETTER_WIDTH * (letters + 1)), _units(_FONT_SIZE))
            yield _text(-self._top - length / 2, baseline, self.y.title, 'transform="rotate(-90)"')

    def _across(self, y: float) -> str:
        return f"M{self._left} {y:.0f}H{self._right}"

    # The rest are positions in the units of `paths`, from the chart's top left corner.

    def _at_x(self, x: ArrayLike) -> Floats:
        return self._left + self.x.fractions(x) * (self._right - self._left)

    def _at_y(self, y: ArrayLike) -> Floats:
        return self._bottom - self.y.fractions(y) * (self._bottom - self._top)

    @property
    def _left(self) -> int:
        return _units(self.margins.left)

    @property
    def _right(self) -> int:
        return _units(self.width - self.margins.right)

    @property
    def _top(self) -> int:
        return _units(self.margins.top)

    @property
    def _bottom(self) -> int:
        return _units(self.height - self.margins.bottom)


def _units(points: float) -> int:
    return round(points * UNITS_PER_POINT)


def _stroke(color: str, width: float, linestyle: LineStyle = "solid", alpha: float = 1) -> str:
    units = width * UNITS_PER_POINT
    style = f'stroke="{escape(color)}" stroke-width="{units:g}"'
    if linestyle != "solid":
        drawn, blank = _DASHES[linestyle]
        style += f' stroke-dasharray="{drawn * units:g} {blank * units:g}"'
    return style if alpha == 1 else f'{style} stroke-opacity="{alpha:g}"'


def _fill(color: str, alpha: float) -> str:
    return f'fill="{escape(color)}"' + ("" if alpha == 1 else f' fill-opacity="{alpha:g}"')


def _path(data: str, style: str) -> str:
    return f'<path d="{data}" {style}/>' if data else ""


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{style and " "}{style}>{escape(text)}</text>'


def _markers(x: Floats, y: Floats, marker: Marker, color: str, size: float, alpha: float) -> str:
    """Return an element for each finite point. `size` is a marker's width."""
    half = _units(size / 2)
    style = _fill(color, alpha)
    if marker == "circle":
        element = f'<circle cx="{{:.0f}}" cy="{{:.0f}}" r="{half}"/>'
    elif marker == "square":
        side = 2 * half
        element = f'<path d="M{{:.0f}} {{:.0f}}m-{half}-{half}h{side}v{side}h-{side}z"/>'
    else:
        outline = f"m0-{half}l{half} {half}-{half} {half}-{half}-{half}z"
        element = f'<path d="M{{:.0f}} {{:.0f}}{outline}"/>'
        style += f" {_stroke('#fff', 0.8)}"  # sets it off from a bar behind it
    points = np.column_stack([x, y])[np.isfinite(x + y)]
    elements = "".join(element.format(*point) for point in points.tolist())
    return f"<g {style}>{elements}</g>" if elements else ""
