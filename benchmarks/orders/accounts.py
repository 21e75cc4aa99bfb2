"""Seeded accounts with mandates, and a check of their orders that shares no code with ours."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Case:
    returns: np.ndarray
    names: list
    constraints: dict
    shares: np.ndarray
    prices: np.ndarray
    lots: np.ndarray
    cash: float
    round_trip_cost: float

    @property
    def worth(self):
        return self.cash + self.shares @ self.prices

    @property
    def current(self):
        return self.shares * self.prices / self.worth

    def request(self):
        """The keywords of `kmpa.optimize`."""
        columns = {"shares": self.shares, "prices": self.prices, "lot_size": self.lots}
        holdings = {
            key: dict(zip(self.names, v.tolist(), strict=True)) for key, v in columns.items()
        }
        return {
            "returns": self.returns,
            "assets": self.names,
            "strategy": {"name": "omv", "constraints": self.constraints},
            "holdings": holdings | {"cash": self.cash, "round_trip_cost": self.round_trip_cost},
        }

    def bounds(self):
        lower = 0.0 if self.constraints.get("long_only") else -np.inf
        lower = max(lower, self.constraints.get("min_weight", -np.inf))
        return lower, self.constraints.get("max_weight", np.inf)

    def rows(self):
        """Each group and exposure: its name, its coefficients, and its least and greatest sum."""
        for row in (*self.constraints.get("groups", ()), *self.constraints.get("exposures", ())):
            values = row.get("values") or dict.fromkeys(row["assets"], 1.0)
            coefficients = np.array([values.get(name, 0.0) for name in self.names])
            yield row["name"], coefficients, row.get("min", -np.inf), row.get("max", np.inf)

    def traded(self, orders):
        shares = {order.asset: order.shares for order in orders}
        return np.array([shares.get(name, 0.0) for name in self.names])

    def after(self, traded):
        """The cash and the weights once these numbers of shares have been bought."""
        cash = self.cash - traded @ self.prices
        cash -= self.round_trip_cost / 2 * np.abs(traded) @ self.prices
        values = (
            np.where(np.abs(self.shares + traded) < 1e-9, 0, self.shares + traded) * self.prices
        )
        return cash, values / (cash + values.sum())

    def broken(self, weights):
        """The names of the limits that these weights break."""
        limits, (lower, upper) = self.constraints, self.bounds()
        turnover = np.abs(weights - self.current).sum()
        excesses = {
            "min_weight" if lower else "long_only": lower - weights.min(),
            "max_weight": weights.max() - upper,
            "max_gross_exposure": np.abs(weights).sum() - limits.get("max_gross_exposure", np.inf),
            "max_turnover": turnover - limits.get("max_turnover", np.inf),
            "max_assets": np.count_nonzero(weights) - limits.get("max_assets", np.inf),
        }
        for name, row, low, high in self.rows():
            excesses[name] = max(low - row @ weights, row @ weights - high)
        return [name for name, excess in excesses.items() if excess > 1e-9]


def seeded_case(seed, most_assets=40, most_worth=1e7):
    """An account of $2,000 or more, in lots of 0.001, 1 or 100. Its mandate may be infeasible."""
    random = np.random.default_rng(seed)
    count = int(random.integers(3, most_assets + 1))
    names = [f"S{number}" for number in range(count)]
    market = np.outer(random.normal(0.006, 0.04, 90), random.uniform(0.3, 1.6, count))
    returns = market + random.normal(0.002, random.uniform(0.01, 0.06, count), (90, count))
    prices = np.maximum(random.lognormal(4, 1, count).round(2), 1.0)
    worth = np.exp(random.uniform(np.log(2000), np.log(most_worth)))
    lots = random.choice([0.001, 1.0, 100.0], count if random.random() < 0.3 else 1) * np.ones(
        count
    )
    has_shorts, is_invested = random.random() < 0.4, random.random() < 0.7
    start = random.dirichlet(np.ones(count)) * (random.random(count) < 0.8) * is_invested
    start += random.normal(0, 0.7 / count, count) * has_shorts * is_invested
    shares = (np.trunc(start * worth / prices / lots) * lots).round(3)
    cost = float(random.choice([0, 0.002, 0.01]))
    constraints = _mandate(random, names, has_shorts, is_invested)
    return Case(returns, names, constraints, shares, prices, lots, worth - shares @ prices, cost)


def _mandate(random, names, has_shorts, is_invested):
    count = len(names)
    offered = {
        "max_weight": (0.6, random.uniform(1.3, 3.5) / count),
        "min_weight": (0.25, random.uniform(-1, 0) / count if has_shorts else 0.3 / count),
        "max_gross_exposure": (0.6 * has_shorts, random.uniform(1.05, 1.6)),
        "max_turnover": (0.4 * is_invested, random.uniform(0.3, 1.0)),
        "max_assets": (0.15, int(random.integers(count // 2 + 1, count + 1))),
    }
    constraints = {name: it for name, (chance, it) in offered.items() if random.random() < chance}
    groups = []
    for number in range(random.integers(0, 5)):
        members = random.choice(names, random.integers(1, count // 2 + 1), replace=False).tolist()
        centre, width = len(members) / count * random.uniform(0.6, 1.3), random.uniform(0.01, 0.06)
        sides = [("min",), ("max",), ("min", "max")][random.integers(3)]
        limits = {"min": centre - width, "max": centre + width}
        groups.append({"name": f"G{number}", "assets": members} | {s: limits[s] for s in sides})
    return constraints | {"long_only": not has_shorts, "groups": groups}
