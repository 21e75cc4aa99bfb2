"""Where a sweep's points run: on this machine's cores, or on a Dask cluster."""

import importlib.util
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager

from kmpa.errors import ClusterUnavailableError
from kmpa.job import usable_cores


def sweep_executor(dask_scheduler: str | None) -> AbstractContextManager[Executor]:
    """The executor for one sweep. Threads use every core, since the kernels release the GIL."""
    if not dask_scheduler:
        return ThreadPoolExecutor(usable_cores(), thread_name_prefix="kmpa-sweep")
    if importlib.util.find_spec("distributed") is None:
        raise ClusterUnavailableError(
            "A Dask scheduler is set, but Dask is not installed. Install kmpa-portfolio[cluster]."
        )
    from kmpa.backtesting.sweep.cluster import cluster_executor

    return cluster_executor(dask_scheduler)
