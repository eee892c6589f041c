"""One unit at a time: its law given its readings, its residuals, and its pseudo failure time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from relbook._types import Array
from relbook.degradation._readings import Readings
from relbook.degradation.paths.crossing import Crossing
from relbook.degradation.paths.estimate import advance
from relbook.degradation.paths.likelihood import Batch, Surface
from relbook.degradation.paths.population import Population, square_root
from relbook.errors import DataError, FitError


def given(population: Population, theta: Array, time: Array, value: Array) -> Array:
    """θ for the one unit that gave these readings."""
    if len(time) != len(value):
        raise DataError(f"There are {len(time)} times but {len(value)} values.")
    data, r = Batch.single(time, np.array([len(time)]), value), len(population.random)
    with np.errstate(all="ignore"):
        mode, cov = _condition(population, theta, data)
    return population.join(mode, square_root(cov[:r, :r]), population.split(theta)[2])


def residuals(surface: Surface, readings: Readings, theta: Array) -> pd.DataFrame:
    """Each reading against its own unit's path, in the order of the user's table."""
    residual = surface.columns[-1, 0]
    table = {
        "unit": readings.units.to_numpy()[readings.unit],
        "time": readings.time,
        "fitted": readings.values[0] - residual,
        "residual": residual,
        "standardised": residual / surface.population.sigma(theta, readings.time),
    }
    return pd.DataFrame({k: readings.unsorted(v) for k, v in table.items()}, readings.index)


def pseudo_lives(
    surface: Surface, readings: Readings, theta: Array, crossing: Crossing
) -> pd.DataFrame:
    """Each unit's least-squares parameters, and the time at which that path crosses."""
    names = crossing.shape.names
    if short := readings.units[readings.distinct_times < len(names)].tolist():
        raise DataError(
            f"Unit {short[0]!r} has too few readings to be fitted alone: this path needs "
            f"{len(names)} different times."
        )
    with np.errstate(all="ignore"):
        beta = surface.population.beta(_alone(surface, theta))
        lives = crossing.lives(beta)
    failed = np.isfinite(lives)
    time = np.where(failed, lives, lives[failed].max(initial=crossing.end))
    table = dict(zip(names, beta, strict=True)) | {"time": time, "failed": 1 * failed}
    return pd.DataFrame(table, readings.units)


def _condition(population: Population, theta: Array, data: Batch) -> tuple[Array, Array]:
    """One new unit's conditional mode and covariance, starting from the nearest of some paths."""
    trials = population.draw(theta, (200, 1), np.random.default_rng(0))
    paths = population.shape(data.time, population.beta(trials))
    nearest = np.nan_to_num(((paths - data.value) ** 2).sum(axis=1), nan=np.inf).argmin()
    point = trials[:, nearest, None]
    for _ in range(300):
        surface = Surface.at(population, data, point, False)
        units = surface.units(theta[:, None])
        if np.abs(units.shift).max() < 1e-6:
            return (point + units.shift)[:, 0, 0], units.cov[..., 0, 0]
        point = advance(surface, theta[:, None], units.shift)
    raise FitError(
        "No path of this population could be fitted to these readings. Are they on the model's "
        "scales of time and value?"
    )


def _alone(surface: Surface, theta: Array) -> Array:
    """Each unit's own least-squares b. A wide prior that follows the unit only damps the steps."""
    k, point = len(surface.point), surface.point
    population = replace(surface.population, random=tuple(range(k)), variance_center=None)
    alpha = surface.population.split(theta)[2][:1]
    theta = population.join(np.zeros(k), 100 * np.eye(k), alpha)[:, None]
    for _ in range(300):
        surface = Surface.at(population, surface.batch, point, False)
        shift = replace(surface, point=0 * point).units(theta).shift
        point = advance(surface, theta, shift)
        if np.abs(shift).max() < 1e-7:
            break
    return point[:, 0]
