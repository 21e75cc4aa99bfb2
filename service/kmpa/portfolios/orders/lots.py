"""The positions that whole lots can reach. Every amount is a fraction of the account's worth."""

from dataclasses import dataclass

import numpy as np

from kmpa.schema import Floats

ROUNDING = 1e-14  # So that 0.3 shares are three lots of 0.1.


@dataclass(frozen=True, slots=True)
class Lots:
    """An asset can stand at held + k·size for any whole k, or be closed, odd lot and all."""

    held: Floats
    size: Floats
    fee: float  # Of each order's value.

    def wealth(self, values: Floats) -> float:
        """What the account is worth once it has paid for trading to these values."""
        return 1.0 - self.fee * float(np.abs(values - self.held).sum())

    def wealth_at(self, weights: Floats) -> float | None:
        """The W that solves W = wealth(W·weights), by Newton's method. None if costs take all."""
        wealth = 1.0
        for _ in range(len(weights) + 2):  # The equation is convex, and linear between its kinks.
            if (excess := wealth - self.wealth(wealth * weights)) <= ROUNDING / 10:
                break
            slope = 1.0 + self.fee * float(np.sign(wealth * weights - self.held) @ weights)
            if slope * wealth <= excess:
                return None
            wealth -= excess / slope
        return wealth

    def at_most(self, values: Floats, least: Floats | float = 0.0) -> Floats:
        """The highest positions up to these values, each either 0 or of a size from `least`."""
        return _at_most(values, self.held, self.size, least)

    def at_least(self, values: Floats, least: Floats | float = 0.0) -> Floats:
        return -_at_most(-values, -self.held, self.size, least)

    def nearest(self, values: Floats, least: Floats | float = 0.0) -> Floats:
        below, above = self.at_most(values, least), self.at_least(values, least)
        return np.where(values - below <= above - values, below, above)

    def between(self, low: Floats, high: Floats, least: Floats | float) -> tuple[Floats, Floats]:
        """The first and last position in each range. If it has none, the two on either side."""
        first, last = self.at_least(low, least), self.at_most(high, least)
        return np.minimum(first, last), np.maximum(first, last)


def _at_most(values: Floats, held: Floats, size: Floats, least: Floats | float) -> Floats:
    values = values + ROUNDING
    highest = np.where(values < 0, np.minimum(values, ROUNDING - least), values)
    positions = held + np.floor((highest - held) / size) * size
    closes = (highest > -2 * ROUNDING) & (positions < np.maximum(least - ROUNDING, ROUNDING))
    return np.where(closes & (values >= 0), 0.0, positions)
