import numpy as np
import pandas as pd
import pytest

import relbook as rb
from relbook.degradation._readings import read_readings


@pytest.fixture
def table():
    columns = {"id": ["b", "a ", "b", "a"], "t": [2, 5, -1, 3], "x": [1.0, 2, 3, 4], "y": 7.0}
    return pd.DataFrame(columns, index=[10, 11, 12, 13])


def test_rows_are_sorted_and_can_be_put_back(table):
    readings = read_readings(table, "id", "t", "x", "y")
    assert readings.units.tolist() == ["a", "b"]
    assert readings.time.tolist() == [3, 5, -1, 2]
    assert readings.values.tolist() == [[4, 2, 3, 1], [7] * 4]
    assert (readings.counts.tolist(), readings.first.tolist()) == ([2, 2], [0, 2])
    assert readings.unsorted(readings.time).tolist() == table["t"].tolist()


def test_labels_may_mix_numbers_and_text(table):
    table["id"] = [1, "a", 1, "a"]
    assert read_readings(table, "id", "t", "x").units.tolist() == [1, "a"]


def test_blanks_pass_only_on_request_and_infinity_never(table):
    table.loc[12, "x"] = np.nan
    with pytest.raises(rb.DataError, match="'x', row 12, holds a blank"):
        read_readings(table, "id", "t", "x")
    assert np.isnan(read_readings(table, "id", "t", "x", blanks=True).values[0, 2])
    table.loc[12, "x"] = np.inf
    with pytest.raises(rb.DataError, match="'x', row 12, holds inf"):
        read_readings(table, "id", "t", "x", blanks=True)


def test_a_repeated_time_passes_only_on_request(table):
    table.loc[12, "t"] = 2
    with pytest.raises(rb.DataError, match="'t', row 12, holds 2: this unit has another"):
        read_readings(table, "id", "t", "x")
    assert len(read_readings(table, "id", "t", "x", repeats=True).time) == 4


def test_one_column_cannot_play_two_parts(table):
    with pytest.raises(rb.DataError, match="different columns"):
        read_readings(table, "id", "t", "T")
