"""Read a table from a file as people save it."""

import os
from operator import itemgetter
from pathlib import Path

import pandas as pd

from relbook.errors import DataError
from relbook.tables import decoding, delimited, numerals, workbooks
from relbook.tables.grid import MAX_BYTES, Grid, Row, check_size
from relbook.tables.headers import Layout, refuse_totals


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    header_row: int | None = None,
    has_units: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or Excel file into a DataFrame.

    The format, encoding, separator, header and decimal mark are found from the content. Where a
    file can be read in two ways, the error names the place and the argument that settles it.

    Parameters
    ----------
    path : str or path
        A text file or a workbook (.xlsx or .xls), of at most 250 MB and 20 million cells.
    sheet : str, optional
        The name of the sheet, if the workbook has several.
    header_row : int, optional
        The line or row of the column names, counted from 1 as an editor or a spreadsheet does.
        With it, a last row that starts with "Total" is read as data instead of being refused.
    has_units : bool, optional
        Whether the row under the column names holds units.
    separator : str, optional
        The character between the cells of a text file.
    decimal : {".", ","}, optional
        The decimal mark. The other one may separate thousands.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark, such as ``"cp1250"``.

    Returns
    -------
    pandas.DataFrame
        One row for each row of data. A column is numeric if all its cells are numbers or missing;
        any other stays as written. If the file has them, ``attrs["units"]`` maps columns to their
        units and ``attrs["title"]`` holds the text above the header.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    DataError
        If the file is ambiguous, malformed, empty or too large.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import relbook as rb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fans.csv")
    ...     _ = path.write_text("Fan test\\nlife;state\\nh;\\n1.298,5;F\\n460;S\\n")
    ...     table = rb.read_table(path)
    >>> table
         life state
    0  1298.5     F
    1   460.0     S
    >>> table.attrs
    {'title': 'Fan test', 'units': {'life': 'h'}}
    """
    _check_arguments(sheet, header_row, has_units, separator, decimal, encoding)
    file = Path(path).expanduser()
    try:
        grid = _load(file, sheet, separator, encoding)
        return _table(grid, header_row, has_units, decimal)
    except DataError as error:
        raise DataError(f"Cannot read {file.name}: {error}") from error.__cause__


def _check_arguments(
    sheet: object,
    header_row: object,
    has_units: object,
    separator: object,
    decimal: object,
    encoding: object,
) -> None:
    counted = pd.api.types.is_integer(header_row) and header_row > 0  # type: ignore[operator]
    character = isinstance(separator, str) and len(separator) == 1 and separator not in '"\r\n'
    for name, value, valid, wanted in (
        ("sheet", sheet, isinstance(sheet, str), "the name of a sheet"),
        ("header_row", header_row, counted, "a line number, counted from 1"),
        ("has_units", has_units, isinstance(has_units, bool), "True or False"),
        ("separator", separator, character, "one character, such as ';' or '\\t'"),
        ("decimal", decimal, decimal in (".", ","), "'.' or ','"),
        ("encoding", encoding, isinstance(encoding, str), "a name such as 'cp1252'"),
    ):
        if value is not None and not valid:
            raise DataError(f"{name} must be {wanted}, not {value!r}.")


def _load(file: Path, sheet: str | None, separator: str | None, encoding: str | None) -> Grid:
    check_size(file.stat().st_size, MAX_BYTES, "bytes")
    if not file.is_file():
        raise DataError("it is a folder or a device, not a file.")
    data = file.read_bytes()
    if workbooks.is_workbook(data):
        return workbooks.read_sheet(data, sheet)
    if sheet is not None:
        raise DataError(f"it is a text file, which has no sheets. Leave out sheet={sheet!r}.")
    return delimited.split(decoding.decode(data, encoding), separator)


def _table(
    grid: Grid, header_row: int | None, has_units: bool | None, decimal: str | None
) -> pd.DataFrame:
    if not grid.rows:
        raise DataError("it is empty.")
    if header_row is None:
        header = Layout(grid).header(has_units)
    elif header_row in grid.lines:
        header = grid.lines.index(header_row)
    else:
        raise DataError(
            f"header_row={header_row} is empty. The first text is on {grid.place(0)}, "
            f"and the last on {grid.place(-1)}."
        )
    title, grid = grid.rows[:header], Grid(grid.rows[header:], grid.lines[header:], grid.separator)
    if header_row is None:
        refuse_totals(grid)
    if has_units is None:
        has_units = Layout(grid).has_units()
    start = 1 + has_units
    if start >= len(grid.rows):
        raise DataError(f"it has no data under the column names on {grid.place(0)}.")

    names = _names(grid, start)
    body = grid.rows[start:]
    columns = {name: tuple(map(itemgetter(column), body)) for column, name in names.items()}
    table = numerals.convert(columns, decimal, grid.separator, lambda i: grid.place(start + i))
    if title:
        table.attrs["title"] = "\n".join(" ".join(_words(row).values()) for row in title)
    if has_units:
        units = _words(grid.rows[1])
        table.attrs["units"] = {name: units[i] for i, name in names.items() if i in units}
    return table


def _words(row: Row) -> dict[int, str]:
    """Return the cells that are not empty, by position, each on one line."""
    return {i: str(cell).replace("\n", " ") for i, cell in enumerate(row) if cell != ""}


def _names(grid: Grid, start: int) -> dict[int, str]:
    """Name each column that has a name or data, once sure that every row fits the header."""
    header, body, names = grid.rows[0], grid.rows[start:], _words(grid.rows[0])
    # Separators may trail on the header alone or on all the data. On only some rows they may
    # mean that an unquoted 1,5 has pushed the cells along.
    lengths = set(map(len, body))
    width = len(header) if len(header) in lengths else max(len(body[0]), max(names) + 1)
    if lengths != {len(header)}:
        for index, row in enumerate(body, start):
            if len(row) != width or any(row[len(header) :]):
                raise DataError(
                    f"{grid.place(index)} has {len(row)} cell(s), but the header on "
                    f"{grid.place(0)} has {len(header)}. Give every row the same cells and quote "
                    "those that hold the separator, or correct separator= or header_row=."
                )
    for column in set(range(width)) - set(names):
        if any(row[column] != "" for row in body):
            names[column] = f"Unnamed: {column}"
    seen: dict[str, int] = {}
    for column, name in sorted(names.items()):
        if seen.setdefault(name, column) != column:
            raise DataError(
                f"columns {seen[name] + 1} and {column + 1} on {grid.place(0)} are both named "
                f"{name!r}. Rename one, or pass header_row= if the names are on another row."
            )
    return dict(sorted(names.items()))
