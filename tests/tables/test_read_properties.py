"""Random tables, written in random dialects, come back as they were."""

import csv
import io
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from relbook.errors import DataError
from relbook.tables.read import read_table

NAMES = ["hours", "T (°C)", "daño", "stress, max", "load; peak", "life", "x1"]
LABELS = ["F", "S", "NA", "A-1", "fricción", "worn, badly", "a;b", '5" bolt', "h"]


def random_table(rng):
    size = rng.choice([1, 2, 3, 8, 30])
    kinds = [
        lambda: rng.randint(-50, 999),
        lambda: rng.randint(1, 99_999),
        lambda: rng.randint(1, 10**8),
        lambda: round(rng.uniform(1, 900), 3) + 0.0,
        lambda: round(rng.uniform(-9000, 9000), 2),
        lambda: rng.choice(LABELS),
    ]
    names = rng.sample(NAMES, rng.randint(1, 5))
    makers = [rng.choice(kinds[:-1]), *rng.choices(kinds, k=len(names) - 1)]
    table = pd.DataFrame(
        {name: [make() for _ in range(size)] for name, make in zip(names, makers, strict=True)}
    )
    if size > 2 and len(names) > 1 and rng.random() < 0.3:
        table[names[-1]] = table[names[-1]].where(table.index != rng.randrange(size), np.nan)
    return table


def spell(value, decimal, thousands, minus):
    if isinstance(value, str):
        return value
    if np.isnan(value):
        return ""
    return f"{value:,}".translate({ord(","): thousands, ord("."): decimal, ord("-"): minus})


def lay_out(rng, table, write):
    """Return the rows, with some of a title, units, empty rows and an empty column."""
    width = table.shape[1]
    body = [[write(value) for value in row] for row in table.itertuples(index=False)]
    if rng.random() < 0.3:
        body.insert(rng.randint(1, len(body)), [""] * width)
    if rng.random() < 0.3:
        numeric = map(pd.api.types.is_numeric_dtype, table.dtypes)
        body.insert(0, [rng.choice(["h", "°C", "[MPa]"]) if n else "" for n in numeric])
    rows = [list(table), *body]
    if rng.random() < 0.3:
        rows = [["Test of March"] + [""] * (width - 1), [""] * width, *rows]
    if rng.random() < 0.2:
        at = rng.randint(0, width)
        rows = [[*row[:at], "", *row[at:]] for row in rows]
    return rows


def check(path, table, decimal):
    try:
        found = read_table(path)
    except DataError as error:
        assert "three decimals" in str(error)
        found = read_table(path, decimal=decimal)
    assert_frame_equal(found, table, check_exact=True)


@pytest.mark.parametrize("seed", range(10))
def test_text_round_trip(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(50):
        table = random_table(rng)
        separator, decimal = rng.choice(",;\t|"), rng.choice(".,")
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        marks = ["", "", " ", "\u00a0", "'", "," if decimal == "." else "."]
        # Without a separator other than a comma, 1.298 is by definition an ordinary decimal.
        ordinary = decimal == "," and (separator == "," or table.shape[1] == 1)
        thousands = rng.choice(marks[:-1] if ordinary else marks)
        minus = "-" if encoding == "cp1252" else rng.choice("-−")
        if table.shape[1] == 1:
            table.columns = ["hours"]

        def write(value, style=(decimal, thousands, minus)):
            return rng.choice(["", " "]) + spell(value, *style) + rng.choice(["", " "])

        text = io.StringIO()
        csv.writer(
            text,
            delimiter=separator,
            lineterminator=rng.choice(["\n", "\r\n", "\r"]),
            quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        ).writerows(lay_out(rng, table, write))
        (tmp_path / "table.csv").write_bytes(text.getvalue().encode(encoding))
        check(tmp_path / "table.csv", table, decimal)


@pytest.mark.parametrize("seed", range(30))
def test_workbook_round_trip(tmp_path, seed):
    rng = random.Random(seed)
    table, decimal = random_table(rng), rng.choice(".,")

    def write(value):
        return spell(value, decimal, " ", "−") if pd.isna(value) or rng.random() < 0.3 else value

    book = openpyxl.Workbook()
    for row in lay_out(rng, table, write):
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    check(tmp_path / "table.xlsx", table, decimal)
