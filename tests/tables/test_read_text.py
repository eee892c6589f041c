"""Text files: each is read as the clean file is, or refused with the cause."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from relbook.errors import DataError
from relbook.tables import delimited
from relbook.tables.grid import MAX_BYTES, MAX_ROWS
from relbook.tables.read import read_table

DATA = sorted((Path(__file__).parents[2] / "data").glob("*.csv"))
CLEAN = {"hours": [450.5, 1298.0], "state": ["F", "S"]}
nan = np.nan


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "test.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def same(table, columns):
    assert_frame_equal(table, pd.DataFrame(columns), check_exact=True)


@pytest.mark.parametrize("path", DATA, ids=lambda path: path.name)
def test_the_data_sets_equal_pandas(path):
    assert_frame_equal(read_table(path), pd.read_csv(path), rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n1.298,2.500\n3.141,950\n",
        "a\n1.298\n2.500\n",
        "a,b\n1,NA\n,2\nn/a,inf\n",
        "a,b\n1,\n2,\n",
        ",a\n0,1.5\n1,2.5\n",
        "unit,0,100,200\n1,1.0,1.1,1.2\n2,1.0,1.2,1.4\n",
        "hours,note\n1,a;b\n2,c;5\n",
        "a;b,c\n1,2\n3,4\n",
        'hours,note\n1,"two\nlines, here"\n2,5" bolt\n',
        'hours,modes\n1.5,"1,2"\n2.5,3\n',
        "part,hours\n1.234.567,1.298\n1.234.568,2.500\n",
        "name,state\nfan,F\npump,S\n",
        "id,hours\nA1,lost\nB2,12\nB3,14\n",
        "id,hours\nA,-\nB,12\nC,14\n",
        "hours,failed\n>500,no\n12,yes\n14,no\n",
        "hours,count\nNA,NA\n12,1\n",
        "hours\n-\n12\n14\n",
        "date,hours\n2020-01-02,5\n2020-01-03,6\n",
        "#,hours\n1,5\n2,6\n",
    ],
)
def test_ordinary_files_equal_pandas(read, tmp_path, text):
    assert_frame_equal(read(text), pd.read_csv(tmp_path / "test.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "hours;state\r450,5;F\r1.298;S",
        "hours;state\r\r\n450,5;F\r\r\n1298;S\r\r\n\x1a",
        "sep=;\nhours;state\n450,5;F\n1\u202f298;S\n",
        "hours\tstate\n450.5\tF\n1'298\tS\n",
        "hours|state\n4.505E+02|F\n1.298e3|S\n",
        'hours,state\n450.5,F\n"1,298",S\n',
        'hours,state\n"450,5",F\n1298,S\n',
        ' hours , "state" \n\n 450.5\u00a0, F\n , \n１２９８,S\u200b\n,\n',
        ",,,\n,hours,,state\n,450.5,,F\n,1298,,S\n",
        "hours,state,\n450.5,F\n1298,S\n",
        "hours,state\n450.5,F,\n1298,S,\n",
        "```csv\nhours,state\n450.5,F\n1298,S\n```\n",
        "Fans, batch 3, 2020\nhours;state\n450,5;F\n1298;S\n",
        "# Source: rig 2, left\nOperator:,Ana\nhours,state\n450.5,F\n1298,S\n",
        "Operator,Ana\nRig,left\n\nhours,state\n450.5,F\n1298,S\n",
        "Temperature,40\nhours,state\n450.5,F\n1298,S\n",
        "hours,state\n[h],(F/S)\n450.5,F\n1298,S\n",
        "hours,state\n-,-\n450.5,F\n1298,S\n",
        "hours,state\nmpa,-\n４５０．５,F\n1298,S\n",
    ],
)
def test_untidy_files_give_the_clean_table(read, text):
    same(read(text), CLEAN)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    table = read("Daño;T (°C)\nfricción;40\n".encode(encoding))
    same(table, {"Daño": ["fricción"], "T (°C)": [40]})


def test_title_and_units_are_kept(read):
    table = read("Rig 2;;\n\nstress;life;mode\nN/mm²;(cycles);\n2,5;100;wear\n")
    assert table.attrs == {"title": "Rig 2", "units": {"stress": "N/mm²", "life": "(cycles)"}}
    assert read("a,b\n1,2\n").attrs == {}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("hours\n1,5\n2,25\n", {"hours": [1.5, 2.25]}),
        ("Test, batch A\n\nhours\n1,5\n2\n", {"hours": [1.5, 2]}),
        ("hours\nh\n1 298\n−5\n", {"hours": [1298, -5]}),
        ("a;b\n1.298;2,5\n", {"a": [1298], "b": [2.5]}),
        ("a\tb\n1,298\t2,5\n", {"a": [1.298], "b": [2.5]}),
        ("a\tb\n1,298\t1,000.5\n", {"a": [1298], "b": [1000.5]}),
        ("t, h;T, C\n1,5;2,5\n", {"t, h": [1.5], "T, C": [2.5]}),
        ("id,x\n007,1\n12,2\n", {"id": ["007", "12"], "x": [1, 2]}),
        ("id,x\n" + "9" * 20 + ",1\n", {"id": ["9" * 20], "x": [1]}),
        ("id,x\n" + "9" * 17 + ",1\n,2\n", {"id": ["9" * 17, nan], "x": [1, 2]}),
        ("area,x\nNA,NA\nEU,2\n,3\n", {"area": ["NA", "EU", nan], "x": [nan, 2, 3]}),
        ("area,x\nNA,1\nNA,2\n", {"area": ["NA", "NA"], "x": [1, 2]}),
        ("x,failed\n1,true\n2,false\n", {"x": [1, 2], "failed": ["true", "false"]}),
        ("x,y\n1,10²\n2,1 2\n3,1_0\n", {"x": [1, 2, 3], "y": ["10²", "1 2", "1_0"]}),
        ("x,y\n1,cafe\u0301\n", {"x": [1], "y": ["café"]}),
    ],
)
def test_values(read, text, columns):
    same(read(text), columns)


@pytest.mark.parametrize(
    ("content", "message", "options", "columns"),
    [
        ("a;b\n1.298;1\n", r"'1.298' \(line 2, column 'a'\)", {"decimal": ","}, [1298]),
        ("a;b\n1,298;1\n", "three decimals", {"decimal": ","}, [1.298]),
        ("a\tb\n1.298\t1\n", "three decimals", {"decimal": "."}, [1.298]),
        ('a,b\n"1,298",1\n', "three decimals", {"decimal": "."}, [1298]),
        ("a\n1,298\n", "three decimals", {"decimal": "."}, [1298]),
        ("a\n950\n1.298\n", "line 3", {"decimal": ","}, [950, 1298]),
        ("a;id\n1,298;1.1\n", "three decimals", {"decimal": ","}, [1.298]),
        ("a;id\n1,5;1.1\n", "'1.1'.*point.*'1,5'.*comma", {"decimal": ","}, [1.5]),
        ("a b\n10 500\n20 600 \n", "spaces", {"separator": " "}, [10, 20]),
        ("Operator,Ana\na,b\n1,2\n", "line 1.*line 2", {"header_row": 2}, [1]),
        ("a,b\nlost,lost\n1,2\n", "line 1.*line 2", {"header_row": 1}, ["lost", "1"]),
        ("a,b\nh,h\nlost,lost\n1,2\n", "line 1.*line 3", {"header_row": 1}, ["lost", "1"]),
        ("#id,a\nA1,lost\nA2,5\n", "line 1.*line 2", {"header_row": 1}, ["lost", "5"]),
        ("a,b\nx,1\nTotal,1\n", "line 3 starts", {"header_row": 1}, ["x", "Total"]),
        ("a,b\nrods,perches\n1,2\n", "line 2", {"has_units": True}, [1]),
        ("a,b\nh,F\n1,S\n", "units or data", {"has_units": False}, ["h", "1"]),
        ("a,0,100\nX1,1,2\n", "no row of column names", {"header_row": 1}, ["X1"]),
        ("a,b\nčas,1\n".encode("cp1250"), "line 2", {"encoding": "cp1250"}, ["čas"]),
        ("a,b\nсб,1\n".encode("cp1251"), "code page", {"encoding": "cp1251"}, ["сб"]),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(read, content, message, options, columns):
    with pytest.raises(DataError, match=message) as caught:
        read(content)
    assert all(f"{name}=" in str(caught.value) for name in options)
    assert read(content, **options)["a"].tolist() == columns


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "test.csv: it is empty"),
        (" \n,,\n", "empty"),
        ("a,b\n", "no data under"),
        ("1,2\n3,4\n", "no row of column names"),
        ("450\n460\n", "no row of column names"),
        ("alpha,5,100\nbeta,6,200\n", "no row of column names"),
        ("Title\n450,F\n460,S\n", "no row of column names.*line 2"),
        ("a,b\n1,2\n\n3\n4,5\n", "line 4 has 1 cell"),
        ("a,b\n1\n2\n3,4\n", "line 2 has 1 cell"),
        ("a,b\n1,2,3\n4,5,6\n", "line 2 has 3 cell"),
        ("a,b,note\n1,5,0,\n2,0,\n", "line 2 has 4 cell"),
        ('a,b\n1,"x\ny"\n2,z,z\n', "line 4 has 3 cell"),
        ("Title\na,b, a\n1,2,3\n", "columns 1 and 3 on line 2 are both named 'a'"),
        ('a,b\n1,x\n2,"y\n', "line 3 has a quotation mark"),
        ('a,b\n1,x\n2,"\n3,"\n4,x\n', "line 3 has a quotation mark"),
        ("<html><table></table></html>", "not CSV"),
        (b"\x1f\x8b\x08\x00\x01\x02", "not CSV"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"separator": "tab"},
        {"header_row": 0},
        {"header_row": 9},
        {"has_units": "yes"},
        {"encoding": "nonsense"},
        {"sheet": 0},
        {"sheet": "Data"},
    ],
)
def test_bad_arguments_are_named(read, options):
    with pytest.raises(DataError, match=next(iter(options))):
        read("a,b\n1,2\n", **options)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="folder"):
        read_table(tmp_path)


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(DataError, match="250,000,000 bytes"):
        read_table(tmp_path / "big.csv")
    with pytest.raises(DataError, match="5,000,000 lines"):
        read("a\n" + "1\n" * MAX_ROWS)
    monkeypatch.setattr(delimited, "MAX_CELLS", 5)
    with pytest.raises(DataError, match="5 cells"):
        read("a,b\n1,2\n3,4\n")


def test_a_million_rows_with_the_only_decimal_comma_in_the_last(read):
    table = read("hours;failed\n" + "1.298;1\n" * 999_999 + "0,5;0\n")
    assert table.shape == (1_000_000, 2)
    assert table["hours"].sum() == 1298 * 999_999 + 0.5
