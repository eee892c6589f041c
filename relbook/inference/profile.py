r"""The profile likelihood of any smooth quantity g(θ).

Nothing is reparameterised. A spring ties g(θ) to a target v, and ℓ(θ) − ½κ(g(θ) − v)² is
maximised. Among all θ with the same g the spring pulls equally, so the maximiser is an exact point
of the profile; moving v moves that point along it.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from relbook._types import Array
from relbook.errors import FitError
from relbook.inference.likelihood import Derivatives, Likelihood, differences, jacobian
from relbook.inference.maximise import Maximum, climb

# κ, in units of the profile's curvature at its peak. A soft spring is the quickest to solve, but
# it snaps across a stretch where the profile bends upward; the next one is then tried.
_SPRINGS = (10.0, 1e3, 1e5)


class Profile:
    """The profile of ``quantity``. Distances from its estimate are in standard errors."""

    def __init__(self, maximum: Maximum, quantity: Callable[[Array], float]) -> None:
        self.maximum, self.quantity = maximum, quantity
        self.estimate = quantity(maximum.theta)
        slope = jacobian(quantity, maximum.theta, maximum.likelihood.bounds)[0]
        spread = maximum.cov + np.diag(0.01 * maximum.on_bound)  # a first scale, on a bound
        self.error = float(np.sqrt(slope @ spread @ slope))

    def point(self, distance: float, start: Array, spring: float) -> tuple[Array, float]:
        """Pull the quantity about ``distance`` away. Gives θ, and the root of the deviance."""
        likelihood = self.maximum.likelihood
        target = self.estimate + distance * self.error * (1 + 1 / spring)
        stiffness = spring / self.error**2

        def tied(theta: Array) -> float:
            return likelihood.value(theta) - stiffness * (self.quantity(theta) - target) ** 2 / 2

        def derivatives(theta: Array) -> Derivatives:
            value, gradient, hessian = likelihood.derivatives(theta)
            g, slope, bend = differences(self.quantity, theta, likelihood.bounds)
            pull = stiffness * (g - target)
            return (
                value - pull * (g - target) / 2,
                gradient - pull * slope,
                hessian - pull * bend - stiffness * np.outer(slope, slope),
            )

        theta, _, _ = climb(Likelihood(tied, derivatives, likelihood.bounds), start, 60)
        with np.errstate(all="ignore"):
            drop = self.maximum.value - likelihood.value(theta)
        if drop < -1e-3:
            raise FitError(
                "Profiling found a higher likelihood far from the estimate, so the data support "
                "more than one fit. Try a simpler model."
            )
        return theta, float(np.sqrt(2 * max(drop, 0)))

    def limit(self, level: float, side: int) -> float:
        """The lower (``side`` −1) or upper (+1) limit: infinite if the data set none."""
        if self.error == 0:
            return self.estimate
        for spring in _SPRINGS:
            if (found := self._cross(ndtri((1 + level) / 2), side, spring)) is not None:
                return found
        raise FitError('The profile likelihood could not be followed. Try interval="wald".')

    def _cross(self, wanted: float, side: int, spring: float) -> float | None:
        """Where the root of the deviance equals ``wanted``, by a bracketed secant search."""
        inside, outside, last = 0.0, np.inf, (0.0, 0.0)
        distance, start, reached = wanted, self.maximum.theta, self.estimate
        for _ in range(30):
            theta, root = self.point(side * distance, start, spring)
            value = self.quantity(theta)
            if abs(root - wanted) < 1e-6:
                return value
            if outside - inside < 1e-6:
                return value if abs(root - wanted) < 1e-3 else None
            if root > wanted:
                outside = distance
            elif outside == np.inf and self._stuck(theta, value - reached):
                return value
            elif distance > 1e4:
                return side * np.inf
            else:
                inside, start, reached = distance, theta, value
            rise = (root - last[1]) / (distance - last[0])
            secant = distance + (wanted - root) / rise if rise > 0 else np.inf
            last = distance, root
            fallback = min((inside + outside) / 2, 3 * distance)
            distance = secant if inside < secant < min(outside, 3 * distance) else fallback
        return None

    def _stuck(self, theta: Array, advance: float) -> bool:
        """Whether a bound on the parameters stops the quantity from going further."""
        bounds = self.maximum.likelihood.bounds
        touching = bounds is not None and bool(((theta <= bounds[0]) | (theta >= bounds[1])).any())
        return touching and abs(advance) < 1e-9 * self.error

    def curve(self) -> tuple[Array, Array]:
        """Values of the quantity, and their relative likelihood down to about 0.01."""
        points = {self.estimate: 1.0}
        for side in (-1, 1):
            theta, distance = self.maximum.theta, 0.0
            for _ in range(60):
                distance = distance * 1.03 + 0.1
                theta, root = self.point(side * distance, theta, _SPRINGS[1])
                points[self.quantity(theta)] = np.exp(-(root**2) / 2)
                if root > 3:
                    break
        values, relative = np.array(sorted(points.items())).T
        return values, relative
