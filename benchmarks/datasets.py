"""The paper's six data sets, from a folder of CSV files or of the authors' `.mat` files.

They are monthly price relatives to May 2023 from Kenneth R. French's Data Library. The `.mat` files
are in `DataSets/` of https://github.com/linyizun2024/ASMP.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

NAMES = ("FF25", "FF25EU", "FF32", "FF48", "FF100", "FF100MEOP")

_AUTHORS_NAMES = {"FF48": "FF49"}  # The paper's FF48 has 49 columns.
_SUBFOLDERS = (".", "french", "DataSets")
_LAST_MONTH = np.datetime64("2023-05")


def price_relatives(folder: Path, name: str) -> NDArray[np.float64]:
    """One data set: a row for each month, oldest first, and a column for each asset."""
    path = _find(folder, name)
    if path.suffix == ".mat":
        from scipy.io import loadmat

        return np.ascontiguousarray(loadmat(path)["data"], dtype=np.float64)
    cells = np.loadtxt(path, delimiter=",", skiprows=1, dtype=str)
    return cells[:, 1:].astype(np.float64)  # The first column holds the dates.


def months(count: int) -> NDArray[np.datetime64]:
    """The months of a data set that has `count` rows."""
    return np.arange(_LAST_MONTH - count, _LAST_MONTH) + 1


def _find(folder: Path, name: str) -> Path:
    files = (f"{name}.csv", f"{_AUTHORS_NAMES.get(name, name)}.mat")
    for path in (folder / subfolder / file for subfolder in _SUBFOLDERS for file in files):
        if path.is_file():
            return path
    raise SystemExit(
        f"{folder} holds neither {files[0]} nor {files[1]}. "
        "Clone https://github.com/linyizun2024/ASMP and name that folder."
    )
