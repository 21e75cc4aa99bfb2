"""The requests that Swagger UI offers. Each runs as it stands, on the synthetic sample."""

from typing import Any, TypeAlias

from kmpa.data.sample import sample_data

Examples: TypeAlias = dict[str, dict[str, Any]]


def recent_sample(periods: int) -> dict[str, Any]:
    """The last rows of the sample's first four assets: few enough to read in a browser."""
    sample = sample_data().model_dump()
    return {
        "assets": sample["assets"][:4],
        "dates": sample["dates"][-periods:],
        "returns": [row[:4] for row in sample["returns"][-periods:]],
    }


def _example(summary: str, periods: int, **options: Any) -> dict[str, Any]:
    return {"summary": summary, "value": options | recent_sample(periods)}


_ASSETS = recent_sample(1)["assets"]
_MANDATE = {
    "min_return": 0.005,
    "if_unreachable": "relax",
    "constraints": {
        "long_only": True,
        "max_weight": 0.4,
        "groups": [{"name": "cyclical", "assets": _ASSETS[:2], "max": 0.5}],
    },
}
_HOLDINGS = {
    "shares": {_ASSETS[0]: 1000},
    "prices": dict(zip(_ASSETS, [42.5, 88.0, 17.25, 63.1], strict=True)),
    "cash": 50_000,
    "lot_size": 10,
    "round_trip_cost": 0.001,
}

OPTIMIZE: Examples = {
    "band": _example("MPAERL, with a return band", 18, strategy={"min_return": 0.005}),
    "mandate": _example("From a mandate to orders", 18, strategy=_MANDATE, holdings=_HOLDINGS),
    "paper": _example("The iteration as published", 18, strategy={"solver": "paper"}),
}
BATCH: Examples = {
    "two": {
        "summary": "Two problems",
        "value": {"problems": [OPTIMIZE["band"]["value"], OPTIMIZE["mandate"]["value"]]},
    }
}
FRONTIER: Examples = {
    "markowitz": _example("Markowitz's frontier", 18, strategy={"name": "omv"}, points=5)
}
BACKTEST: Examples = {
    "default": _example("MPAERL against the two baselines", 36, round_trip_cost=0.001),
    "mandate": _example(
        "Under a mandate, each quarter", 36, strategies=[_MANDATE, "market"], rebalance_every=3
    ),
}
SWEEP: Examples = {
    "tau_and_window": _example("Six backtests", 36, grid={"tau": [0.1, 1], "window": [6, 12, 18]})
}

OPTIMIZE_FILE: Examples = {"options": {"value": {"strategy": {"name": "mpaerl", "window": 18}}}}
BACKTEST_FILE: Examples = {"options": {"value": {"strategies": ["mpaerl", "market"]}}}
