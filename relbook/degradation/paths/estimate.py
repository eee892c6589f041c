"""Find the maximum: a start, Newton's method on a batch, and Lindstrom and Bates's alternation."""

import numpy as np
from scipy.optimize import least_squares

from relbook._types import Array
from relbook.degradation.paths.likelihood import Batch, Surface
from relbook.degradation.paths.population import Population, square_root
from relbook.degradation.paths.shapes import LINEAR, Shape
from relbook.errors import FitError

_EXACT = (
    "The readings lie exactly on their paths, so there is no error to estimate. Fit each unit's "
    "crossing time with fit_life instead."
)


def begin(
    shape: Shape, data: Batch, guess: Array, random: tuple[int, ...]
) -> tuple[Population, Array, Array]:
    """Working parameters that suit these data, with a start for θ and for each unit's b.

    One curve is fitted to all the readings. A few rounds of the EM algorithm, with every parameter
    random, then let the units move apart from it.
    """
    k, size = len(guess), len(data.time)
    population, sigma = _pooled(shape, data, guess, random)
    point = np.zeros((k, 1, len(data.counts)))
    theta = population.join(np.zeros(k), np.eye(k), np.log([sigma]))[:, None]
    for _ in range(8):
        surface = Surface.at(population, data, point, False)
        units = surface.units(theta)
        point = advance(surface, theta, units.shift)
        used = k * len(data.counts) - np.trace(units.inverse).sum()
        sigma = np.sqrt((_residuals(surface, point) ** 2).sum() / (size - used))
        _refuse_exact(sigma, data)
        theta = _em(population, point, units.cov, np.log([[sigma]]))
    information = Surface.at(population, data, point, False).units(theta).information
    whiten = np.linalg.cholesky(information[:, :, 0].mean(axis=-1)).T
    mean, root, alpha = population.split(theta[:, 0])
    axes = population.axes @ np.linalg.inv(whiten)
    population = Population(shape, population.beta(mean), axes, random)
    half = (whiten @ root)[: len(random)]
    theta = population.join(np.zeros(k), square_root(half @ half.T, 0.1), alpha)
    return population, theta, np.tensordot(whiten, point - mean[:, None, None], 1)


def _pooled(
    shape: Shape, data: Batch, guess: Array, random: tuple[int, ...]
) -> tuple[Population, float]:
    """The least-squares curve, with axes along which a step of 1 moves it by its residuals."""
    time, value, scale = data.time, data.value[0], np.where(guess == 0, 1, np.abs(guess))
    _refuse_exact(value.std(), data)
    if shape is not LINEAR:

        def misses(x: Array) -> Array:
            return (shape(time, guess + scale * (x - 1)) - value) / value.std()

        guess = guess + scale * (least_squares(misses, np.ones(len(guess))).x - 1)
    sigma = np.sqrt(np.mean((shape(time, guess) - value) ** 2))
    _refuse_exact(sigma, data)
    order = [*random, *(j for j in range(len(guess)) if j not in random)]
    axes = np.diag(scale)[:, order]  # triangular steps keep the common parameters common
    upper = np.linalg.qr(shape.slopes(time, guess, axes).T, mode="r")
    if not (np.abs(np.diag(upper)) > 1e-9 * np.linalg.norm(upper, axis=0)).all():
        raise FitError(
            f"These readings cannot tell the parameters {list(shape.names)} apart. Try a simpler "
            "path, or another start."
        )
    axes = axes @ np.linalg.inv(upper) * np.sign(np.diag(upper)) * sigma * np.sqrt(len(time))
    return Population(shape, guess, axes, tuple(order)), sigma


def _refuse_exact(sigma: float, data: Batch) -> None:
    if sigma <= 1e-11 * np.abs(data.value).max():
        raise FitError(_EXACT)


def _em(population: Population, point: Array, cov: Array, alpha: Array) -> Array:
    """θ with the mean and covariance of the units' conditional distributions."""
    mean, r = point.mean(axis=-1), len(population.random)
    apart = point - mean[..., None]
    spread = (apart * apart[:, None] + cov).mean(axis=-1)[:r, :r]
    return population.join(mean, square_root(spread), alpha)


def _residuals(surface: Surface, point: Array) -> Array:
    population, batch = surface.population, surface.batch
    path = population.shape(batch.time, batch.by_reading(population.beta(point)))
    return np.where(batch.kept, batch.value - path, 0)


def advance(surface: Surface, theta: Array, shift: Array) -> Array:
    """Move each unit's b by ``shift``, or by less where its path is far from linear over it."""
    batch, sigma = surface.batch, surface.population.sigma(theta, surface.batch.time)
    for _ in range(0 if surface.population.shape is LINEAR else 30):
        promised = (surface.columns[:-1] * batch.by_reading(shift)).sum(axis=0)
        got = surface.columns[-1] - _residuals(surface, surface.point + shift)
        miss, move = batch.by_unit((np.array([got - promised, promised]) / sigma) ** 2)
        trusted = miss <= 0.1 + move / 4
        if trusted.all():
            break
        shift = np.where(trusted, shift, shift / 2)
    return surface.point + shift


def alternate(surface: Surface, theta: Array) -> tuple[Array, Array]:
    """Fit the linear model, make the paths linear at its conditional means, and repeat.

    Gives θ, which is NaN for a data set that did not settle, and each unit's b.
    """
    population, rows = surface.population, np.arange(theta.shape[1])
    found, points = np.full_like(theta, np.nan), surface.point.copy()
    units = surface.units(theta)
    theta = _em(population, surface.point + units.shift, units.cov, population.split(theta)[2])
    for round_ in range(200):
        theta, settled = climb(surface, theta)
        shift = surface.units(theta).shift
        distance = np.abs(shift).max(axis=(0, 2))
        points[:, rows] = advance(surface, theta, shift if round_ < 10 else shift / 2)
        done = (distance < 1e-5) | (population.shape is LINEAR)
        found[:, rows[done & settled]] = theta[:, done & settled]
        going = np.flatnonzero(~done & np.isfinite(distance))
        if not len(going):
            break
        rows, theta = rows[going], theta[:, going]
        surface = Surface.at(population, surface.batch.take(going), points[:, rows], surface.reml)
    return found, points


def climb(surface: Surface, theta: Array) -> tuple[Array, Array]:
    """Newton's method on every data set at once. Gives θ, and which sets reached a maximum."""
    theta, rows = theta.copy(), np.arange(theta.shape[1])
    settled = np.zeros(len(rows), bool)
    for _ in range(100):
        value, gradient, hessian = surface.derivatives(theta[:, rows])
        finite = np.isfinite(value + hessian.sum(axis=(0, 1)))
        curvature, axes = np.linalg.eigh(np.where(finite, -hessian, 0).T)
        along = np.einsum("bji,jb->bi", axes, gradient) / np.maximum(np.abs(curvature), 1e-9)
        # At a saddle, such as a variance wrongly at 0, the gradient vanishes: push off it.
        along += np.where(curvature < -1e-4, np.copysign(0.05, along), 0)
        step = np.einsum("bij,bj->ib", axes, along)
        length = np.abs(step).max(axis=0)
        step /= np.maximum(length, 1)
        top = finite & (length < 1e-4) & (curvature[:, 0] > 1e-9)
        settled[rows[top]] = True
        trying = np.flatnonzero(finite & ~top)
        for _ in range(25):
            if not len(trying):
                break
            there = surface.take(trying).evaluate(theta[:, rows[trying]] + step[:, trying])[0]
            trying = trying[~(there >= value[trying] - 1e-9)]
            step[:, trying] /= 2
        theta[:, rows] = surface.population.tidy(theta[:, rows] + np.where(finite, step, 0))
        going = np.setdiff1d(np.flatnonzero(finite & ~top), trying)
        if not len(going):
            break
        rows, surface = rows[going], surface.take(going)
    return theta, settled
