"""The return nearest to a band that no sparse portfolio was found to reach."""

import numpy as np

from kmpa.engine.branch_and_bound.method import solve_sparse
from kmpa.engine.branch_and_bound.sparsity import Sparsity
from kmpa.engine.problem import RETURN, Moments, Objective, Problem, Solution
from kmpa.job import Job


def nearest_return(
    problem: Problem, sparsity: Sparsity, max_nodes: int, job: Job, convex: Solution
) -> Solution | None:
    """A portfolio with that return, if one is found. `convex` is the optimum within the band."""
    low, high = problem.limits.band(RETURN)
    if low == -np.inf:
        return None
    if high == np.inf or problem.limits.max_risk < np.inf:
        aim = problem.at_return(high=high).seeking(return_weight=1.0)
    else:
        # With the means as its one factor, the active variance is (r − the band's middle)².
        means, rate = problem.moments.means, problem.objective.risk_free
        none = np.zeros(len(means))
        moments = Moments(
            means, means[None] - rate, none, np.array([(low + high) / 2 - rate]), none
        )
        objective = Objective.of(len(means))._replace(is_active=True, risk_free=rate)
        aim = problem.at_return()._replace(moments=moments, objective=objective)
    solution = solve_sparse(aim, sparsity, max_nodes, job, start=convex.weights).solution
    return solution if solution.has_weights else None
