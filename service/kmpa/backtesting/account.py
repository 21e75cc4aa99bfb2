"""The bookkeeping of a backtest: trades, growth and drift, before costs.

Costs scale wealth and leave weights alone, so one account serves every cost.
"""

import numpy as np

from kmpa.engine.jit import kernel
from kmpa.schema import Floats, Indices

NO_ASSET = -1


class Account:
    """A portfolio that moves forward through the returns. It starts in cash, which earns 0."""

    def __init__(self, returns: Floats, keep_weights: bool) -> None:
        periods, assets = returns.shape
        self.period = 0  # The next one to be lived through.
        self.growth = np.ones(periods)  # xᵀw
        self.turnover = np.zeros(periods)  # ‖w − w̃‖₁
        self.gross_exposure = np.zeros(periods)  # ‖w‖₁
        self.unpriced = np.full(periods, NO_ASSET)  # The first held asset with a gap.
        self.weights = np.zeros((periods if keep_weights else 0, assets))
        self._returns = returns
        self._held = np.zeros(assets)

    @property
    def is_open(self) -> bool:
        """False once everything is lost, or the numbers have overflowed."""
        return self.period == 0 or bool(0 < self.growth[self.period - 1] < np.inf)

    @property
    def current(self) -> Floats | None:
        """The drifted weights, or None before the first purchase."""
        return self._held.copy() if self._held.any() else None

    def rebalance(self, periods: Indices, targets: Floats) -> None:
        """Hold `targets[k]` in `periods[k]`, and drift through the periods between."""
        self._advance(periods, np.ascontiguousarray(targets, np.float64), int(periods[-1]) + 1)

    def drift_until(self, period: int) -> None:
        if period > self.period:
            self._advance(np.empty(0, np.int64), np.empty((0, len(self._held))), period)

    def _advance(self, periods: Indices, targets: Floats, end: int) -> None:
        if self.is_open:
            self.period = _live_through(
                self._returns, self.period, end, periods, targets, self._held,
                self.growth, self.turnover, self.gross_exposure, self.unpriced, self.weights,
            )  # fmt: skip


@kernel
def _live_through(
    returns: Floats,
    start: int,
    end: int,
    periods: Indices,
    targets: Floats,
    held: Floats,
    growth: Floats,
    turnover: Floats,
    gross_exposure: Floats,
    unpriced: Indices,
    weights: Floats,
) -> int:
    """Fill in rows `start` to `end` of the last five arrays, and give the next period."""
    trade = 0
    for period in range(start, end):
        if trade < len(periods) and periods[trade] == period:
            traded = 0.0
            for asset in range(len(held)):
                traded += abs(targets[trade, asset] - held[asset])
                held[asset] = targets[trade, asset]
            turnover[period] = traded
            trade += 1

        value = gross = 0.0
        for asset in range(len(held)):
            if held[asset] == 0:
                continue
            gross += abs(held[asset])
            if len(weights):
                weights[period, asset] = held[asset]
            if not np.isnan(returns[period, asset]):
                held[asset] *= 1 + returns[period, asset]
            elif unpriced[period] == NO_ASSET:
                unpriced[period] = asset
            value += held[asset]
        if gross == 0:
            continue

        growth[period], gross_exposure[period] = value, gross
        if not 0 < value < np.inf:
            return period + 1
        for asset in range(len(held)):
            held[asset] /= value  # w̃ = w∘x / xᵀw
    return end
