"""The first resistor's test simulated from its own fit, and pairs from the source's Table 2."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

import relbook as rb
from benchmarks.coverage import Study

COLUMNS = {"unit": "unit", "time": "time"}
SINGLE = rb.gamma_process_model(shape=1.8546, scale=0.0081794)
TRIALS = {"profile": 1000, "wald": 1000, "bootstrap": 800}


def studies() -> Iterator[Study]:
    """One process's early failures; then ρ and a series system, when ρ is 0.78 and when 0.3."""
    yield Study(
        "Gamma process",
        "F(800 h)",
        "120 increments",
        SINGLE.cdf(8, threshold=0.2)["estimate"].iloc[0],
        lambda scale, rng: rb.fit_gamma_process(
            SINGLE.simulate(12 * scale, range(11), seed=rng), **COLUMNS, value="value"
        ),
        lambda fit, method, rng: fit.cdf(
            8, threshold=0.2, interval=method, resamples=200, seed=rng
        ),
        TRIALS,
    )
    for rho in (0.78, 0.3):
        yield from _paired(rho)


def _paired(rho: float) -> Iterator[Study]:
    """Three quantities, which share their fits."""
    truth = rb.bivariate_gamma_model(shape=(2.196, 2.564), scale=(0.047, 0.044), rho=rho)

    @cache
    def fit(scale: int, seed: int) -> Any:
        table = truth.simulate(8 * scale, range(11), seed=seed)
        return rb.fit_bivariate_gamma(table, **COLUMNS, values=("first", "second"))

    def study(quantity: str, value: float, limits: Any, *methods: str) -> Study:
        return Study(
            f"Bivariate gamma, ρ = {rho}",
            quantity,
            "80 pairs",
            value,
            lambda scale, rng: fit(scale, int(rng.integers(np.iinfo(np.int64).max))),
            lambda fit, method, rng: limits(fit, method),
            dict.fromkeys(methods, 200),
        )

    yield study(
        "ρ by likelihood", rho, lambda fit, how: fit.summary(interval=how)[-1:], "profile", "wald"
    )
    yield study("ρ by moments", rho, lambda fit, how: fit.correlation()[-1:], "wald")
    yield study(
        "F(800 h) in series",
        truth.cdf(8, threshold=1.2)["estimate"].iloc[0],
        lambda fit, how: fit.cdf(8, threshold=1.2, interval=how),
        "wald",
    )
