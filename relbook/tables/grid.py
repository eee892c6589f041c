"""The cells of a file before they mean anything, and how many of them relbook will take."""

import unicodedata
from typing import Any, NamedTuple

from relbook.errors import DataError

MAX_BYTES = 250_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 20_000_000

#: How many rows are looked at to find the separator and the header.
SAMPLE = 500

#: Text, or a workbook's number or date. An empty cell is ``""``.
Cell = Any
Row = tuple[Cell, ...]

_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u200b\u200e\u200f\ufeff")


class Grid(NamedTuple):
    """The rows that are not empty, with the line (or the sheet's row) on which each starts."""

    rows: list[Row]
    lines: list[int]
    #: ``None`` for a workbook, and ``""`` for a text file of one column.
    separator: str | None

    def place(self, index: int) -> str:
        """Name a row as an editor or a spreadsheet numbers it."""
        return f"{'row' if self.separator is None else 'line'} {self.lines[index]}"


def tidy(text: str) -> str:
    """Make text that looks the same be the same: one kind of space, one form of each accent."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def check_size(amount: int, limit: int, what: str) -> None:
    """Refuse more than ``limit`` of something."""
    if amount > limit:
        raise DataError(
            f"it has more than {limit:,} {what}, which is the limit. "
            "Save only the rows and columns that you need."
        )
