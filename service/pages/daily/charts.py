"""The charts of the daily report. Lifts are drawn in logarithms, so half mirrors double."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import grey_closing

from estimator.daily.lifts import Event, Step, log_mean
from estimator.effects import Z_95
from estimator.periods import Window
from estimator.types import Floats
from service.pages import canvas, wording
from service.pages.canvas import DOWN, INK, MUTED, SEASON, UP, Label, Size, chart
from service.pages.daily.rate_findings import Story

_NOTICEABLE = 0.02
_FAR_LIFTS = (-0.99, -0.9, -0.75, -0.5, 0.0, 1.0, 3.0, 9.0, 29.0, 99.0)


def calendar(story: Story) -> Markup:
    found = story.found
    window, has_data = found.calendar.window, found.calendar.has_data
    logs = found.calendar.log_lifts - _weekdays(story, window)
    average, shares = log_mean(logs, has_data)
    errors = np.linalg.norm(found.calendar.errors - shares @ found.calendar.errors, axis=1)
    curves = np.where(has_data, logs - average, np.nan), errors
    paint = partial(_days, story, window, curves, story.changes)
    return chart(f"{story.terms.title}: the calendar", paint, canvas.WIDE, canvas.NARROW)


def outlook(story: Story) -> Markup | None:
    """None if only the weekdays carry over, which would leave a flat line."""
    ahead = story.found.outlook
    lifts = map(ahead.lift, ahead.window.split("day"))
    logs, errors = np.array([(lift.log_lift, lift.log_error) for lift in lifts]).T
    curves = logs - _weekdays(story, ahead.window), errors
    if np.ptp(curves[0]) < _NOTICEABLE:
        return None
    paint = partial(_days, story, ahead.window, curves, ahead.events)
    return chart(f"{story.terms.title}: the outlook", paint, canvas.WIDE, canvas.NARROW)


def weekdays(story: Story) -> Markup:
    return chart(f"{story.terms.title} by weekday", partial(_bars, story), canvas.SMALL)


def _weekdays(story: Story, window: Window) -> Floats:
    """(p,) their zigzag would hide the rest."""
    logs = np.array([weekday.log_lift for weekday in story.found.weekdays])
    return logs[(np.arange(window.days) + window.start.weekday()) % 7]


def _days(
    story: Story,
    window: Window,
    curves: tuple[Floats, Floats],
    marked: Sequence[Event | Step],
    axes: Axes,
    size: Size,
) -> None:
    x, (line, errors) = np.arange(window.days), curves
    # Some weekdays are less sure than others, which would fray the band.
    half_width = Z_95 * grey_closing(errors, 7)
    axes.fill_between(x, line - half_width, line + half_width, color=SEASON, alpha=0.15, lw=0)
    axes.plot(x, line, color=SEASON, linewidth=1.8)
    is_gap = np.pad(np.isnan(line), 1, constant_values=True)
    alone = is_gap[:-2] & is_gap[2:]  # a line needs two days
    axes.plot(x[alone], line[alone], "o", color=SEASON, markersize=2)
    labels = [_mark(story, window, change, axes) for change in marked]
    canvas.calendar_axis(axes, window, size)
    canvas.label_days(axes, window, size, labels)
    _lift_axis(axes)


def _mark(story: Story, window: Window, term: Event | Step, axes: Axes) -> Label:
    color = {"good": UP, "bad": DOWN}[story.terms.tone(term.lift)] if term.is_clear else MUTED
    first = term.date if isinstance(term, Step) else term.start_date
    left = right = (first - window.start).days - 0.5
    if isinstance(term, Step):
        axes.axvline(left, color=color, linewidth=1.2, linestyle=(0, (3, 2)))
    else:
        right += term.period.days
        axes.axvspan(left, right, color=color, alpha=0.18, linewidth=1)
    text = f"{wording.short_day(first)} {wording.percent(term.lift)}"
    return Label((left + right) / 2, text, color)


def _bars(story: Story, axes: Axes, size: Size) -> None:
    for x, day in enumerate(story.weekdays):
        if day.lift:
            axes.bar(x, day.lift.log_lift, 0.66, color=SEASON, alpha=1 if day.stands_out else 0.3)
            axes.vlines(x, *np.log1p([day.lift.lower, day.lift.upper]), color=INK, linewidth=1.1)
    axes.use_sticky_edges = False
    axes.set_xticks(range(7), [day.name[:2] for day in story.weekdays])
    _lift_axis(axes)


def _lift_axis(axes: Axes) -> None:
    """At least ±5%, so that a calendar with nothing in it looks flat."""
    low, high = axes.get_ylim()
    low, high = min(low, -0.055), max(high, 0.055)
    ticks = _round_lifts(low, high)
    axes.set_yticks(
        np.log1p(ticks), [f"{wording.signed(100 * x, 0)}%" if x else "0" for x in ticks]
    )
    axes.set_ylim(low, high)
    axes.axhline(0, color=MUTED, linewidth=0.6)


def _round_lifts(low: float, high: float) -> list[float]:
    if high - low > 1.2:  # even steps would crowd at the top
        return [*_FAR_LIFTS, -0.25, 0.5] if high - low < 2.5 else [*_FAR_LIFTS]
    lifts = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(*np.expm1([low, high]))
    return [round(lift, 2) for lift in lifts if lift > -1]
