import datetime
from typing import Annotated

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from kmpa.errors import InvalidInputError
from kmpa.schema import Input, Name, Number
from kmpa.validation.labelled import BY_LABEL, OR_NUMBER, label_text, labelled, positions
from kmpa.validation.translate import validated

DAYS = [datetime.date(2024, 1, 2), datetime.date(2024, 1, 3)]


class Limits(Input):
    caps: Annotated[Number | list[Number] | dict[Name, Number], BY_LABEL] = 1
    asset: Annotated[Name, OR_NUMBER] = "A"


@pytest.mark.parametrize(
    "caps",
    [
        {7203: 0.1, "B": 0.2},
        pd.Series({7203: 0.1, "B": 0.2}),
        pd.Series({7203.0: 0.1, "B": 0.2}, dtype="Float64"),
        pd.DataFrame({"cap": [0.1, 0.2]}, ["7203", "B"]),
        pd.DataFrame({7203: [0.1], "B": [0.2]}),
        pl.DataFrame({"asset": ["7203", "B"], "cap": [0.1, 0.2]}),
        pl.DataFrame({"Date": DAYS[:1], "7203": [0.1], "B": [0.2]}).lazy(),
        pa.table({"cap": [0.1, 0.2], "asset": ["7203", "B"]}),
        pa.record_batch({"cap": [0.1, 0.2], "asset": ["7203", "B"]}),
    ],
    ids=range(9),
)
def test_whatever_has_labels_is_a_map(caps):
    assert validated(Limits, {"caps": caps}).caps == {"7203": 0.1, "B": 0.2}


@pytest.mark.parametrize("series", [pd.Series, pl.Series, pa.array])
def test_a_series_with_no_labels_is_a_list(series):
    assert validated(Limits, {"caps": series([0.1, 0.2])}).caps == [0.1, 0.2]


@pytest.mark.parametrize(
    ("caps", "words"),
    [
        (pd.Series([0.1, 0.2], ["A", "A"]), "'A' is repeated"),
        ({1: 0.1, "1": 0.2}, "'1' is repeated"),
        (pd.Series({"A": "much"}), "'much' is not a number"),
        (pd.Series({"A": np.nan}), "/caps/A: Must be a number"),
        (pd.DataFrame(np.eye(2)), "one row or one column"),
    ],
    ids=range(5),
)
def test_a_faulty_map_is_refused(caps, words):
    with pytest.raises(InvalidInputError, match=words):
        validated(Limits, {"caps": caps})


def test_a_number_names_an_asset():
    assert validated(Limits, {"asset": np.int64(7203)}).asset == "7203"
    with pytest.raises(InvalidInputError, match="Must be text"):
        validated(Limits, {"asset": True})


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"A": [1, 2], "B": [3, None]}, pd.to_datetime(DAYS)),
        pd.DataFrame({"A": [1, 2], "B": [3, None]}, pd.PeriodIndex(DAYS, freq="D")),
        pd.DataFrame({"A": [1, 2], "Date": pd.to_datetime(DAYS), "B": [3, None]}),
        pl.DataFrame({"Date": DAYS, "A": [1, 2], "B": [3, None]}),
        pa.table({"Date": DAYS, "A": [1, 2], "B": [3, None]}),
    ],
    ids=range(5),
)
def test_dates_label_rows_as_iso_text(frame):
    found = labelled(frame)
    assert (found.rows, found.columns) == (("2024-01-02", "2024-01-03"), ("A", "B"))
    np.testing.assert_array_equal(found.values, [[1, 3], [2, np.nan]])


def test_a_quarter_is_its_last_day():
    assert label_text(pd.Period("2024Q1")) == "2024-03-31"


def test_labels_are_matched_or_named():
    assert positions(["B", "A"], ["A", "B"], "/covariance").tolist() == [1, 0]
    with pytest.raises(InvalidInputError, match=r"names 'ACNE'.*Did you mean 'ACME'"):
        positions(["B", "ACNE"], ["ACME", "B"], "/covariance")
    with pytest.raises(InvalidInputError, match="`covariance` has no value for 'A'"):
        positions(["B"], ["A", "B"], "/covariance")
