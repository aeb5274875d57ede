"""The charts of the paper's report."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from estimator.functional.steady import Excerpt
from estimator.periods import Window
from estimator.types import Floats
from estimator.warnings import STABLE_SHARE
from service.answers.effects import Beta, Elasticity
from service.pages import canvas, wording
from service.pages.canvas import DATES, DOWN, INK, MUTED, SEASON, UP, Size, chart
from worker.models import PaperModel
from worker.results import Diagnostics, PointOfImpact, Result


def draw(
    result: Result,
    model: PaperModel,
    excerpt: Excerpt,
    beta: Beta,
    months: Sequence[Elasticity],
) -> dict[str, Markup]:
    window, full = model.window, (canvas.WIDE, canvas.NARROW)
    curve = partial(_beta, window, beta, result.points_of_impact)
    charts = {
        "beta": chart("The seasonal curve with its band, and the dates", curve, *full),
        "months": chart("Elasticity by month", partial(_months, months), *full),
        "impressions": chart(
            "Daily impressions", partial(_impressions, window, excerpt), canvas.SMALL
        ),
        "fitted": chart("Fitted against actual clicks", partial(_fitted, excerpt), canvas.SMALL),
    }
    if model.stability is not None:
        paint = partial(_stability, window, model.stability)
        charts["stability"] = chart("Stability by day", paint, canvas.STRIP, canvas.NARROW_STRIP)
    if result.diagnostics.bic_by_delta:
        charts["bic"] = chart("BIC by δ", partial(_bic, result.diagnostics), canvas.SMALL)
    return charts


def _beta(
    window: Window, beta: Beta, points: Sequence[PointOfImpact], axes: Axes, size: Size
) -> None:
    days = range(window.days)
    axes.fill_between(days, beta.lower, beta.upper, color=SEASON, alpha=0.15, linewidth=0)
    axes.plot(days, beta.values, color=SEASON, linewidth=2)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.set_ylabel("β(t)")
    canvas.calendar_axis(axes, window, size)

    labels = []
    for point in sorted(points, key=lambda point: -abs(point.coefficient)):
        day, color = window.index_of(point.date), UP if point.coefficient > 0 else DOWN
        axes.axvline(day, color=color, linewidth=1.1, linestyle=(0, (3, 2)))
        text = f"{wording.short_day(point.date)} {wording.signed(point.coefficient, 2)}"
        labels.append(canvas.Label(day, text, color))
    canvas.label_days(axes, window, size, labels)


def _months(months: Sequence[Elasticity], axes: Axes, size: Size) -> None:
    x = np.arange(len(months))
    seasonal, impact = np.array([(month.seasonal, month.impact) for month in months]).T
    axes.bar(x, seasonal, 0.66, color=SEASON, label="Season")
    if impact.any():
        base = np.where(seasonal * impact > 0, seasonal, 0)
        axes.bar(x, impact, 0.66, base, color=DATES, label="Dates")
    axes.plot(x, seasonal + impact, "o", color=INK, markersize=3.5, label="Together")
    if months[0].lower is not None:
        limits = np.array([(month.lower, month.upper) for month in months]).T
        axes.vlines(x, limits[0], limits[1], color=INK, linewidth=1.1)
    if within := [m.within_keyword.elasticity for m in months if m.within_keyword]:
        axes.plot(x, within, "D", color=UP, markersize=5, mec="white", label="Within keywords")
    axes.use_sticky_edges = False
    axes.axhline(0, color=MUTED, linewidth=0.6)
    step = canvas.every(len(months), size)
    axes.set_xticks(
        x[::step], canvas.with_years([m.start_date for m in months[::step]], wording.short_month)
    )
    axes.set_ylabel("Elasticity")
    columns, inches = (4, 0.32) if size is canvas.WIDE else (2, 0.5)
    axes.legend(loc="lower left", bbox_to_anchor=(-0.02, 0.98), ncols=columns, handlelength=1)
    axes.figure.subplots_adjust(top=1 - inches / size.height)


def _stability(window: Window, stability: Floats, axes: Axes, size: Size) -> None:
    axes.fill_between(range(window.days), stability, step="mid", color=INK, linewidth=0.3)
    axes.axhline(STABLE_SHARE, color=MUTED, linewidth=0.8, linestyle=(0, (3, 2)))
    axes.set_ylim(0, 1.02)
    axes.set_yticks((0, 0.5, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.calendar_axis(axes, window, size)


def _impressions(window: Window, excerpt: Excerpt, axes: Axes, size: Size) -> None:
    axes.plot(np.maximum(excerpt.curves, 1).T, color=SEASON, alpha=0.3, linewidth=0.5)
    axes.plot(np.maximum(excerpt.median, 1), color=INK, linewidth=1.2)
    axes.set_yscale("log")
    canvas.logarithmic(axes.yaxis)
    canvas.calendar_axis(axes, window, size)


def _fitted(excerpt: Excerpt, axes: Axes, size: Size) -> None:
    actual, fitted = excerpt.clicks, excerpt.fitted_clicks
    axes.plot(actual, fitted, "o", color=SEASON, alpha=0.35, markersize=2.5, markeredgewidth=0)
    ends = [actual.min(), actual.max()]
    axes.plot(ends, ends, color=INK, linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlabel="Actual clicks", ylabel="Fitted clicks")
    canvas.logarithmic(axes.xaxis)
    canvas.logarithmic(axes.yaxis)


def _bic(diagnostics: Diagnostics, axes: Axes, size: Size) -> None:
    bic = {at.delta_days: at.bic for at in diagnostics.bic_by_delta}
    axes.plot(list(bic), list(bic.values()), color=SEASON, linewidth=1.2)
    if diagnostics.delta_days in bic:
        axes.plot(diagnostics.delta_days, bic[diagnostics.delta_days], "o", color=INK, markersize=5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set(xlabel="δ in days")
