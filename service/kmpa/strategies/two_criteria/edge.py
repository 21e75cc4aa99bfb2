"""Find the edge of a piecewise linear gain-risk frontier on which the optimum lies.

Between two corners of the frontier, the portfolio with the best gain − slope·risk at the slope of
their chord is either a new corner, which replaces one of them, or proves the chord to be an edge.
"""

from collections.abc import Callable
from typing import NamedTuple

from kmpa.schema import Floats

_ROUNDING = 1e-14


class Corner(NamedTuple):
    weights: Floats
    gain: float
    risk: float


class Edge(NamedTuple):
    safe: Corner
    bold: Corner

    @property
    def slope(self) -> float:
        """Gain per unit of risk, or 0 if the two ends are equally risky."""
        run = self.bold.risk - self.safe.risk
        return (self.bold.gain - self.safe.gain) / run if run > 0 else 0.0

    def at_risk(self, risk: float) -> Floats:
        """The weights on this edge whose risk is nearest to `risk`."""
        return self._blend(risk - self.safe.risk, self.bold.risk - self.safe.risk)

    def at_gain(self, gain: float) -> Floats:
        """The weights on this edge whose gain is nearest to `gain`."""
        return self._blend(gain - self.safe.gain, self.bold.gain - self.safe.gain)

    def _blend(self, part: float, whole: float) -> Floats:
        share = min(max(part / whole, 0.0), 1.0) if whole > 0 else 0.0
        return self.safe.weights + share * (self.bold.weights - self.safe.weights)


def narrow(
    chord: Edge, best_at: Callable[[float], Corner], is_too_safe: Callable[[Corner, float], bool]
) -> Edge:
    """Narrow a chord that spans the optimum down to an edge.

    `best_at(slope)` maximises gain − slope·risk. `is_too_safe(corner, slope)` says whether the
    optimum takes more risk than the corner found at that slope.
    """
    while True:
        safe, bold, slope = chord.safe, chord.bold, chord.slope
        corner = best_at(slope)
        rise = corner.gain - safe.gain - slope * (corner.risk - safe.risk)
        noise = _ROUNDING * (abs(corner.gain) + abs(slope * corner.risk))
        # The span of risk shrinks in every round and the corners are finitely many, so this ends.
        if not (rise > noise and safe.risk < corner.risk < bold.risk):
            return chord
        chord = Edge(corner, bold) if is_too_safe(corner, slope) else Edge(safe, corner)
