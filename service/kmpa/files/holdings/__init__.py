"""An account's positions, from a file as a broker exports it."""

from kmpa.files.holdings.reader import HeldPositions, read_holdings

__all__ = ["HeldPositions", "read_holdings"]
