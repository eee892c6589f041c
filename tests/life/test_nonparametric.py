import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.duration.survfunc import SurvfuncRight

import relbook as rb


def test_estimate_and_limits_match_statsmodels():
    fans = rb.datasets.load("generator_fans")
    table = rb.kaplan_meier(fans, time="hours", failed="failed", level=0.9).table
    peer = SurvfuncRight(fans["hours"], fans["failed"])
    s = peer.surv_prob
    half = stats.norm.ppf(0.95) * peer.surv_prob_se / (s * (1 - s))
    assert_allclose(table["at_risk"], peer.n_risk)
    assert_allclose(table["estimate"], s)
    assert_allclose(table["lower"], special.expit(special.logit(s) - half))
    assert_allclose(table["upper"], special.expit(special.logit(s) + half))


def test_groups_counts_and_the_edges_of_the_data(device_a):
    curves = rb.kaplan_meier(device_a, time="hours", failed="failed", count="count", by="celsius")
    shares = curves.cdf([0, 5000, 5001])
    assert_allclose(shares.xs(5000, level="time")["estimate"], [0, 10 / 100, 9 / 20, 14 / 15])
    assert (shares.xs(0, level="time") == 0).all(axis=None)
    assert shares.xs(5001, level="time").isna().all(axis=None)
    assert_allclose(shares.loc[(10, 5000), "upper"], stats.beta.ppf(0.975, 1, 30))


def test_limits_exist_after_the_last_unit_fails():
    table = rb.kaplan_meier(pd.DataFrame({"t": [0, 2, 3]}), time="t").reliability([0, 2, 3, 9])
    assert_allclose(table["estimate"], [2 / 3, 1 / 3, 0, 0])
    assert (table["lower"] <= table["estimate"]).all()
    assert table["upper"].between(0.5, 1).all()


def test_turnbull_matches_its_closed_form():
    """For units inspected once, it is the isotonic regression of the shares found failed."""
    rows = [(0, 1, 1), (1, None, 9), (0, 2, 5), (2, None, 5), (0, 3, 3), (3, None, 7)]
    table = pd.DataFrame(rows, columns=["lower", "upper", "n"])
    result = rb.kaplan_meier(table, time=("lower", "upper"), count="n")
    assert_allclose(result.cdf([1, 2, 3])["estimate"], [0.1, 0.4, 0.4], atol=1e-4)
    assert "Turnbull" in repr(result)
    assert np.isnan(result.cdf(2)["lower"]).all()
