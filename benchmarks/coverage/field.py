"""Appliance B's study, simulated from its estimates, and Component A's illustrative test."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import relbook as rb
from benchmarks.coverage import Study
from tools import simulate_appliance_b

REDESIGN = {"wear": 5, "crack": 2}
CYCLES, RATES = rb.life_model("lognormal", median=4000, sigma=0.6), np.arange(1, 21)
SHARES = np.diff(stats.lognorm(0.6, scale=5).cdf(np.append(0, RATES + 0.5)))


def studies() -> Iterator[Study]:
    """The share returned under warranty, by each model."""
    yield Study(
        "Use-rate mixture",
        "F(156 weeks)",
        "30 tested",
        _mixture(CYCLES).cdf(156)["estimate"].iloc[0],
        _test_component,
        lambda fit, method, rng: fit.cdf(156, interval=method, resamples=300, seed=rng),
        {"profile": 1000, "wald": 1000, "bootstrap": 200},
    )
    truth = simulate_appliance_b.truth()
    yield Study(
        "Two modes, ratio model",
        "F(730 days) after the redesign",
        "4,728 in the field, 30 tested",
        truth.cdf(730, improvement=REDESIGN)["estimate"].iloc[0],
        lambda scale, rng: _study_appliance(truth, scale, rng),
        lambda fit, method, rng: fit.cdf(
            730, improvement=REDESIGN, interval=method, resamples=150, seed=rng
        ),
        {"profile": 400, "wald": 1000, "bootstrap": 200},
    )


def _mixture(cycles: rb.LifeFit) -> rb.Fit:
    return rb.field.use_rate_mixture(cycles, rates=RATES, shares=SHARES)


def _test_component(scale: int, rng: np.random.Generator) -> rb.Fit:
    test = CYCLES.simulate(30 * scale, stop=6000, seed=rng)
    return _mixture(rb.fit_life(test, time="time", failed="failed", distribution="lognormal"))


def _study_appliance(truth: rb.Fit, scale: int, rng: np.random.Generator) -> rb.Fit:
    parts = simulate_appliance_b.study(truth, rng, scale)
    tests = {"wear": parts["wear_test"], "crack": parts["crack_test"]}
    return rb.fit_use_rate(parts["field"], tests, time="time", failed="failed", mode="mode")
