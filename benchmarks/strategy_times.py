"""Time each strategy's backtest of FF100, and all of them in one call.

python -m benchmarks.strategy_times FOLDER
"""

import argparse
import time
from pathlib import Path

import kmpa
from benchmarks import datasets
from kmpa.strategies.registry import STRATEGIES


def seconds(relatives, names, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        kmpa.backtest(price_relatives=relatives, strategies=names)
        times.append(time.perf_counter() - start)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds FF100, as a .csv or .mat file")
    relatives = datasets.price_relatives(parser.parse_args().folder, "FF100")
    seconds(relatives[:30], list(STRATEGIES), repeats=1)  # Compiles the kernels.

    print("| Strategy | Seconds |\n| --- | ---: |")
    for name in STRATEGIES:
        print(f"| `{name}` | {seconds(relatives, [name]):.3f} |")
    print(f"| All in one call | {seconds(relatives, list(STRATEGIES)):.3f} |")


if __name__ == "__main__":
    main()
