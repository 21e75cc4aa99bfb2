"""A desk's problem in factor form, for each general solver that can state it.

With b the benchmark, w = κb + buys − sells and z = F(buys − sells). κ is 1, except that the Sharpe
ratio is made a quadratic programme in the usual way: fix the return, and let κ scale the weights.
Either buys and sells are the variables, or the trade and a bound on its size. The objective is
scaled to about 1, without which the solvers' absolute tolerances would stop them far too soon.
"""

from dataclasses import MISSING, fields
from functools import partial

import clarabel
import cvxpy
import numpy as np
from scipy import sparse
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk, ObjectiveFunction
from skfolio.prior import BasePrior, FactorModel, ReturnDistribution

from benchmarks.solvers.formulations import Programme
from benchmarks.solvers.peers import by_clarabel, by_osqp, by_piqp

SCALE, FIXED_RETURN = 1e4, 5e-4


def programme(case, day, is_split):
    count, factor, held = case.assets, sparse.csr_matrix(day.factor), case.benchmark
    sizes = [count, count, factor.shape[0], count * case.has_impact, int(case.is_sharpe)]
    identity, edges = sparse.identity(sum(sizes), format="csr"), np.cumsum([0, *sizes])
    first, second, z, impacts, kappa = (identity[edges[k] : edges[k + 1]] for k in range(5))
    trades, sizes_of = (first - second, first + second) if is_split else (first, second)
    floor = np.repeat(
        [0 if is_split else -np.inf, 0 if is_split else -np.inf, -np.inf, -np.inf, 0], sizes
    )
    ceiling = np.full(sum(sizes), np.inf)

    def times(coefficients, variables):
        return sparse.csr_matrix(np.atleast_2d(coefficients)) @ variables

    rows = [(factor @ trades - z, 0, 0), (times(np.ones(count), trades), 0, 0)]
    if not is_split:
        rows += [(second - first, 0, np.inf), (second + first, 0, np.inf)]
    levels = case.sectors @ held
    ranges = [(times(case.sectors, trades), case.sector_low - levels, case.sector_high - levels)]
    net = times(day.alphas, trades) - times(case.trade, sizes_of)
    spread = sparse.vstack([z, sparse.diags(day.specific_variance**0.5) @ trades])
    if case.has_impact:
        net -= times(case.impact, impacts)
    if case.is_sharpe:
        ranges.append((trades, case.lower - held, case.upper - held))
        for matrix, low, high in ranges:
            rows.append((matrix - times(low[:, None], kappa), 0, np.inf))
            rows.append((matrix - times(high[:, None], kappa), -np.inf, 0))
        level = FIXED_RETURN * count  # Weights of about 1, without which PIQP does not converge.
        rows.append(((net + (day.alphas @ held) * kappa) / level, 1, 1))
        total = spread + times(
            np.r_[day.factor @ held, day.specific_variance**0.5 * held][:, None], kappa
        )
        hessian, linear = 200 * SCALE / count**2 * total.T @ total, np.zeros(sum(sizes))
    else:
        rows += ranges
        ceiling[:count] = case.upper - held
        if is_split:  # At the optimum no asset is both bought and sold, so the Hessian is diagonal.
            ceiling[:count] = ceiling[:count].clip(min=0)
            floor[count : 2 * count] = (held - case.upper).clip(min=0)
            ceiling[count : 2 * count] = (held - case.lower).clip(min=0)
            hessian = sparse.diags((spread.T @ spread).diagonal())
        else:
            floor[:count], hessian = case.lower - held, spread.T @ spread
        hessian, linear = 2 * SCALE * case.risk_weight * hessian, -SCALE * net.toarray()[0]

    def weights(x):
        return held + trades @ x / (x[-1] if case.is_sharpe else 1)

    low, high = (
        np.concatenate([np.full(row[0].shape[0], row[end], float) for row in rows])
        for end in (1, 2)
    )
    matrix = sparse.vstack([row[0] for row in rows], format="csc")
    cones = _cones(case, spread, kappa, impacts, sizes_of)
    return Programme(
        sparse.csc_matrix(hessian), linear, matrix, low, high, floor, ceiling, weights, cones
    )


def _cones(case, spread, kappa, impacts, sizes_of):
    """Each (M, offset, cones), for Mx + offset in the cones."""
    found, nothing = [], sparse.csr_matrix((1, spread.shape[1]))
    if case.max_tracking_error:
        matrix = sparse.vstack(
            [kappa if case.is_sharpe else nothing, spread / case.max_tracking_error]
        )
        offset = np.r_[float(not case.is_sharpe), np.zeros(spread.shape[0])]
        found.append((matrix, offset, [clarabel.SecondOrderConeT(len(offset))]))
    if case.has_impact:  # impact ≥ |trade|^1.5, with trades in thousandths.
        count = case.assets
        matrix = sparse.vstack([impacts * 1e3**1.5, 0 * impacts, sizes_of * 1e3], format="csr")
        by_asset = np.arange(3 * count).reshape(3, count).T.ravel()
        offset = np.tile([0.0, 1.0, 0.0], count)
        found.append((matrix[by_asset], offset, [clarabel.PowerConeT(2 / 3)] * count))
    return found


def _cvxpy(case):
    """As a user would write it, anew for each day."""

    def solve(day, factor):
        w, kappa = cvxpy.Variable(case.assets), cvxpy.Variable(nonneg=True) if case.is_sharpe else 1
        active, root = w - kappa * case.benchmark, day.specific_variance**0.5
        net = day.alphas @ w - case.trade @ cvxpy.abs(active)
        if case.has_impact:
            net -= case.impact @ cvxpy.power(cvxpy.abs(1e3 * active), 1.5) / 1e3**1.5

        def spread(weights):
            return cvxpy.hstack([factor @ weights, cvxpy.multiply(root, weights)])

        limits = [
            cvxpy.sum(w) == kappa * case.budget,
            w >= kappa * case.lower,
            w <= kappa * case.upper,
        ]
        sums = sparse.csr_matrix(case.sectors) @ w
        limits += [sums >= kappa * case.sector_low, sums <= kappa * case.sector_high]
        if case.max_tracking_error:
            limits.append(cvxpy.norm(spread(active)) / case.max_tracking_error <= kappa)
        if case.is_sharpe:
            limits.append(net / FIXED_RETURN >= 1)
            cost = cvxpy.sum_squares(spread(w))
        else:
            cost = (
                case.risk_weight * cvxpy.sum_squares(spread(active)) - net
                if case.risk_weight
                else -net
            )
        cvxpy.Problem(cvxpy.Minimize(SCALE * cost), limits).solve(cvxpy.CLARABEL, max_threads=1)
        return (w / kappa).value.copy

    return lambda day: partial(solve, day, day.factor)


class _Given(BasePrior):
    def __init__(self, distribution=None):
        self.distribution = distribution

    def fit(self, X, y=None, **_):
        self.return_distribution_ = self.distribution
        return self


def _skfolio(case):
    """Given the factor model. Active risk is total risk with tilted means."""

    def prepare(day):
        covariance = day.factor.T @ day.factor + np.diag(day.specific_variance)
        means = day.alphas + 2 * case.risk_weight * covariance @ case.benchmark
        required = [field.name for field in fields(FactorModel) if field.default is MISSING]
        known = {
            "loading_matrix": day.loadings,
            "factor_covariance": day.factor_covariance * SCALE,
            "idio_covariance": day.specific_variance * SCALE,
        }
        rows, factors = np.zeros((2, case.assets)), FactorModel(**dict.fromkeys(required) | known)
        given = ReturnDistribution(means * SCALE, covariance * SCALE, rows, factor_model=factors)
        model = MeanRisk(
            ObjectiveFunction.MAXIMIZE_UTILITY,
            RiskMeasure.VARIANCE,
            risk_aversion=case.risk_weight,
            prior_estimator=_Given(given),
            budget=case.budget,
            min_weights=case.lower,
            max_weights=case.upper,
            transaction_costs=case.trade * SCALE,
            previous_weights=case.benchmark,
            left_inequality=np.vstack([case.sectors, -case.sectors]),
            right_inequality=np.r_[case.sector_high, -case.sector_low],
        )
        return lambda: model.fit(rows).weights_.copy

    return prepare


def _each_form(solver, **settings):
    return {
        name: partial(
            solver, build=partial(programme, is_split=name == "buys and sells"), **settings
        )
        for name in ("buys and sells", "bound")
    }


def desk_peers(case):
    """Those that can state the case, each in its variants."""
    is_quadratic = not (case.has_impact or case.max_tracking_error)
    peers = (
        {"PIQP": _each_form(by_piqp, dense=False), "OSQP": _each_form(by_osqp)}
        if is_quadratic
        else {}
    )
    peers |= {"Clarabel": _each_form(by_clarabel), "cvxpy": {"CLARABEL": _cvxpy}}
    if is_quadratic and case.risk_weight and case.assets <= 3000:  # It needs Σ in full too.
        peers["skfolio"] = {"MeanRisk": _skfolio}
    return peers
