"""A benchmark in a backtest. Like an index, it pays no costs."""

import numpy as np

from kmpa.backtesting.account import Ledger
from kmpa.data.alignment import require_complete
from kmpa.data.table import Table
from kmpa.schema import Floats, Notice
from kmpa.wording import counted, quoted


def benchmark_ledger(
    table: Table, risk_free: Floats, first: int, blank: Ledger
) -> tuple[Ledger, list[Notice]]:
    """Fill in a blank ledger. What weights leave over is cash."""
    benchmark, notices = table.benchmark, []
    assert benchmark is not None
    returns = benchmark.returns_over(table.returns).copy()
    returns[:first] = np.nan_to_num(returns[:first])
    if benchmark.weights is None:
        remedy = "Give it a return for every period, or start later with `measure_from`."
        require_complete(table, returns, "/benchmark/returns", remedy)
        blank.growth[:], blank.gross_exposure[:] = 1 + returns, 1.0
        return blank._replace(weights=blank.weights[:0]), []

    weights = benchmark.weights
    if (gaps := np.argwhere(np.isnan(table.returns[first:]) & (weights != 0))).size:
        row, column = gaps[0]
        message = (
            f"The benchmark holds {quoted(table.assets[column])}, which has no return in "
            f"{table.period_name(first + row)}. It earns 0 in such a gap, and has "
            f"{counted(len(gaps), 'gap')}, so alpha and tracking error are inexact."
        )
        notices.append(Notice(code="benchmark_has_gaps", message=message))
    blank.growth[:] = 1 + np.nan_to_num(returns) + (1 - weights.sum()) * risk_free
    blank.gross_exposure[:], blank.weights[:] = np.abs(weights).sum(), weights
    if len(blank.earnings):
        blank.earnings[:] = np.nan_to_num(table.returns) * weights
    return blank, notices
