"""The report's first chart: a measure's daily totals, continued by their forecast.

Incidents and peaks are shaded, and occasions are labelled. The x coordinate of a day is the number
of days since the start of the data.
"""

from functools import partial
from itertools import groupby

import numpy as np
from markupsafe import Markup

from estimator import Forecast
from estimator.campaign import Total
from estimator.daily.demand.peaks import Peak
from estimator.daily.incidents.wording import chart_label
from estimator.daily.spans import moving_average
from estimator.periods import Period, Window
from estimator.types import Floats
from service.pages import canvas, wording
from service.pages.canvas import DATES, DOWN, INK, MUTED, SEASON, UP, Label, Size, chart
from service.pages.plot import Axes
from worker.models import DailyModel

_WEEK = 7
_BAND_LEVEL = 0.8  # The caption says that four weeks in five should fall inside the band.
# If the data has not seen most of the season ahead, a year of flat forecast would only crowd out
# the data, so the chart shows a quarter.
_MAX_UNSEEN_SHARE = 0.5
_SHORT_HORIZON_DAYS = 91
# The band is cut off at this multiple of the highest day, or it would flatten the curves.
_MAX_BAND_HEIGHT = 1.2
_TOP_MARGIN = 1.03
_MAX_Y_INTERVALS = 5
_MAX_LABEL_LENGTH = 31  # A longer name would not fit the chart of a phone.
_TRACKING_LABEL_COLOR = "#a86b00"  # The amber of the shading is too light for text.


def timeline(model: DailyModel, measure: Total, totals: Floats) -> Markup:
    """Draw the chart of one measure. `totals` holds its total on each day of the window."""
    paint = partial(_paint, model, measure, totals)
    return chart(f"{measure.capitalize()} by day", paint, canvas.TALL, canvas.NARROW)


def _paint(model: DailyModel, measure: Total, totals: Floats, axes: Axes, size: Size) -> None:
    """Paint a measure's past daily totals and its forecast, and label the notable days."""
    if model.demand and model.demand.last_day_unfinished:
        totals = totals[:-1]
    _paint_days(axes, 0, totals, INK)
    height = totals.max()
    days_shown = model.window.days

    forecast = model.forecast
    if forecast and measure in forecast.projections:
        is_mostly_unseen = forecast.unseen.mean() > _MAX_UNSEEN_SHARE
        days_shown += _SHORT_HORIZON_DAYS if is_mostly_unseen else forecast.window.days
        future = range(model.window.days, days_shown)
        height = _paint_forecast(axes, forecast, measure, future, height)

    window = Window(model.window.start, days_shown)
    canvas.calendar_axis(axes, window, size)
    incident_labels = _shade_incidents(model, axes)
    peak_labels = _shade_peaks(model, axes)
    occasion_labels = _occasion_labels(model, window)
    labels = _labels_by_priority(occasion_labels, [*incident_labels, *peak_labels], size)
    canvas.label_days(axes, window, size, labels, max_rows=3)
    axes.y.set_limits(0, _TOP_MARGIN * height or 1)
    axes.y.max_intervals = _MAX_Y_INTERVALS
    axes.y.format = wording.compact


def _paint_days(axes: Axes, first_x: int, totals: Floats, color: str) -> None:
    """Paint daily totals as a thin line, and their weekly moving average as a bold one."""
    x = np.arange(first_x, first_x + len(totals))
    axes.plot(x, totals, color=color, linewidth=0.5, alpha=0.4)
    axes.plot(x, moving_average(totals, _WEEK), color=color, linewidth=1.3)


def _paint_forecast(
    axes: Axes, forecast: Forecast, measure: Total, x: range, highest_past_day: float
) -> float:
    """Paint the forecast over the days `x`, and return the height that the chart now needs.

    The band at each day is the prediction interval of the average of the week around that day.
    """
    projection = forecast.projections[measure]
    horizon = len(x)
    week_starts = (np.arange(horizon) - _WEEK // 2).clip(0, horizon - _WEEK)
    weeks = [projection.total(slice(start, start + _WEEK), _BAND_LEVEL) for start in week_starts]
    lower = np.array([week.lower for week in weeks]) / _WEEK
    upper = np.array([week.upper for week in weeks]) / _WEEK
    axes.fill_between(x, lower, upper, color=SEASON, alpha=0.16)

    expected = projection.expected[:horizon]
    _paint_days(axes, x.start, expected, SEASON)
    highest_day = max(highest_past_day, expected.max())
    return float(np.clip(upper.max(), highest_day, _MAX_BAND_HEIGHT * highest_day))


def _shade_incidents(model: DailyModel, axes: Axes) -> list[Label]:
    """Shade the days of each incident, and return their labels, the latest first."""
    labels = []
    for incident in reversed(model.incidents or ()):
        if incident.is_in_conversions:
            shade, text_color = DATES, _TRACKING_LABEL_COLOR
        else:
            shade = text_color = DOWN if incident.kind == "paused" else MUTED
        left, right = _edges(incident.period, model.window)
        axes.axvspan(left, right, color=shade, alpha=0.25, linewidth=0.6)
        labels.append(Label((left + right) / 2, chart_label(incident), text_color))
    return labels


def _shade_peaks(model: DailyModel, axes: Axes) -> list[Label]:
    """Shade the days of each peak in the clicks, and return their labels, the largest first."""
    labels = []
    for peak in sorted(_peaks(model), key=lambda peak: -peak.lift):
        left, right = _edges(peak.period, model.window)
        axes.axvspan(left, right, color=UP, alpha=0.18, linewidth=0.6)
        labels.append(Label((left + right) / 2, _shortened(peak.name or "Peak"), UP))
    return labels


def _peaks(model: DailyModel) -> tuple[Peak, ...]:
    return model.demand.peaks if model.demand else ()


def _occasion_labels(model: DailyModel, window: Window) -> list[list[Label]]:
    """Return the labels of each occasion in `window`, the largest occasion first.

    An occasion has a label for each of its years, those to come before those that are past. A year
    in which it was a peak has the peak's label instead.
    """
    occurrences = model.demand.occurrences if model.demand else ()
    visible = [
        occurrence
        for occurrence in occurrences
        if occurrence.start_date <= window.end
        and not any(occurrence.period.touches(peak.period) for peak in _peaks(model))
    ]
    visible.sort(
        key=lambda occurrence: (
            -abs(occurrence.log_lift),
            occurrence.name,
            occurrence.end_date <= model.window.end,
            occurrence.start_date,
        )
    )
    labels = []
    for occurrence in visible:
        left, right = _edges(occurrence.period, window)
        labels.append(Label((left + right) / 2, _shortened(occurrence.name), SEASON, has_line=True))
    return [list(years) for _, years in groupby(labels, lambda label: label.text)]


def _labels_by_priority(
    occasions: list[list[Label]], shaded: list[Label], size: Size
) -> list[Label]:
    """Order the labels by their claim to space: the largest occasion, shaded days, the others.

    Each occasion is labelled once, but a wide chart has room for every year of the largest.
    """
    if not occasions:
        return shaded
    largest, *others = occasions
    if size is canvas.NARROW:
        largest = largest[:1]
    return [*largest, *shaded, *(years[0] for years in others)]


def _shortened(name: str) -> str:
    return name if len(name) <= _MAX_LABEL_LENGTH else f"{name[: _MAX_LABEL_LENGTH - 1]}…"


def _edges(period: Period, window: Window) -> tuple[float, float]:
    """Return the x coordinates at which a period begins and ends. Each day is one unit wide."""
    return (period.start - window.start).days - 0.5, (period.end - window.start).days + 0.5
