"""The paper's tables, and the model's optimum on the paper's data."""

import pytest

from kmpa.backtesting.backtest import backtest
from tests.reference import DATA_SETS, needs_data, price_relatives, read_rows

pytestmark = needs_data

OPTIMUM = (1029.04, 215.41, 2306.22, 1974.79, 2688.15, 1635.80)
LONG_ONLY_OPTIMUM = (907.15, 85.69, 1835.97, 2326.33, 1635.01, 1043.53)


@pytest.mark.parametrize("data_set", DATA_SETS)
def test_the_published_figures(data_set):
    published = {
        row["strategy"]: row
        for row in read_rows("paper_results.csv")
        if row["data_set"] == data_set
    }
    answer = backtest(
        price_relatives=price_relatives(data_set),
        strategies=[{"solver": "paper"}, "equal_weight", "market"],
        conventions="paper",
    )
    for result in answer.results:
        row = published[result.label]
        assert result.metrics.final_wealth == pytest.approx(float(row["final_wealth"]), rel=1e-3)
        for name in ("sharpe", "max_drawdown", "alpha", "alpha_p_value"):
            if row[name]:
                assert getattr(result.metrics, name) == pytest.approx(float(row[name]), abs=1.5e-4)


@pytest.mark.parametrize(
    ("data_set", "free", "long_only"), list(zip(DATA_SETS, OPTIMUM, LONG_ONLY_OPTIMUM, strict=True))
)
def test_the_optimum_is_certified_in_every_window(data_set, free, long_only):
    data = price_relatives(data_set)
    strategies = ["mpaerl", {"constraints": {"long_only": True}}]
    results = backtest(price_relatives=data, strategies=strategies).results
    assert [result.solver for result in results] == [{"optimal": len(data) - 5}] * 2
    assert results[0].metrics.final_wealth == pytest.approx(free, rel=1e-4)
    assert results[1].metrics.final_wealth == pytest.approx(long_only, rel=1e-3)
