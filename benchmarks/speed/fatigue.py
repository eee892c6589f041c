"""Fatigue fits, beside the same likelihoods written on SciPy's distribution and optimiser."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, stats

import relbook as rb
from benchmarks.speed import Timing, best

PEER = "SciPy fatiguelife, BFGS"


def run() -> Iterator[Timing]:
    """Models 1 and 3 on the coupons, and Model 3 on a large test with run-outs."""
    coupons = rb.datasets.load("aluminium_fatigue").rename(columns={"life": "time"})
    coupons["failed"] = 1
    large = _fit(coupons, 3).simulate(100_000, {"stress": [2.1, 2.6, 3.1]}, stop=14, seed=1)
    for table, model in [(coupons, 1), (coupons, 3), (large, 3)]:
        own, peer = partial(_fit, table, model), partial(_scipy, table, model)
        if abs(own().loglik - peer()) > 1e-3:
            raise SystemExit(f"The two fits of Model {model} reach different maxima.")
        repeats = 2 if table is large else 10
        task = f"Fatigue Model {model}, {len(table):,} coupons"
        yield Timing(task, best(own, repeats), PEER, best(peer, repeats))


def _fit(table: pd.DataFrame, model: int) -> rb.Fit:
    return rb.fit_fatigue(table, time="time", stress="stress", failed="failed", model=model)


def _scipy(table: pd.DataFrame, model: int) -> float:
    """The maximised log-likelihood, from the same least-squares start on centred log stress."""
    time, broke = table["time"].to_numpy(), table["failed"].to_numpy() == 1
    x = stats.zscore(np.log(table["stress"].to_numpy()))
    slope, level = np.polyfit(x, np.log(time), 1)

    def loss(theta: np.ndarray) -> float:
        beta = np.exp(theta[0] + theta[1] * x)
        alpha = np.exp(theta[2] + (model == 3) * theta[1] * x / 2)
        failures = stats.fatiguelife.logpdf(time[broke], alpha[broke], scale=beta[broke])
        run_outs = stats.fatiguelife.logsf(time[~broke], alpha[~broke], scale=beta[~broke])
        return -(failures.sum() + run_outs.sum()) / len(time)

    start = [level, slope, np.log(np.std(np.log(time) - level - slope * x))]
    return -optimize.minimize(loss, start).fun * len(time)
