"""The time at which a gamma process first passes a threshold.

Everything here is free of units. ``shape`` is vt, the shape gathered by time t, and ``room`` is
w = (threshold − start)/u. A law is given by its *score* z = Φ⁻¹(F), which keeps its precision in
both tails.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from relbook._types import Array
from relbook.life.distributions import NORMAL

_TINY = 1e-280  # below this, SciPy's incomplete gamma functions are about to underflow


def log_below(shape: Any, x: Any) -> Array:
    """log P(X < x) for a gamma variable of scale 1."""
    shape, x = np.broadcast_arrays(*np.atleast_1d(shape, x))
    p = special.gammainc(shape, x)
    logs, far = np.log(np.maximum(p, _TINY)), p < _TINY
    if far.any():
        a, x = shape[far], x[far]
        series = special.hyp1f1(1, a + 1, x)
        logs[far] = special.xlogy(a, x) - x - special.gammaln(a + 1) + np.log(series)
    return logs


def log_above(shape: Any, x: Any) -> Array:
    """log P(X > x) for a gamma variable of scale 1."""
    shape, x = np.broadcast_arrays(*np.atleast_1d(shape, x))
    q = special.gammaincc(shape, x)
    logs, far = np.log(np.maximum(q, _TINY)), q < _TINY
    if far.any():
        a, x = shape[far], x[far]
        fraction = x - a + 1 + (a - 1) / (x - a + 3)  # Legendre's continued fraction, cut short
        logs[far] = special.xlogy(a, x) - x - special.gammaln(a) - np.log(fraction)
    return logs


def score(log_failed: Array, log_working: Array) -> Array:
    """Φ⁻¹(F), from whichever of log F and log S is the more precise."""
    z = special.ndtri_exp(np.minimum(log_failed, log_working))
    return np.where(log_failed < log_working, z, -z)


def exact(shape: Array, room: float) -> Array:
    """A path never falls, so it has failed by time t just when it is then above the threshold."""
    return score(log_above(shape, room), log_below(shape, room))


def birnbaum_saunders(shape: Array, room: float) -> Array:
    """The level is taken as normal, with the gamma law's mean and variance."""
    return (shape - room) / np.sqrt(shape)


def inverse_gaussian(shape: Array, room: float) -> Array:
    """F = Φ(a) + exp(2w) Φ(−b), with a, b = (vt ∓ w)/√(vt).

    The two terms share the factor exp(−a²/2). Taking it out leaves nothing that can overflow.
    """
    a, b = (shape - room) / np.sqrt(shape), (shape + room) / np.sqrt(shape)
    side = np.where(a < 0, 1, -1)
    rest = special.erfcx(np.abs(a) / np.sqrt(2)) + side * special.erfcx(b / np.sqrt(2))
    return side * special.ndtri_exp(np.log(rest / 2) - a**2 / 2)


LAWS = {
    "exact": exact,
    "birnbaum_saunders": birnbaum_saunders,
    "inverse_gaussian": inverse_gaussian,
}


def mean_shape(method: str, room: float) -> float:
    """v E[T]. The exact one is w + ½, less a term that fades as exp(−w).

    That term comes from inverting the Laplace transform 1/{s log(1 + s)} of the mean.
    """
    if method != "exact":
        return room + 0.5 * (method == "birnbaum_saunders")
    y = np.arange(-40, 60, 0.25)
    fading = np.exp(-room * (1 + np.exp(y))) * special.expit(y) / (np.pi**2 + y**2)
    return room + 0.5 - 0.25 * fading.sum()


def log_density(z: Callable[[Array], Array], time: Array) -> Array:
    """log f(t) = log φ(z) + log dz/dt, for the score ``z`` of a time."""
    step = 1e-4
    slope = (z(time * np.exp(step)) - z(time * np.exp(-step))) / (2 * step * time)
    return NORMAL.logpdf(z(time)) + np.log(slope)
