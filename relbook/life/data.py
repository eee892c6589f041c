"""Censored life data: every row says that some units failed between two times."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relbook._types import Array
from relbook.errors import DataError, FitWarning
from relbook.life.stress import Relation, read_stress
from relbook.tables import columns

#: The name of a column of times, or the names of the lower and upper ends of intervals.
Time = str | tuple[str, str]


@dataclass(frozen=True)
class LifeData:
    """``count`` units failed in (``lower``, ``upper``].

    The ends are equal for an exact time; ``upper`` is infinite for right censoring, and ``lower``
    0 for left censoring. ``stress`` has a row for each stress. ``name`` labels the time axis.
    """

    lower: Array
    upper: Array
    count: Array
    stress: Array
    index: pd.Index
    name: str

    @property
    def failed(self) -> Array:
        """Which rows are known to have failed, at an exact time or not."""
        return np.isfinite(self.upper)

    @property
    def exact(self) -> Array:
        """Which rows failed at a known time."""
        return self.lower == self.upper

    def take(self, rows: Array) -> "LifeData":
        """The rows picked by a mask or by positions."""
        return replace(
            self,
            lower=self.lower[rows],
            upper=self.upper[rows],
            count=self.count[rows],
            stress=self.stress[:, rows],
            index=self.index[rows],
        )

    def levels(self) -> list[tuple[Array, Array]]:
        """Each distinct combination of stresses that has units, with the positions of its rows."""
        rows = np.flatnonzero(self.count > 0)
        if len(self.stress):
            rows = rows[np.lexsort(self.stress[::-1, rows])]
        changes = 1 + np.flatnonzero(np.diff(self.stress[:, rows], axis=1).any(axis=0))
        return [(self.stress[:, group[0]], group) for group in np.split(rows, changes)]

    def describe(self) -> str:
        """A sentence that counts the units."""
        units, failed = self.count.sum(), self.count[self.failed].sum()
        vague = self.count[self.failed & ~self.exact].sum()
        inexact = f" ({vague:,.0f} between inspections)" if vague else ""
        noun = "unit" if units == 1 else "units"
        return (
            f"{units:,.0f} {noun}: {failed:,.0f} failed{inexact}, {units - failed:,.0f} survived."
        )


def read_life(
    table: pd.DataFrame,
    time: Time,
    failed: str | None = None,
    count: str | None = None,
    stress: dict[str, Relation] | None = None,
    *,
    zero_lives: bool = False,
) -> LifeData:
    """Check a user's table. ``zero_lives`` accepts failures at time 0, which have no logarithm."""
    if isinstance(time, tuple | list):
        if len(time) != 2 or failed is not None:
            raise DataError(
                "For intervals give time=(lower, upper) and no failed column: a blank upper end "
                "marks a survivor."
            )
        lower, upper = _intervals(table, *time)
        last, name = time[1], "time"
    else:
        lower = columns.numbers(table, time)
        columns.refuse(table, time, lower < 0, "a time cannot be negative")
        upper = np.where(columns.failures(table, failed), lower, np.inf)
        last, name = time, str(time)
        if failed is None:
            _warn_if_overlooked(table, "failed", columns.failures, "a failure")
    if count is None:
        _warn_if_overlooked(table, "count", columns.counts, "one unit")
    if not zero_lives:
        reason = "a life must be greater than 0; analyse units that were dead on arrival apart"
        columns.refuse(table, last, upper == 0, reason)
    stresses = read_stress(table, stress or {})
    return LifeData(lower, upper, columns.counts(table, count), stresses, table.index, name)


def _warn_if_overlooked(
    table: pd.DataFrame, name: str, read: Callable[[pd.DataFrame, str], Array], assumed: str
) -> None:
    """The call left out the argument ``name``: would the column of that name have mattered?"""
    with suppress(DataError):  # a column that cannot be read so means something else
        if columns.has(table, name) and (read(table, name) != 1).any():
            message = (
                f"The table's column {name!r} is not being used, so every row is taken as "
                f"{assumed}. Give {name}={name!r} if this function takes it, or drop the column."
            )
            warnings.warn(message, FitWarning, stacklevel=4)


def _intervals(table: pd.DataFrame, first: str, second: str) -> tuple[Array, Array]:
    lower = columns.numbers(table, first, open_ended=True)
    upper = columns.numbers(table, second, open_ended=True)
    columns.refuse(table, first, np.isnan(lower) & np.isnan(upper), f"so does {second!r}")
    columns.refuse(table, first, (lower < 0) | np.isinf(lower), "a time is finite, and 0 or more")
    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0, np.inf
    columns.refuse(table, second, upper < lower, f"the interval ends before {first!r} begins it")
    return lower, upper
