"""The charts of the report for the paper's methods.

Each `_paint_…` function takes its data first and the axes and size last, so that `partial` turns it
into the callback that `canvas.chart` expects.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from markupsafe import Markup

from estimator.functional.steady import PlotSample
from estimator.periods import Window
from estimator.types import Floats
from estimator.warnings import STABLE_SHARE
from service.answers.effects import Beta, Elasticity
from service.pages import canvas, wording
from service.pages.canvas import DATES, DOWN, INK, MUTED, SEASON, UP, Size, chart
from service.pages.plot import Axes, Marker
from worker.models import PaperModel
from worker.results import Diagnostics, PointOfImpact, Result

_BAR_WIDTH = 0.66  # as a share of the distance between two months


def draw(
    result: Result,
    model: PaperModel,
    excerpt: PlotSample,
    beta: Beta,
    months: Sequence[Elasticity],
) -> dict[str, Markup]:
    """Return each chart as inline SVG, under the name that paper.html uses for it.

    "stability" is present only if the fit was resampled, and "bic" only if it searched over δ.
    """
    window = model.window
    paint_beta = partial(_paint_beta, window, beta, result.points_of_impact)
    paint_months = partial(_paint_months, months)
    paint_impressions = partial(_paint_impressions, window, excerpt)
    paint_fitted = partial(_paint_fitted_against_actual, excerpt)
    full_width = (canvas.WIDE, canvas.NARROW)
    charts = {
        "beta": chart("The seasonal curve and the single days", paint_beta, *full_width),
        "months": chart("Elasticity by month", paint_months, *full_width),
        "impressions": chart("Daily impressions", paint_impressions, canvas.SMALL),
        "fitted": chart("Estimated and actual clicks", paint_fitted, canvas.SMALL),
    }
    if model.stability is not None:
        paint = partial(_paint_stability, window, model.stability)
        charts["stability"] = chart(
            "How often each day was found", paint, canvas.STRIP, canvas.NARROW_STRIP
        )
    if result.diagnostics.bic_by_delta:
        charts["bic"] = chart(
            "BIC by search width", partial(_paint_bic, result.diagnostics), canvas.SMALL
        )
    return charts


def _paint_beta(
    window: Window, beta: Beta, points: Sequence[PointOfImpact], axes: Axes, size: Size
) -> None:
    """Plot β(t) with its confidence band, and a labelled line at each point of impact."""
    days = range(window.days)
    axes.fill_between(days, beta.lower, beta.upper, color=SEASON, alpha=0.15)
    axes.plot(days, beta.values, color=SEASON, linewidth=2)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.y.title = "Seasonal effect, β(t)"
    canvas.calendar_axis(axes, window, size)

    # The largest effects come first, so that they keep their labels if space runs out.
    labels = []
    for point in sorted(points, key=lambda point: -abs(point.coefficient)):
        day = window.index_of(point.date)
        color = UP if point.coefficient > 0 else DOWN
        axes.axvline(day, color=color, linewidth=1.1, linestyle="dashed")
        text = f"{wording.short_day(point.date)} {wording.signed(point.coefficient, 2)}"
        labels.append(canvas.Label(day, text, color))
    canvas.label_days(axes, window, size, labels)


def _paint_months(months: Sequence[Elasticity], axes: Axes, size: Size) -> None:
    """Plot each month's elasticity as bars for its two parts, and a dot for their sum."""
    x = np.arange(len(months))
    seasonal, impact = np.array([(month.seasonal, month.impact) for month in months]).T
    axes.bar(x, seasonal, _BAR_WIDTH, color=SEASON)
    legend: list[tuple[str, str, Marker]] = [("Season", SEASON, "square")]
    if impact.any():
        # The two bars are stacked if they have the same sign. Otherwise both start at zero.
        base = np.where(seasonal * impact > 0, seasonal, 0)
        axes.bar(x, impact, _BAR_WIDTH, color=DATES, bottom=base)
        legend.append(("Single days", DATES, "square"))
    axes.scatter(x, seasonal + impact, color=INK, size=4.5)
    legend.append(("Total", INK, "circle"))
    if months[0].lower is not None:
        lower, upper = np.array([(month.lower, month.upper) for month in months]).T
        axes.vlines(x, lower, upper, color=INK, linewidth=1.1)
    within = [month.within_keyword.elasticity for month in months if month.within_keyword]
    if within:
        axes.scatter(x, within, color=UP, size=7, marker="diamond")
        legend.append(("Within keywords", UP, "diamond"))
    axes.axhline(0, color=MUTED, linewidth=0.6)
    step = canvas.tick_step(len(months), size)
    tick_dates = [month.start_date for month in months[::step]]
    axes.x.set_ticks(x[::step], canvas.date_labels(tick_dates, wording.short_month))
    axes.y.title = "Elasticity"
    axes.legend(legend, columns=4 if size is canvas.WIDE else 2)


def _paint_stability(window: Window, stability: Floats, axes: Axes, size: Size) -> None:
    """Plot the share of resamples that found a point of impact near each day."""
    day_edges = (np.arange(window.days)[:, None] + [-0.5, 0.5]).ravel()
    heights = stability.repeat(2)
    axes.fill_between(day_edges, np.zeros(len(heights)), heights, color=INK)
    axes.axhline(STABLE_SHARE, color=MUTED, linewidth=0.8, linestyle="dashed")
    axes.y.set_limits(0, 1.02)
    axes.y.set_ticks((0, 0.5, 1), ("0%", "50%", "100%"))
    canvas.calendar_axis(axes, window, size)


def _paint_impressions(window: Window, excerpt: PlotSample, axes: Axes, size: Size) -> None:
    """Plot some keywords' daily impressions and the median. The log scale shows 0 as 1."""
    days = range(window.days)
    for curve in excerpt.curves:
        axes.plot(days, np.maximum(curve, 1), color=SEASON, alpha=0.3, linewidth=0.5)
    axes.plot(days, np.maximum(excerpt.median, 1), color=INK, linewidth=1.2)
    axes.y.is_log = True
    canvas.calendar_axis(axes, window, size)


def _paint_fitted_against_actual(excerpt: PlotSample, axes: Axes, size: Size) -> None:
    """Plot keywords' fitted against actual clicks, with the diagonal of a perfect fit."""
    actual, fitted = excerpt.clicks, excerpt.fitted_clicks
    axes.scatter(actual, fitted, color=SEASON, size=2.5, alpha=0.35)
    ends = [actual.min(), actual.max()]
    axes.plot(ends, ends, color=INK, linewidth=0.8)
    axes.x.is_log = axes.y.is_log = True
    axes.x.title, axes.y.title = "Actual clicks", "Estimated clicks"


def _paint_bic(diagnostics: Diagnostics, axes: Axes, size: Size) -> None:
    """Plot the BIC for each δ that the search tried, and mark the δ that it chose."""
    bic = {tried.delta_days: tried.bic for tried in diagnostics.bic_by_delta}
    axes.plot(list(bic), list(bic.values()), color=SEASON, linewidth=1.2)
    if diagnostics.delta_days in bic:
        axes.scatter(diagnostics.delta_days, bic[diagnostics.delta_days], color=INK, size=6)
    axes.x.is_integer = axes.y.is_integer = True
    axes.y.max_intervals = 5
    axes.x.title = "Search width δ, in days"
