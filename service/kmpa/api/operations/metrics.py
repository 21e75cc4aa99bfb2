"""Prometheus metrics. Every label takes its values from a fixed set, never from a request."""

import functools
import os
from collections.abc import Collection, Iterable
from pathlib import Path

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
    multiprocess,
)

# With several workers, each writes its values to files in this folder, and any of them adds all up.
SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 30, 120)


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        counter = functools.partial(Counter, registry=registry)
        gauge = functools.partial(Gauge, registry=registry, multiprocess_mode="livesum")
        requests = counter("kmpa_requests", "Requests answered.", ["route", "status"])
        solutions = counter("kmpa_solutions", "Portfolios, by solver status.", ["status"])
        refusals = counter("kmpa_problems", "Requests refused, by problem code.", ["code"])
        seconds = Histogram(
            "kmpa_request_seconds",
            "Time to answer.",
            ["route"],
            buckets=_BUCKETS,
            registry=registry,
        )
        # `labels` takes a lock and checks its arguments, which a small request would feel.
        self.requests = functools.cache(requests.labels)
        self.solutions = functools.cache(solutions.labels)
        self.problems = functools.cache(refusals.labels)
        self.seconds = functools.cache(seconds.labels)
        self.queue_depth = gauge("kmpa_queue_depth", "Jobs waiting for a thread.", ["lane"])
        self.running_jobs = gauge("kmpa_running_jobs", "Jobs on a thread.", ["lane"])
        self.buffered_bytes = gauge("kmpa_buffered_bytes", "Large bodies held, in and out.")

    def start_at_zero(
        self,
        routes: Iterable[str],
        statuses: Collection[int],
        codes: Iterable[str],
        outcomes: Iterable[str],
    ) -> None:
        """A counter that first appears at 1 shows no increase, so an alert would miss it."""
        for route in routes:
            self.seconds(route)
            for status in statuses:
                self.requests(route, status)
        for code in codes:
            self.problems(code)
        for outcome in outcomes:
            self.solutions(outcome)

    def exposition(self) -> bytes:
        folder = os.environ.get(SHARED_FOLDER)
        if not folder:
            return generate_latest(self._registry)
        _forget_dead_workers(Path(folder))
        all_workers = CollectorRegistry()
        multiprocess.MultiProcessCollector(all_workers)  # type: ignore[no-untyped-call]
        return generate_latest(all_workers)


def _forget_dead_workers(folder: Path) -> None:
    """A worker that was killed would otherwise leave its jobs in the gauges for ever."""
    if os.name != "posix":  # Elsewhere, signal 0 is not a mere question.
        return
    for gauges in folder.glob("gauge_livesum_*.db"):
        try:
            os.kill(int(gauges.stem.rpartition("_")[2]), 0)
        except (ProcessLookupError, PermissionError):
            gauges.unlink(missing_ok=True)
