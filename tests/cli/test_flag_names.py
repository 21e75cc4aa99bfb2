import pytest

from kmpa.cli.flag_names import FlagNames
from kmpa.cli.flags import AccountFlags, Flags, StrategyFlags, Task

NAMES = FlagNames(Flags(Task(), StrategyFlags(), AccountFlags()))


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("/strategy/constraints/max_weight: Must", "--max-weight: Must"),
        ("/holdings/lot_size: Must", "--lot-size: Must"),
        ("Under long_only, shorten `window`.", "Under --long-only, shorten --window."),
        ("The asset's max_weight, or another's.", "The asset's --max-weight, or another's."),
        ("Add 'A' to holdings.prices.", "Add 'A' to a price column in --holdings."),
    ],
)
def test_a_field_becomes_its_flag(message, reworded):
    assert NAMES.reworded(message) == reworded


@pytest.mark.parametrize(
    "message",
    [
        "'max_weight' is not in the data.",
        "A gap in the window leaves cash.",
        "Cannot read data/cash/long_only.csv or max_weight.csv.",
        "Set min_weight, or `rebalance_every`, which this command has no flag for.",
    ],
)
def test_other_text_stays(message):
    assert NAMES.reworded(message) == message
