import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relbook as rb

USE = {"celsius": 10}


def test_wald_limits_match_survreg(fit_device_a):
    table = fit_device_a().quantile([0.01, 0.5], USE, interval="wald")
    expected = [[21793.40, 9962.05, 47676.19], [211952.97, 74201.14, 605436.26]]
    assert_allclose(table, expected, atol=0.01)
    assert table.attrs["interval"] == "wald"
    assert table.columns.name == "95% Wald limits"


def test_profile_limits_match_a_reparameterised_fit(fit_device_a):
    table = fit_device_a().quantile([0.01, 0.1, 0.5], USE)
    expected = [[10152.4, 51443.8], [27854.5, 165721.4], [86272.5, 758870.9]]
    assert_allclose(table[["lower", "upper"]], expected, rtol=1e-5)


def test_profile_limits_of_a_probability_invert_those_of_a_percentile(fit_device_a):
    fit = fit_device_a(distribution="weibull")
    _, lower, upper = fit.quantile(0.05, USE, level=0.9).iloc[0]
    shares = fit.cdf([lower, upper], USE, level=0.9)
    assert_allclose([shares["upper"].iloc[0], shares["lower"].iloc[1]], 0.05, rtol=1e-5)


def test_profile_of_an_exponential_mean_has_its_closed_form():
    fit = rb.fit_life(pd.DataFrame({"t": [1.0, 2, 9]}), time="t", distribution="exponential")

    def relative(mean):
        return (4 / mean) ** 3 * np.exp(3 - 12 / mean)

    cut = np.exp(-stats.chi2.ppf(0.95, 1) / 2)
    ends = [optimize.brentq(lambda m: relative(m) - cut, *span) for span in [(0.1, 4), (4, 99)]]
    assert_allclose(fit.mean().iloc[0], [4, *ends], rtol=1e-5)
    curve = fit.profile("mean")
    assert_allclose(curve, relative(curve.index), rtol=1e-6)


def test_bootstrap_agrees_with_theory_in_a_large_sample():
    table = rb.life_model("weibull", shape=2, scale=100).simulate(400, stop=120, seed=4)
    fit = rb.fit_life(table, time="time", failed="failed")
    theory, resampled = fit.summary(), fit.summary(interval="bootstrap", resamples=600, seed=1)
    gap = (resampled - theory)[["lower", "upper"]].div(theory["std_error"], axis=0)
    assert gap.abs().max(axis=None) < 0.5


def test_a_seed_fixes_the_bootstrap_in_any_row_order(fit_device_a, device_a):
    options = {"interval": "bootstrap", "resamples": 50}
    first = fit_device_a().cdf(30_000, USE, seed=1, **options)
    assert_allclose(fit_device_a(device_a[::-1]).cdf(30_000, USE, seed=1, **options), first)
    assert not np.allclose(fit_device_a().cdf(30_000, USE, seed=2, **options), first)


@pytest.mark.parametrize("interval", ["wald", "profile", "bootstrap"])
@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic", "birnbaum_saunders"])
def test_limits_on_a_probability_are_ordered_and_in_range(fit_device_a, name, interval):
    fit, times = fit_device_a(distribution=name), [0, 1e-3, 3e4, 1e9]
    table = fit.cdf(times, USE, interval=interval, resamples=50, seed=1)
    assert (np.diff(table[["lower", "estimate", "upper"]], prepend=0, append=1) >= 0).all()
    assert (table.iloc[0] == 0).all()
    working = fit.reliability(times, USE, interval=interval, resamples=50, seed=1)
    assert_allclose(working["lower"], 1 - table["upper"], atol=1e-12)


def test_acceleration_factor_is_the_ratio_of_any_percentile(fit_device_a):
    fit = fit_device_a(stress={"celsius": rb.Eyring(unit="C")})
    lives = [fit.quantile(0.2, {"celsius": c}, interval=None).iloc[0, 0] for c in (10, 40, 80)]
    factors = fit.acceleration_factor({"celsius": [40, 80]}, use=USE)["estimate"]
    assert_allclose(factors, lives[0] / np.array(lives[1:]))
    given = rb.Eyring(unit="C").acceleration_factor([40, 80], use=10, slope=fit.params["celsius"])
    assert_allclose(given, factors)


def test_small_random_samples_give_true_limits_or_a_fit_error():
    rng, fitted = np.random.default_rng(5), 0
    for _ in range(60):
        model = rb.life_model("weibull", shape=rng.uniform(0.3, 20), scale=10 ** rng.uniform(-5, 5))
        stop = model.quantile(rng.uniform(0.1, 0.9))["estimate"].item()
        table = model.simulate(int(rng.integers(2, 12)), stop=stop, seed=rng)
        if table["failed"].sum() == 0:
            with pytest.raises(rb.FitError):
                rb.fit_life(table, time="time", failed="failed")
            continue
        fit, fitted = rb.fit_life(table, time="time", failed="failed"), fitted + 1
        ratio, failed = table["time"] / table["time"].max(), table["failed"] == 1
        for shape in fit.summary().loc["shape", ["lower", "upper"]]:  # the scale has a closed form
            r, total = failed.sum(), (ratio**shape).sum()
            profile = r * (np.log(shape * r / total) - 1) + shape * np.log(ratio[failed]).sum()
            profile -= np.log(table["time"][failed]).sum()
            assert 2 * (fit.loglik - profile) == pytest.approx(3.841459, abs=1e-4)
    assert fitted > 40
