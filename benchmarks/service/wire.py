"""What HTTP adds to a call through our client, beside the cost of the same numbers as JSON text."""

import json
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import kmpa
from tests.server import running_server

ROUNDS = 25


def history(periods: int, assets: int) -> dict[str, Any]:
    random = np.random.default_rng(0)
    market = random.normal(0.01, 0.045, (periods, 1)) * random.uniform(0.6, 1.4, assets)
    return {"returns": market + random.normal(0, 0.035, (periods, assets))}


def factor_model(assets: int, factors: int) -> dict[str, Any]:
    """Named assets, with the means and the specific variances as maps."""
    random = np.random.default_rng(0)
    names = [f"stock {number}" for number in range(assets)]
    model = {
        "loadings": random.normal(0, 1, (assets, factors)),
        "covariance": np.diag(random.uniform(1e-5, 1e-4, factors)),
        "specific_variance": dict(
            zip(names, random.uniform(1e-3, 4e-3, assets).tolist(), strict=True)
        ),
    }
    return {
        "assets": names,
        "factor_model": model,
        "expected_returns": dict(
            zip(names, random.normal(0.005, 0.004, assets).tolist(), strict=True)
        ),
        "strategy": {
            "name": "markowitz",
            "objective": "max_utility",
            "risk_aversion": 5,
            "constraints": {"long_only": True, "max_weight": 0.02},
        },
    }


def medians_in_turns(*calls: Callable[[], object]) -> list[float]:
    """In milliseconds. In turns, so that a slow spell hits all."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(ROUNDS + 1):
        for call, taken in zip(calls, times, strict=True):
            started = time.perf_counter()
            call()
            taken.append(1e3 * (time.perf_counter() - started))
    return [statistics.median(taken[1:]) for taken in times]


def measure(client: kmpa.Client, name: str, request: dict[str, Any]) -> dict[str, str]:
    if not np.array_equal(client.optimize(**request).weights, kmpa.optimize(**request).weights):
        raise RuntimeError(f"The client and the library differ on {name}.")
    plain = json.loads(json.dumps(request, default=np.ndarray.tolist))
    local, remote, text = medians_in_turns(
        lambda: kmpa.optimize(**request),
        lambda: client.optimize(**request),
        lambda: json.loads(json.dumps(plain)),
    )
    return {
        "Request": name,
        "Library, ms": f"{local:.2f}",
        "Client, ms": f"{remote:.2f}",
        "HTTP adds, ms": f"{remote - local:.2f}",
        "JSON alone, ms": f"{text:.2f}",
        "Added / JSON": f"{(remote - local) / text:.3f}",
    }


def wire() -> list[dict[str, str]]:
    """`optimize` in the library and through `kmpa.Client`, beside `json.loads(json.dumps(…))`"""
    requests = {
        "18 × 25": history(18, 25),
        "252 × 500": history(252, 500),
        "252 × 500, to four decimals": {"returns": history(252, 500)["returns"].round(4)},
        "Factor model, 3,000 × 50": factor_model(3_000, 50),
    }
    with running_server() as server, kmpa.Client(server.url) as client:
        return [measure(client, name, request) for name, request in requests.items()]
