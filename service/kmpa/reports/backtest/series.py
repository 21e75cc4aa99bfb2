"""The figures that a report works out from a wealth path. Here NaN stands for undefined."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kmpa.schema import Floats, Indices

Days = NDArray[np.datetime64]

_ROUNDING = 1e-12  # A return is a ratio of wealths less 1, so less than this is rounding.
_MOST_WINDOWS = 1000


def period_returns(wealth: Floats) -> Floats:
    """Wₜ/Wₜ₋₁ − 1, from a start of 1. Ruin ends the series, with a −1."""
    before = np.concatenate([[1.0], wealth[:-1]])
    lived = np.count_nonzero(before)
    growth: Floats = wealth[:lived] / before[:lived]
    return growth - 1


def calendar_starts(days: Days, unit: Literal["Y", "M"]) -> tuple[Days, Indices]:
    """Each calendar year or month that has a row, and its first row."""
    return np.unique(days.astype(f"datetime64[{unit}]"), return_index=True)


def compounded(returns: Floats, starts: Indices) -> Floats:
    """Π(1 + r) − 1 from each start to the next. NaN for those after the returns end."""
    lived = starts[starts < len(returns)]
    totals = np.multiply.reduceat(1 + returns, lived) - 1
    return np.pad(totals, (0, len(starts) - len(lived)), constant_values=np.nan)


def partial_ends(days: Days, unit: Literal["Y", "M"]) -> tuple[bool, bool]:
    """Whether the first calendar year or month, and the last, has room for rows that it lacks."""
    first, last = days[0], days[-1]
    opens = first.astype(f"datetime64[{unit}]").astype("datetime64[D]")
    closes = (last.astype(f"datetime64[{unit}]") + 1).astype("datetime64[D]")
    steps = np.diff(np.unique(days)).astype(np.int64)
    if len(steps) == 0 or (np.median(steps) == 1 and np.is_busday(days).all()):
        # An exchange's days. A year's first weekday is a holiday.
        holidays = int(str(opens).endswith("-01-01"))
        missed = np.busday_count(opens, first) - holidays, np.busday_count(last + 1, closes)
        return bool(missed[0] > 0), bool(missed[1] > 0)
    step = int(np.quantile(steps, 0.9, method="higher"))  # A usual step, and not a stray gap.
    if 28 <= step <= 31:
        step = 31  # However short the months that happen to be in the data.
    return bool(first - step >= opens), bool(last + step < closes)


class Rolling(NamedTuple):
    """Statistics per period, of the windows that end in the rows `ends`."""

    ends: Indices
    volatility: Floats
    sharpe: Floats
    beta: Floats
    tracking_error: Floats


def rolling(returns: Floats, market: Floats, risk_free: Floats, window: int) -> Rolling:
    """As the metrics define them, with divisor T − 1. A long history gives an even selection."""
    count = len(returns) - window + 1
    evenly = np.linspace(window - 1, len(returns) - 1, np.clip(count, 0, _MOST_WINDOWS))
    ends = evenly.round().astype(np.int64)
    figures = np.full((4, len(ends)), np.nan)
    for column, end in enumerate(ends):
        rows = slice(end + 1 - window, end + 1)
        excess = returns[rows] - risk_free[rows]
        figures[:2, column] = returns[rows].std(ddof=1), _ratio(excess.mean(), excess.std(ddof=1))
        if end < len(market):
            covariance = np.cov(excess, market[rows] - risk_free[rows])
            deviation = math.sqrt(covariance[1, 1])
            beta = _ratio(_ratio(covariance[0, 1], deviation), deviation)
            figures[2:, column] = beta, (returns[rows] - market[rows]).std(ddof=1)
    return Rolling(ends, *figures)


def drawdown(wealth: Floats, start_is_peak: bool) -> Floats:
    """Wₜ / max(W₀…Wₜ) − 1."""
    first_peak = 1.0 if start_is_peak else np.finfo(float).tiny
    return wealth / np.maximum.accumulate(np.maximum(wealth, first_peak)) - 1


class Episode(NamedTuple):
    """A fall and its recovery, by row. A peak of −1 is the start."""

    depth: float
    peak: int
    trough: int
    recovery: int | None  # The first row back at the peak.


def worst_episodes(falls: Floats, count: int) -> list[Episode]:
    """The deepest stretches that a `drawdown` spends below 0."""
    edges = np.flatnonzero(np.diff(falls < -_ROUNDING, prepend=False, append=False)).tolist()
    episodes = []
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        trough = start + int(falls[start:end].argmin())
        recovery = end if end < len(falls) else None
        episodes.append(Episode(-float(falls[trough]), start - 1, trough, recovery))
    return sorted(episodes, key=lambda episode: -episode.depth)[:count]


def _ratio(value: float, deviation: float) -> float:
    return value / deviation if deviation > _ROUNDING else math.nan
