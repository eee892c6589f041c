"""The rises between successive readings, and their gamma likelihood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from relbook._types import Array
from relbook.degradation._readings import Readings
from relbook.degradation.gamma.passage import log_below
from relbook.errors import DataError, FitError
from relbook.inference.likelihood import Likelihood
from relbook.inference.maximise import Maximum, NoMaximum, maximise
from relbook.tables import arguments


@dataclass(frozen=True)
class Increments:
    """One characteristic's rises, each over the ``span`` from reading ``since`` to ``row``.

    A rise below ``floor``, which is half the gauge's resolution, is known only to be so.
    """

    readings: Readings
    column: int
    since: Array
    row: Array
    span: Array
    rise: Array
    floor: float

    @classmethod
    def between(cls, readings: Readings, column: int, used: Array, floor: float) -> "Increments":
        """The rises between those readings of each unit at which ``used`` is true."""
        rows = np.flatnonzero(used)
        same = np.diff(readings.unit[rows]) == 0
        span, rise = np.diff(readings.time[rows]), np.diff(readings.values[column, rows])
        return cls(readings, column, rows[:-1][same], rows[1:][same], span[same], rise[same], floor)

    @property
    def name(self) -> str:
        """The column of readings."""
        return self.readings.value_names[self.column]

    @property
    def censored(self) -> Array:
        """Which rises were too small for the gauge."""
        return self.rise < self.floor

    def starts(self) -> Array:
        """The different levels read at time 0."""
        levels = self.readings.values[self.column, self.readings.time == 0]
        return np.unique(levels[~np.isnan(levels)])

    def holding(self, rows: Array) -> Array:
        """Which rise's span holds the time just before each of these readings, or −1 for none."""
        found = np.minimum(np.searchsorted(self.row, rows), len(self.row) - 1)
        return np.where((self.since[found] < rows) & (rows <= self.row[found]), found, -1)

    def terms(self, theta: Array) -> Array:
        """Each rise's log-likelihood, for θ = (log v, log vu).

        The gamma density is written in r, the rise over its mean, which keeps its precision for
        the large shapes of smooth paths.
        """
        shape, mean = np.exp(theta[0]) * self.span, np.exp(theta[1]) * self.span
        x = np.maximum(self.rise, self.floor)
        r, small = x / mean, self.censored
        stirling = np.where(
            shape > 1e3,
            np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape),
            shape * np.log(shape) - shape - special.gammaln(shape),
        )
        terms = shape * (np.log(r) - (r - 1)) + stirling - np.log(x)
        if small.any():
            terms[small] = log_below(shape[small], shape[small] * r[small])
        return terms

    def estimate(self) -> Maximum:
        """The maximum of the likelihood, sought from the estimates by moments."""
        if (~self.censored).sum() < 2:
            raise FitError(
                f"Column {self.name!r} has fewer than 2 rises that the gauge could see, which "
                "cannot fix a shape and a scale. Read the units for longer, or more finely."
            )
        x = np.maximum(self.rise, self.floor / 2)
        rate = x.sum() / self.span.sum()
        scatter = np.mean((x / rate - self.span) ** 2 / self.span)  # about 1/v
        if scatter < 1e-12 * self.span.mean():
            raise FitError(
                f"Column {self.name!r} rises at one constant rate, so there is no scatter from "
                "which to estimate a shape."
            )
        try:
            likelihood = Likelihood(lambda theta: self.terms(theta).sum())
            return maximise(likelihood, np.log([1 / scatter, rate]))
        except NoMaximum as error:
            raise FitError(f"{error} Column {self.name!r} needs more, or finer, rises.") from None


def read_increments(
    table: pd.DataFrame, readings: Readings, column: int, resolution: float | None
) -> Increments:
    """One column's rises, refusing those that a gamma process cannot make."""
    step = 0.0 if resolution is None else arguments.number(resolution, "resolution", positive=True)
    data = Increments.between(readings, column, ~np.isnan(readings.values[column]), step / 2)
    rounding = 4 * np.spacing(np.abs(readings.values[column, data.row]))  # as in 0.1 + 0.2 − 0.3

    def refuse(bad: Array, fault: str, advice: str) -> None:
        if bad.any():
            rows = data.row[bad]
            first = rows[readings.rows[rows].argmin()]
            unit, time = readings.units.tolist()[readings.unit[first]], readings.time[first]
            reason = f"unit {unit!r} {fault} at time {time:.10g}. {advice}"
            readings.refuse(table, data.name, np.isin(np.arange(len(readings.time)), rows), reason)

    refuse(
        data.rise < -rounding,
        "falls",
        "A gamma process only rises: change the sign of a characteristic that wears downwards, "
        "or use fit_paths for readings with errors",
    )
    if resolution is None:
        advice = "If the gauge rounds, give its smallest step as resolution="
        refuse((data.rise <= 0) | (data.rise < rounding / 2), "has not risen", advice)
    if not len(data.row):
        raise DataError(f"Column {data.name!r} has no unit with two readings, so it has no rise.")
    return data


def inspections(units: int, times: ArrayLike) -> tuple[pd.DataFrame, Array]:
    """A table of ``unit`` and ``time``, from time 0, and each row's span since the last."""
    count, when = arguments.whole(units, "units"), np.union1d(0, arguments.times(times, "times"))
    table = {"unit": np.repeat(np.arange(1, count + 1), len(when)), "time": np.tile(when, count)}
    return pd.DataFrame(table), np.tile(np.diff(when, prepend=0), (count, 1))
