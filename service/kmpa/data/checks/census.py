"""One pass over the returns that says which closer looks are needed. On clean data, none is."""

from kmpa.engine.jit import kernel
from kmpa.schema import Floats

# A little short of a 3-for-2 split, and of its reverse.
LOWEST_ORDINARY, HIGHEST_ORDINARY = -0.3, 0.43
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 64, 8


@kernel
def census(returns: Floats) -> tuple[int, int, int, bool]:
    """The gaps, the jumps, the zeros that follow a zero, and whether signs hardly ever change.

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

    steps = flips = 0
    for row in range(1, min(rows, _SAMPLE_ROWS)):
        for column in range(min(columns, _SAMPLE_COLUMNS)):
            steps += 1
            flips += (returns[row, column] < 0) != (returns[row - 1, column] < 0)
    return gaps, len(cells) - gaps - ordinary, repeats, 5 * flips < steps
