"""The trivariate reduction: X₁ = Y₁ + Y₃ and X₂ = Y₂ + Y₃, for independent gamma Y's of scale 1.

Given the shared part Y₃ = y, the two are independent. So each joint density or probability is one
integral over y: Y₃'s density, times a factor for X₁ and a factor for X₂.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from relbook._types import Array
from relbook.degradation.gamma.passage import log_above, log_below

_REACH = 25.0  # the nodes come within exp(−25) of each end
_NEGLIGIBLE = 25.0  # so does the smallest term that is kept, relative to the largest
_LEAST = 1e-12  # a shape that stands in for 0, where the gamma law is a point
_BATCH = 128  # integrals at a time, so that the work stays in the cache


def log_pdf(shape: Array, x: Array) -> Array:
    """The log density of a gamma variable of scale 1."""
    return (shape - 1) * np.log(x) - x - special.gammaln(shape)


def log_joint(shapes: Array, shared: Array, x: Array, below: Array | bool = False) -> Array:
    """The log joint density at each column of ``x``; where ``below``, of X < x instead of X = x.

    ``shapes`` has a row for each of X₁ and X₂, and ``shared`` is the shape of Y₃.
    """
    below = np.broadcast_to(below, x.shape)
    order = np.argsort(x, axis=0)  # the smaller x ends the integral
    shapes, x, below = (np.take_along_axis(each, order, axis=0) for each in (shapes, x, below))
    kinds, logs = below[0] + 2 * below[1], np.empty(len(shared))
    for kind in np.unique(kinds):
        factors = [log_below if kind & bit else log_pdf for bit in (1, 2)]
        rows = kinds == kind
        logs[rows] = _over_shared(factors, shapes[:, rows], shared[rows], x[:, rows])
    return logs


def log_both_above(shapes: Array, shared: Array, x: Array) -> Array:
    """log P(X₁ > x₁, X₂ > x₂), summed over Y₃ below both x's, between them and above both."""
    order = np.argsort(x, axis=0)
    shapes, x = (np.take_along_axis(each, order, axis=0) for each in (shapes, x))
    common = np.maximum(shared, _LEAST * shapes.min(axis=0))[:, None]
    own = np.maximum(shapes[1] - shared, _LEAST)[:, None]
    between = _integrate(
        lambda i, y, rest: log_pdf(common[i], x[0, i, None] + y) + log_above(own[i], rest),
        np.maximum(x[1] - x[0], _LEAST * x[1]),
        np.ones_like(shapes),
        1e-7,
    )
    under = _over_shared([log_above, log_above], shapes, shared, x)
    return np.logaddexp.reduce([under, between, log_above(common[:, 0], x[1])])


def sample(shapes: Array, shared: Array, rng: np.random.Generator) -> Array:
    """Draw (X₁, X₂), as two rows."""
    return rng.gamma(np.maximum(shapes - shared, 0)) + rng.gamma(shared)


def _over_shared(factors: list[Callable], shapes: Array, shared: Array, x: Array) -> Array:
    """log ∫ f₃(y) A(x₁ − y) B(x₂ − y) dy from 0 to x₁ ≤ x₂, for ``factors`` log A and log B."""
    first, second = np.maximum(shapes - shared, _LEAST)[:, :, None]
    common = np.maximum(shared, _LEAST * shapes.min(axis=0))[:, None]
    gap = np.maximum(x[1] - x[0], 1e-9 * x[0])[:, None]  # at x₁ = x₂ a density can be infinite
    power = first[:, 0] if factors[0] is log_pdf else np.ones(len(shared))

    def integrand(i: Array, y: Array, rest: Array) -> Array:
        own = factors[0](first[i], rest) + factors[1](second[i], rest + gap[i])
        return log_pdf(common[i], y) + own

    tolerance = 1e-4 if log_pdf in factors else 1e-7
    return _integrate(integrand, x[0], np.array([common[:, 0], power]), tolerance)


def _integrate(
    integrand: Callable[..., Array], length: Array, powers: Array, tolerance: float
) -> Array:
    """log ∫ exp(integrand(row, y, length − y)) dy from 0 to ``length``, for each row.

    Near each end the function goes as (distance)^(power − 1), which is infinite for a power below
    1. Putting y = length/(1 + exp(−s)) turns those ends into tails exp(−power·|s|). The trapezium
    rule in s then converges fast, and its terms beyond the last node are a geometric series. Large
    shapes make a narrow peak instead, on which the nodes close in until half of them agree with
    all to ``tolerance``. The result then has about twice as many digits right.
    """
    logs = np.empty(len(length))
    for rows in np.array_split(np.arange(len(length)), 1 + len(length) // _BATCH):
        s = np.linspace(-_REACH, _REACH, 101)[None]
        for nodes in (101, 201, 401, 801, 1601, 0):
            odds, step = np.exp(s), s[:, 1] - s[:, 0]
            rest = length[rows, None] / (1 + odds)
            stretch = np.log(length[rows, None]) + np.log(odds / (1 + odds) ** 2)
            terms = integrand(rows, rest * odds, rest) + stretch
            top = terms.max(axis=1)
            weights = np.exp(terms - top[:, None])
            outer = weights[:, [0, -1]].T * (abs(s[:, [0, -1]].T) == _REACH)
            total, half = (
                h * (w.sum(axis=1) + (outer / np.expm1(np.minimum(powers[:, rows] * h, 99))).sum(0))
                for h, w in ((step, weights), (2 * step, weights[:, ::2]))
            )
            logs[rows] = top + np.log(total)
            rough = abs(half / total - 1) > tolerance
            if not (rough.any() and nodes):
                break
            kept = weights[rough] > np.exp(-_NEGLIGIBLE)
            kept[:, [0, -1]] |= (outer / powers[:, rows]).T[rough] > np.exp(-_NEGLIGIBLE)
            s, rows, at = np.broadcast_to(s, terms.shape)[rough], rows[rough], np.arange(len(kept))
            low = s[at, np.maximum(kept.argmax(axis=1) - 1, 0)]
            high = s[at, -np.maximum(kept[:, ::-1].argmax(axis=1), 1)]
            s = np.linspace(low, high, nodes, axis=1)
    return logs
