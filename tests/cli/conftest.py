from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def daily(tmp_path, monkeypatch):
    """Three years of prices of six stocks, as daily.csv in the working folder."""
    monkeypatch.chdir(tmp_path)
    returns = np.random.default_rng(3).normal(5e-4, 0.01, (757, 6))
    names = ["ACME", "BOLT", "CORE", "DUNE", "EDGE", "FLUX"]
    dates = pd.bdate_range("2021-01-04", periods=757, name="Date")
    prices = pd.DataFrame(50 * np.cumprod(1 + returns, 0), dates, names).round(2)
    prices.to_csv(Path("daily.csv"))
    return prices
