"""The races as tables and a chart."""

import sys

from matplotlib.figure import Figure

from benchmarks.markdown import duration, table
from benchmarks.solvers.cases import window_cases
from benchmarks.solvers.desk import desk_cases
from benchmarks.solvers.race import race

PEERS = dict(zip(("PIQP", "DAQP", "Clarabel", "OSQP", "cvxpy", "skfolio"), "osD^vP", strict=True))


def report(folder, out):
    races = []
    for case in (*window_cases(folder), *desk_cases()):
        races.append((case, race(case)))
        print(*_verdict(*races[-1]).values(), sep="; ", file=sys.stderr)
    _chart(races).savefig(out / "speed.png", dpi=110)
    return "\n".join(table([row(*pair) for pair in races]) for row in (_verdict, _times, _variants))


def _each(case, seconds):
    return duration(seconds / (1 if case.is_one_call else len(case.windows)))


def _speed_up(result):
    return result.peers[result.fastest].seconds / result.ours


def _verdict(case, result):
    return {
        "Work": case.name,
        "Assets held": f"{result.assets_held:.0f}",
        "kmpa": _each(case, result.ours),
        "Fastest peer": f"{result.fastest}, {_each(case, result.peers[result.fastest].seconds)}",
        "Ratio": f"{_speed_up(result):.1f}×",
    }


def _times(case, result):
    def cell(entry):
        if entry is None:
            return "too slow"
        doubt = "" if entry.accurate_share == 1 else f" ({entry.accurate_share:.0%} accurate)"
        return _each(case, entry.seconds) + doubt

    return {"Work": case.name} | {
        name: cell(result.peers[name]) if name in result.peers else "–" for name in PEERS
    }


def _variants(case, result):
    return {"Work": case.name} | {n: getattr(result.peers.get(n), "variant", "") for n in PEERS}


def _chart(races):
    figure = Figure(figsize=(9.5, 6.4), layout="constrained")
    axes = figure.subplots()
    for name, marker in PEERS.items():
        points = [
            (result.peers[name].seconds / result.ours, row)
            for row, (_, result) in enumerate(races)
            if result.peers.get(name) and result.peers[name].is_accurate
        ]
        if points:
            axes.plot(*zip(*points, strict=True), marker, label=name, alpha=0.85)
    axes.axvline(1, color="black")
    axes.set_yticks(range(len(races)), [case.name for case, _ in races])
    axes.set(xscale="log", xlim=(0.7, None), xlabel="The peer's time over kmpa's (log scale)")
    axes.xaxis.set_major_formatter("{x:,.0f}×")
    axes.invert_yaxis()
    axes.grid(alpha=0.25)
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return figure
