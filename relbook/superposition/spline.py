"""Penalised cubic B-splines, with the penalty chosen by generalised cross-validation.

Everything here works on many data sets at once, a row each, so a bootstrap needs no loop.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from relbook._types import Array
from relbook.superposition.search import lowest

_LOG_PENALTIES = np.linspace(-16, 20, 73)


class Spline(NamedTuple):
    """Curves m(x) = Σ cⱼ Bⱼ(x), which go on as straight lines past their ends."""

    low: Array
    high: Array
    coefficients: Array

    def __call__(self, x: Array, order: int = 0) -> Array:
        """A derivative of each curve, at a row of x for each or at one row for all."""
        basis, width = _basis(self.coefficients.shape[1]), (self.high - self.low)[:, None]
        u = (x - self.low[:, None]) / width
        inside = np.clip(u, 0, 1)
        design = basis(inside, order)
        if order == 0 and np.abs(u - inside).max() > 1e-12:
            design += (u - inside)[..., None] * basis(inside, 1)
        if len(design) == 1:
            return self.coefficients @ design[0].T / width**order
        return (design @ self.coefficients[..., None])[..., 0] / width**order


class Smooth(NamedTuple):
    """For each data set: spline, effective degrees of freedom, residual sum of squares, log λ."""

    spline: Spline
    edf: Array
    rss: Array
    log_penalty: Array


class Smoother:
    r"""Minimises :math:`\sum (y - m(x))^2 + \lambda \int m''^2` at fixed x, for any y.

    In a basis that makes both terms diagonal, λ merely shrinks each coefficient, so that trying
    another λ or another y costs next to nothing. x has a row for each data set, or one for all.
    """

    def __init__(self, x: Array, size: int) -> None:
        x = np.atleast_2d(x)
        self._ends = low, high = x.min(axis=1), x.max(axis=1)
        design = _basis(size)((x - low[:, None]) / (high - low)[:, None])
        gram, penalty = _flip(design) @ design, _roughness(size) * x.shape[1] / size**5
        whiten = np.linalg.inv(np.linalg.cholesky(gram + penalty))
        fit, turn = np.linalg.eigh(whiten @ gram @ _flip(whiten))
        self._fit = np.where(fit > 1e-10, np.minimum(fit, 1), 0)[:, None]  # 0 if no reading tells
        self._fit[..., -2:] = 1  # straight lines are not penalised
        self._inverse = 1 / np.where(self._fit > 0, self._fit, np.inf)
        self._axes = _flip(whiten) @ turn
        self._design = design @ self._axes

    def __call__(self, y: Array) -> Smooth:
        r"""Fit each row, with the λ that minimises :math:`n\,\text{RSS}/(n - \text{edf})^2`."""
        n, mean = y.shape[1], y.mean(axis=1, keepdims=True)
        centred = (y - mean)[:, None]
        free = centred @ self._design * self._inverse
        floor = ((centred - free @ _flip(self._design)) ** 2).sum(axis=2)
        at_stake = _flip(self._fit * free**2)

        def rss(kept: Array) -> Array:
            return floor + ((1 - kept) ** 2 @ at_stake)[..., 0]

        def gcv(log_penalty: Array) -> Array:
            kept = self._kept(log_penalty)
            return n * rss(kept) / (n - kept.sum(axis=2)) ** 2

        best = lowest(gcv, _LOG_PENALTIES, rounds=1)
        kept = self._kept(best[:, None])
        spline = Spline(*self._ends, ((kept * free) @ _flip(self._axes))[:, 0] + mean)
        return Smooth(spline, kept.sum(axis=2)[:, 0], rss(kept)[:, 0], best)

    def leverage(self, log_penalty: Array) -> Array:
        """Each reading's weight in its own fitted value, for one data set."""
        return self._design[0] ** 2 @ (self._kept(log_penalty[:, None]) * self._inverse)[0, 0]

    def _kept(self, log_penalty: Array) -> Array:
        """The share of each coefficient that survives the penalty. Their sum is the edf."""
        return self._fit / (self._fit + np.exp(log_penalty)[..., None] * (1 - self._fit))


def _flip(matrices: Array) -> Array:
    return matrices.swapaxes(1, 2)


@cache
def _basis(size: int) -> BSpline:
    """``size`` cubic B-splines on evenly spaced knots, which cover 0 to 1."""
    return BSpline(np.arange(-3, size + 1) / (size - 3), np.eye(size), 3)


@cache
def _roughness(size: int) -> Array:
    """The integrals of B″ᵢB″ⱼ. Two Gauss points between each pair of knots make them exact."""
    u = (np.arange(size - 3)[:, None] + 0.5 + np.array([-1, 1]) / np.sqrt(12)).ravel() / (size - 3)
    bends = _basis(size)(u, 2)
    return bends.T @ bends / len(u)
