"""The general solvers, each in every variant worth trying.

A variant takes a case and gives `prepare`, which builds one window's matrices, outside the timing,
and returns the call to time. That call gives a function that reads the weights.
"""

from functools import partial

import clarabel
import cvxpy
import daqp
import numpy as np
import osqp
import piqp
from scipy import sparse
from skfolio.moments import LedoitWolf
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior

from benchmarks.solvers.formulations import FORMULATIONS, programme

TOLERANCE = 1e-9


def _pattern(*matrices):
    return hash(tuple(m.indices.tobytes() + m.indptr.tobytes() for m in matrices))


def by_piqp(case, build, dense):
    kept = {}  # A solver is set up once for each sparsity pattern, and then only updated.

    def prepare(window):
        qp = build(case, window)
        equal = qp.low == qp.high
        matrices = [qp.hessian, qp.rows[equal], qp.rows[~equal]]
        key = qp.rows.shape if dense else _pattern(*matrices)
        hessian, equalities, others = (m.toarray(order="F") if dense else m for m in matrices)
        data = (hessian, qp.linear, equalities, qp.low[equal], others)
        data += (qp.low[~equal], qp.high[~equal], qp.floor, qp.ceiling)

        def solve():
            if key in kept:
                kept[key].update(*data)
            else:
                kept[key] = piqp.DenseSolver() if dense else piqp.SparseSolver()
                kept[key].setup(*data)
            kept[key].solve()
            return partial(qp.to_weights, kept[key].result.x.copy())

        return solve

    return prepare


def _daqp(case, build, proximal):
    def prepare(window):
        qp = build(case, window)
        low, high = np.r_[qp.floor, qp.low], np.r_[qp.ceiling, qp.high]
        sense = np.where(low == high, 5, 0).astype(np.int32)
        data = (qp.hessian.toarray(order="C"), qp.linear, qp.rows.toarray(order="C"))
        data += (high.clip(max=1e30), low.clip(min=-1e30), sense)
        settings = {"primal_tol": TOLERANCE} | ({"eps_prox": proximal} if proximal else {})
        return lambda: partial(qp.to_weights, daqp.solve(*data, **settings)[0])

    return prepare


def _with_bounds_as_rows(qp):
    bounded = np.isfinite(qp.floor) | np.isfinite(qp.ceiling)
    rows = sparse.vstack([qp.rows, sparse.identity(len(bounded), format="csr")[bounded]], "csc")
    return rows, np.r_[qp.low, qp.floor[bounded]], np.r_[qp.high, qp.ceiling[bounded]]


def by_clarabel(case, build):
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1

    def prepare(window):
        qp = build(case, window)
        rows, low, high = _with_bounds_as_rows(qp)
        equal = low == high
        above, below = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
        data = (
            sparse.triu(qp.hessian, format="csc"),
            qp.linear,
            sparse.vstack(
                [rows[equal], rows[above], -rows[below], *(-m for m, _, _ in qp.cones)], "csc"
            ),
            np.r_[high[equal], high[above], -low[below], *(offset for _, offset, _ in qp.cones)],
            [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())]
            + [cone for _, _, cones in qp.cones for cone in cones],
        )
        return lambda: partial(
            qp.to_weights, np.array(clarabel.DefaultSolver(*data, settings).solve().x)
        )

    return prepare


def by_osqp(case, build):
    kept = {}  # As for PIQP, and it starts from its last solution.
    settings = {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iter": 20_000, "polishing": True}

    def prepare(window):
        qp = build(case, window)
        rows, low, high = _with_bounds_as_rows(qp)
        hessian = sparse.triu(qp.hessian, format="csc")
        key = _pattern(hessian, rows)

        def solve():
            if key in kept:
                kept[key].update(q=qp.linear, l=low, u=high, Px=hessian.data, Ax=rows.data)
            else:
                kept[key] = osqp.OSQP()
                kept[key].setup(hessian, qp.linear, rows, low, high, verbose=False, **settings)
            return partial(qp.to_weights, kept[key].solve(raise_error=False).x.copy())

        return solve

    return prepare


def _limits(case, weights, means):
    limits = [means @ weights >= case.min_return, means @ weights <= case.max_return]
    if mandate := case.mandate:
        sums = mandate.groups(case.assets) @ weights
        limits += [
            weights >= mandate.min_weight,
            weights <= mandate.max_weight,
            sums >= mandate.group_min,
            sums <= mandate.group_max,
            cvxpy.norm1(weights) <= mandate.max_gross,
            cvxpy.norm1(weights - 1 / case.assets) <= mandate.max_turnover,
        ]
    return limits


def _cvxpy(case, backend):
    kept = {}  # One problem with parameters for each shape, so that it is compiled once.

    def prepare(window):
        if window.shape not in kept:
            factor, means = cvxpy.Parameter(window.shape), cvxpy.Parameter(case.assets)
            weights, ridge = cvxpy.Variable(case.assets), cvxpy.Parameter(nonneg=True)
            cost = cvxpy.sum_squares(factor @ weights) + case.tau * cvxpy.norm1(weights)
            cost += ridge * cvxpy.sum_squares(weights) if case.is_shrunk else 0
            limits = [cvxpy.sum(weights) == 1, *_limits(case, weights, means)]
            problem = cvxpy.Problem(cvxpy.Minimize(cost), limits)
            problem.get_problem_data(backend)
            kept[window.shape] = problem, factor, ridge, means, weights
        problem, factor, ridge, means, weights = kept[window.shape]
        values = *case.risk(window), window.mean(axis=0)

        def solve():
            factor.value, ridge.value, means.value = values
            problem.solve(backend)
            return weights.value.copy

        return solve

    return prepare


def _skfolio(case):
    def prepare(window):
        model = MeanRisk(
            # Its sample variance divides by T − 1.
            l1_coef=case.tau * (1 if case.is_shrunk else len(window) / (len(window) - 1)),
            prior_estimator=EmpiricalPrior(covariance_estimator=LedoitWolf())
            if case.is_shrunk
            else None,
            min_weights=None,
            max_weights=None,
            add_constraints=lambda weights: _limits(case, weights, window.mean(axis=0)),
        )
        return lambda: model.fit(window).weights_.copy

    return prepare


def _form(norm, risk):
    return partial(programme, norm=norm, risk=risk)


# Those most likely to suit a large problem come first, since trials there run out of time.
PEERS = {
    "PIQP": {
        f"{norm}, {risk}, {algebra}": partial(
            by_piqp, build=_form(norm, risk), dense=algebra == "dense"
        )
        for algebra in ("sparse", "dense")
        for norm, risk in FORMULATIONS
    },
    "DAQP": {
        f"{norm}, {risk}, prox {proximal}": partial(
            _daqp, build=_form(norm, risk), proximal=proximal
        )
        for proximal in (1e-2, 1e-4, 1e-6, None)
        for norm, risk in FORMULATIONS
    },
    "Clarabel": {
        ", ".join(form): partial(by_clarabel, build=_form(*form)) for form in FORMULATIONS
    },
    "OSQP": {", ".join(form): partial(by_osqp, build=_form(*form)) for form in FORMULATIONS},
    "cvxpy": {backend: partial(_cvxpy, backend=backend) for backend in ("PIQP", "CLARABEL")},
    "skfolio": {"MeanRisk": _skfolio},
}
