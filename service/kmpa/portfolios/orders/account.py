"""From an account and target weights to orders in whole lots."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kmpa.errors import InvalidInputError
from kmpa.mandates.by_asset import by_asset
from kmpa.portfolios.models import Holdings, Order
from kmpa.schema import Floats, Notice
from kmpa.wording import listed, quoted

_NOTABLE_MISS = 0.01  # Of wealth, in one asset.
_LOT_ROUNDING = 1e-9  # So that 0.3 shares are three lots of 0.1.


@dataclass(slots=True)
class Trades:
    orders: list[Order]
    cash_after: float
    weights_after: Floats
    notices: list[Notice]


class Account:
    """Holdings, checked against the data and laid out in the order of its assets."""

    def __init__(self, holdings: Holdings, assets: tuple[str, ...]) -> None:
        held = {asset: shares for asset, shares in holdings.shares.items() if shares}
        self._assets = assets
        self._cash = holdings.cash
        self._fee = holdings.round_trip_cost / 2
        self._shares = by_asset(held, assets, 0.0, "/holdings/shares")
        self._prices = np.array([holdings.prices.get(asset, 0.0) for asset in assets])
        lot_sizes = by_asset(holdings.lot_size, assets, 1.0, "/holdings/lot_size")
        self._lot_sizes = np.zeros(len(assets)) + lot_sizes
        self._require_prices(self._shares, "is held")
        # An asset with no price is neither held nor traded. Any price keeps its arithmetic finite.
        self._lot_values = self._lot_sizes * np.where(self._prices > 0, self._prices, 1.0)
        self._values = self._shares * self._prices
        self._wealth = math.fsum([self._cash, *self._values])
        if self._wealth <= 1e-9 * np.abs(self._values).sum() or self._wealth < 1e-12:
            raise InvalidInputError.at(
                "/holdings",
                f"The holdings are worth {self._wealth:,.2f}, cash included, so there is nothing "
                "to invest. Check cash, which includes the proceeds of short sales.",
            )
        self.weights = self._values / self._wealth

    def trade_to(self, weights: Floats) -> Trades:
        """The orders that come nearest to the weights without overdrawing cash."""
        self._require_prices(weights, "is in the new portfolio")
        lots = self._whole_lots(weights)
        shares = lots * self._lot_sizes
        values = shares * self._prices
        costs = self._fee * np.abs(values)
        sales_first = [*np.flatnonzero(lots < 0), *np.flatnonzero(lots > 0)]
        orders = [
            Order(asset=self._assets[i], shares=shares[i], value=values[i], cost=costs[i])
            for i in sales_first
        ]
        if (wealth := self._wealth - costs.sum()) <= 0:
            raise self._unaffordable()
        after = (self._shares + shares) * self._prices / wealth
        return Trades(orders, self._cash_after(lots), after, self._misses(after, weights))

    def _whole_lots(self, weights: Floats) -> Floats:
        """Round each order to the nearest lot. If that overdraws, lower all targets equally."""
        shortfalls = weights * self._wealth_after_costs(weights) - self._values
        fewest, most = self._lots_allowed(weights)

        def aiming_lower(by: float) -> Floats:
            lots: Floats = np.clip(np.rint((shortfalls - by) / self._lot_values), fewest, most)
            return lots

        nearest = aiming_lower(0.0)
        if self._cash_after(nearest) >= 0:
            return nearest
        far_enough = 4 * (np.abs(shortfalls).sum() + self._lot_values.sum() + self._wealth)
        if self._cash_after(aiming_lower(far_enough)) < 0:
            raise self._unaffordable()
        lots = aiming_lower(_least(lambda by: self._cash_after(aiming_lower(by)) >= 0, far_enough))
        return self._spend_the_rest(lots, nearest, shortfalls)

    def _wealth_after_costs(self, weights: Floats) -> float:
        """The wealth W that solves W + fee·‖W·weights − values‖₁ = wealth."""

        def pays_for_itself(costs: float) -> bool:
            traded = np.abs((self._wealth - costs) * weights - self._values).sum()
            return bool(costs >= self._fee * traded)

        if pays_for_itself(0.0):
            return self._wealth
        if not pays_for_itself(self._wealth):
            raise self._unaffordable()
        return self._wealth - _least(pays_for_itself, self._wealth)

    def _lots_allowed(self, weights: Floats) -> tuple[Floats, Floats]:
        """The range of each order. Rounding never opens a position that the target lacks."""
        closing = -self._shares / self._lot_sizes
        stay_long, stay_short = np.ceil(closing - _LOT_ROUNDING), np.floor(closing + _LOT_ROUNDING)
        closed = np.where(self._shares > 0, stay_long, stay_short)
        fewest = np.select([weights > 0, weights < 0], [stay_long, -np.inf], closed)
        most = np.select([weights > 0, weights < 0], [np.inf, stay_short], closed)
        return fewest, most

    def _spend_the_rest(self, lots: Floats, nearest: Floats, shortfalls: Floats) -> Floats:
        """Give back the lots that cash still covers, to the furthest below target first."""
        cash = self._cash_after(lots)
        topped_up = lots.copy()
        for asset in np.argsort(lots * self._lot_values - shortfalls, kind="stable"):
            price = self._lot_values[asset] * (1 + self._fee)
            extra = min(nearest[asset] - lots[asset], max(cash // price, 0.0))
            topped_up[asset] += extra
            cash -= extra * price
        return topped_up if self._cash_after(topped_up) >= 0 else lots

    def _cash_after(self, lots: Floats) -> float:
        values = lots * self._lot_sizes * self._prices
        return self._cash - math.fsum((values + self._fee * np.abs(values)).tolist())

    def _require_prices(self, positions: Floats, why: str) -> None:
        unpriced = np.flatnonzero((positions != 0) & (self._prices == 0))
        if len(unpriced):
            names = listed([self._assets[column] for column in unpriced])
            detail = f"Each asset that {why} needs a price. Add {names} to holdings.prices."
            raise InvalidInputError.at("/holdings/prices", detail)

    def _unaffordable(self) -> InvalidInputError:
        return InvalidInputError.at(
            "/holdings",
            f"The holdings, worth {self._wealth:,.2f}, cannot pay for the trades and their costs "
            "in whole lots. Add cash, or lower lot_size or round_trip_cost.",
        )

    def _misses(self, after: Floats, weights: Floats) -> list[Notice]:
        worst = int(np.abs(after - weights).argmax())
        if abs(after[worst] - weights[worst]) <= _NOTABLE_MISS:
            return []
        message = (
            f"Whole lots leave {quoted(self._assets[worst])} at {after[worst]:.2%} of wealth, "
            f"against a target of {weights[worst]:.2%}. The constraints bind the targets, so check "
            "weights_after against them, or lower lot_size."
        )
        return [Notice(code="orders_miss_target", message=message)]


def _least(is_enough: Callable[[float], bool], enough: float) -> float:
    """By bisection, the least amount that is enough, given that 0 is not."""
    too_little = 0.0
    for _ in range(64):
        middle = (too_little + enough) / 2
        too_little, enough = (too_little, middle) if is_enough(middle) else (middle, enough)
    return enough
