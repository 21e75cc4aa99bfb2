"""Each measurement starts servers of its own and gives rows of a table, peer included."""

import asyncio
import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
import psutil

from benchmarks.service.load import Call, Caller, require_right
from kmpa.strategies.registry import STRATEGIES
from tests.server import Server, free_port, running_server

Rows: TypeAlias = list[dict[str, str]]

ROUNDS = 5
SMALL_CALLS_A_SECOND = 100
OVERLOAD = 4


def small_calls() -> list[Call]:
    return [Call.of("/optimize", periods=18, assets=100, seed=seed) for seed in range(50)]


async def rate(seconds: float) -> Rows:
    """POST /optimize, 18 × 100, on one worker with logs and metrics on, from 16 callers"""
    with running_server() as ours, parse_only_server() as peer:
        async with Caller(ours.url) as to_ours, Caller(peer.url) as to_peer:
            sides = {"kmpa": (to_ours, small_calls()), "parse only": (to_peer, small_calls())}
            rates: dict[str, list[float]] = {name: [] for name in sides}
            for caller, calls in sides.values():
                await caller.prime(calls)
            for _ in range(ROUNDS):  # In turns, so that a slow spell hits both.
                for name, (caller, calls) in sides.items():
                    rates[name].append(await caller.back_to_back(calls, 16, seconds / ROUNDS))
    peer_rate = statistics.median(rates["parse only"])
    return [
        {
            "Server": name,
            "Requests/s, median": f"{statistics.median(each):,.0f}",
            "Range": f"{min(each):,.0f} to {max(each):,.0f}",
            "Of the peer": f"{statistics.median(each) / peer_rate:.0%}",
        }
        for name, each in rates.items()
    ]


async def fairness(seconds: float) -> Rows:
    """Latency of POST /optimize, 18 × 100, at 100 a second, while two backtests run"""
    paper = [{"solver": "paper"}]
    every = [{"name": name} for name in STRATEGIES]
    backtests = {
        "none": None,
        "paper solver, 2,000 × 100": Call.of(
            "/backtest", periods=2000, assets=100, strategies=paper
        ),
        "every strategy, 600 × 100": Call.of(
            "/backtest", periods=600, assets=100, strategies=every
        ),
        "default strategies, 5,000 × 500": Call.of("/backtest", periods=5000, assets=500),
    }
    calls, rows = small_calls(), []
    with running_server() as server:
        async with Caller(server.url) as caller, Caller(server.url) as heavy_caller:
            await caller.prime(calls)
            for name, backtest in backtests.items():
                heavy = [heavy_caller.back_to_back([backtest], 2, seconds)] if backtest else []
                small = caller.at_rate(calls, SMALL_CALLS_A_SECOND, seconds)
                replies, *_ = await asyncio.gather(small, *heavy)
                require_right(replies)
                p50, p99, worst = np.percentile([1e3 * r.seconds for r in replies], [50, 99, 100])
                times = {"p50, ms": f"{p50:.1f}", "p99, ms": f"{p99:.1f}", "Worst": f"{worst:.1f}"}
                rows.append({"Backtests": name, **times})
    return rows


async def overload(seconds: float) -> Rows:
    """POST /backtest, 600 × 100, at the rate that the service can serve and at four times that"""
    strategies = [{"tau": tau} for tau in (0.01, 0.1, 1)]
    calls = [
        Call.of("/backtest", periods=600, assets=100, seed=seed, strategies=strategies)
        for seed in range(8)
    ]
    rows = []
    with running_server() as server:
        async with Caller(server.url) as caller:
            await caller.prime(calls)
            capacity = await caller.back_to_back(calls, 4, seconds / 2)
            for load in (1, OVERLOAD):
                replies, memory = await asyncio.gather(
                    caller.at_rate(calls, load * capacity, 2 * seconds),
                    peak_memory_by_quarter(server, 2 * seconds),
                )
                verdicts = Counter(reply.verdict for reply in replies)
                rows.append(
                    {
                        "Offered": f"{load}×, {load * capacity:.0f} a second",
                        "Right": f"{verdicts['right']:,}",
                        "503": f"{verdicts['busy']:,}",
                        "Wrong or lost": f"{verdicts['wrong'] + verdicts['lost']:,}",
                        "Peak MiB in each quarter": ", ".join(str(peak >> 20) for peak in memory),
                    }
                )
    return rows


async def peak_memory_by_quarter(server: Server, seconds: float) -> list[int]:
    process, samples = psutil.Process(server.process.pid), []
    for _ in range(200):
        samples.append(process.memory_info().rss)
        await asyncio.sleep(seconds / 200)
    return [max(samples[first : first + 50]) for first in range(0, 200, 50)]


async def memory(_seconds: float) -> Rows:
    """Peak memory of one worker under requests of nearly ten million values (19,900 × 500)"""
    size = {"periods": 19_900, "assets": 500}
    optimize = Call.of("/optimize", **size, strategy={"window": 252})
    backtest = Call.of("/backtest", **size, strategies=[{}], include_weights=True)
    loads = {
        "None": [],
        "One /optimize": [optimize],
        "One /backtest, with its weights": [backtest],
        "Three of each at once": [optimize, backtest] * 3,
    }
    rows = []
    with running_server() as server:
        process = psutil.Process(server.process.pid)
        async with Caller(server.url) as caller:
            for name, calls in loads.items():
                replies = asyncio.gather(*map(caller.send, calls))
                peak = process.memory_info().rss
                while not replies.done():
                    await asyncio.sleep(0.01)
                    peak = max(peak, process.memory_info().rss)
                require_right(replies.result())
                rows.append({"Requests": name, "Peak MiB": f"{peak >> 20:,}"})
    return rows


def start_up() -> Rows:
    """Seconds from the start of the process until it is ready, or has ended"""
    with tempfile.TemporaryDirectory() as cache:
        cold = seconds_to_enter(running_server(cache_dir=cache))
        warm = [seconds_to_enter(running_server(cache_dir=cache)) for _ in range(ROUNDS)]
    times = {
        "Service, no kernel cache": [cold],
        "Service, warm kernel cache": warm,
        "Parse-only FastAPI app": [seconds_to_enter(parse_only_server()) for _ in range(ROUNDS)],
        "kmpa --help": seconds_to_run(str(Path(sys.executable).with_name("kmpa")), "--help"),
        "python -c pass": seconds_to_run(sys.executable, "-c", "pass"),
    }
    return [
        {"What": name, "Median": f"{statistics.median(each):.2f}", "Runs": str(len(each))}
        for name, each in times.items()
    ]


def seconds_to_enter(server: contextlib.AbstractContextManager[Server]) -> float:
    started = time.perf_counter()
    with server:
        return time.perf_counter() - started


def seconds_to_run(*command: str) -> list[float]:
    times = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - started)
    return times


@contextlib.contextmanager
def parse_only_server() -> Iterator[Server]:
    """The peer, at its fastest: no access log."""
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", "parse_only:app", "--port", str(port)]
    options = ["--app-dir", str(Path(__file__).parent), "--no-access-log", "--no-proxy-headers"]
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(command + options, stdout=log, stderr=log) as process,
    ):
        try:
            server = Server(f"http://127.0.0.1:{port}", process, Path(log.name))
            server.wait_for("/readyz")
            yield server
        finally:
            process.terminate()
