"""Measure the service and print Markdown tables."""

import argparse

from benchmarks.service.report import MEASUREMENTS, table

parser = argparse.ArgumentParser("python -m benchmarks.service", description=__doc__)
parser.add_argument("--only", choices=MEASUREMENTS, action="append", help="default: all")
parser.add_argument("--seconds", type=float, default=10, help="the length of each load")
arguments = parser.parse_args()
for name in arguments.only or MEASUREMENTS:
    print(table(name, arguments.seconds), flush=True)
