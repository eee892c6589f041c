r"""The standard bivariate normal distribution, with a correlation r from 0 to nearly 1.

The derivative of Φ₂(a, b; r) by r is the density φ₂(a, b; r), so Φ₂ is its value under
independence, Φ(a)Φ(b), plus the integral of φ₂ from 0 to r. Both parts are positive: nothing
cancels, and the far tails keep their digits. With r = tanh u the integrand is smooth however near
r is to 1, and one fixed Gauss–Legendre rule serves every point.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from relbook._types import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / (4 * np.pi)  # on (0, 1), with φ₂'s 1/2π


def excess(a: Array, b: Array, r: float) -> Array:
    """Φ₂(a, b; r) − Φ(a)Φ(b), for finite a and b. It is the same at (−a, −b)."""
    end = np.arctanh(r)
    u = end * _NODES
    growth = np.exp(2 * u)
    exponent = np.array([a + b, a - b]).T ** 2 @ np.array([1 + 1 / growth, 1 + growth])
    return np.exp(exponent / -8) @ (end * _WEIGHTS / np.cosh(u))


def both_above(a: Array, b: Array, r: float) -> Array:
    """Pr(Z₁ > a, Z₂ > b) = Φ₂(−a, −b; r)."""
    return ndtr(-a) * ndtr(-b) + excess(a, b, r)


def either_below(a: Array, b: Array, r: float) -> Array:
    """The probit of Pr(Z₁ ≤ a or Z₂ ≤ b). Here a and b may be −∞."""
    a, b = np.maximum(a, -100), np.maximum(b, -100)
    shared, above = excess(a, b, r), ndtr(-a)
    return probit(ndtr(a) + above * ndtr(b) - shared, above * ndtr(-b) + shared)


def probit(failed: Array, working: Array) -> Array:
    """Φ⁻¹(F), from F or from S = 1 − F, whichever is smaller and so has kept its digits."""
    return np.copysign(ndtri(np.maximum(np.minimum(failed, working), 0)), failed - working)
