"""The paper's table, over HTTP."""

import pytest

from tests.reference import DATA_SETS, needs_data, price_relatives, read_rows


@needs_data
@pytest.mark.parametrize("data_set", DATA_SETS)
def test_the_published_figures(http, data_set):
    body = {
        "price_relatives": price_relatives(data_set).tolist(),
        "strategies": [{"solver": "paper"}, {"name": "equal_weight"}, {"name": "market"}],
        "conventions": "paper",
    }
    results = http.post("/backtest", json=body).json()["results"]
    table = {
        row["strategy"]: row
        for row in read_rows("paper_results.csv")
        if row["data_set"] == data_set
    }
    assert [result["label"] for result in results] == ["mpaerl", "equal_weight", "market"]
    for result in results:
        ours, published = result["metrics"], table[result["label"]]
        assert ours["final_wealth"] == pytest.approx(float(published["final_wealth"]), rel=1e-3)
        for name in ("sharpe", "max_drawdown", "alpha", "alpha_p_value"):
            if published[name]:
                assert ours[name] == pytest.approx(float(published[name]), abs=0.00015), name
