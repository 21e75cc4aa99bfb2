"""The paper's tables in Markdown, and a count of the cells that agree.

Results come as {data set: {row of the table: backtest result}}.
"""

from typing import NamedTuple

from benchmarks.datasets import NAMES
from benchmarks.published import COMPARISON, SENSITIVITY

TITLES = {
    "final_wealth": "Final wealth",
    "sharpe": "Sharpe ratio",
    "max_drawdown": "Maximum drawdown",
    "alpha": "Alpha",
    "alpha_p_value": "Alpha's p-value",
}
AS_PUBLISHED = ("mpaerl", "equal_weight", "market")
SHORT_TERM = ("sspo", "spolc", "rprt", "s1")
LEAST_MATCHING_TAU = 0.3


class Check(NamedTuple):
    figures: str
    tolerance: str
    cells: int
    matched: int


def agreement(comparison, sensitivity):
    """How many of the figures that are expected to match do."""
    wealth = ["final_wealth"]
    others = [metric for metric in TITLES if metric not in wealth]
    exact, short_term = (", ".join(group) for group in (AS_PUBLISHED, SHORT_TERM))
    groups = [
        (f"Final wealth: {exact}", _pairs(COMPARISON, comparison, wealth, AS_PUBLISHED), 0, 1e-3),
        (
            f"The other metrics: {exact}",
            _pairs(COMPARISON, comparison, others, AS_PUBLISHED),
            1.5e-4,
            0,
        ),
        (
            f"Final wealth: {short_term}",
            _pairs(COMPARISON, comparison, wealth, SHORT_TERM),
            0.011,
            1e-3,
        ),
    ]
    if sensitivity:
        rows = [row for row in SENSITIVITY["final_wealth"] if row[0] >= LEAST_MATCHING_TAU]
        title = f"Final wealth: sensitivity, τ ≥ {LEAST_MATCHING_TAU}"
        groups.append((title, _pairs(SENSITIVITY, sensitivity, wealth, rows), 0, 1e-3))
    return [_check(*group) for group in groups]


def render_tables(checks, comparison, sensitivity):
    counts = [(c.figures, c.tolerance, f"{c.matched} of {c.cells}") for c in checks]
    sections = [("Agreement", _table(("Figures", "Tolerance", "Cells that match"), counts))]
    labels = list(comparison[NAMES[0]])
    for metric, title in TITLES.items():
        rows = [
            (label, *_cells(COMPARISON, comparison, metric, label))
            for label in labels
            if label.partition(",")[0] in COMPARISON[metric]
        ]
        sections.append((title, _table(("Ours / published", *NAMES), rows)))
    for metric in SENSITIVITY if sensitivity else ():
        rows = [
            ("{:g}, {:g}, {:g}".format(*row), *_cells(SENSITIVITY, sensitivity, metric, row))
            for row in SENSITIVITY[metric]
        ]
        sections.append((f"{TITLES[metric]} by setting", _table(("τ, ρ₁, ρ₂", *NAMES), rows)))
    return "\n".join(f"## {title}\n\n{table}" for title, table in sections)


def _pairs(tables, results, metrics, rows):
    """(ours, published) for every printed cell of these metrics and rows."""
    return [
        (getattr(results[name][row].metrics, metric), theirs)
        for metric in metrics
        for row in rows
        if row in tables[metric]
        for name, theirs in zip(NAMES, tables[metric][row], strict=True)
    ]


def _check(figures, pairs, absolute, relative):
    matched = sum(abs(ours - theirs) <= absolute + relative * abs(theirs) for ours, theirs in pairs)
    parts = [f"{absolute:g}"] * bool(absolute) + [f"{relative:.1%}"] * bool(relative)
    return Check(figures, " + ".join(parts), len(pairs), matched)


def _cells(tables, results, metric, row):
    digits = 2 if metric == "final_wealth" else 4
    if row not in tables[metric]:
        return [f"{getattr(results[name][row].metrics, metric):.{digits}f}" for name in NAMES]
    pairs = _pairs(tables, results, [metric], [row])
    return [f"{ours:.{digits}f} / {theirs:.{digits}f}" for ours, theirs in pairs]


def _table(header, rows):
    rule = ("---", *["---:"] * (len(header) - 1))
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *rows))
