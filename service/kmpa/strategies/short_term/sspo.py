"""SSPO: minimise φᵀb + τ‖b‖₁ such that 1ᵀb = 1 by ADMM, then project ζb on the simplex."""

from typing import Annotated, Literal

from pydantic import Field

from kmpa.data.table import Table
from kmpa.job import Job
from kmpa.schema import OR_NUMPY, Floats, Integer
from kmpa.strategies.decision import Allocator
from kmpa.strategies.rule import NotNegative, Positive, Rule, RuleAllocator
from kmpa.strategies.short_term.signals import peak_signal, project_on_simplex
from kmpa.strategies.situation import Situation


class Sspo(Rule):
    """Short-term sparse portfolio: holds the few assets furthest below their recent peak."""

    source = "Lai, Yang, Fang and Wu (2018), Short-term Sparse Portfolio Optimization"
    default_window = 5
    replays_history = True

    name: Literal["sspo"] = "sspo"
    """Which strategy."""
    tau: Positive = 0.5
    """The price of ‖b‖₁ in units of the signal. The source calls it λ."""
    gamma: Positive = 0.01
    """γ, the soft threshold of ADMM, as a weight."""
    eta: Positive = 0.005
    """η, the step of the budget's multiplier (no unit)."""
    zeta: Positive = 500.0
    """ζ, the factor on b before its projection. A higher one holds fewer assets."""
    tolerance: NotNegative = 1e-4
    """Stop when the entries of b add up to 1 within this much."""
    max_iterations: Annotated[Integer, Field(ge=1, le=10**9), OR_NUMPY] = 10_000
    """Stop after this many steps."""

    def allocator(self, table: Table, job: Job) -> Allocator:
        return _SspoAllocator(self, table, job)


class _SspoAllocator(RuleAllocator[Sspo]):
    divides_by_prices = True

    def choose(self, situation: Situation) -> Floats:
        from kmpa.strategies.short_term.admm import sparse_admm  # numba is slow to import.

        rule = self.rule
        b, self.iterations = sparse_admm(
            peak_signal(situation.window, self.window),
            self.previous_weights(situation),
            (rule.tau, rule.gamma, rule.eta),
            rule.tolerance,
            rule.max_iterations,
            self.job.stop_flag,
        )
        self.job.check()
        return project_on_simplex(rule.zeta * b)
