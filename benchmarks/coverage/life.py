"""Device A's test, simulated from its own fit."""

from collections.abc import Iterator

import numpy as np

import relbook as rb
from benchmarks.coverage import Study

STRESS = {"celsius": rb.Arrhenius(unit="C")}
LEVELS, UNITS, USE = {"celsius": [10, 40, 60, 80]}, np.array([30, 100, 20, 15]), {"celsius": 10}
TRIALS = {"profile": 1000, "wald": 1000, "bootstrap": 600}


def studies() -> Iterator[Study]:
    """A percentile and a probability at the use temperature, and Kaplan–Meier at 60 °C."""
    lognormal, weibull = _fit_device_a("lognormal"), _fit_device_a("weibull")
    yield Study(
        "Arrhenius–lognormal",
        "1% life at 10 °C",
        "165 units",
        lognormal.quantile(0.01, USE)["estimate"].iloc[0],
        lambda scale, rng: _refit(lognormal, "lognormal", scale, rng),
        lambda fit, method, rng: fit.quantile(0.01, USE, interval=method, resamples=500, seed=rng),
        TRIALS,
    )
    yield Study(
        "Arrhenius–Weibull",
        "F(30,000 h) at 10 °C",
        "165 units",
        weibull.cdf(30_000, USE)["estimate"].iloc[0],
        lambda scale, rng: _refit(weibull, "weibull", scale, rng),
        lambda fit, method, rng: fit.cdf(30_000, USE, interval=method, resamples=500, seed=rng),
        TRIALS,
    )
    yield Study(
        "Kaplan–Meier",
        "F(4,000 h) at 60 °C",
        "20 units",
        lognormal.cdf(4000, {"celsius": 60})["estimate"].iloc[0],
        lambda scale, rng: rb.kaplan_meier(
            lognormal.simulate(20 * scale, {"celsius": 60}, stop=5000, seed=rng),
            time="time",
            failed="failed",
        ),
        lambda fit, method, rng: fit.cdf(4000),
        {"logit": 1000},
    )


def _fit_device_a(distribution: str) -> rb.LifeFit:
    columns = {"time": "hours", "failed": "failed", "count": "count"}
    table = rb.datasets.load("device_a")
    return rb.fit_life(table, **columns, distribution=distribution, stress=STRESS)


def _refit(truth: rb.LifeFit, name: str, scale: int, rng: np.random.Generator) -> rb.LifeFit:
    table = truth.simulate(scale * UNITS, LEVELS, stop=5000, seed=rng)
    table = table.value_counts(sort=False).reset_index()  # the survivors share a row
    columns = {"time": "time", "failed": "failed", "count": "count"}
    return rb.fit_life(table, **columns, distribution=name, stress=STRESS)
