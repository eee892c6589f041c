"""Far extrapolation, tiny samples and arguments of the wrong kind."""

import numpy as np
import pandas as pd
import pytest

import relbook as rb
from relbook import fatigue

LEVELS = pd.DataFrame({"volts": [10, 20, 30], "hours": [80, 10, 4], "r": [1, 2, 1]})


@pytest.mark.parametrize("method", [fatigue.fisher_scoring, fatigue.regression_start])
def test_methods_for_complete_data_refuse_intervals(coupons, method):
    with pytest.raises(rb.DataError, match="takes one column"):
        method(coupons.assign(later=coupons["life"] + 1), time=("life", "later"), stress="stress")


def test_the_power_rule_needs_one_column_of_means_and_one_of_failures():
    with pytest.raises(rb.DataError, match="takes one column"):
        fatigue.fit_power_rule(LEVELS, stress="volts", mean=("r", "hours"), failures="r")
    with pytest.raises(rb.DataError, match="no column None"):
        fatigue.fit_power_rule(LEVELS, stress="volts", mean="hours", failures=None)


def test_the_unbiased_mean_has_a_finite_error_however_far_it_reaches():
    fit = fatigue.fit_power_rule(LEVELS, stress="volts", mean="hours", failures="r")
    assert np.isfinite(fit.unbiased_mean(1e-30)["std_error"]).all()


@pytest.mark.filterwarnings("error")
def test_a_jackknife_that_is_never_positive_has_no_shape():
    errors = fatigue.compare_estimators(50, 2, trials=2, seed=1)
    assert errors["alpha_bias"].isna().tolist() == [False, False, True, False]
