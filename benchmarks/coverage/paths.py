"""The transistors' test, simulated from the printed estimates; and Alloy A's, from its own fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import relbook as rb
from benchmarks.coverage import Study

TRANSISTORS = rb.path_model(
    mean=[-1.0091, 0.45],
    sd=np.sqrt([0.0075, 0.0028]),
    correlation=-0.605,
    alpha=[-4.235, 1.4642],
    variance_center=3.65,
)
LOG_TIMES = rb.datasets.load("transconductance_simulated")["log_time"].unique()


def studies() -> Iterator[Study]:
    """The share failed at the true 10% life, for straight paths and for the Paris law."""
    yield _study("Linear paths", TRANSISTORS, 5, LOG_TIMES, np.log10(15), variance_center=3.65)
    cracks = rb.datasets.load("alloy_a_cracks").query("megacycles > 0")
    cracks = cracks.assign(growth=np.log(cracks["relative_length"]))
    alloy = rb.fit_paths(cracks, unit="specimen", time="megacycles", value="growth", path="paris")
    times = cracks["megacycles"].unique()
    yield _study("Paris-law paths", alloy, 21, times, np.log(1.6 / 0.9), path="paris")


def _study(
    name: str, truth: Any, units: int, times: Any, threshold: float, **options: Any
) -> Study:
    life = truth.quantile(0.1, threshold=threshold, interval=None)["estimate"].iloc[0]
    curved = "path" in options
    stop, cheap = (threshold, 500) if curved else (None, 1000)  # a cracked specimen leaves the test

    def fit(scale: int, rng: np.random.Generator) -> Any:
        table = truth.simulate(scale * units, times, threshold=stop, seed=rng)
        return rb.fit_paths(table, unit="unit", time="time", value="value", **options)

    def limits(fit: Any, method: str, rng: np.random.Generator) -> Any:
        return fit.cdf(life, threshold=threshold, interval=method, resamples=200, seed=rng)

    trials = {"pivotal": cheap, "bootstrap": 200, "wald": cheap}
    scales = (1, 10) if curved else (1, 6, 10)  # chapter 4 also reports on 30 transistors
    return Study(name, "F at the 10% life", f"{units} units", 0.1, fit, limits, trials, scales)
