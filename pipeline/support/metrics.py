"""Prometheus metrics. Each process has one set."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from schemas.statistics import Statistics

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def seconds(name: str, meaning: str, *labels: str) -> Histogram:
            return Histogram(f"tripics_{name}_seconds", meaning, labels, registry=registry, buckets=_SECONDS)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"tripics_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"tripics_{name}", meaning, labels, registry=registry)

        self.outcomes = counter("outcomes", "Messages published, by outcome.", "stage", "outcome")
        self.waiting = seconds("wait", "From a record's arrival on the bus until a stage takes it.", "stage")
        self.working = seconds("stage", "From taking a record until its output is stored.", "stage")
        self.lag = gauge("lag_records", "Records that await the stage.", "stage", "partition")
        self.lost = counter("lost_records", "Records that were deleted before they were answered.", "stage")
        self.ready = gauge("ready", "1 while /readyz passes, else 0.")
        self.in_flight = gauge("in_flight", "Records being processed.", "stage")
        self.failed_attempts = counter("failed_attempts", "Attempts that ended in an error.", "stage")
        self.provider = seconds("provider", "One provider's answer for one service.", "provider", "service", "outcome")
        self.responses = counter("http_responses", "HTTP responses.", "route", "status")
        self.streams = gauge("waiting_clients", "Open event streams and long polls.")
        self.pending = gauge("pending_queries", "Queries without a result yet.")
        self.workers_lost = counter("workers_lost", "Planner processes that died or were killed.")
        self._phases = seconds("planning", "One phase of planning one bundle.", "phase")
        self._labels_made = counter("labels_made", "Partial trips that the planner looked at.")
        self._labels_pruned = counter("labels_pruned", "Partial trips that the planner did not extend.")
        meaning, sizes = "The size of the planner's tables for one bundle.", [10**power for power in range(3, 9)]
        self._cells = Histogram("tripics_table_cells", meaning, registry=registry, buckets=sizes)

    def count_planning(self, statistics: Statistics) -> None:
        self._labels_made.inc(statistics.labels_made)
        self._labels_pruned.inc(statistics.labels_pruned)
        self._cells.observe(statistics.table_cells)
        for phase, seconds in statistics.seconds.items():
            self._phases.labels(phase).observe(seconds)
