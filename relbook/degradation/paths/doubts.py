"""Signs that a path model's answer needs care. A check that finds none gives no text."""

import warnings

import numpy as np
from scipy.special import chdtri, fdtrc

from relbook._types import Array
from relbook.degradation._readings import Readings
from relbook.degradation.paths.crossing import Crossing
from relbook.degradation.paths.likelihood import Surface
from relbook.degradation.paths.population import Population
from relbook.errors import FitWarning


def warn(doubt: str, *, depth: int = 1) -> None:
    """Pass on a doubt, if there is one, from ``depth`` calls below the user's own line."""
    if doubt:
        warnings.warn(doubt, FitWarning, stacklevel=2 + depth)


def of_readings(surface: Surface, readings: Readings, theta: Array) -> list[str]:
    """What a fit should say about its data when it is shown."""
    lines = [_lost_in_noise(surface, theta, readings.time.max())]
    if repeats := len(readings.time) - readings.distinct_times.sum():
        lines.insert(0, f"{repeats:,} of them repeat an earlier time of the same unit.")
    starts = readings.values[0, readings.time == 0]
    if len(starts) > 2 and np.ptp(starts) == 0:
        lines.append(
            f"Every reading at time 0 is {starts[0]:g}. If that is so by definition, leave those "
            "rows out."
        )
    return [line for line in lines if line]


def of_life(
    surface: Surface | None, population: Population, theta: Array, crossing: Crossing, until: float
) -> str:
    """What is wrong, if anything, with predictions of life up to the time ``until``."""
    if surface:
        with np.errstate(all="ignore"):
            typical = crossing.lives(population.moments(theta)[0][:, None]).item()
        if lost := _lost_in_noise(surface, theta, min(typical, crossing.far)):
            return (
                f"{lost} The spread of lives is then unknown, and limits cover too seldom. Read "
                "the units for longer, more often or more precisely, or test more."
            )
    return _turning_back(crossing, population, theta, until)


def _lost_in_noise(surface: Surface, theta: Array, time: float) -> str:
    """Could the errors of measurement alone explain how the units' paths differ at this time?

    The n units' own estimates of D(t) have variance s² + v, where v comes from the errors. If the
    units were alike, n(s² + v)/v would be about χ² with n − 1 degrees of freedom. Under its 97.5%
    point, the 95% limits for s reach 0.
    """
    population, n = surface.population, len(surface.batch.counts)
    (mean, root, _), r = population.split(theta), len(population.random)
    slopes = population.shape.slopes(time, population.beta(mean), population.axes)[:r]
    information = surface.units(theta[:, None]).information[:r, :r, 0].mean(axis=-1)
    total = slopes @ np.linalg.solve(information, slopes)
    between = ((slopes @ root[:r]) ** 2).sum()
    if not (n - surface.reml) * total < chdtri(n - 1, 0.025) * (total - between):
        return ""
    return (
        f"At time {time:.4g} the differences between units (sd {np.sqrt(between):.2g}) are lost in "
        f"the error of each unit's own path (sd {np.sqrt(total - between):.2g})."
    )


def _turning_back(crossing: Crossing, population: Population, theta: Array, until: float) -> str:
    """F(t) counts the paths that are past the threshold at t, and so misses those that return."""
    beta = population.beta(population.draw(theta, (1000, 1), np.random.default_rng(0)))
    shares = np.union1d(np.linspace(0.03, 1, 30), np.geomspace(1e-4, 1, 30))
    past = crossing.excess(crossing.start + max(until - crossing.start, 0) * shares, beta) >= 0
    missed = (np.logical_or.accumulate(past, axis=1) & ~past).mean(axis=0).max()
    if missed <= 0.02:
        return ""
    return (
        f"By time {until:.4g}, about {missed:.0%} of this model's paths have been past the "
        "threshold and come back. They count as working, so the share failed is too low. Use a "
        "path that only rises or only falls."
    )


def misplaced_start(surface: Surface, theta: Array) -> str:
    """For a path that starts from 0: would adding one line to all the paths halve their misses?"""
    batch, shape = surface.batch, surface.population.shape
    k, time = len(shape.names), batch.time / np.abs(batch.time).max()
    spare = len(time) - np.minimum(batch.counts, k).sum() - 2
    if not shape.from_zero or spare < 1:
        return ""
    *slopes, residual = surface.columns[:, 0]
    columns = np.array([*slopes, np.ones_like(time), time, residual])
    columns /= surface.population.sigma(theta, batch.time)
    sums = batch.by_unit(columns * columns[:, None]).T
    own = sums[:, k:, :k] @ np.linalg.pinv(sums[:, :k, :k], 1e-12) @ sums[:, :k, k:]
    left = (sums[:, k:, k:] - own).sum(axis=0)  # what each unit's own parameters cannot absorb
    gain = left[2, :2] @ np.linalg.pinv(left[:2, :2], 1e-12) @ left[:2, 2]
    rest = max(left[2, 2] - gain, 1e-300)
    if gain < 3 * rest or fdtrc(2, spare, gain / 2 / rest * spare) > 1e-4:
        return ""
    return (
        f"{shape.title} paths miss these readings in a pattern that all the units share. They "
        f"start from 0, so the values must be {shape.from_zero}. If they are, try another path; "
        "rb.plot.path_residuals shows the pattern."
    )


def stranger(population: Population, theta: Array, own: Array) -> str:
    """Is the unit whose θ is ``own`` too far from the population's mean to belong to it?"""
    mean, root, _ = population.split(theta)
    distance = np.linalg.norm(np.linalg.pinv(root, 1e-9) @ (population.split(own)[0] - mean))
    if distance <= 6:
        return ""
    return (
        f"These readings put the unit {distance:,.0f} standard deviations from the population's "
        "mean, so its forecast cannot be trusted. Are they on the model's scales of time and value?"
    )
