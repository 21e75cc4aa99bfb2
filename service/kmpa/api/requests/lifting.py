"""A JSON body as an outline and its data matrices.

A parser holds the GIL until it is done, so one call on a large body would stall every other
request. Nearly all of a body is its matrices. Lifted out, they can be counted without being parsed,
and then parsed a slice at a time.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from kmpa.job import Job

DATA_FIELDS = ("returns", "price_relatives", "prices", "log_returns")
SLICE_BYTES = 64 << 10

_START = re.compile(rb'"(?:%b)"\s*:\s*(\[)\s*\[' % "|".join(DATA_FIELDS).encode())
_AFTER_ROW = re.compile(rb'\]\s*(?:,\s*(?P<next>\[)|\](?=\s*(?:,\s*"|\})))')
_FIRST_MARK = -(10**15)  # No valid data is this low, so a mark cannot be mistaken for data.


@dataclass(slots=True)
class LiftedMatrix:
    body: bytes
    spans: list[tuple[int, int]]  # Each covers whole rows, and the commas between them.
    rows: int

    def slices(self) -> Iterator[bytes]:
        """Runs of rows, each as a JSON list of its own."""
        return (b"[%b]" % self.body[start:end] for start, end in self.spans)

    def count_values(self) -> int:
        return sum(self.body.count(b",", start, end) + 1 for start, end in self.spans)


def lift_matrices(body: bytes, job: Job) -> tuple[bytes, dict[float, LiftedMatrix]]:
    """The body with `[[mark]]` in place of each matrix, and the matrices by their marks."""
    pieces: list[bytes] = []
    matrices: dict[float, LiftedMatrix] = {}
    copied = position = 0
    while start := _START.search(body, position):
        matrix, position = _walk(body, start.end() - 1, job)
        if matrix:
            mark = _FIRST_MARK - len(matrices)
            pieces += body[copied : start.start(1)], b"[[%d]]" % mark
            matrices[mark] = matrix
            copied = position
    return b"".join([*pieces, body[copied:]]), matrices


def _walk(body: bytes, start: int, job: Job) -> tuple[LiftedMatrix | None, int]:
    """Step from row to row. What is no list of rows is left for the parser to refuse."""
    job.check()
    spans: list[tuple[int, int]] = []
    rows, position = 0, start
    while (end := body.find(b"]", position)) >= 0:
        if not (after := _AFTER_ROW.match(body, end)):
            return None, end
        rows += 1
        if not after["next"]:
            if body.count(b'"', position, end) % 2:  # These brackets are inside a string.
                return None, end
            return LiftedMatrix(body, [*spans, (start, end + 1)], rows), after.end()
        position = after.start("next")
        if end - start > SLICE_BYTES:
            job.check()
            spans.append((start, end + 1))
            start = position
    return None, len(body)
