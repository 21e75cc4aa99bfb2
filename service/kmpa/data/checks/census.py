"""One pass over the returns that says which closer looks are needed. On clean data, none is."""

import math

from kmpa.engine.jit import in_place, kernel
from kmpa.schema import Floats

# A little short of a 3-for-2 split, and of its reverse.
LOWEST_ORDINARY, HIGHEST_ORDINARY = -0.3, 0.43
INCREDIBLE = math.log(8)  # A larger move is named whatever its neighbours are.
NEIGHBOURS = 10  # Of a move, on each side. Their mean size is the usual move.
TIMES_USUAL = 18  # The worst crashes of large stocks in calm markets come to about 16.
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 64, 8


@kernel
def census(returns: Floats) -> tuple[int, int, int, bool]:
    """The gaps, the odd moves, the zeros that follow a zero, and whether signs hardly ever change.

    Counts, unlike extremes, vectorise.
    """
    rows, columns = returns.shape
    cells = returns.reshape(-1)
    gaps = ordinary = zeros = repeats = 0
    for cell in range(len(cells)):
        value = cells[cell]
        gaps += value != value
        ordinary += (value > LOWEST_ORDINARY) & (value < HIGHEST_ORDINARY)
        zeros += value == 0
    for cell in range(len(cells) - columns if zeros else 0):
        repeats += (cells[cell] == 0) & (cells[cell + columns] == 0)

    odd = large = 0
    for cell in range(len(cells) if gaps + ordinary < len(cells) else 0):
        if cells[cell] <= LOWEST_ORDINARY or cells[cell] >= HIGHEST_ORDINARY:
            odd += _stands_out(returns, cell // columns, cell % columns)
            large += abs(cells[cell]) > 0.5
    odd += large if gaps or 4 * large > rows else 0  # Enough to doubt the kind of the values.
    steps = flips = 0
    for row in range(1, min(rows, _SAMPLE_ROWS)):
        for column in range(min(columns, _SAMPLE_COLUMNS)):
            steps += 1
            flips += (returns[row, column] < 0) != (returns[row - 1, column] < 0)
    return gaps, odd, repeats, 5 * flips < steps


@in_place
def _stands_out(returns: Floats, row: int, column: int) -> bool:
    """False only for a move among others so large that `jumps` would pass it."""
    total, count = 0.0, 0
    for other in range(max(0, row - NEIGHBOURS), min(len(returns), row + NEIGHBOURS + 1)):
        size = abs(returns[other, column])
        total += 0.9 * size if size < 0.2 else 0.0  # No more than its logarithmic move.
        count += size > 0.0
    move = abs(math.log1p(returns[row, column]))
    return not (move <= INCREDIBLE and move * count <= TIMES_USUAL * total)
