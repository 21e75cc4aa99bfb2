"""A broker's book of shares, prices and cash, which shares no code or formula with the backtest."""

import math

import numpy as np
import pandas as pd


def eventful_prices(seed, days=130, assets=8):
    """Two exchanges' holidays, halts that end in jumps, a listing, a delisting and a bankruptcy."""
    random = np.random.default_rng(seed)
    moves = random.normal(5e-4, 0.01, (days, 1)) + random.normal(0, 0.012, (days, assets))
    prices = random.uniform(5, 200, assets) * np.cumprod(1 + moves, axis=0)
    for exchange in (slice(0, None, 2), slice(1, None, 2)):
        prices[random.integers(1, days - 1, days // 25), exchange] = np.nan
    for asset, length in ((0, 3), (1, 12), (2, 25)):
        start = random.integers(10, days - 30)
        prices[start : start + length, asset] = np.nan
        prices[start + length :, asset] *= random.choice([0.6, 1.25])
    prices[: random.integers(3, days // 2), 3] = np.nan
    prices[random.integers(days // 2, days - 2) :, 4] = np.nan
    prices[random.integers(days // 2, days - 2) :, 5] = 0
    return pd.DataFrame(prices, pd.bdate_range("2023-01-02", periods=days)).add_prefix("S")


class Broker:
    """Books an order at the asset's last price. If the asset turns out to have been halted, a sale
    or a cover is really filled at the next price, and the difference is then paid in cash. A
    purchase first cancels such a sale. Fees shrink the whole book evenly."""

    def __init__(self, first_prices, round_trip_cost=0.0, trade=0.0, impact=0.0, borrow=0.0):
        count = len(first_prices)
        self.quotes = [None if math.isnan(price) else price for price in first_prices]
        self.days_stale = [0] * count  # Rows are weekdays, so five are a week.
        self.shares = [0.0] * count  # Before a listing: money set aside for it, at a price of 1.
        self.waiting = [0.0] * count  # Shares sold (below 0) or covered at a stale price.
        self.cash, self.has_traded = 1.0, False
        self.commission = np.broadcast_to(np.add(trade, round_trip_cost / 2), count)
        self.impact, self.borrow = np.broadcast_to(impact, count), np.broadcast_to(borrow, count)

    def price(self, asset):
        return 1.0 if self.quotes[asset] is None else self.quotes[asset]

    def worth(self):
        return self.cash + sum(count * self.price(at) for at, count in enumerate(self.shares))

    def weights(self):
        return [count * self.price(at) / self.worth() for at, count in enumerate(self.shares)]

    def live_through(self, closes, target=None, interest=0.0):
        worth, fees = self.worth(), 0.0
        for asset, weight in enumerate(() if target is None else target):
            self.has_traded = True
            if self.price(asset) == 0:
                assert weight == 0, "A worthless stock was bought."
                continue
            order = weight * worth / self.price(asset) - self.shares[asset]
            paid = order * self.price(asset)
            if self.days_stale[asset]:
                owned = self.shares[asset] - self.waiting[asset]
                owed = max(-owned, 0) - self.waiting[asset]  # What a purchase may cancel or cover.
                self.waiting[asset] += min(order, owed)
            self.shares[asset] += order
            self.cash -= paid
            fees += abs(paid) * (
                self.commission[asset] + self.impact[asset] * abs(paid / worth) ** 0.5
            )
        for asset, count in enumerate(self.shares):
            fees += self.borrow[asset] * max(-count, 0) * self.price(asset)
        left = 1 - fees / worth
        self.shares = [count * left for count in self.shares]
        self.waiting = [count * left for count in self.waiting]
        self.cash *= left * (1 + interest * self.has_traded)
        for asset, close in enumerate(closes):
            self._mark(asset, close)
        return self.worth()

    def _mark(self, asset, close):
        if math.isnan(close):
            self.days_stale[asset] += self.quotes[asset] is not None
            return
        if self.quotes[asset] is None:
            self.shares[asset] /= close
        elif (
            self.days_stale[asset] > 5 or abs(close - self.quotes[asset]) > self.quotes[asset] / 10
        ):
            self.cash -= self.waiting[asset] * (close - self.quotes[asset])
        self.quotes[asset], self.waiting[asset], self.days_stale[asset] = close, 0.0, 0


def simulate(prices, targets, interest=0.0, **costs):
    """Wealth after each period. `targets` maps a period to the weights bought at its start."""
    prices = np.asarray(prices)
    broker, rates = Broker(prices[0], **costs), np.broadcast_to(interest, len(prices) - 1)
    return np.array(
        [
            broker.live_through(closes, targets.get(period), rates[period])
            for period, closes in enumerate(prices[1:])
        ]
    )
