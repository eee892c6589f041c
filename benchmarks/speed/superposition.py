"""A master curve of 13 sweeps of 16 readings, and its bands, beside R's mgcv."""

from collections.abc import Iterator

import numpy as np

import relbook as rb
from benchmarks.speed import Timing, best, r

COLUMNS = {"temperature": "temperature_c", "x": "omega_rad_s", "y": "storage_modulus_pa"}
GAM = """
suppressMessages(library(mgcv)); x <- c({x}); y <- c({y}); fit <- gam(y ~ s(x))
grid <- data.frame(x = seq(min(x), max(x), length.out = 200))
cat(cpu({{
  curves <- replicate(1000, {{
    y <- fitted(fit) + rnorm(length(x), 0, sqrt(fit$sig2)); predict(gam(y ~ s(x)), grid)
  }})
  apply(curves, 1, quantile, c(0.025, 0.975))
}}))
"""


def run() -> Iterator[Timing]:
    """The reconstructed polystyrene, with simulated errors."""
    table = rb.datasets.load("polystyrene_reconstructed")
    table["storage_modulus_pa"] *= 10 ** np.random.default_rng(1).normal(0, 0.003, len(table))
    seconds = best(lambda: rb.master_curve(table, **COLUMNS, reference=160))
    yield Timing("Master curve by derivatives, 13 × 16 readings", seconds, aim="about 0.1 s")
    curve = rb.master_curve(table, **COLUMNS, reference=160)
    points = curve.residuals()
    grid = np.logspace(points["log_x"].min(), points["log_x"].max(), 200)
    x, y = (", ".join(f"{value:.5f}" for value in points[name]) for name in ("log_x", "log_y"))
    yield Timing(
        "Its band with the shifts fixed, 1,000 resamples",
        best(lambda: curve.predict(grid, interval="fixed_shifts")),
        "a loop over R's mgcv::gam",
        r(GAM.format(x=x, y=y))[0],
        aim="20 times faster",
    )
    seconds = best(lambda: curve.predict(grid), repeats=2)
    yield Timing("Its band with the shifts estimated again, 1,000 resamples", seconds)
