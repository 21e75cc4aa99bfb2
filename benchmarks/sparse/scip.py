"""A least-variance instance as a mixed-integer program for SCIP, in units near 1."""

import time

import numpy as np
from pyscipopt import Model, quicksum


def by_asset(request, name, default):
    setting = request["strategy"]["constraints"].get(name, default)
    return [setting[it] if isinstance(setting, dict) else setting for it in request["assets"]]


def solve(request, limit):
    """The CPU time of the solve alone, whether it ended in a proof, and the best variance found."""
    means, covariance = request["expected_returns"], request["covariance"]
    count, unit = len(means), covariance.diagonal().mean() / 10
    least, most = by_asset(request, "min_position", 0), by_asset(request, "max_weight", 1)
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": 1e-6, "timing/clocktype": 1})
    weights = [model.addVar(lb=0, ub=high) for high in most]
    held = [model.addVar(vtype="B") for _ in range(count)]
    for weight, is_held, low, high in zip(weights, held, least, most, strict=True):
        model.addCons(weight >= low * is_held)
        model.addCons(weight <= high * is_held)
    model.addCons(quicksum(weights) == 1)
    model.addCons(quicksum(held) <= request["strategy"]["constraints"].get("max_assets", count))
    scaled, floor = means / means.max(), request["strategy"]["min_return"] / means.max()
    model.addCons(quicksum(a * w for a, w in zip(scaled, weights, strict=True)) >= floor)
    variance = model.addVar()
    model.addCons(_variance(model, covariance / unit, weights) <= variance)
    model.setObjective(variance)
    start = time.process_time()
    model.optimize()
    seconds = time.process_time() - start
    value = model.getObjVal() * unit if model.getNSols() else np.inf
    return seconds, model.getStatus() in ("optimal", "gaplimit"), value


def _variance(model, covariance, weights):
    """As a sum of squares, with which SCIP is quicker than with the covariance itself."""
    squares = []
    for row in np.linalg.cholesky(covariance).T:
        image = model.addVar(lb=None)
        model.addCons(image == quicksum(a * w for a, w in zip(row, weights, strict=True) if a))
        squares.append(image * image)
    return quicksum(squares)
