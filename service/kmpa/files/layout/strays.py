"""Columns of numbers that are no asset's history, among others that are."""

from kmpa.files.cells.numerals import has_currency
from kmpa.files.cells.vocabulary import folded
from kmpa.files.layout import evidence
from kmpa.files.layout.columns import Column
from kmpa.files.layout.fields import Fields

MOST_COLUMNS = 12  # In a wider table, only its words and signs are looked at.


def strays(columns: list[Column], fields: Fields) -> set[int]:
    """A volume, a balance among percentages, or a change beside the price that it is of."""
    found = {place for place, column in enumerate(columns) if folded(column.name) == "volume"}
    percent = sum(any("%" in cell for cell in column.cells[:5]) for column in columns)
    if percent:
        money = {p for p, column in enumerate(columns) if any(map(has_currency, column.cells[:5]))}
        found |= money if len(money) < percent else set()
    if 1 < len(columns) <= MOST_COLUMNS:
        values = fields.values.T
        for place, own in enumerate(values):
            prices = [other for index, other in enumerate(values) if index != place]
            is_count = columns[place].is_whole or any("," in c for c in columns[place].cells[:5])
            if any(evidence.is_change(own, price) for price in prices) or (
                is_count
                and any(evidence.is_volume(own, price) for price in prices[: place or 1][-1:])
            ):
                found.add(place)
    return found if len(found) < len(columns) else set()
