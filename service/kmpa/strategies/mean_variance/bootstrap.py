"""WENPP's penalties: how far each asset's mean and variance move when the window is redrawn."""

from dataclasses import replace

import numpy as np

from kmpa.data.table import Table
from kmpa.engine.problem import Model
from kmpa.job import Job
from kmpa.schema import Floats, Indices
from kmpa.strategies.base import Situation
from kmpa.strategies.mean_variance.allocator import MeanVarianceAllocator
from kmpa.strategies.mean_variance.mandate import by_asset
from kmpa.strategies.mean_variance.wenpp import Wenpp

_DRAWS_AT_ONCE = 1_000_000  # Bounds memory on long windows, and the time between checks of the job.


class BootstrapAllocator(MeanVarianceAllocator):
    def __init__(self, strategy: Wenpp, table: Table, job: Job) -> None:
        super().__init__(strategy, table, job)
        self._wenpp = strategy
        # NaN marks a penalty that is left to the bootstrap.
        self._tau = by_asset(strategy.tau, table.assets, np.nan, "/strategy/tau")
        self._kappa = by_asset(strategy.kappa, table.assets, np.nan, "/strategy/kappa")

    def plan(self, periods: Indices) -> None:
        """Each window has its own penalties, so there is no one model to roll."""

    def _problem(self, situation: Situation) -> tuple[Floats, Model]:
        window, model = super()._problem(situation)
        tau, kappa = self._tau, self._kappa
        if np.isnan(tau + kappa).any():
            of_mean, of_variance = estimation_errors(window, self._wenpp, self._job)
            tau = np.where(np.isnan(tau), of_mean, tau)
            kappa = np.where(np.isnan(kappa), of_variance, kappa)
        return window, replace(model, l1=tau, ridge=kappa)


def estimation_errors(window: Floats, strategy: Wenpp, job: Job) -> tuple[Floats, Floats]:
    """The quantile, over resamples of the rows, of |μᵢ* − μᵢ| and of |Σᵢᵢ* − Σᵢᵢ|.

    Each window starts from the seed, so a decision does not depend on those before it.
    """
    generator = np.random.default_rng(strategy.seed)
    rows, assets = window.shape
    centred = window - window.mean(axis=0)
    squares = centred**2
    variances = squares.mean(axis=0)
    errors = np.empty((2, strategy.resamples, assets))
    step = max(1, _DRAWS_AT_ONCE // rows)
    for start in range(0, strategy.resamples, step):
        job.check()
        shares = _shares_drawn(generator, min(step, strategy.resamples - start), rows)
        errors[0, start : start + step] = shifts = shares @ centred
        errors[1, start : start + step] = shares @ squares - shifts**2 - variances
    of_mean, of_variance = np.quantile(np.abs(errors), strategy.quantile, axis=1)
    return of_mean, of_variance


def _shares_drawn(generator: np.random.Generator, resamples: int, rows: int) -> Floats:
    """For each resample, the share of its draws that fell on each row."""
    draws = generator.integers(rows, size=(resamples, rows)) + rows * np.arange(resamples)[:, None]
    return np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape) / rows
