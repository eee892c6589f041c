"""Percentiles of a life distribution that has no closed-form inverse."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special
from scipy.optimize import brentq

from relbook._types import Array


def log_quantile(z: Callable[[Array], Array], p: Array, guess: float) -> Array:
    """The log times at which ``z`` = Φ⁻¹(F) reaches Φ⁻¹(p), sought outwards from a guess."""

    @cache
    def at(log_time: float) -> float:
        return float(z(np.exp([log_time]))[0])

    def solve(target: float) -> float:
        near = np.log(guess)
        step = 0.25 if at(near) < target else -0.25
        while (at(near + step) < target) == (step > 0) and abs(step) < 500:
            near, step = near + step, 2 * step
        if not (at(near) - target) * (at(near + step) - target) <= 0:
            return np.nan
        return brentq(lambda x: at(x) - target, near, near + step, xtol=1e-13)

    return np.array([solve(target) for target in special.ndtri(p)])
