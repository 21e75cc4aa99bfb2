"""Assets that a strategy cannot tell apart are held alike, whatever their order."""

import numpy as np

from kmpa.schema import Floats


def share_among_twins(weights: Floats, window: Floats) -> Floats:
    """Split each weight equally among the assets whose returns are the same all through."""
    shared = np.zeros(len(weights))
    for asset in np.flatnonzero(weights):
        twins = np.flatnonzero(window[0] == window[0, asset])
        if len(twins) > 1:
            twins = twins[(window[:, twins] == window[:, [asset]]).all(axis=0)]
        shared[twins] += weights[asset] / len(twins)
    return shared
