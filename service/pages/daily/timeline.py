"""The report's first chart: a measure's totals, running on into their forecast."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from estimator import Forecast
from estimator.campaign import Total
from estimator.daily.spans import moving_average
from estimator.periods import Period, Window
from estimator.types import Floats
from service.pages import canvas, wording
from service.pages.canvas import DATES, DOWN, INK, MUTED, SEASON, Label, Size, chart
from worker.models import DailyModel

_WEEK = 7
_QUARTER = 91
_BAND_ROOM = 1.2  # times the highest day. Beyond it the band is cut, or it would flatten the rest
_INCIDENTS = {"paused": ("Pause", DOWN), "ignored": ("Left out", MUTED)}
_TRACKING = "Tracking", "#a86b00"


def timeline(model: DailyModel, measure: Total, totals: Floats) -> Markup:
    paint = partial(_paint, model, measure, totals)
    return chart(f"{measure.capitalize()} by day", paint, canvas.TALL, canvas.NARROW)


def _paint(model: DailyModel, measure: Total, totals: Floats, axes: Axes, size: Size) -> None:
    p, ahead = model.window.days, model.forecast
    seen = totals[:-1] if model.demand and model.demand.last_day_unfinished else totals
    _draw_days(axes, 0, seen, INK)
    top, days = seen.max(), p
    if ahead and measure in ahead.projections:
        # Where the season is unseen, a year of flat line would only crowd out the data.
        days += _QUARTER if ahead.unseen.mean() > 0.5 else ahead.window.days
        top = _draw_forecast(axes, ahead, measure, range(p, days), top)
    window = Window(model.window.start, days)
    canvas.calendar_axis(axes, window, size)
    canvas.label_days(axes, window, size, list(_marks(model, window, axes, size)), most_rows=3)
    axes.set_ylim(0, 1.03 * top or 1)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda total, _: wording.compact(total))


def _draw_days(axes: Axes, first: int, totals: Floats, color: str) -> None:
    x = np.arange(first, first + len(totals))
    axes.plot(x, totals, color=color, linewidth=0.5, alpha=0.4)
    axes.plot(x, moving_average(totals, _WEEK), color=color, linewidth=1.3)


def _draw_forecast(axes: Axes, ahead: Forecast, measure: Total, x: range, top: float) -> float:
    """Returns the height that the chart needs."""
    projection, days = ahead.projections[measure], len(x)
    starts = np.arange(days).clip(_WEEK // 2, days - _WEEK // 2 - 1) - _WEEK // 2
    weeks = [projection.total(slice(start, start + _WEEK), 0.8) for start in starts]
    lower, upper = np.array([(week.lower, week.upper) for week in weeks]).T / _WEEK
    axes.fill_between(x, lower, upper, color=SEASON, alpha=0.16, linewidth=0)
    _draw_days(axes, x.start, projection.expected[:days], SEASON)
    top = max(top, projection.expected[:days].max())
    return float(np.clip(upper.max(), top, _BAND_ROOM * top))


def _marks(model: DailyModel, window: Window, axes: Axes, size: Size) -> Iterator[Label]:
    """The labels that matter most come first: the largest occasion, the incidents, the others."""

    def ends(period: Period) -> tuple[float, float]:
        return (period.start - window.start).days - 0.5, (period.end - window.start).days + 0.5

    incidents = []
    for incident in reversed(model.incidents or ()):
        text, color = _INCIDENTS.get(incident.kind, _TRACKING)
        shade = DATES if incident.is_in_conversions else color
        axes.axvspan(*ends(incident.period), color=shade, alpha=0.25, linewidth=0.6)
        incidents.append(Label(sum(ends(incident.period)) / 2, text, color))
    occasions = sorted(
        (
            o
            for o in (model.demand.occurrences if model.demand else ())
            if o.start_date <= window.end
        ),
        key=lambda o: (-abs(o.log_lift), o.end_date <= model.window.end, o.start_date),
    )
    labels = [Label(sum(ends(o.period)) / 2, o.name, SEASON, has_line=True) for o in occasions]
    # Each is named once, or the names would crowd. A wide chart has room for the largest's past.
    largest, *others = [list(own) for _, own in groupby(labels, lambda label: label.text)] or [[]]
    yield from largest[:1] if size is canvas.NARROW else largest
    yield from (*incidents, *(own[0] for own in others))
