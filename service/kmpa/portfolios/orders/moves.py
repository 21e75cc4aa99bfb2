"""The neighbours of a choice of lots: one position changed, or two."""

from collections.abc import Iterator

import numpy as np

from kmpa.portfolios.orders.lots import ROUNDING
from kmpa.portfolios.orders.problem import COUNT, GROSS, RISK, TURNOVER, Choice, Problem
from kmpa.schema import Flags, Floats, Indices

_WATCHED = 32  # Measures, those nearest to their limits.
_PAIRED = 32  # Moves, by each of two rankings.
_TRIED = 3  # Of the single moves, and then of the pairs.


class Moves:
    """Changes of one position each, with forecasts of what they do to the distance and limits.

    The forecasts are of first order in the costs, so whoever takes a move judges it again.
    """

    def __init__(self, problem: Problem, choice: Choice) -> None:
        self._problem, self._choice = problem, choice
        slopes = problem.slopes(choice.weights)
        room = np.minimum(problem.high - choice.measures, choice.measures - problem.low)
        self._watched = np.argsort(room, kind="stable")[: min(_WATCHED, np.isfinite(room).sum())]
        self._assets, self._values = self._candidates(slopes[self._watched])
        steps = self._values / choice.wealth - choice.weights[self._assets]
        self._distances = steps * (steps + 2 * (choice.weights - problem.target)[self._assets])
        self._effects = self._forecast(steps, slopes)

    def most_promising(self, penalties: Floats) -> Iterator[Floats]:
        """Positions that should lower distance + penalties·misses, the best first."""
        singles = self._gains(self._distances, self._effects, penalties)
        for move in _best(singles):
            yield self._after([move])
        paired = np.union1d(_least(-singles, _PAIRED), _least(self._distances, _PAIRED))
        one, other = (paired[side] for side in np.nonzero(_in_order(self._assets[paired])))
        distances = self._distances[one] + self._distances[other]
        pairs = self._gains(distances, self._effects[one] + self._effects[other], penalties)
        for pair in _best(pairs):
            yield self._after([one[pair], other[pair]])

    def _candidates(self, slopes: Floats) -> tuple[Indices, Floats]:
        """For each asset: a step up or down, closed, and as near its target as limits allow."""
        problem, (values, wealth, *_) = self._problem, self._choice
        lots, least = problem.lots, problem.min_position * wealth
        lowest, highest = (values + wealth * step for step in self._steps_allowed(slopes))
        first, last = lots.at_least(lowest, least), lots.at_most(highest, least)
        aim = lots.nearest(problem.target * wealth, least)
        # Steps of one size let a purchase and a sale cancel, however small their lots.
        stride = (
            self._choice.misses.max() or np.abs(self._choice.weights - problem.target).max() / 2
        )
        steps = np.array([[3 * ROUNDING], [stride * wealth]])
        options = [
            *lots.at_least(values + steps, least),
            *lots.at_most(values - steps, least),
            np.zeros_like(values),
            np.minimum(np.maximum(aim, first), last),
            np.maximum(np.minimum(aim, last), first),
        ]
        positions = np.sort(np.clip(options, *problem.box(wealth)), axis=0)
        is_new = np.abs(positions - values) > ROUNDING
        is_new[1:] &= positions[1:] - positions[:-1] > ROUNDING
        return np.nonzero(is_new)[1], positions[is_new]

    def _steps_allowed(self, slopes: Floats) -> tuple[Floats, Floats]:
        """The range of each weight's change, on its own, that meets the limits that it affects."""
        problem, watched = self._problem, self._watched
        rooms = np.array([problem.low, problem.high])[:, watched] - self._choice.measures[watched]
        affects = np.abs(slopes) > 1e-12
        down, up = rooms[:, :, None] / np.where(affects, slopes, 1.0)
        lowest = np.minimum(down, up).max(axis=0, where=affects, initial=-1e9)
        highest = np.maximum(down, up).min(axis=0, where=affects, initial=1e9)
        return lowest, highest

    def _forecast(self, steps: Floats, slopes: Floats) -> Floats:
        """The change in each watched measure, one move a row."""
        problem, choice, assets = self._problem, self._choice, self._assets
        held, before = problem.lots.held[assets], choice.weights[assets]
        after = before + steps
        effects = slopes[self._watched][:, assets] * steps
        for row, measure in enumerate(self._watched):
            if measure == GROSS:
                effects[row] = np.abs(after) - np.abs(before)
            elif measure == TURNOVER:
                effects[row] = np.abs(after - held) - np.abs(before - held)
            elif measure == COUNT:
                effects[row] = (self._values != 0) * 1.0 - (before != 0)
            elif measure == RISK and problem.risk:
                factors = problem.risk.factors
                variances = np.einsum("ki,ki->i", factors, factors) + problem.risk.specific
                effects[row] += variances[assets] * steps**2 / 2  # The risk is near its cap of 1.
        # Costs shrink the wealth, which makes every weight larger.
        traded = np.abs(self._values - held) - np.abs(choice.values[assets] - held)
        growth = problem.lots.fee * traded / choice.wealth
        return np.asarray(effects.T + np.outer(growth, slopes[self._watched] @ choice.weights))

    def _gains(self, distances: Floats, effects: Floats, penalties: Floats) -> Floats:
        watched, choice = self._watched, self._choice
        misses = self._problem.misses(choice.measures[watched] + effects, watched)
        return (choice.misses[watched] - misses) @ penalties[watched] - distances

    def _after(self, moves: list[int]) -> Floats:
        values = self._choice.values.copy()
        values[self._assets[moves]] = self._values[moves]
        return values


def _in_order(assets: Indices) -> Flags:
    return assets[:, None] < assets


def _best(gains: Floats) -> list[int]:
    return [move for move in _least(-gains, _TRIED) if gains[move] > 0]


def _least(values: Floats, count: int) -> Indices:
    """The places of the least values, in order. Ties go by place, on any processor."""
    places = np.arange(len(values))
    if len(values) > count:
        places = places[values <= np.partition(values, count)[count]]
    return places[np.argsort(values[places], kind="stable")[:count]]
