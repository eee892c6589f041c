"""A separate fit for each level of stress, and the test of the pooled model against them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from relbook._display import Result
from relbook._types import Seed
from relbook.errors import DataError, FitError
from relbook.inference.fit import ratio_test
from relbook.life.model import LifeFit


@dataclass(frozen=True, repr=False, eq=False)
class LevelFits(Result):
    """The fits of :meth:`LifeFit.by_level`. ``levels[60]`` is the one at a stress of 60.

    A loop over it gives the levels that have a fit.
    """

    _pooled: LifeFit
    _fits: dict[Any, LifeFit]
    _table: pd.DataFrame

    def __getitem__(self, level: Any) -> LifeFit:
        if level not in list(self._fits):
            raise DataError(f"There is no fit at {level!r}, only at {list(self._fits)}.")
        return self._fits[level]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    @property
    def table(self) -> pd.DataFrame:
        """Each level's units, failures, parameters and log-likelihood, or why it has no fit."""
        return self._table.copy()

    def summary(
        self,
        *,
        level: float = 0.95,
        interval: str | None = "profile",
        resamples: int = 2000,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """The summaries of the fits, one below another.

        Examples
        --------
        >>> import relbook as rb
        >>> fluid = rb.datasets.load("insulating_fluid")
        >>> fit = rb.fit_life(fluid, time="time", stress={"kilovolts": rb.InversePower()})
        >>> fit.by_level().summary(interval="wald").columns.tolist()
        ['estimate', 'std_error', 'lower', 'upper']
        """
        parts = {
            key: fit.summary(level=level, interval=interval, resamples=resamples, seed=seed)
            for key, fit in self._fits.items()
        }
        return pd.concat(parts, names=[*self._table.index.names, None])

    def test(self) -> pd.Series:
        r"""Test the pooled model: its life–stress relation and its common σ, together.

        :math:`Q = 2(\sum_j \ell_j - \ell)` is about chi-squared if the model is true. A level with
        no failures has :math:`\ell_j = 0` and no parameters. One whose failures are too few for a
        fit of its own, as ``table`` notes, is left out of both terms.

        Examples
        --------
        >>> import relbook as rb
        >>> fluid = rb.datasets.load("insulating_fluid")
        >>> fit = rb.fit_life(fluid, time="time", stress={"kilovolts": rb.InversePower()})
        >>> fit.by_level().test().round(2).to_dict()
        {'statistic': 6.75, 'df': 5.0, 'p_value': 0.24}
        """
        pooled, data = self._pooled, self._pooled._sample()
        df = sum(len(fit._theta) for fit in self._fits.values()) - len(pooled._theta)
        if df < 1:
            raise FitError("The test needs more levels with a fit of their own.")
        usable = self._table["loglik"].notna().to_numpy()
        if not usable.all():
            kept = [rows for (_, rows), use in zip(data.levels(), usable, strict=True) if use]
            rest = data.take(np.concatenate(kept))
            pooled = pooled._fit_to(rest)
        return ratio_test(self._table["loglik"].sum() - pooled.loglik, df)

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        return [f"{self._pooled._distribution.title} life, fitted to each level."], self._table


def fit_levels(pooled: LifeFit) -> LevelFits:
    """Fit each level of a model's data without the others."""
    data = pooled._sample()
    if not len(data.stress):
        raise DataError("This model has no stress, so it has no levels.")
    levels = data.levels()
    index = pooled._level_index(np.array([level for level, _ in levels]).T)
    fits, records = {}, []
    for key, (_, rows) in zip(index.tolist(), levels, strict=True):
        part = replace(data.take(rows), stress=np.empty((0, len(rows))))
        failures = part.count[part.failed].sum()
        record: dict[str, Any] = {"units": round(part.count.sum()), "failures": round(failures)}
        try:
            fits[key] = fit = LifeFit._fit(part, pooled._distribution, {})
            record |= {**fit.params, "loglik": fit.loglik, "note": ""}
        except FitError:
            few = {"loglik": np.nan, "note": "too few failures"}
            record |= few if failures else {"loglik": 0.0, "note": "no failures"}
        records.append(record)
    if not fits:
        raise FitError("No level has enough failures for a fit of its own.")
    names = ["units", "failures", *next(iter(fits.values())).params.index, "loglik", "note"]
    return LevelFits(pooled, fits, pd.DataFrame(records, index, names))
