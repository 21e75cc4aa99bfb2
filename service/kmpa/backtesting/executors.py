"""Where a sweep's points run: on this machine's cores, or on a Dask cluster."""

import importlib.util
import os
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager

from kmpa.errors import ClusterUnavailableError


def sweep_executor(dask_scheduler: str | None) -> AbstractContextManager[Executor]:
    """The executor for one sweep. Threads use every core, since the kernels release the GIL."""
    if not dask_scheduler:
        return ThreadPoolExecutor(_usable_cores(), thread_name_prefix="kmpa-sweep")
    if importlib.util.find_spec("distributed") is None:
        raise ClusterUnavailableError(
            "A Dask scheduler is set, but Dask is not installed. Install kmpa-portfolio[cluster]."
        )
    from kmpa.backtesting.cluster import cluster_executor

    return cluster_executor(dask_scheduler)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
