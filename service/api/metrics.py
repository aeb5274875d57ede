"""Prometheus metrics. Those of fits come from the database, so every API process agrees."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from sqlalchemy import Engine

from worker.store import statistics
from worker.store.statistics import BUCKET_SECONDS, Outcomes
from worker.store.tables import UNFINISHED, Status


class Metrics(Collector):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._registry = CollectorRegistry()
        self._stored: list[Metric] = []
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self.request_seconds = Histogram(
            "peses_http_request_duration_seconds",
            "Time to answer a request.",
            ["method", "route", "status"],
            registry=self._registry,
        )

    def from_database(self) -> list[Metric]:
        return list(self._about_fits())

    def text(self, stored: list[Metric]) -> bytes:
        """`stored` is what `from_database` gave, or nothing if it failed."""
        self._stored = stored
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        is_up = int(bool(self._stored))
        yield GaugeMetricFamily("peses_database_up", "1 if the database answers.", is_up)
        yield from self._stored

    def _about_fits(self) -> Iterator[Metric]:
        queue, outcomes = statistics.queue(self._engine), statistics.all_outcomes(self._engine)
        yield GaugeMetricFamily("peses_queue_depth", "Fits that wait.", queue.waiting)
        yield GaugeMetricFamily("peses_fits_running", "Fits that run.", queue.running)
        yield GaugeMetricFamily(
            "peses_oldest_waiting_fit_seconds",
            "Age of the oldest fit that waits.",
            queue.oldest_waiting_seconds,
        )
        ended = CounterMetricFamily("peses_fits", "Fits that ended.", labels=["outcome"])
        for status in (status for status in Status if status not in UNFINISHED):
            ended.add_metric([status], sum(o.fits for o in outcomes if o.status == status))
        yield ended
        yield _durations([o for o in outcomes if o.status == Status.SUCCEEDED])


def _durations(outcomes: list[Outcomes]) -> Metric:
    buckets = [
        (
            str(float(limit)).replace("inf", "+Inf"),
            sum(o.fits for o in outcomes if o.up_to_seconds <= limit),
        )
        for limit in BUCKET_SECONDS
    ]
    return HistogramMetricFamily(
        "peses_fit_duration_seconds",
        "Time from the start of a successful fit to its result.",
        buckets,
        sum(o.seconds for o in outcomes),
    )
