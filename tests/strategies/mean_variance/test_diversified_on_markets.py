"""The preset's claim in docs/comparison.md."""

import numpy as np

from benchmarks import comparison
from tests.reference import FOLDER, needs_data


@needs_data
def test_on_the_ten_markets_it_earns_its_sharpe_ratio_with_little_trading():
    outcomes = [comparison.outcome("diversified", it) for it in comparison.markets(FOLDER).values()]
    assert len(outcomes) == 10
    assert np.mean([one.sharpe for one in outcomes]) >= 0.88
    assert np.mean([one.turnover for one in outcomes]) < 3
