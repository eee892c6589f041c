"""The censored log-likelihood, with exact derivatives.

θ holds the coefficients of the standardised design, then log σ unless the distribution fixes it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relbook._types import Array
from relbook.inference.likelihood import Derivatives, Likelihood
from relbook.life.data import LifeData
from relbook.life.distributions import STRAIGHT, Distribution
from relbook.life.stress import Design

_BLOCK = 16_384  # rows at a time: the work stays in the processor's cache


class _Block(NamedTuple):
    """Rows of one kind. ``ends`` holds the log times that bound them: one array, or two."""

    kind: str
    rows: Array
    x: Array
    ends: list[Array]


class LifeLikelihood:
    """ℓ(θ) = Σ count · log f(t) over exact times, + Σ count · log[F(upper) − F(lower)]."""

    def __init__(self, data: LifeData, distribution: Distribution, design: Design) -> None:
        self.data, self.distribution = data, distribution
        self.size = 1 + len(design.stress)
        self.blocks = list(_blocks(data, design))
        self.log_exact = np.log(data.lower, where=data.exact, out=np.zeros(len(data.lower)))

    def weighted(self, count: Array) -> Likelihood:
        """The likelihood in which each row stands for ``count`` units."""
        weights = [count[block.rows] for block in self.blocks]
        constant = float(-count @ self.log_exact)  # from the density of log T to that of T

        def exact(theta: Array) -> Derivatives:
            free = len(theta)
            log_sigma = theta[-1] if self.distribution.free_sigma else 0.0
            value, gradient = constant, np.zeros(self.size + 1)
            hessian = np.zeros((self.size + 1, self.size + 1))
            for block, weight in zip(self.blocks, weights, strict=True):
                term = self._failures if block.kind == "exact" else self._censored
                value += term(block, weight, theta[: self.size], log_sigma, gradient, hessian)
            return value, gradient[:free], hessian[:free, :free]

        return Likelihood(lambda theta: exact(theta)[0], exact)

    def start(self) -> Array:
        """Least squares, moved up for the survivors, with σ wide enough for every row."""
        count = np.concatenate([self.data.count[block.rows] for block in self.blocks])
        x = np.concatenate([block.x for block in self.blocks], axis=1)
        y = np.concatenate([sum(block.ends) / len(block.ends) for block in self.blocks])
        beta = np.linalg.lstsq((x * count) @ x.T, (x * count) @ y, rcond=None)[0]
        residual = y - beta @ x
        if not self.distribution.free_sigma:
            beta[0] += max(residual.max() - 5, 0)
            return beta
        warped = self.distribution.warp.forward(residual)
        sigma = max(np.sqrt(count @ warped**2 / count.sum()), np.abs(warped).max() / 5)
        failed = self.data.count @ self.data.failed / count.sum()
        beta[0] -= np.sqrt(count @ residual**2 / count.sum()) * np.log(failed)
        return np.append(beta, np.log(sigma if sigma > 1e-9 else 1))

    def _failures(
        self, block: _Block, w: Array, beta: Array, log_sigma: float, grad: Array, hess: Array
    ) -> float:
        """Σ w log f(t). Its derivatives are added to ``grad`` and ``hess``."""
        law, warp = self.distribution.standard, self.distribution.warp
        r = block.ends[0] - beta @ block.x
        z = warp.forward(r) / np.exp(log_sigma)
        self._chain(block.x, r, z, log_sigma, w * law.slope(z), w * law.bend(z), grad, hess)
        grad[-1] -= w.sum()
        value = w @ law.logpdf(z) - w.sum() * log_sigma
        if warp is not STRAIGHT:  # the density also holds the factor w′(r)
            first, second, third = warp.derivatives(r)
            value += w @ np.log(first)
            grad[:-1] -= block.x @ (w * second / first)
            hess[:-1, :-1] += (block.x * (w * (third / first - (second / first) ** 2))) @ block.x.T
        return float(value)

    def _censored(
        self, block: _Block, w: Array, beta: Array, log_sigma: float, grad: Array, hess: Array
    ) -> float:
        """Σ w log P, P = F(upper) − F(lower). Derivatives are added to ``grad`` and ``hess``."""
        law = self.distribution.standard
        rs = [end - beta @ block.x for end in block.ends]
        zs = [self.distribution.warp.forward(r) / np.exp(log_sigma) for r in rs]
        if block.kind == "interval":  # subtract in the tail where the difference keeps its digits
            high: Array = zs[0] > 0
            outer = np.where(high, law.logsf(zs[0]), law.logcdf(zs[1]))
            inner = np.where(high, law.logsf(zs[1]), law.logcdf(zs[0]))
            log_p, signs = outer + np.log(-np.expm1(np.subtract(inner, outer))), [-1, 1]
        elif block.kind == "right":
            log_p, signs = law.logsf(zs[0]), [-1]
        else:
            log_p, signs = law.logcdf(zs[0]), [1]
        score = np.zeros((self.size + 1, len(w)))
        for sign, r, z in zip(signs, rs, zs, strict=True):
            ratio = sign * np.exp(law.logpdf(z) - log_p)
            bend = np.where(ratio == 0, 0, ratio * law.slope(z))
            score += ratio * self._chain(block.x, r, z, log_sigma, w * ratio, w * bend, grad, hess)
        hess -= (score * w) @ score.T
        return float(w @ log_p)

    def _chain(
        self,
        x: Array,
        r: Array,
        z: Array,
        log_sigma: float,
        slope: Array,
        bend: Array,
        grad: Array,
        hess: Array,
    ) -> Array:
        """Carry a first and a second derivative by z over to θ. Gives ∂z/∂θ."""
        first, second, _ = self.distribution.warp.derivatives(r)
        dz = np.empty((self.size + 1, len(z)))
        dz[:-1], dz[-1] = x * (-first / np.exp(log_sigma)), -z
        gradient = dz @ slope
        grad += gradient
        hess += (dz * bend) @ dz.T
        hess[-1] -= gradient  # z is proportional to 1/σ, so ∂²z/∂θ∂log σ = −∂z/∂θ
        hess[:-1, -1] -= gradient[:-1]
        if self.distribution.warp is not STRAIGHT:
            hess[:-1, :-1] += (x * (slope * second / np.exp(log_sigma))) @ x.T
        return dz


def _blocks(data: LifeData, design: Design) -> Iterator[_Block]:
    """Rows sorted by kind. One with no units, or that survived time 0, adds nothing to ℓ."""
    exact, failed, started = data.exact, data.failed, data.lower > 0
    kinds = {
        "exact": (exact, [data.lower]),
        "right": (started & ~failed, [data.lower]),
        "left": (failed & ~started, [data.upper]),
        "interval": (failed & started & ~exact, [data.lower, data.upper]),
    }
    for kind, (mask, ends) in kinds.items():
        found = np.flatnonzero(mask & (data.count > 0))
        for first in range(0, len(found), _BLOCK):
            rows = found[first : first + _BLOCK]
            stress = data.stress[:, rows]
            logs = [np.log(end[rows]) - design.known(stress) for end in ends]
            yield _Block(kind, rows, design.matrix(stress), logs)
