"""The daily report's charts of rates by day, the outlook and the weekdays.

Lifts are drawn on a logarithmic scale, so that a halving mirrors a doubling. The x coordinate of a
day is its index in the window.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from markupsafe import Markup
from scipy.ndimage import grey_closing

from estimator.daily.lifts import Event, Lift, Step, log_mean
from estimator.daily.spans import weekday_numbers
from estimator.effects import Z_95
from estimator.periods import Window
from estimator.types import Floats
from service.pages import canvas, wording
from service.pages.canvas import DOWN, INK, MUTED, SEASON, UP, Label, Size, chart
from service.pages.daily.rate_findings import RateReport
from service.pages.daily.terms import Terms
from service.pages.plot import Axes, round_ticks

# These are in log lifts, and were chosen by eye.
_MIN_OUTLOOK_RANGE = 0.02  # An outlook that varies less is a flat line, and is not drawn.
_MIN_AXIS_EXTENT = 0.055  # The axis covers ±5%, so that a calendar with nothing in it looks flat.
_MAX_RANGE_FOR_EVEN_TICKS = 1.2  # On a longer axis, evenly spaced lifts would crowd at the top.
_MAX_RANGE_FOR_EXTRA_TICKS = 2.5

_WIDE_RANGE_TICKS = (-0.99, -0.9, -0.75, -0.5, 0.0, 1.0, 3.0, 9.0, 29.0, 99.0)
_EXTRA_TICKS = (-0.25, 0.5)


class _Curve(NamedTuple):
    """A log lift and its standard error for each day of a window. NaN leaves a gap."""

    window: Window
    log_lifts: Floats
    std_errors: Floats


def calendar(report: RateReport) -> Markup:
    """Draw the rate on each past day against its average, with its events and steps marked."""
    fitted = report.fit.calendar
    log_lifts = fitted.log_lifts - _weekday_effects(report, fitted.window)
    average, gradient = log_mean(log_lifts, fitted.has_data)
    curve = _Curve(
        fitted.window,
        log_lifts=np.where(fitted.has_data, log_lifts - average, np.nan),
        std_errors=np.linalg.norm(fitted.errors - gradient @ fitted.errors, axis=1),
    )
    changes = [contrast.lift for contrast in report.events_and_steps]
    paint = partial(_paint_curve, curve, changes, report.terms)
    return chart(f"{report.terms.title} by day", paint, canvas.WIDE, canvas.NARROW)


def outlook(reports: Sequence[RateReport]) -> tuple[Terms, Markup] | None:
    """Draw the outlook of one rate, and return it with that rate's terms. None if all are flat.

    Conversions are preferred, because bids follow them.
    """
    for report in sorted(reports, key=lambda report: report.measure != "conversions"):
        curve = _outlook_curve(report)
        if np.ptp(curve.log_lifts) >= _MIN_OUTLOOK_RANGE:
            terms = report.terms
            events = [event for event in report.fit.outlook.events if event.is_clear]
            paint = partial(_paint_curve, curve, events, terms)
            return terms, chart(f"{terms.title}, as expected", paint, canvas.WIDE, canvas.NARROW)
    return None


def weekdays(report: RateReport) -> Markup:
    """Draw a bar for each weekday, with its confidence interval."""
    paint = partial(_paint_weekdays, report)
    return chart(f"{report.terms.title} by weekday", paint, canvas.SMALL)


def _outlook_curve(report: RateReport) -> _Curve:
    window = report.fit.outlook.window
    lifts = [report.fit.outlook.lift(day) for day in window.split("day")]
    log_lifts = np.array([lift.log_lift for lift in lifts]) - _weekday_effects(report, window)
    return _Curve(window, log_lifts, np.array([lift.log_error for lift in lifts]))


def _weekday_effects(report: RateReport, window: Window) -> Floats:
    """Return each day's weekday log lift. Curves leave it out, since its zigzag hides the rest."""
    log_lifts = np.array([weekday.log_lift for weekday in report.fit.weekdays])
    return log_lifts[weekday_numbers(window)]


def _paint_curve(
    curve: _Curve, changes: Sequence[Lift], terms: Terms, axes: Axes, size: Size
) -> None:
    """Paint a curve with its 95% band, and mark `changes`, which are events and steps."""
    x = np.arange(curve.window.days)
    line = curve.log_lifts
    # Some weekdays have larger errors than others. Their weekly envelope keeps the band smooth.
    half_width = Z_95 * grey_closing(curve.std_errors, 7)
    axes.fill_between(x, line - half_width, line + half_width, color=SEASON, alpha=0.15)
    axes.plot(x, line, color=SEASON, linewidth=1.8)

    # A day between two gaps has no line segment, so it gets a dot.
    is_gap = np.pad(np.isnan(line), 1, constant_values=True)
    is_isolated = is_gap[:-2] & is_gap[2:]
    axes.scatter(x[is_isolated], line[is_isolated], color=SEASON, size=3)

    labels = [_mark_change(change, terms, curve.window, axes) for change in changes]
    canvas.calendar_axis(axes, curve.window, size)
    canvas.label_days(axes, curve.window, size, labels)
    _format_lift_axis(axes)


def _mark_change(change: Lift, terms: Terms, window: Window, axes: Axes) -> Label:
    """Paint a step as a dashed line or an event as a shaded column, and return its label."""
    assert isinstance(change, Event | Step)
    color = {"good": UP, "bad": DOWN}[terms.tone(change.lift)] if change.is_clear else MUTED
    first_day = change.date if isinstance(change, Step) else change.start_date
    left = (first_day - window.start).days - 0.5
    if isinstance(change, Step):
        right = left
        axes.axvline(left, color=color, linewidth=1.2, linestyle="dashed")
    else:
        right = left + change.period.days
        axes.axvspan(left, right, color=color, alpha=0.18, linewidth=1)
    text = f"{wording.short_day(first_day)} {wording.percent(change.lift)}"
    return Label((left + right) / 2, text, color)


def _paint_weekdays(report: RateReport, axes: Axes, size: Size) -> None:
    for x, day in enumerate(report.weekdays):
        if day.has_data:
            axes.bar(x, day.lift.log_lift, 0.66, color=SEASON, alpha=1 if day.stands_out else 0.3)
            lower, upper = np.log1p([day.lift.lower, day.lift.upper])
            axes.vlines(x, lower, upper, color=INK, linewidth=1.1)
    axes.x.set_limits(-0.7, 6.7)
    axes.x.set_ticks(range(7), [day.name[:2] for day in report.weekdays])
    _format_lift_axis(axes)


def _format_lift_axis(axes: Axes) -> None:
    """Label the y axis, which is in log lifts, with round percentages."""
    low, high = axes.y.limits()
    low = min(low, -_MIN_AXIS_EXTENT)
    high = max(high, _MIN_AXIS_EXTENT)
    lifts = _tick_lifts(low, high)
    labels = [f"{wording.signed(100 * lift, 0)}%" if lift else "0" for lift in lifts]
    axes.y.set_ticks(np.log1p(lifts), labels)
    axes.y.set_limits(low, high)
    axes.axhline(0, color=MUTED, linewidth=0.6)


def _tick_lifts(low: float, high: float) -> list[float]:
    """Return round lifts for the ticks of an axis that runs between two log lifts."""
    if high - low >= _MAX_RANGE_FOR_EXTRA_TICKS:
        return [*_WIDE_RANGE_TICKS]
    if high - low > _MAX_RANGE_FOR_EVEN_TICKS:
        return [*_WIDE_RANGE_TICKS, *_EXTRA_TICKS]
    lifts = round_ticks(math.expm1(low), math.expm1(high), max_intervals=8)
    return [round(lift, 2) for lift in lifts if lift > -1]
