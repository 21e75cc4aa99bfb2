"""Reproduce the paper: every table, ours beside the published one, and its two figures.

    python -m benchmarks.reproduce FOLDER

The exit status is 1 if a figure that is expected to match does not.
"""

import argparse
import sys
from pathlib import Path

import kmpa
from benchmarks import datasets, published
from benchmarks.reproduce_figures import draw_costs, draw_wealth
from benchmarks.reproduce_tables import agreement, render_tables

PAGE = Path(__file__).parents[1] / "docs" / "reproduction.md"
MARKER = "<!-- benchmarks.reproduce writes everything below this line. -->\n"
COSTS = [0.0, 0.001, 0.002, 0.003, 0.004, 0.005]
SETTINGS_IN_THE_PAPER = {"mpaerl": {"solver": "paper"}, "s2": {"runs": 10}, "s3": {"runs": 10}}


def compare(relatives):
    """The paper's twelve strategies, and its model at the true optimum, by label."""
    strategies = [
        {"name": name, **SETTINGS_IN_THE_PAPER.get(name, {})}
        for name in published.COMPARISON["final_wealth"]
    ]
    strategies.append({"name": "mpaerl", "label": "mpaerl, optimum"})
    study = kmpa.backtest(
        price_relatives=relatives, strategies=strategies, conventions="paper", cost_curve=COSTS
    )
    return {result.label: result for result in study.results}


def vary(relatives, settings):
    """The `paper` solver at each (tau, min_return, max_return)."""
    strategies = [
        {"solver": "paper", "tau": tau, "min_return": low, "max_return": high}
        for tau, low, high in settings
    ]
    study = kmpa.backtest(price_relatives=relatives, strategies=strategies, conventions="paper")
    return dict(zip(settings, study.results, strict=True))


def main():
    arguments = _parser().parse_args()
    data = {name: datasets.price_relatives(arguments.folder, name) for name in datasets.NAMES}
    settings = [] if arguments.quick else list(published.SENSITIVITY["final_wealth"])
    comparison, sensitivity = {}, {}
    for name, relatives in data.items():
        print(f"Backtesting {name}", file=sys.stderr)
        comparison[name] = compare(relatives)
        if settings:
            sensitivity[name] = vary(relatives, settings)

    checks = agreement(comparison, sensitivity)
    tables = render_tables(checks, comparison, sensitivity)
    print(tables)
    figures = PAGE.parent / "images" if arguments.update_docs else arguments.out
    figures.mkdir(parents=True, exist_ok=True)
    draw_wealth(comparison, figures / "reproduction-wealth.png")
    draw_costs(comparison, figures / "reproduction-costs.png")
    if arguments.update_docs:
        prose, _ = PAGE.read_text(encoding="utf-8").split(MARKER)
        PAGE.write_text(f"{prose}{MARKER}\n{tables}", encoding="utf-8")
    else:
        (arguments.out / "tables.md").write_text(tables, encoding="utf-8")
    print(f"The figures are in {figures}", file=sys.stderr)
    return 0 if all(check.matched == check.cells for check in checks) else 1


def _parser():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds the six data sets, as .csv or .mat files")
    parser.add_argument(
        "--out", type=Path, default=Path("benchmarks/out"), help="for the tables and figures"
    )
    scope = parser.add_mutually_exclusive_group()
    scope.add_argument("--quick", action="store_true", help="leave out the sensitivity tables")
    scope.add_argument("--update-docs", action="store_true", help="rewrite the page in docs/")
    return parser


if __name__ == "__main__":
    sys.exit(main())
