"""Ways to judge a master curve: tests of its residuals, and rival polynomials."""

import numpy as np
import pandas as pd
from numpy.polynomial import Legendre, Polynomial

from relbook.errors import DataError
from relbook.superposition.laws import normal_loglik


def residual_tests(table: pd.DataFrame) -> pd.DataFrame:
    """The table of :meth:`MasterCurve.checks`."""
    from scipy import stats  # these two take a second to load, and only this function needs them
    from statsmodels.stats.diagnostic import lilliefors

    residual = table["residual"].to_numpy()
    if np.abs(residual).max() < 1e-12:
        raise DataError("The readings lie exactly on the curve: there are no residuals to test.")
    t = stats.ttest_1samp(residual, 0)
    tests = {
        "t": (round(t.statistic, 6) + 0.0, round(t.pvalue, 6)),  # 0 and 1, but for rounding
        "Levene": stats.levene(*(rows for _, rows in table.groupby("temperature")["residual"])),
        "Shapiro–Wilk": stats.shapiro(residual),
        "Lilliefors": lilliefors(residual),
        "largest Cook's distance": (table["cook"].max(), np.nan),
    }
    return pd.DataFrame(map(tuple, tests.values()), list(tests), ["statistic", "p_value"])


def polynomials(table: pd.DataFrame, highest: int) -> pd.DataFrame:
    """The table of :meth:`MasterCurve.polynomials`."""
    x, y, rows = table["log_x"].to_numpy(), table["log_y"].to_numpy(), []
    if highest > (most := min(len(np.unique(x)) - 2, 20)):
        raise DataError(f"highest can be at most {most} for these data, not {highest}.")
    for degree in range(1, highest + 1):
        fit = Legendre.fit(x, y, degree)
        residual = y - fit(x)
        sigma = np.sqrt(residual @ residual / (len(x) - degree - 1))
        row = {"sigma": sigma, "aic": -2 * normal_loglik(residual) + 2 * (degree + 2)}
        rows.append(row | {f"x{i}": c for i, c in enumerate(fit.convert(kind=Polynomial).coef)})
    return pd.DataFrame(rows, pd.RangeIndex(1, highest + 1, name="degree")).fillna(0.0)
