"""The report of a frontier."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from kmpa.portfolios.models import Frontier, Portfolio
from kmpa.reports import charts, disclosures, histories
from kmpa.reports.charts import Chart
from kmpa.reports.document import Document, Fact, Section, Tabulation
from kmpa.reports.formats import counted, number, small_percent

_MOST_LISTED = 25


def frontier_document(frontier: Frontier) -> Document:
    points = frontier.points
    first, last = points[0], points[-1]
    calmest = min(points, key=lambda point: point.volatility)
    name = disclosures.name_of(first.strategy)
    statuses = Counter(str(point.solver.status) for point in points)
    summary = (
        f"Expected return runs from {small_percent(first.expected_return)} to "
        f"{small_percent(last.expected_return)} a period. The least volatile portfolio has "
        f"{small_percent(calmest.volatility)} volatility for a return of "
        f"{small_percent(calmest.expected_return)}. These are the figures of the window that the "
        "portfolios were fitted to, which flatters them."
    )
    strategy = disclosures.strategy_fact(first.strategy, f"{name}, first point", statuses)
    return Document(
        kind="Frontier report",
        title=f"Risk and return of {name}",
        scope=f"{counted(len(first.assets), 'asset')} · {counted(len(points), 'portfolio')}",
        warnings=disclosures.data_flags(first.assets) + frontier_warnings(frontier),
        summary=summary,
        key_figures=[
            Fact("Least volatility", small_percent(calmest.volatility), "a period"),
            Fact("Highest expected return", small_percent(last.expected_return), "a period"),
            Fact(
                "Peak gross exposure", number(max(p.gross_exposure for p in points)), "times wealth"
            ),
            Fact("Certified optimal", f"{statuses['optimal']:,}", f"of {len(points):,}"),
        ],
        sections=[
            Section("The frontier", "Each dot is a portfolio.", [frontier_chart(points)]),
            Section("Weights", "By rising return.", [_weights(points)]),
            Section("Portfolios", "", [frontier_grid(points)]),
            disclosures.assumptions_section([disclosures.IN_SAMPLE, strategy]),
            disclosures.reading_section(frontier.reading),
        ],
    )


def frontier_warnings(frontier: Frontier) -> list[Fact]:
    notices = [notice for point in frontier.points for notice in point.warnings]
    firsts = {notice.code: notice for notice in reversed(notices)}
    return disclosures.warning_facts(frontier.warnings) + [
        Fact(counted(count, "portfolio"), firsts[code].message, "As worded for the first.")
        for code, count in Counter(notice.code for notice in notices).items()
    ]


def frontier_chart(points: Sequence[Portfolio]) -> Chart:
    risks = [point.volatility for point in points]
    returns = np.array([point.expected_return for point in points])
    line = charts.Series("Expected return", risks, returns, charts.Pen.number(0), marked=True)
    x = charts.axis("Volatility a period", tickformat=".3~%")
    y = charts.axis("Expected return a period", tickformat=".3~%")
    chart = charts.line_chart([line], x, y, height=380)
    chart.layout["hovermode"] = "closest"  # The curve may bend back on itself.
    return chart


def _weights(points: Sequence[Portfolio]) -> Chart:
    weights = np.array([point.weights for point in points])
    x = charts.axis("Portfolio")
    return histories.weights_chart(weights, points[0].assets, range(1, len(points) + 1), x)


def frontier_grid(points: Sequence[Portfolio]) -> Tabulation:
    places = np.linspace(0, len(points) - 1, min(len(points), _MOST_LISTED)).round().astype(int)
    rows = [
        [
            f"{place + 1:,}",
            small_percent(points[place].expected_return),
            small_percent(points[place].volatility),
            number(points[place].gross_exposure),
            f"{np.count_nonzero(points[place].weights):,}",
            points[place].solver.status.replace("_", " "),
        ]
        for place in places
    ]
    headings = ["Portfolio", "Expected return", "Volatility", "Gross exposure", "Held", "Status"]
    note = "An even selection. The JSON answer has them all." * (len(rows) < len(points))
    return Tabulation(headings, rows, note=note)
