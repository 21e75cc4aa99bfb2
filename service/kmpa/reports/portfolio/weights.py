"""What a portfolio holds, beside what is held now and what the benchmark holds."""

import numpy as np

from kmpa.portfolios.models import Portfolio
from kmpa.reports import charts


def weights_chart(portfolio: Portfolio) -> charts.Chart:
    order = np.argsort(-portfolio.weights, kind="stable")
    held = order[portfolio.weights[order] != 0]
    bars = charts.Series("Weight", range(len(held)), portfolio.weights[held], charts.Pen.number(0))
    x = charts.labelled_axis([portfolio.assets[asset] for asset in held])
    return charts.bar_chart([bars], x, charts.axis(tickformat=".1~%", hoverformat=".2%"))
