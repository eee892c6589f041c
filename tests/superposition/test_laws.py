"""The WLF and Arrhenius laws, against R's nls and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relbook as rb
from relbook.superposition import fit_shift_law, shift_law

CELSIUS = np.arange(130, 251, 10)


@pytest.fixture
def printed():
    return pd.Series(rb.ledger.source("meneses")["derivative_log_a"], CELSIUS)


def test_wlf_by_least_squares_agrees_with_nls(printed):
    law = fit_shift_law(printed, reference=160, errors="independent")
    np.testing.assert_allclose(law.params, [5.528130, 101.961387], rtol=1e-6)
    np.testing.assert_allclose(law.summary()["std_error"], [0.0248911, 0.557789], rtol=1e-4)
    assert law.summary()["upper"]["c1"] == pytest.approx(5.52813 + 2.228139 * 0.0248911, abs=1e-5)
    residuals = (printed - law.predict(CELSIUS)["estimate"].to_numpy()).drop(160)
    assert law.loglik == pytest.approx(stats.norm.logpdf(residuals, 0, 0.01038371 / 1.2**0.5).sum())


def test_linearised_wlf_agrees_with_a_straight_line(printed):
    law = fit_shift_law(printed, reference=160, linearised=True, errors="independent")
    rest = printed.drop(160)
    line = stats.linregress(1 / (rest.index - 160), 1 / rest)
    np.testing.assert_allclose(law.params, [5.5357, 103.704], rtol=1e-5)
    expected = line.intercept_stderr / line.intercept**2
    assert law.summary()["std_error"]["c1"] == pytest.approx(expected, rel=1e-5)


def test_the_activation_energy_does_not_depend_on_the_unit(printed):
    law = fit_shift_law(printed, "arrhenius", reference=160, unit="C")
    kelvin = fit_shift_law(
        printed.set_axis(CELSIUS + 273.15), "arrhenius", reference=433.15, unit="K"
    )
    assert law.params["energy"] == pytest.approx(143.28, abs=0.01)
    np.testing.assert_allclose(kelvin.summary(), law.summary())


@pytest.mark.parametrize("seed", range(5))
def test_wlf_constants_are_recovered(seed):
    c1, c2 = np.random.default_rng(seed).uniform([3, 35], [20, 400])
    given = shift_law("wlf", {"C1": c1, "C2": c2}, reference=160)
    shifts = given.predict(CELSIUS)
    assert shifts["lower"].isna().all() and "given" in repr(given)
    for linearised in (False, True):
        law = fit_shift_law(shifts["estimate"], reference=160, linearised=linearised)
        np.testing.assert_allclose(law.params, [c1, c2], rtol=1e-6)


@pytest.mark.parametrize("linearised", [False, True])
def test_shifts_that_bend_the_wrong_way_have_no_wlf_constants(linearised):
    rise = CELSIUS - 160
    with pytest.raises(rb.FitError, match="do not bend"):
        fit_shift_law(
            pd.Series(-rise / 50 - rise**2 / 1e4, CELSIUS), reference=160, linearised=linearised
        )


@pytest.mark.parametrize("linearised", [False, True])
def test_limits_allow_for_errors_that_add_up(linearised):
    truth = shift_law("wlf", {"c1": 5.5, "c2": 102}, reference=160).predict(CELSIUS)["estimate"]
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        walk = rng.normal(0, 0.005, 13).cumsum()
        law = fit_shift_law(truth + walk - walk[3], reference=160, linearised=linearised)
        ends = law.summary()
        covered.append((ends["lower"] < [5.5, 102]) & (ends["upper"] > [5.5, 102]))
    assert np.mean(covered) > 0.88


@pytest.mark.parametrize("linearised", [False, True])
def test_shifts_on_a_straight_line_have_no_wlf_constants(linearised):
    with pytest.raises(rb.FitError, match="do not bend"):
        fit_shift_law(pd.Series({30: -1, 40: -2, 50: -3}), reference=20, linearised=linearised)


def test_a_reference_that_drifted_is_recognised(printed):
    drifted = fit_shift_law(printed.set_axis(CELSIUS - 0.02), reference=160)
    expected = fit_shift_law(printed, reference=160).summary()
    np.testing.assert_allclose(drifted.summary(), expected, rtol=1e-5)


def test_bad_input_is_named(printed):
    with pytest.raises(rb.FitError, match="Check their sign"):
        fit_shift_law(-printed, "arrhenius", reference=160, unit="C")
    with pytest.raises(rb.DataError, match="indexed by row number"):
        fit_shift_law(printed.loc[160:].rename("log_a").reset_index(), reference=0)
    with pytest.raises(rb.DataError, match="reference must be 0"):
        fit_shift_law(printed, reference=150)
    with pytest.raises(rb.DataError, match="3 temperatures besides"):
        fit_shift_law(printed.loc[150:170], reference=160)
    with pytest.raises(rb.DataError, match="unit='C'"):
        fit_shift_law(printed, "arrhenius", reference=160)
    with pytest.raises(rb.DataError, match="holds only above 58"):
        fit_shift_law(printed, reference=160).predict(20)
