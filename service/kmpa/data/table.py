"""The validated table of returns that every strategy and backtest starts from."""

from dataclasses import dataclass

from kmpa.schema import Floats, Notice


@dataclass(slots=True)
class Table:
    returns: Floats  # Periods × assets, C-contiguous, oldest first. NaN is a gap.
    assets: tuple[str, ...]
    dates: tuple[str, ...] | None  # ISO, one for each row of `returns`.
    periods_per_year: float | None  # As it follows from the dates.
    has_gaps: bool
    notices: tuple[Notice, ...] = ()

    def period_name(self, row: int) -> str:
        """A period as a message names it: by its date, or else by its number from 1."""
        return self.dates[row] if self.dates else f"period {row + 1}"
