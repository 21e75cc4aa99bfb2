"""The values as they were sent, while their rows are sorted, joined and dropped."""

from dataclasses import dataclass

import numpy as np

from kmpa.errors import InvalidInputError
from kmpa.schema import Floats, Indices, Notice
from kmpa.wording import quoted


@dataclass(slots=True)
class Sheet:
    field: str  # The kind of the values.
    values: Floats
    assets: tuple[str, ...]
    dates: list[str] | None
    times: Floats  # As a `Calendar` has them.
    sent: Indices  # Where each row was in the request.
    notices: list[Notice]

    def keep(self, rows: Indices) -> None:
        self.values, self.times, self.sent = self.values[rows], self.times[rows], self.sent[rows]
        if self.dates is not None:
            self.dates = [self.dates[row] for row in rows.tolist()]

    def warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code=code, message=message))

    def row_name(self, row: int | np.integer) -> str:
        return self.dates[row] if self.dates else f"row {self.sent[row] + 1}"

    def blame(self, row: int, column: int, complaint: str) -> InvalidInputError:
        """The error for one value. `complaint` is the rest of a sentence that begins with it."""
        sent, date = self.sent[row], f" ({self.dates[row]})" if self.dates else ""
        return InvalidInputError.at(
            f"/{self.field}/{sent}/{column}",
            f"In `{self.field}`, {quoted(self.assets[column])} in row {sent + 1}{date} is"
            f" {self.values[row, column]:.10g}, {complaint}",
        )
