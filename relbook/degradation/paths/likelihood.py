r"""The marginal likelihood of paths, with its exact gradient, for many data sets at once.

Near a point b̂ of its own, unit i's path is linear: its readings leave residuals e, and move with
b at the rates Z. With weights W = diag(1/σ²), put A = ZᵀWZ and c = ZᵀWe. The integral over b is
then a normal one, and with S = L²

    −2ℓᵢ = Σ log 2πσ² + log|I + AS| + (e − Zδ)ᵀW(e − Zδ) + gᵀSg,

where g = (I + AS)⁻¹{c + A(b̂ − m)}, and b̂ + δ = m + Sg is the unit's conditional mean. For a
straight path this is exact. For a curved one it is Laplace's approximation, once δ = 0, with the
path's second derivatives left out of the curvature.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from relbook._types import Array
from relbook.degradation.paths.population import Population
from relbook.inference.likelihood import Derivatives, Likelihood


@dataclass(frozen=True)
class Batch:
    """Data sets with the same units and times, a row each. ``kept`` marks the readings taken."""

    time: Array
    counts: Array
    value: Array
    kept: Array

    @classmethod
    def single(cls, time: Array, counts: Array, value: Array) -> "Batch":
        """A batch of one data set."""
        return cls(time, counts, value[None], np.ones((1, len(time)), bool))

    def take(self, rows: Array) -> "Batch":
        """Some of the data sets."""
        return replace(self, value=self.value[rows], kept=self.kept[rows])

    def by_unit(self, terms: Array) -> Array:
        """Sum over each unit's readings."""
        return np.add.reduceat(terms, np.cumsum(self.counts) - self.counts, axis=-1)

    def by_reading(self, per_unit: Array) -> Array:
        """Repeat for each of a unit's readings."""
        return np.repeat(per_unit, self.counts, axis=-1)


class Units(NamedTuple):
    """What each unit's readings say, given θ."""

    shift: Array  # δ
    cov: Array  # the covariance of b, given the readings
    score: Array  # g, the derivative of ℓᵢ by m
    information: Array  # about m
    inverse: Array  # (I + AS)⁻¹
    penalty: Array  # log|I + AS| + gᵀSg


@dataclass(frozen=True)
class Surface:
    """The log-likelihood of each data set, with its paths made linear at ``point``.

    ``columns`` holds Z and then e. ``sums`` holds their weighted products, by :meth:`weighted`.
    """

    population: Population
    batch: Batch
    reml: bool
    point: Array
    columns: Array
    totals: Array
    sums: Array

    @classmethod
    def at(cls, population: Population, batch: Batch, point: Array, reml: bool) -> "Surface":
        """Make each unit's path linear at its own b."""
        shape, beta = population.shape, batch.by_reading(population.beta(point))
        slopes = shape.slopes(batch.time, beta, population.axes)
        columns = np.where(batch.kept, [*slopes, batch.value - shape(batch.time, beta)], 0)
        sums = batch.by_unit(columns * columns[:, None])[None]
        totals = population.terms(batch.time) @ batch.kept.T
        return cls(population, batch, reml, point, columns, totals, sums)

    def take(self, rows: Array) -> "Surface":
        """Some of the data sets, in their order."""
        if len(rows) == len(self.batch.value):
            return self
        arrays = self.point[:, rows], self.columns[:, rows], self.totals[:, rows]
        batch = self.batch.take(rows)
        return Surface(self.population, batch, self.reml, *arrays, self.sums[..., rows, :])

    def weighted(self, theta: Array) -> Array:
        """Σ x [Z e]ᵀW[Z e] for each term x of log σ, but for the factor that α₀ gives W."""
        if self.population.variance_center is None:
            return self.sums
        x, size = self.population.terms(self.batch.time)[1], len(self.columns)
        columns = self.columns * np.exp(-np.outer(theta[-1], x))
        sums = np.empty((2, *self.sums.shape[1:]))
        for i in range(size):
            for j in range(i + 1):
                product = columns[i] * columns[j]
                both = self.batch.by_unit(product), self.batch.by_unit(product * x)
                sums[:, i, j] = sums[:, j, i] = both
        return sums

    def units(self, theta: Array, sums: Array | None = None) -> Units:
        """Condition each unit on its readings."""
        mean, root, alpha = self.population.split(theta)
        sums = self.weighted(theta) if sums is None else sums
        scaled = sums[0, :-1] * np.exp(-2 * alpha[0])[:, None]
        a, c, away = scaled[:, :-1], scaled[:, -1], self.point - mean[..., None]
        cov = _times(root, root)[..., None]
        inverse, logdet = _invert(np.eye(len(mean))[..., None, None] + _times(a, cov))
        score = _apply(inverse, c + _apply(a, away))
        effect = _apply(cov, score)
        penalty = logdet + (score * effect).sum(axis=0)
        return Units(
            effect - away, _times(cov, inverse), score, _times(inverse, a), inverse, penalty
        )

    def evaluate(self, theta: Array, sums: Array | None = None) -> tuple[Array, Array]:
        """ℓ and its gradient. REML adds −½ log|information about the mean|."""
        mean, root, alpha = self.population.split(theta)
        sums = self.weighted(theta) if sums is None else sums
        shift, cov, score, information, inverse, penalty = self.units(theta, sums)
        precision = np.exp(-2 * alpha[0])
        residual = np.concatenate([-shift, np.ones_like(shift[:1])])
        squares = np.einsum("xijbn,ijbn->xb", sums, residual * residual[:, None]) * precision
        value = -(penalty.sum(axis=-1) + squares[0] + self.totals[0] * np.log(2 * np.pi)) / 2
        value -= (alpha * self.totals).sum(axis=0)
        by_cov = score * score[:, None] - information
        if self.reml:
            of_mean, logdet = _invert(information.sum(axis=-1, keepdims=True))
            value += (len(mean) * np.log(2 * np.pi) - logdet[:, 0]) / 2
            value += np.linalg.slogdet(self.population.axes)[1]
            by_cov += _times(_times(information, of_mean), information)
            cov = cov + _times(_times(inverse.swapaxes(0, 1), of_mean), inverse)
        unknown = np.einsum("xijbn,ijbn->xb", sums[:, :-1, :-1], cov) * precision
        by_root, by_alpha = _times(by_cov.sum(axis=-1), root), squares + unknown - self.totals
        by_root += by_root.swapaxes(0, 1) * (1 - np.eye(len(mean)))[..., None]
        return value, self.population.join(score.sum(axis=-1), by_root, by_alpha)

    def derivatives(self, theta: Array) -> tuple[Array, Array, Array]:
        """ℓ, its gradient, and its Hessian from differences of the gradient."""
        sums, step = self.weighted(theta), 1e-6
        value, gradient = self.evaluate(theta, sums)
        moved = theta + step * np.eye(len(theta))[..., None]
        rows = [self.evaluate(near, sums)[1] for near in moved[:-1]]
        hessian = (np.array([*rows, self.evaluate(moved[-1])[1]]) - gradient) / step
        return value, gradient, (hessian + hessian.swapaxes(0, 1)) / 2

    def likelihood(self) -> Likelihood:
        """The likelihood of a batch of one."""

        def exact(theta: Array) -> Derivatives:
            value, gradient, hessian = self.derivatives(theta[:, None])
            return value[0], gradient[:, 0], hessian[..., 0]

        return Likelihood(lambda theta: self.evaluate(theta[:, None])[0][0], exact)


def _times(left: Array, right: Array) -> Array:
    return np.einsum("ij...,jk...->ik...", left, right)


def _apply(matrix: Array, vector: Array) -> Array:
    return np.einsum("ij...,j...->i...", matrix, vector)


def _invert(matrix: Array) -> tuple[Array, Array]:
    """Inverses and log determinants. The usual 2 × 2 case is ten times faster written out."""
    if len(matrix) == 2:
        (a, b), (c, d) = matrix
        determinant = a * d - b * c
        return np.array([[d, -b], [-c, a]]) / determinant, np.log(determinant)
    logdet = np.log(np.linalg.det(matrix.T)).T
    usable = np.where(np.isfinite(logdet), matrix, np.eye(len(matrix))[..., None, None])
    return np.linalg.inv(usable.T).T, logdet
