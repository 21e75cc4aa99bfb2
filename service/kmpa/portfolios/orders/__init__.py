"""From an account and target weights to orders in whole lots that keep the mandate."""

from kmpa.portfolios.orders.account import Account

__all__ = ["Account"]
