"""The reference data, which lives beside the checkout and is not part of the project."""

import csv
import functools
import os
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(os.environ.get("KMPA_REFERENCE_DATA") or Path(__file__).parents[2] / "shared/data")
DATA_SETS = ("FF25", "FF25EU", "FF32", "FF48", "FF100", "FF100MEOP")
SKIP_REASON = "the reference data is absent (set KMPA_REFERENCE_DATA)"

needs_data = pytest.mark.skipif(not (FOLDER / "french").is_dir(), reason=SKIP_REASON)


@functools.cache
def price_relatives(data_set):
    rows = read_rows(f"french/{data_set}.csv")
    return np.array([[float(cell) for cell in list(row.values())[1:]] for row in rows])


def read_rows(name):
    with (FOLDER / name).open(newline="") as file:
        return list(csv.DictReader(file))
