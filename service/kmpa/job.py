"""The handle by which long work is stopped and watched."""

from collections.abc import Callable

import numpy as np

from kmpa.errors import DeadlineExceededError


class Job:
    """Passed down through a piece of work. Any thread may stop it."""

    def __init__(self, on_progress: Callable[[float], None] | None = None) -> None:
        self.stop_flag = np.zeros(1, dtype=np.bool_)  # An array, so that kernels can poll it.
        self._on_progress = on_progress

    def stop(self) -> None:
        self.stop_flag[0] = True

    def check(self) -> None:
        """Raise if the job has been stopped. Call it between steps and after every kernel."""
        if self.stop_flag[0]:
            raise DeadlineExceededError("The work was stopped before it finished.")

    def report(self, fraction_done: float) -> None:
        if self._on_progress is not None:
            self._on_progress(fraction_done)

    def part(self, on_progress: Callable[[float], None] | None = None) -> "Job":
        """A job that stops with this one and reports its own progress."""
        part = Job(on_progress)
        part.stop_flag = self.stop_flag
        return part


UNWATCHED = Job()
"""The job of a plain library call, which nobody stops."""
