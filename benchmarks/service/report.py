"""The measurements as Markdown."""

import asyncio

from benchmarks import markdown
from benchmarks.service import measurements, wire

LOADS = {
    "rate": measurements.rate,
    "fairness": measurements.fairness,
    "overload": measurements.overload,
    "memory": measurements.memory,
}
TIMINGS = {"wire": wire.wire, "start-up": measurements.start_up}
MEASUREMENTS = [*LOADS, *TIMINGS]


def table(name: str, seconds: float = 10) -> str:
    """Take one of `MEASUREMENTS`, and give its caption and table."""
    if name in LOADS:
        caption, rows = LOADS[name].__doc__, asyncio.run(LOADS[name](seconds))
    else:
        caption, rows = TIMINGS[name].__doc__, TIMINGS[name]()
    return f"{caption}:\n\n{markdown.table(rows)}"


def report(*_folders: object) -> str:
    """Every table, for `python -m benchmarks`. The data is generated, so no folder is read."""
    return "\n".join(map(table, MEASUREMENTS))
