"""The races as tables and a chart."""

import sys

from matplotlib.figure import Figure

from benchmarks.markdown import duration, table
from benchmarks.solvers.cases import all_cases
from benchmarks.solvers.race import race


def report(folder, out):
    races = []
    for case in all_cases(folder):
        races.append((case, race(case)))
        print(*_verdict(*races[-1]).values(), sep="; ", file=sys.stderr)
    _chart(races).savefig(out / "speed.png", dpi=110)
    return "\n".join(table([row(*pair) for pair in races]) for row in (_verdict, _times, _variants))


def _each(case, seconds):
    return duration(seconds / (1 if case.history is not None else len(case.windows)))


def _speed_up(result):
    return result.peers[result.fastest].seconds / result.ours


def _verdict(case, result):
    return {
        "Work": case.name,
        "Assets held": f"{result.assets_held:.0f}",
        "kmpa": _each(case, result.ours),
        "Fastest peer": f"{result.fastest}, {_each(case, result.peers[result.fastest].seconds)}",
        "Ratio": f"{_speed_up(result):.1f}×",
        "Target": f"{case.target}×" + ("" if _speed_up(result) >= case.target else ", missed"),
    }


def _times(case, result):
    def cell(entry):
        if entry is None:
            return "too slow"
        doubt = "" if entry.accurate_share == 1 else f" ({entry.accurate_share:.0%} accurate)"
        return _each(case, entry.seconds) + doubt

    return {"Work": case.name} | {name: cell(entry) for name, entry in result.peers.items()}


def _variants(case, result):
    return {"Work": case.name} | {n: e.variant if e else "" for n, e in result.peers.items()}


def _chart(races):
    figure = Figure(figsize=(8.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip(races[0][1].peers, "osD^vP", strict=True):
        points = [
            (result.peers[name].seconds / result.ours, row)
            for row, (_, result) in enumerate(races)
            if result.peers[name] and result.peers[name].is_accurate
        ]
        if points:
            axes.plot(*zip(*points, strict=True), marker, label=name, alpha=0.85)
    targets = [case.target for case, _ in races]
    axes.plot(targets, range(len(races)), "k|", markersize=16, label="target")
    axes.axvline(1, color="black")
    axes.set_yticks(range(len(races)), [case.name for case, _ in races])
    axes.set(xscale="log", xlim=(0.7, None), xlabel="The peer's time over kmpa's (log scale)")
    axes.xaxis.set_major_formatter("{x:,.0f}×")
    axes.invert_yaxis()
    axes.grid(alpha=0.25)
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=7, frameon=False)
    return figure
