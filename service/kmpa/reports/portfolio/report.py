"""The report of one portfolio."""

import numpy as np

from kmpa.portfolios.models import Portfolio
from kmpa.reports import disclosures
from kmpa.reports.document import Document, Fact, Section, Tabulation
from kmpa.reports.formats import counted, number, small_percent

_PROOFS = {
    "optimal": "The weights are certified optimal.",
    "feasible": "The weights meet their constraints; optimality is not proven.",
    "not_converged": "The paper solver did not converge: the weights break a constraint.",
}


def portfolio_document(portfolio: Portfolio) -> Document:
    name = disclosures.name_of(portfolio.strategy)
    warnings = disclosures.warning_facts(portfolio.warnings)
    strategy = disclosures.strategy_fact(portfolio.strategy, name, {portfolio.solver.status: 1})
    return Document(
        kind="Portfolio report",
        title=f"The next portfolio of {name}",
        scope=counted(len(portfolio.assets), "asset"),
        warnings=disclosures.data_flags(portfolio.assets) + warnings,
        summary=portfolio_summary(portfolio),
        key_figures=portfolio_figures(portfolio),
        sections=[
            Section("Weights", "Assets not listed have weight 0.", [weights_grid(portfolio)]),
            Section("Orders", "A sale is negative.", orders_grids(portfolio)),
            disclosures.assumptions_section([disclosures.IN_SAMPLE, strategy]),
            disclosures.reading_section(portfolio.reading),
        ],
    )


def portfolio_summary(portfolio: Portfolio) -> str:
    held = f"{np.count_nonzero(portfolio.weights):,} of {counted(len(portfolio.assets), 'asset')}"
    name = disclosures.name_of(portfolio.strategy)
    return f"{name} holds {held}. {_PROOFS[portfolio.solver.status]}"


def portfolio_figures(portfolio: Portfolio) -> list[Fact]:
    return [
        Fact("Expected return", small_percent(portfolio.expected_return), "a period"),
        Fact("Volatility", small_percent(portfolio.volatility), "a period"),
        Fact("Gross exposure", number(portfolio.gross_exposure), "times wealth"),
        Fact("Status", portfolio.solver.status.replace("_", " ")),
    ]


def weights_grid(portfolio: Portfolio) -> Tabulation:
    weights = portfolio.weights
    held = (asset for asset in np.argsort(-weights, kind="stable") if weights[asset])
    return Tabulation(
        ["Asset", "Weight"], [[portfolio.assets[i], small_percent(weights[i])] for i in held]
    )


def orders_grids(portfolio: Portfolio) -> list[Tabulation]:
    """One table, or none if no holdings were given."""
    if portfolio.orders is None:
        return []
    rows = [
        [order.asset, f"{order.shares:,.15g}", f"{order.value:,.2f}", f"{order.cost:,.2f}"]
        for order in portfolio.orders
    ]
    note = f"Cash after the orders: {portfolio.cash_after:,.2f}"
    return [Tabulation(["Order", "Shares", "Value", "Cost"], rows, note=note)]
