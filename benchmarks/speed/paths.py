"""The bootstrap against a loop over nlme's ``lme``, and the growth of a fit with the units."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import relbook as rb
from benchmarks.coverage.paths import LOG_TIMES, TRANSISTORS
from benchmarks.speed import Timing, best, peak_megabytes, r

BOOTSTRAP = """
import relbook as rb
table = rb.datasets.load("transconductance_simulated")
fit = rb.fit_paths(table, unit="unit", time="log_time", value="log_increase", variance_center=3.65)
fit.cdf([5, 6], threshold=1.176, interval="bootstrap", resamples=4000, seed=1)
"""
LME = (
    "try(nlme::lme(value ~ time, d, ~ time | unit, method = 'ML', "
    "weights = nlme::varExp(form = ~ abs(time - 3.65)), "
    "control = nlme::lmeControl(returnObject = TRUE, apVar = FALSE)), silent = TRUE)"
)
LOOPED = 40


def run() -> Iterator[Timing]:
    """R fits 40 resamples of the same model, and its time is scaled up to 4,000."""
    table = rb.datasets.load("transconductance_simulated")
    fit = rb.fit_paths(
        table, unit="unit", time="log_time", value="log_increase", variance_center=3.65
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "resamples.csv"
        fit.simulate(5 * LOOPED, LOG_TIMES, seed=1).to_csv(file, index=False)
        (looped,) = r(
            f"library(nlme); all <- read.csv('{file.as_posix()}'); "
            f"sets <- split(all, (all$unit - 1) %/% 5); cat(cpu(for (d in sets) {LME}))"
        )
    yield Timing(
        "4,000 bootstrap refits with the variance function",
        best(lambda: exec(BOOTSTRAP), 2),
        f"nlme's lme, scaled from {LOOPED} fits",
        looped * 4000 / LOOPED,
        peak_megabytes(BOOTSTRAP),
        "20 times faster, within 1 GB",
    )
    for units in (100, 1000, 10_000):
        table = TRANSISTORS.simulate(units, LOG_TIMES, seed=1)
        task = partial(
            rb.fit_paths, table, unit="unit", time="time", value="value", variance_center=3.65
        )
        yield Timing(f"Fit {units:,} paths of 35 readings", best(task, 2), aim="linear in units")
