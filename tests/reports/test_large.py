"""Twenty years of days and 500 assets, as the service reports them within its default limits."""

import numpy as np
import pandas as pd

from kmpa.api.requests.limits import check_backtest
from kmpa.api.settings import Settings
from kmpa.backtesting.backtest import run_backtest
from kmpa.backtesting.options import BacktestOptions
from kmpa.data.build import build_table
from kmpa.reports.render import for_report, render_report
from tests.browser import tab, wait_for_charts
from tests.reports.reading import table


def large_report():
    days = pd.bdate_range("2004-01-01", "2023-12-31").strftime("%Y-%m-%d")
    random = np.random.default_rng(4)
    returns = random.normal(0.0003, 0.01, (len(days), 1)) + random.normal(
        0, 0.015, (len(days), 500)
    )
    data = build_table(returns, dates=list(days))
    options = BacktestOptions(
        strategies=["equal_weight", "market", "market", "market"],
        benchmark={"asset": "asset_1"},
        rebalance_every="monthly",
        round_trip_cost=0.002,
    )
    options = for_report(options, data)
    check_backtest(options, data, Settings())
    return render_report(run_backtest(data, options))


def test_it_is_small_and_scrolling_draws_nothing(browser, tmp_path):
    report = large_report()
    assert len(report.encode()) < 10e6
    assert len(table(report, "Contribution by asset")) < 30
    file = tmp_path / "report.html"
    file.write_text(report, encoding="utf-8")
    changes_while_scrolling = """async () => {
        let changes = 0;
        const everything = { subtree: true, childList: true, attributes: true };
        new MutationObserver((found) => (changes += found.length)).observe(document, everything);
        for (let top = 0; top < document.body.scrollHeight; top += 400) {
            scrollTo(0, top);
            await new Promise(requestAnimationFrame);
        }
        return changes;
    }"""
    with tab(browser, file.as_uri()) as (page, complaints):
        page.goto(file.as_uri())
        wait_for_charts(page)
        assert page.locator("*").count() < 10_000
        assert page.evaluate(changes_while_scrolling) == 0
        assert complaints == []
