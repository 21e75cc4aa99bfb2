"""Time the search under max_assets and min_position. Times are CPU seconds of `kmpa.optimize`.

python -m benchmarks.sparse FOLDER [frontiers] [buy-in] [scip] [tracker]
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np

import kmpa
from benchmarks.sparse import instances, scip

LIMIT = 10.0  # Seconds.
ENOUGH_NODES = 1_000_000


def timed(request):
    start = time.process_time()
    solver = kmpa.optimize(**request).solver
    return time.process_time() - start, solver


def header(*titles):
    print("\n| " + " | ".join(titles) + " |\n| --- |" + " ---: |" * (len(titles) - 1))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def frontiers(options):
    header("Market", f"Proven in {LIMIT:.0f} s", "Median", "Slowest", "Most nodes")
    for name in instances.MARKETS:
        requests = instances.frontier(options.folder, name)
        runs = [timed(instances.with_nodes(it, ENOUGH_NODES)) for it in requests]
        seconds = np.array([took for took, _ in runs])
        proven = sum(took <= LIMIT and solver.status == "optimal" for took, solver in runs)
        nodes = max(solver.nodes or 0 for _, solver in runs)
        median, slowest = (f"{1e3 * it:,.1f} ms" for it in (np.median(seconds), seconds.max()))
        row(name, f"{proven} of {len(runs)}", median, slowest, f"{nodes:,}")


def buy_in(options):
    header("Instance", "max_nodes", "Variance", "Above the published", "Gap", "Nodes", "Time")
    for name, published in instances.BUY_IN.items():
        for max_nodes in (10_000, 200_000):
            took, solver = timed(
                instances.with_nodes(instances.buy_in(options.folder, name), max_nodes)
            )
            found = f"{solver.objective:.6f}", f"{solver.objective / published - 1:.4%}"
            effort = f"{solver.gap:.1e}", f"{solver.nodes:,}", f"{took:.2f} s"
            row(name, f"{max_nodes:,}", *found, *effort)
            if solver.status == "optimal":
                break


def against_scip(options):
    """A run with no proof within the limit counts as the limit."""
    header("Market", "We prove", "SCIP proves", "Our mean", "SCIP's mean", "Ratio", "Differ by")
    races, limit = {}, options.limit
    for name in instances.MARKETS:
        requests = instances.frontier(options.folder, name)[options.every // 2 :: options.every]
        races[name] = [race(request, limit) for request in requests]
    races["all"] = [one for some in races.values() for one in some]
    for name, runs in races.items():
        ours, theirs, differences = np.array(runs).T
        means = [np.exp(np.log(seconds).mean()) for seconds in (ours, theirs)]
        proven = (f"{np.sum(seconds < limit)} of {len(runs)}" for seconds in (ours, theirs))
        shown = (f"{1e3 * mean:,.1f} ms" for mean in means)
        row(name, *proven, *shown, f"{means[1] / means[0]:,.0f}×", f"{differences.max():.0e}")


def race(request, limit):
    """Both times, and how far SCIP's variance is from ours: either way if it has a proof."""
    ours, solver = timed(instances.with_nodes(request, ENOUGH_NODES))
    theirs, is_proven, value = scip.solve(request, limit)
    lead = 1 - value / solver.objective
    return (
        min(ours, limit) if solver.status == "optimal" else limit,
        min(theirs, limit) if is_proven else limit,
        abs(lead) if is_proven else max(lead, 0.0),
    )


def tracker(_options):
    header("Tracker", "Gap", "Nodes", "Time", "Peak memory")
    requests = {f"30 of 500, seed {seed}": instances.tracker(seed) for seed in range(8)}
    for max_nodes in (20_000, 100_000):
        long_search = instances.tracker(0, factors=40, names=15)
        requests[f"15 of 500, {max_nodes:,} nodes"] = instances.with_nodes(long_search, max_nodes)
    for title, request in requests.items():
        took, solver = timed(request)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        row(title, f"{solver.gap:.1e}", f"{solver.nodes:,}", f"{took:.2f} s", f"{peak:.0f} MB")


PARTS = {"tracker": tracker, "frontiers": frontiers, "buy-in": buy_in, "scip": against_scip}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds the folders orlib and buy_in")
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; all by default")
    parser.add_argument("--every", type=int, default=10, help="SCIP gets every so many returns")
    parser.add_argument("--limit", type=float, default=LIMIT, help="seconds for each in that race")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    kmpa.optimize(**instances.tracker(0, assets=20, names=3))  # Loads the kernels.
    for part in arguments.parts or PARTS:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
