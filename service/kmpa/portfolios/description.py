"""From a decision to the answer that describes it."""

import math

import numpy as np

from kmpa.data.table import Table
from kmpa.portfolios.models import Portfolio
from kmpa.schema import Floats, Notice
from kmpa.strategies.base import Decision, Situation, Strategy
from kmpa.strategies.explanation import over_window, tracking_error_over_window


def described(
    table: Table,
    strategy: Strategy,
    situation: Situation,
    decision: Decision,
    current: Floats | None,
    gaps: tuple[Notice, ...],
) -> Portfolio:
    weights, rows = decision.weights, len(situation.window)
    figures = decision.explain() if decision.explain else over_window(table, rows, weights)
    portfolio = Portfolio(
        assets=list(table.assets),
        weights=weights,
        expected_return=figures.expected_return,
        volatility=math.sqrt(figures.variance),
        gross_exposure=figures.gross_exposure,
        turnover=None if current is None else float(np.abs(weights - current).sum()),
        tracking_error=figures.tracking_error,
        expected_cost=figures.expected_cost,
        risk_contributions=figures.risk_contributions,
        binding=figures.binding,
        current_weights=current,
        solver=decision.solver,
        strategy=strategy,
        warnings=[*table.notices, *gaps, *decision.notices],
    )
    if table.benchmark is not None:
        if table.benchmark.returns is None and table.benchmark.weights is not None:
            portfolio.benchmark_weights = table.benchmark.weights.copy()
        if portfolio.tracking_error is None:
            portfolio.tracking_error = tracking_error_over_window(table, rows, weights)
        if portfolio.tracking_error is None:
            portfolio.warnings.append(_NO_TRACKING_ERROR)
    if (risk := table.risk_model) is not None and risk.loadings is not None:
        exposures = (weights @ risk.loadings).tolist()
        portfolio.factor_exposures = dict(zip(risk.factors, exposures, strict=True))
    return portfolio


_NO_TRACKING_ERROR = Notice(
    code="no_tracking_error",
    message="The benchmark lacks a return in some period of the window, so there is no tracking "
    "error. Fill its gaps, or shorten `window`.",
)
