"""The two-mode fit as the records grow, and its bivariate normal beside SciPy's."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

import relbook as rb
from benchmarks.speed import Timing, best
from relbook.field.bivariate import both_above
from tools import simulate_appliance_b


def run() -> Iterator[Timing]:
    """No peer fits this model, so the fits stand alone."""
    parts = dict(list(rb.datasets.load("appliance_b_simulated").groupby("source")))
    tests = {"wear": parts["wear_test"], "crack": parts["crack_test"]}
    fit = partial(
        rb.fit_use_rate, tests=tests, time="time", failed="failed", mode="mode", count="count"
    )
    small = partial(fit, parts["field"])
    yield Timing("Use-rate fit, simulated Appliance B", best(small), aim="about 0.3 s")
    redesign = partial(small().cdf, 730, improvement={"wear": 5, "crack": 2})
    yield Timing("Its profile limits for one prediction", best(redesign))

    rng, truth = np.random.default_rng(1), simulate_appliance_b.truth()
    for rows in (10_000, 100_000, 1_000_000):
        field = truth.simulate(rows, stop=rng.uniform(1, 365, rows), seed=rng).assign(count=1)
        seconds = best(partial(fit, field), 2)
        yield Timing(f"Use-rate fit, {rows:,} distinct ages", seconds, aim="linear in the rows")
    days = field.assign(time=np.ceil(field["time"]))
    yield Timing("Use-rate fit, 1,000,000 ages in whole days", best(partial(fit, days), 2))

    z = rng.normal(size=(10_000, 2))
    peer = stats.multivariate_normal(cov=[[1, 0.98], [0.98, 1]])
    yield Timing(
        "Bivariate normal, 10,000 points",
        best(lambda: both_above(*z.T, 0.98)),
        "SciPy",
        best(lambda: peer.cdf(-z), 1),
    )
