"""Repeated readings of several units, taken from a long table, checked and sorted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relbook._types import Array
from relbook.errors import DataError
from relbook.tables import columns


@dataclass(frozen=True)
class Readings:
    """A table's rows, sorted by unit and then by time.

    ``unit`` holds each row's position in ``units``, the sorted labels. ``values`` has a row for
    each value column. ``rows`` holds each row's position in the table, whose index is ``index``.
    """

    units: pd.Index
    unit: Array
    time: Array
    values: Array
    rows: Array
    index: pd.Index
    time_name: str
    value_names: tuple[str, ...]

    @property
    def counts(self) -> Array:
        """How many rows each unit has."""
        return np.bincount(self.unit)

    @property
    def first(self) -> Array:
        """The position of each unit's first row."""
        return np.cumsum(self.counts) - self.counts

    @property
    def distinct_times(self) -> Array:
        """At how many different times each unit was read."""
        new = np.append(True, (np.diff(self.unit) != 0) | (np.diff(self.time) != 0))
        return np.bincount(self.unit[new])

    def unsorted(self, sorted_: Array) -> Array:
        """Put an array with an entry for each sorted row back into the table's order."""
        return sorted_[np.argsort(self.rows)]

    def refuse(self, table: pd.DataFrame, name: str, bad: Array, reason: str) -> None:
        """Raise a DataError about the table's first row at which ``bad`` (sorted) is true."""
        columns.refuse(table, name, self.unsorted(bad), reason)


def read_readings(
    table: pd.DataFrame,
    unit: str,
    time: str,
    *values: str,
    blanks: bool = False,
    repeats: bool = False,
) -> Readings:
    """Check and sort a long table. Times may be negative, as logarithms of time are.

    ``blanks`` lets a value be missing (it becomes NaN), and ``repeats`` lets a unit be read more
    than once at one time.
    """
    names = [columns.column(table, name).name for name in (unit, time, *values)]
    if len(set(names)) < len(names):
        raise DataError(f"The unit, time and values must be different columns, not {names}.")
    labels, times = columns.labels(table, unit), columns.numbers(table, time)
    found = np.array([columns.numbers(table, name, open_ended=blanks) for name in values])
    for name, row in zip(values, found, strict=True):
        columns.refuse(table, name, np.isinf(row), "a finite number is needed")
    codes, units = pd.factorize(labels, sort=True)
    rows = np.lexsort([*found, times, codes])
    readings = Readings(
        pd.Index(units.tolist(), name=unit, tupleize_cols=False),
        codes[rows],
        times[rows],
        found[:, rows],
        rows,
        table.index,
        time,
        values,
    )
    if not repeats:
        again = np.append(False, (np.diff(readings.unit) == 0) & (np.diff(readings.time) == 0))
        readings.refuse(table, time, again, "this unit has another reading at the same time")
    return readings
