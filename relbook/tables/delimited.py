"""From text to rows of cells: find the separator, and split on it."""

import csv
import io
import re
from itertools import chain, pairwise

from relbook.errors import DataError
from relbook.tables.grid import MAX_CELLS, MAX_ROWS, SAMPLE, Grid, Row, check_size
from relbook.tables.numerals import is_number

# Decoding removes every NUL, so one can stand for "no separator" and for "end of the file".
_NUL = "\0"
_FENCE = re.compile(r"\A```\w*(\n.*\n)```\s*\Z", re.DOTALL)
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)


def split(text: str, separator: str | None) -> Grid:
    """Split text into trimmed cells, leaving out the empty rows."""
    text = _FENCE.sub(r"\1", text)
    if declared := _DECLARED.match(text):
        text, separator = text[declared.end() :], separator or declared[1]
    check_size(text.count("\n"), MAX_ROWS, "lines")
    separator = separator or _find_separator(text)
    check_size(text.count(separator or _NUL) + text.count("\n"), MAX_CELLS, "cells")
    if separator == " ":
        text = "\n".join(map(str.strip, text.split("\n")))

    source = chain(io.StringIO(text), [_NUL])
    reader = csv.reader(source, delimiter=separator or _NUL, skipinitialspace=True)
    grid, line, last = Grid([], [], separator), 1, text.count("\n") + (text[-1:] != "\n")
    try:
        for cells in reader:
            if line > last:
                break
            end = reader.line_num
            if end > line and (end > last or _swallows_rows(cells, separator)):
                raise csv.Error
            row = tuple(map(str.strip, cells))
            if any(row):
                grid.rows.append(row)
                grid.lines.append(line)
            line = end + 1
    except csv.Error:
        raise DataError(
            f'line {line} has a quotation mark (") that is not closed where its cell ends, or a '
            "cell that is far too long. Close the quotation or remove the mark."
        ) from None
    return grid


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Tell rows caught between two stray quotation marks from a note of several lines."""
    for cell in cells:
        first, newline, rest = cell.partition("\n")
        if newline and cell.count(separator or _NUL) >= len(cells) - 1:
            pieces = rest.replace(separator or _NUL, "\n").split("\n")
            if first[:1] in ("", separator) or any(is_number(p.strip()) for p in pieces):
                return True
    return False


def _find_separator(text: str) -> str:
    """Choose the separator that puts names above numbers, or ``""`` for a single column."""
    lines = [line[:50_000].strip(" ") for line in text[:500_000].split("\n") if line.strip()]
    del lines[SAMPLE:]
    scores = {}
    # A comma comes last, to lose ties: it is also found in names and in numbers.
    for separator in "\t;|,":
        rows = [_cells(line, separator) for line in lines]
        widths = _widths_at_header(lines, rows)
        if widths or 2 * sum(len(row) > 1 for row in rows) > len(rows):
            headed = any(below > 1 for _, below in widths)
            scores[separator] = (headed, bool(widths), any(map(is_number, chain(*rows))))
    best = max(scores, key=scores.__getitem__, default="")
    if best == "," and not scores[best][1]:
        named = [b for a, b in pairwise(lines) if len(_cells(a, ",")) == 1 and not is_number(a)]
        if any(map(is_number, named)):
            return ""  # one name above numbers with decimal commas
    words = [tuple(line.split()) for line in lines]
    widths = {(len(row), len(row)) for row in words[len(words) // 2 :]}
    if not best and widths and widths <= _widths_at_header(lines, words):
        raise DataError(
            "its columns seem to be separated by spaces. If they are, pass separator=' '. "
            "If it has one column, pass separator=';'."
        )
    return best


def _cells(line: str, separator: str) -> Row:
    """Split one line, apart from its neighbours."""
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return tuple(map(str.strip, cells))


def _widths_at_header(lines: list[str], rows: list[Row]) -> set[tuple[int, int]]:
    """Return the two lengths wherever a row of several words is above a row with a number."""
    return {
        (len(above), len(below))
        for line, above, below in zip(lines, rows, rows[1:], strict=False)
        if len(above) > 1
        and not any(map(is_number, above + _cells(line, ",")))
        and any(map(is_number, below))
    }
