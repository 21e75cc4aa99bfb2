"""One strategy, backtested at every point of a grid."""

from kmpa.backtesting.sweep.run import run_sweep, sweep

__all__ = ["run_sweep", "sweep"]
