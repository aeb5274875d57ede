"""The Prometheus metrics that `/metrics` serves.

Request timings and process statistics belong to one API process. Metrics about fits are read from
the database on each scrape, so every API process reports the same values for them.
"""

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
from worker.store.statistics import BUCKET_SECONDS, DurationBucket
from worker.store.tables import UNFINISHED, Status


class Metrics(Collector):
    """A registry of this process's metrics, which is also the collector of the metrics about fits.

    A scrape has two steps, so that it can still answer when the database is down: `read_database`
    runs in a thread, and `render` formats the result.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._registry = CollectorRegistry()
        self._database_metrics: list[Metric] = []
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self.request_seconds = Histogram(
            "peses_http_request_duration_seconds",
            "Time to answer a request.",
            ["method", "route", "status"],
            registry=self._registry,
        )

    def read_database(self) -> list[Metric]:
        """Query the metrics about fits. This blocks."""
        return list(self._fit_metrics())

    def render(self, database_metrics: list[Metric]) -> bytes:
        """Return all metrics in Prometheus's text format.

        `database_metrics` is the result of `read_database`, or an empty list if that failed.
        """
        self._database_metrics = database_metrics
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        """Yield the metrics that `render` was given. The registry calls this during `render`."""
        is_up = 1 if self._database_metrics else 0
        yield GaugeMetricFamily(
            "peses_database_up", "1 if the database responds, or else 0.", is_up
        )
        yield from self._database_metrics

    def _fit_metrics(self) -> Iterator[Metric]:
        queue = statistics.queue(self._engine)
        outcomes = statistics.all_outcomes(self._engine)
        yield GaugeMetricFamily("peses_queue_depth", "Number of queued fits.", queue.waiting)
        yield GaugeMetricFamily("peses_fits_running", "Number of running fits.", queue.running)
        yield GaugeMetricFamily(
            "peses_oldest_waiting_fit_seconds",
            "Age of the oldest queued fit.",
            queue.oldest_waiting_seconds,
        )
        ended = CounterMetricFamily("peses_fits", "Finished fits, by outcome.", labels=["outcome"])
        for status in Status:
            if status not in UNFINISHED:
                count = sum(group.fits for group in outcomes if group.status == status)
                ended.add_metric([status], count)
        yield ended
        yield _duration_histogram([group for group in outcomes if group.status == Status.SUCCEEDED])


def _duration_histogram(outcomes: list[DurationBucket]) -> Metric:
    """Convert the stored count of each duration bucket to Prometheus's cumulative buckets."""
    buckets = []
    for upper_bound in BUCKET_SECONDS:
        label = str(float(upper_bound)).replace("inf", "+Inf")
        count = sum(group.fits for group in outcomes if group.up_to_seconds <= upper_bound)
        buckets.append((label, count))
    return HistogramMetricFamily(
        "peses_fit_duration_seconds",
        "Time from the start of a successful fit to its result.",
        buckets,
        sum(group.seconds for group in outcomes),
    )
