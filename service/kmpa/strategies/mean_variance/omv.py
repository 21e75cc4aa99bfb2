"""Markowitz's portfolio."""

from typing import Literal

from kmpa.data.table import Table
from kmpa.job import Job
from kmpa.strategies.base import Allocator
from kmpa.strategies.mean_variance.constraints import Signed
from kmpa.strategies.mean_variance.family import Goal, MeanVariance


class Omv(MeanVariance):
    """Markowitz's portfolio: the least variance at an expected return, or overall.

    If the covariance is singular, it is the optimum of least norm, with a warning.
    """

    source = "Markowitz (1952)"
    return_fields = ("target_return",)

    name: Literal["omv"] = "omv"
    """Which strategy."""
    target_return: Signed | None = None
    """The expected return per period (0.01 is 1%). Without it, the least variance overall."""

    def goal(self) -> Goal:
        if self.target_return is None:
            return Goal()
        return Goal(min_return=self.target_return, max_return=self.target_return)

    def allocator(self, table: Table, job: Job) -> Allocator:
        from kmpa.strategies.mean_variance.least_norm import LeastNormAllocator

        return LeastNormAllocator(self, table, job)
