"""Readings on the wrong scale are refused with a remedy, and doubtful answers say so."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbook as rb


@pytest.fixture
def shipped():
    return rb.datasets.load("alloy_a_cracks")


def follow(table, columns, critical, **known):
    """Do what the refusal says. Gives the fit, and the threshold that it names."""
    with pytest.raises(rb.DataError, match="start from 0") as refusal:
        rb.fit_paths(table, **columns)
    _, *code, last = str(refusal.value).splitlines()
    names = {"table": table, "np": np, "critical": critical, **known}
    exec("\n".join(line.strip() for line in code), names)
    threshold = eval(last.split("threshold=")[1].split(", where")[0], names)
    return rb.fit_paths(names["table"], **columns | {"value": "change"}), threshold


@pytest.mark.parametrize("form", ["as shipped", "inches", "own start", "no start"])
def test_the_remedy_for_crack_lengths_runs_and_gives_the_fit(fit, cracks, shipped, form):
    size = {"inches": 0.9, "own start": 1 + (shipped["specimen"] - 11) / 1000}.get(form, 1)
    table = shipped.assign(relative_length=shipped["relative_length"] * size)
    table, known = (table.query("megacycles > 0"), {"initial": 1}) if "no" in form else (table, {})
    columns = {
        "unit": "specimen",
        "time": "megacycles",
        "value": "relative_length",
        "path": "paris",
    }
    found, threshold = follow(table, columns, 1.6 / 0.9 * np.mean(size), **known)
    assert_allclose(found.params, fit(cracks, path="paris").params, rtol=1e-4)
    assert threshold == pytest.approx(np.log(1.6 / 0.9), abs=1e-3)


def test_the_remedy_for_a_reaction_that_starts_at_100_runs(fit):
    truth = rb.path_model("first_order", mean=[-30, -1.5], sd=[3, 0.2], sigma=0.2)
    lost = truth.simulate(6, range(1, 9), seed=1)
    starts = pd.DataFrame({"unit": range(1, 7), "time": 0, "value": 0})
    table = pd.concat([starts, lost]).assign(value=lambda d: d["value"] + 100)
    columns = {"unit": "unit", "time": "time", "value": "value", "path": "first_order"}
    found, threshold = follow(table, columns, 80)
    assert found.loglik == pytest.approx(fit(lost, path="first_order").loglik)
    assert threshold == -20


def test_noisy_readings_at_time_zero_are_data(fit):
    truth = rb.path_model("first_order", mean=[10, -1.5], sd=[1, 0.2], sigma=0.2)
    assert len(fit(truth.simulate(6, range(9), seed=1), path="first_order").residuals()) == 54


def test_rows_that_only_state_the_start_are_refused_or_pointed_out(fit, shipped):
    table = shipped.set_axis(["unit", "time", "value"], axis=1)
    table["value"] = np.log(table["value"])
    own = {"path": lambda t, rate, m: -np.log(1 - rate * m * t) / m, "start": [3, 1]}
    for options in ({"path": "paris"}, own):
        with pytest.raises(rb.DataError, match=r"row 0, holds 0.0.*table\['time'\] > 0"):
            fit(table, **options)
    assert "Every reading at time 0 is 0." in repr(fit(table))


@pytest.mark.parametrize(("path", "offset"), [("paris", 0.1), ("first_order", 1)])
def test_an_offset_that_only_the_fit_reveals_is_warned_of(fit, cracks, path, offset):
    with pytest.warns(rb.FitWarning, match="start from 0"):
        fit(cracks.assign(value=cracks["value"] + offset), path=path)


def test_the_warning_of_noise_agrees_with_a_test_on_the_units_own_lines(fit):
    """Only slopes vary and times are shared, so the fit's statistic has a closed form."""
    truth, time, seen = rb.path_model(mean=[0, 1], sd=[0, 0.1], sigma=1), np.arange(1, 7), set()
    for seed in range(12):
        table = truth.simulate(8, time, seed=seed)
        found = fit(table, random="slope")
        y = table["value"].to_numpy().reshape(8, 6)
        statistic = 8 * np.var(y @ time) / (time @ time) / found.params["sigma"] ** 2
        with warnings.catch_warnings(record=True, action="always") as caught:
            found.cdf(10, threshold=10)
        lost = statistic < stats.chi2.ppf(0.975, 7)
        assert [w.filename for w in caught] == [__file__] * int(lost)
        assert ("are lost in the error" in repr(found)) == lost
        seen.add(lost)
    assert len(seen) == 2


def test_clear_intercepts_do_not_hide_slopes_that_are_lost(fit):
    truth = rb.path_model(mean=[0, 1], sd=[3, 0.01], sigma=0.5)
    found = fit(truth.simulate(8, range(5), seed=1))
    found.quantile(0.1, threshold=5)
    with pytest.warns(rb.FitWarning, match="spread of lives is then unknown"):
        found.quantile(0.1, threshold=500)


def test_paths_that_come_back_are_warned_of():
    arch = rb.path_model(lambda t, a, b: a * t - b * t**2, mean=[2, 0.1], sd=[0.1, 0], sigma=1)
    assert arch.cdf(10, threshold=5)["estimate"].item() > 0.99
    with pytest.warns(rb.FitWarning, match="come back"):
        arch.cdf(30, threshold=5)


def test_a_given_path_must_have_a_start():
    with pytest.raises(rb.DataError, match="no value near time 0"):
        rb.path_model(lambda t, a: a - np.log(t - 2), mean=5, sd=0.1, sigma=1)


def test_a_path_that_runs_away_downwards_before_time_one_falls():
    model = rb.path_model(lambda t, b: np.log(1 - b * t), mean=10, sd=0.1, sigma=1)
    life = model.quantile(0.5, threshold=-1)["estimate"].item()
    assert life == pytest.approx(-np.expm1(-1) / 10)


def test_readings_of_one_unit_must_suit_the_model(fit, cracks):
    lamps = rb.path_model(mean=[100, -2], sd=[1, 0.3], sigma=0.5)
    lamps.given([1, 2], [97, 94])
    with pytest.warns(rb.FitWarning, match="standard deviations from"):
        lamps.given([1, 2], [0.97, 0.94])
    with pytest.raises(rb.DataError, match="cannot be negative"):
        fit(cracks, path="paris").given(-0.06, 0.1)
