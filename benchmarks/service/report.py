"""The measurements as Markdown."""

import asyncio

from benchmarks.service import measurements

LOADS = {
    "rate": measurements.rate,
    "fairness": measurements.fairness,
    "overload": measurements.overload,
    "memory": measurements.memory,
}
MEASUREMENTS = [*LOADS, "start-up"]


def table(name: str, seconds: float = 10) -> str:
    """Take one of `MEASUREMENTS`, and give its caption and table."""
    if name in LOADS:
        caption, rows = LOADS[name].__doc__, asyncio.run(LOADS[name](seconds))
    else:
        caption, rows = measurements.start_up.__doc__, measurements.start_up()
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return f"{caption}:\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
