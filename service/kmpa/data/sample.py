"""Synthetic data for a first call: twenty years of months for twelve made-up sectors."""

import math

import numpy as np

from kmpa.data.market_data import MarketData
from kmpa.schema import Floats

_FIRST_YEAR, _MONTHS = 2005, 240

# The sector's beta, and the monthly volatility of what the market does not explain.
_SECTORS = {
    "Banks": (1.25, 0.035),
    "Chemicals": (1.05, 0.028),
    "Energy": (0.95, 0.055),
    "Food": (0.55, 0.025),
    "Health": (0.70, 0.030),
    "Machinery": (1.20, 0.026),
    "Media": (1.05, 0.034),
    "Mining": (1.15, 0.065),
    "Property": (1.00, 0.040),
    "Retail": (0.90, 0.030),
    "Software": (1.30, 0.042),
    "Utilities": (0.45, 0.032),
}


def sample_data() -> MarketData:
    """Seeded returns from a one-factor model with fat tails and spells of high volatility.

    Nothing in them is predictable, so they show how the product works, not whether a strategy does.
    """
    random = np.random.default_rng(2005)
    betas, own_volatilities = np.array(list(_SECTORS.values())).T

    def shocks(columns: int) -> Floats:
        return random.standard_t(6, (_MONTHS, columns)) / math.sqrt(6 / 4)  # Unit variance.

    turbulence = np.zeros((_MONTHS, 1))  # The logarithm of volatility, which reverts to zero.
    for month in range(1, _MONTHS):
        turbulence[month] = 0.9 * turbulence[month - 1] + 0.12 * random.standard_normal()
    market = 0.006 + 0.04 * np.exp(turbulence) * shocks(1)
    own = own_volatilities * np.exp(turbulence / 2) * shocks(len(_SECTORS))
    return MarketData(
        returns=np.round(0.002 + betas * market + own, 4).tolist(),
        assets=[f"Synthetic {sector}" for sector in _SECTORS],
        dates=[f"{_FIRST_YEAR + month // 12}-{month % 12 + 1:02}" for month in range(_MONTHS)],
    )
