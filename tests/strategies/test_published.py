"""The paper's tables, and the true optima that stand beside them."""

import numpy as np
import pytest
from scipy.io import savemat

from benchmarks import datasets, published
from benchmarks.reproduce_tables import agreement
from kmpa.backtesting.backtest import backtest
from tests import reference
from tests.reference import DATA_SETS, needs_data, price_relatives, read_rows

SSMP_OPTIMUM = (5386.86, 24448.01, 14597.73, 1138.35, 6217.50, 6715.04)
OTHER_METRICS = ("sharpe", "max_drawdown", "alpha", "alpha_p_value")

every_data_set = pytest.mark.parametrize("data_set", DATA_SETS)


def run(data_set, strategy):
    relatives = price_relatives(data_set)
    study = backtest(price_relatives=relatives, strategies=[strategy], conventions="paper")
    return study.results[0]


def printed(name, data_set):
    rows = read_rows("paper_results.csv")
    return next(row for row in rows if (row["strategy"], row["data_set"]) == (name, data_set))


@needs_data
@every_data_set
@pytest.mark.parametrize("name", ["mpaerl", "equal_weight", "market"])
def test_the_model_and_the_baselines_give_every_published_metric(name, data_set):
    metrics = run(data_set, {"solver": "paper"} if name == "mpaerl" else name).metrics
    row = printed(name, data_set)
    assert metrics.final_wealth == pytest.approx(float(row["final_wealth"]), rel=1e-3)
    for metric in filter(row.get, OTHER_METRICS):
        assert getattr(metrics, metric) == pytest.approx(float(row[metric]), abs=1.5e-4), metric


@needs_data
@every_data_set
@pytest.mark.parametrize("name", ["sspo", "spolc", "rprt", "s1"])
def test_the_short_term_strategies_give_the_published_wealth(name, data_set):
    expected = float(printed(name, data_set)["final_wealth"])
    assert abs(run(data_set, name).metrics.final_wealth - expected) <= 0.011 + 1e-3 * expected


@needs_data
@every_data_set
def test_ssmp_gives_its_optimum(data_set):
    expected = SSMP_OPTIMUM[DATA_SETS.index(data_set)]
    assert run(data_set, "ssmp").metrics.final_wealth == pytest.approx(expected, rel=1e-4)


@needs_data
@pytest.mark.parametrize("line", [13, 31, 66, 73, 98, 109])
def test_a_sample_of_the_sensitivity_cells(line):
    row = read_rows("paper_sensitivity.csv")[line]
    settings = {field: float(row[field]) for field in ("tau", "min_return", "max_return")}
    metrics = run(row["data_set"], {"solver": "paper", **settings}).metrics
    assert metrics.final_wealth == pytest.approx(float(row["final_wealth"]), rel=1e-3)


@needs_data
def test_the_benchmark_restates_the_tables_faithfully():
    for row in read_rows("paper_results.csv"):
        for metric in filter(row.get, published.COMPARISON):
            restated = published.COMPARISON[metric][row["strategy"]]
            assert restated[datasets.NAMES.index(row["data_set"])] == float(row[metric])
    for row in read_rows("paper_sensitivity.csv"):
        key = tuple(float(row[field]) for field in ("tau", "min_return", "max_return"))
        for metric, table in published.SENSITIVITY.items():
            assert table[key][datasets.NAMES.index(row["data_set"])] == float(row[metric])


@needs_data
def test_the_benchmark_reads_the_csv_files():
    loaded = datasets.price_relatives(reference.FOLDER, "FF25EU")
    np.testing.assert_array_equal(loaded, price_relatives("FF25EU"))
    assert str(datasets.months(len(loaded))[0]) == "1990-11"


def test_the_benchmark_reads_mat_files_under_the_authors_names(tmp_path):
    savemat(tmp_path / "FF49.mat", {"data": [[1.01, 0.99]]})
    assert datasets.price_relatives(tmp_path, "FF48").tolist() == [[1.01, 0.99]]
    with pytest.raises(SystemExit, match=r"FF25\.mat"):
        datasets.price_relatives(tmp_path, "FF25")


@needs_data
def test_the_benchmark_counts_wrong_figures_as_misses():
    result = run("FF25", "equal_weight")
    everywhere = dict.fromkeys(published.COMPARISON["final_wealth"], result)
    wealth, *_ = agreement(dict.fromkeys(DATA_SETS, everywhere), {})
    assert (wealth.matched, wealth.cells) == (1, 18)
