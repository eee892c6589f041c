"""The Birnbaum–Saunders likelihood when the median β and the shape α both depend on stress.

log β and log α are straight lines in the standardised log stress. θ holds the level and slope of
log β, then the level of log α. The slope of log α is κ times that of log β, so that α ∝ β^κ; where
κ is None, it is a fourth entry of θ.
"""

from typing import Any

import numpy as np
from scipy.special import erfcx

from relbook._types import Array
from relbook.inference.likelihood import Derivatives, Likelihood
from relbook.life.data import LifeData
from relbook.life.distributions import DISTRIBUTIONS, NORMAL
from relbook.life.likelihood import LifeLikelihood
from relbook.life.stress import Design

BIRNBAUM_SAUNDERS = DISTRIBUTIONS["birnbaum_saunders"]

#: Each row's log-likelihood, and its first (2, n) and second (2, 2, n) derivatives by log β, log α.
Terms = tuple[Array, Array, Array]


def lines(kappa: float | None) -> Array:
    """The matrix that turns θ into the level and slope of log β, and those of log α."""
    return np.eye(4) if kappa is None else np.vstack([np.eye(3), [0, kappa, 0]])


def z_and_w(residual: Array, alpha: Any) -> tuple[Array, Array]:
    """Z = (2/α) sinh(r/2), which is standard normal, and W = (2/α) cosh(r/2); r is log(t/β)."""
    return 2 / alpha * np.sinh(residual / 2), 2 / alpha * np.cosh(residual / 2)


def scale_information(alpha: Any) -> Any:
    """C(α)/4: the expected information about log β in one failure. That about log α is 2."""
    return (2 + 4 / alpha**2 - np.sqrt(2 * np.pi) / alpha * erfcx(np.sqrt(2) / alpha)) / 4


class FatigueLikelihood(LifeLikelihood):
    """ℓ(θ) = Σ count · log f(t) over failures, + Σ count · log[F(upper) − F(lower)] otherwise."""

    def __init__(self, data: LifeData, design: Design, kappa: float | None) -> None:
        super().__init__(data, BIRNBAUM_SAUNDERS, design)
        self.kappa, self.lines = kappa, lines(kappa)

    def weighted(self, count: Array) -> Likelihood:
        """The likelihood in which each row stands for ``count`` units."""
        constant = float(-count @ self.log_exact)  # from the density of log T to that of T
        weighted_x = [block.x * count[block.rows] for block in self.blocks]

        def exact(theta: Array) -> Derivatives:
            value, gradient, hessian = constant, np.zeros((2, 2)), np.zeros((2, 2, 2, 2))
            coefficients = (self.lines @ theta).reshape(2, 2)
            for block, wx in zip(self.blocks, weighted_x, strict=True):
                log_beta, log_alpha = coefficients @ block.x
                ends = [z_and_w(end - log_beta, np.exp(log_alpha)) for end in block.ends]
                log_l, slope, bend = (
                    _failures(*ends[0]) if block.kind == "exact" else _censored(ends, block.kind)
                )
                value += wx[0] @ log_l
                gradient += slope @ wx.T
                hessian += (bend[:, None] * wx[:, None]) @ block.x.T
            hessian_of_theta = self.lines.T @ hessian.reshape(4, 4) @ self.lines
            return value, gradient.ravel() @ self.lines, hessian_of_theta

        return Likelihood(lambda theta: exact(theta)[0], exact)

    def start(self) -> Array:
        """Least squares on the log lives, with the same α at every stress."""
        return np.append(super().start(), [0.0] * (self.kappa is None))


def _failures(z: Array, w: Array) -> Terms:
    """The density of log T is φ(Z) W/2."""
    log_density = NORMAL.logpdf(z) + np.log(w / 2)
    slope = np.array([(z * w - z / w) / 2, z**2 - 1])
    bend = np.array([[(1 - w**2 - z**2 - (z / w) ** 2) / 4, -z * w], [-z * w, -2 * z**2]])
    return log_density, slope, bend


def _censored(ends: list[tuple[Array, Array]], kind: str) -> Terms:
    """A run-out has probability Φ(−Z); a failure found at an inspection, a difference of Φ's."""
    first, last = ends[0][0], ends[-1][0]
    signs = {"right": [-1], "left": [1], "interval": [-1, 1]}[kind]
    if kind == "interval":  # subtract in the tail where the difference keeps its digits
        outer, inner = NORMAL.logcdf(np.where(first > 0, [-first, -last], [last, first]))
        log_p = outer + np.log(-np.expm1(inner - outer))
    else:
        log_p = NORMAL.logcdf(signs[0] * first)
    slope, bend = np.zeros((2, len(first))), np.zeros((2, 2, len(first)))
    for sign, (z, w) in zip(signs, ends, strict=True):
        ratio = sign * np.exp(NORMAL.logpdf(z) - log_p)
        dz, ddz = np.array([-w / 2, -z]), np.array([[z / 4, w / 2], [w / 2, z]])
        slope += ratio * dz
        bend += ratio * (ddz - z * dz * dz[:, None])
    return log_p, slope, bend - slope * slope[:, None]
