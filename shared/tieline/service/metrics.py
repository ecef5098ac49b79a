"""What a service counts, for Prometheus. Labels come from fixed lists, never from a caller."""

from collections.abc import Callable, Mapping

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from sqlalchemy.exc import SQLAlchemyError

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
BUCKETS_S = (0.005, 0.025, 0.1, 0.25, 1, 5, 30, 120, 600, 3600)

Reading = Callable[[], Mapping[str, float]]
"""A gauge's present values, by label. It is called for each scrape, and may block."""


class Metrics:
    """One application's own, so that several can share a process."""

    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self._gauges: list[tuple[Gauge, Reading]] = []
        ProcessCollector(registry=self._registry)
        self._requests = Counter(
            "tieline_http_requests",
            "Requests that were answered.",
            ["method", "route", "status"],
            registry=self._registry,
        )
        self._seconds = Histogram(
            "tieline_http_request_duration_seconds",
            "From a request's headers to the end of its answer.",
            ["method", "route"],
            registry=self._registry,
            buckets=BUCKETS_S,
        )

    def answered(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def watch(self, name: str, meaning: str, label: str, read: Reading) -> None:
        """Add a gauge with one label."""
        self._gauges.append((Gauge(name, meaning, [label], registry=self._registry), read))

    def watch_hours_ahead(self, read: Callable[[], float]) -> None:
        meaning = "Hours from now to the first instant that has no schedule in force."
        self.watch("tieline_hours_in_force", meaning, "direction", lambda: {"ahead": read()})

    def text(self) -> bytes:
        """A gauge whose database is away is left out: the rest matter most at that time."""
        for gauge, read in self._gauges:
            try:
                for label, value in read().items():
                    gauge.labels(label).set(value)
            except SQLAlchemyError:
                gauge.clear()
        return generate_latest(self._registry)
