"""Weibull–Arrhenius fits beside R's survreg, lifelines and surpyval."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import relbook as rb
from benchmarks.speed import Timing, best, peak_megabytes, printed, r

ROOT = Path(__file__).resolve().parents[2]
STRESS = {"celsius": rb.Arrhenius(unit="C")}

SURVREG = """library(survival); d <- read.csv('{path}')
fit <- function() survreg(Surv(time, failed) ~ x, d, weights = {weights})
t <- min(replicate({batches}, cpu(for (i in 1:{n}) f <<- fit())))
cat(sprintf('%.6f %.6f', t / {n}, f$loglik[2]))"""
PYTHON = """import time, pandas as pd, {module}
d = pd.read_csv('{path}'); d['x'] -= d['x'].mean()
start = time.process_time()
loglik = {call}
print(time.process_time() - start, loglik)"""
CALLS = {
    "lifelines": "lifelines.WeibullAFTFitter().fit(d[['time', 'failed', 'x']], 'time', 'failed')"
    ".log_likelihood_",
    "surpyval": "-surpyval.WeibullAFT.fit(x=d['time'].values, Z=d[['x']].values, "
    "c=1 - d['failed'].values).neg_ll()",
}
ALONE = """import pandas as pd, relbook as rb
rb.fit_life(pd.read_csv('{path}'), time='time', failed='failed',
            stress={{'celsius': rb.Arrhenius(unit='C')}})"""


def run() -> Iterator[Timing]:
    """A million simulated rows, then Device A. Each peer must reach the same maximum."""
    truth = rb.life_model("weibull", stress=STRESS, intercept=-13, celsius=0.63, shape=1.4)
    large = truth.simulate(250_000, {"celsius": [40, 60, 70, 80]}, stop=5000, seed=1)
    small = rb.datasets.load("device_a").rename(columns={"hours": "time"})
    with TemporaryDirectory() as folder:
        path = Path(folder) / "lives.csv"
        own, loglik = _own(large, path, None, n=1, batches=3)
        peers = {"survreg": r(SURVREG.format(path=path, n=1, batches=3, weights="NULL"))}
        for module, call in CALLS.items():
            code = PYTHON.format(module=module, call=call, path=path)
            peers[module] = printed(str(ROOT / ".venv-peers" / "bin" / "python"), "-c", code)
        memory = peak_megabytes(ALONE.format(path=path))
        for peer, (seconds, reached) in peers.items():
            _agree(peer, reached, loglik)
            task = "Weibull–Arrhenius, a million censored rows"
            yield Timing(task, own, peer, seconds, memory, "5 times faster, 500 MB")

        # A fit this short is easily disturbed, so both sides take the best of many batches.
        own, loglik = _own(small, path, "count", n=100, batches=30)
        seconds, reached = r(SURVREG.format(path=path, n=100, batches=30, weights="count"))
        _agree("survreg", reached, loglik)
        yield Timing("Weibull–Arrhenius, Device A", own, "survreg", seconds, aim="no slower")


def _own(
    table: pd.DataFrame, path: Path, count: str | None, n: int, batches: int
) -> tuple[float, float]:
    """Save the table for the peers. Gives relbook's seconds a fit, and its log-likelihood."""
    table.assign(x=STRESS["celsius"].x(table["celsius"])).to_csv(path, index=False)

    def fit() -> rb.LifeFit:
        return rb.fit_life(table, time="time", failed="failed", count=count, stress=STRESS)

    return best(lambda: [fit() for _ in range(n)], batches) / n, fit().loglik


def _agree(peer: str, theirs: float, ours: float) -> None:
    if abs(theirs - ours) > 1e-6 * abs(ours):
        raise SystemExit(f"{peer} reached a log-likelihood of {theirs}, and relbook {ours}.")
