"""The model as a standard quadratic programme, in each way that might suit a general solver.

    minimise ½xᵀPx + qᵀx   such that  low ≤ Ax ≤ high,  floor ≤ x ≤ ceiling

The norm is written with a bound t ≥ ±w, with a variable for the shorts alone, since
‖w‖₁ = 1 + 2·shorts, or by splitting w = longs − shorts.
The variance uses the covariance, or T variables z = Cw that keep P sparse.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

NORMS = ("bound", "shorts", "split")
FORMULATIONS = [(norm, risk) for risk in ("factor", "covariance") for norm in NORMS]


@dataclass
class Programme:
    hessian: sparse.csc_matrix
    linear: np.ndarray
    rows: sparse.csc_matrix
    low: np.ndarray
    high: np.ndarray
    floor: np.ndarray
    ceiling: np.ndarray
    to_weights: Callable  # From x.
    cones: Sequence = ()  # Each (M, offset, cones), for Clarabel alone.


def programme(case, window, norm, risk):
    periods, assets = window.shape
    mandate, means, (factor, diagonal) = case.mandate, window.mean(axis=0), case.risk(window)
    factor = sparse.csr_matrix(factor)
    sizes = [assets, assets, assets if mandate else 0, periods if risk == "factor" else 0]
    identity, edges = sparse.identity(sum(sizes), format="csr"), np.cumsum([0, *sizes])
    first, shorts, purchases, deviations = (identity[edges[k] : edges[k + 1]] for k in range(4))
    weights = first - shorts if norm == "split" else first

    def summed(coefficients, variables):
        return sparse.csr_matrix(np.atleast_2d(coefficients)) @ variables

    ones = np.ones(assets)
    rows = [
        (summed(ones, weights), 1, 1),
        (summed(means, weights), case.min_return, case.max_return),
    ]
    least, most = (mandate.min_weight, mandate.max_weight) if mandate else (-np.inf, np.inf)
    floor = np.repeat([0 if norm == "split" else least, 0, 0, -np.inf], sizes)
    ceiling = np.repeat([most, -least, np.inf, np.inf], sizes)
    if norm == "bound":
        shorts = (shorts - weights) / 2  # The second block of variables is t.
        floor[assets : 2 * assets], ceiling[assets : 2 * assets] = -np.inf, np.inf
        rows.append((shorts, 0, np.inf))
    if norm != "split":
        rows.append((weights + shorts, 0, np.inf))
    if mandate:
        rows += [
            (summed(mandate.groups(assets), weights), mandate.group_min, mandate.group_max),
            (summed(ones, shorts), -np.inf, (mandate.max_gross - 1) / 2),
            (weights - purchases, -np.inf, 1 / assets),
            (summed(ones, purchases), -np.inf, mandate.max_turnover / 2),
        ]
    if risk == "factor":
        rows.append((factor @ weights - deviations, 0, 0))
        hessian = 2 * deviations.T @ deviations
    else:
        dense = (factor @ weights).toarray()
        hessian = 2 * dense.T @ dense
    if diagonal:
        hessian = hessian + 2 * diagonal * weights.T @ weights
    return Programme(
        sparse.csc_matrix(hessian),
        2 * case.tau * (ones @ shorts),
        sparse.vstack([matrix for matrix, _, _ in rows], format="csc"),
        np.concatenate([np.full(matrix.shape[0], float(low)) for matrix, low, _ in rows]),
        np.concatenate([np.full(matrix.shape[0], float(high)) for matrix, _, high in rows]),
        floor,
        ceiling,
        weights.dot,
    )
