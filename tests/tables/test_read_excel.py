"""Workbooks: sheets, formulas, numbers stored as text, damage and size."""

import re
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from relbook.errors import DataError
from relbook.tables import workbooks
from relbook.tables.read import read_table


@pytest.fixture
def save(tmp_path):
    def save(hidden=(), **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            page = book.create_sheet(name)
            page.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                page.append(row)
        book.save(tmp_path / "test.xlsx")
        return tmp_path / "test.xlsx"

    return save


def rewrite(path, pattern, replacement):
    """Change the sheets' XML to what another program would have written."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = {name: re.sub(pattern, replacement, part) for name, part in parts.items()}
    assert changed != parts
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in changed.items():
            archive.writestr(name, part)


def test_untidy_sheet(save):
    rows = [["Fans"], [], [None, " id ", "hours"], [None, None, "h"], [None, "007", 1.298], []]
    table = read_table(save(Data=[*rows, [None, 8, " 2,5"], [None, "NA", "#N/A"]]))
    expected = pd.DataFrame({"id": ["007", "8", "NA"], "hours": [1.298, 2.5, np.nan]})
    assert_frame_equal(table, expected)
    assert table.attrs == {"title": "Fans", "units": {"hours": "h"}}


def test_ambiguous_text_is_refused_and_true_numbers_ignore_decimal(save):
    path = save(Data=[["hours"], [1.298], ["1.298"]])
    with pytest.raises(DataError, match=r"row 3.*decimal="):
        read_table(path)
    assert read_table(path, decimal=",")["hours"].tolist() == [1.298, 1298]


def test_a_date_or_an_error_among_numbers_stays_visible(save):
    table = read_table(save(Data=[["a", "b"], [1, 2], [datetime(2020, 5, 1), "#DIV/0!"], [3, 4]]))
    assert table.iloc[1].tolist() == ["2020-05-01 00:00:00", "#DIV/0!"]


def test_sheets(save):
    path = save(One=[["a"], [1]], Two=[["a"], [2]])
    with pytest.raises(DataError, match=r"\['One', 'Two'\].*sheet='One'"):
        read_table(path)
    assert read_table(path, sheet="two")["a"].tolist() == [2]
    with pytest.raises(DataError, match="'Three' is not among"):
        read_table(path, sheet="Three")
    path = save(hidden=["One"], One=[["a"], [1]], Two=[["a"], [2]])
    assert read_table(path)["a"].tolist() == [2]
    assert read_table(path, sheet="One")["a"].tolist() == [1]
    with pytest.raises(DataError, match="empty"):
        read_table(save(One=[]))


@pytest.mark.parametrize(
    ("stored", "value"),
    [(b"><f>A3*2</f><v>6</v></c>", 6), (b' t="str"><f>A3*2</f><v></v></c>', np.nan)],
)
def test_formulas_need_a_stored_value(save, stored, value):
    path = save(Data=[["a", "b"], [1, 2], [3, "=A3*2"]])
    with pytest.raises(DataError, match=r"B3.*formula with no stored value"):
        read_table(path)
    rewrite(path, rb"><f>.*?</c>", stored)
    np.testing.assert_array_equal(read_table(path)["b"], [2, value])


def test_a_wrong_recorded_size_loses_no_rows(save):
    path = save(Data=[["a", "b"], [1, 2], [3, 4]])
    rewrite(path, b"A1:B3", b"A1:A2")
    assert read_table(path).to_numpy().tolist() == [[1, 2], [3, 4]]


def test_wrong_extensions(save, tmp_path):
    path = save(Data=[["a"], [1]]).rename(tmp_path / "book.csv")
    (tmp_path / "text.xls").write_text("a\n1\n")
    assert_frame_equal(read_table(path), read_table(tmp_path / "text.xls"))


def test_xls():
    expected = {
        "unit": ["007", "NA"],
        "hours": [450, 1298.5],
        "failed": ["TRUE", "FALSE"],
        "started": [datetime(2020, 1, 2), datetime(2020, 1, 3)],
        "load": [1.298, np.nan],
    }
    table = read_table(Path(__file__).with_name("made_up_fans.xls"))
    assert_frame_equal(table, pd.DataFrame(expected))


def test_damaged_workbook(save):
    path = save(Data=[["a"], [1]])
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(DataError, match="damaged"):
        read_table(path)


def test_limits(save, monkeypatch):
    with pytest.raises(DataError, match="20,000,000 cells"):
        read_table(save(Data=[{"A": "a", "XFD": "far"}, *[[1]] * 2000]))
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 100_000)
    path = save(Data=[["a" * 1000]] * 200 + [[1]] * 3000)
    assert path.stat().st_size < 100_000
    with pytest.raises(DataError, match="unpacked"):
        read_table(path)
