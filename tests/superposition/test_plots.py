"""The plots and the explorer draw the models' own numbers."""

import numpy as np
import pytest

import relbook as rb


@pytest.mark.parametrize(("shift", "moves"), [(None, 0), ("horizontal", [1, 0]), ("both", 1)])
def test_sweeps_stand_where_their_shifts_put_them(join, polyisoprene, shift, moves):
    curve, coldest = join(), polyisoprene.query("temperature_c == -45").iloc[:, 1:3]
    drawn = rb.plot.sweeps(curve, shift=shift).lines[1].get_xydata()
    np.testing.assert_allclose(drawn, coldest * 10 ** (curve.shifts.loc[-45].to_numpy() * moves))


@pytest.mark.parametrize("sign", [1, -1])
def test_slopes_are_derivatives_on_logarithmic_axes(join, sweeps, sign):
    table = sweeps(lambda u: u - 0.1 * u**2, [0, -0.5 * sign])
    curve = join(table, domain="frequency" if sign > 0 else "time")
    x, slope = rb.plot.sweeps(curve, slopes=True).lines[0].get_data()
    np.testing.assert_allclose(slope, 1 - 0.2 * np.log10(x), atol=1e-4)


def test_the_master_curve_is_drawn_with_its_band(join, polyisoprene):
    options = {"interval": "fixed_shifts", "seed": 1}
    curve = join(polyisoprene.rename(columns={"omega_rad_s": "$w^$"}), x="$w^$")
    ax = rb.plot.master_curve(curve, **options)
    x, y = ax.lines[0].get_data()
    expected = curve.predict(x, **options)
    np.testing.assert_allclose(y, expected["estimate"])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == expected["upper"].max()
    ax.figure.canvas.draw()  # the column's name is not typeset


def test_shifts_and_residuals_are_drawn(join):
    curve = join()
    drawn = rb.plot.shift_factors(curve, vertical=True).lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, curve.shifts["log_b"])
    for kind, column in [("fitted", "residual"), ("normal", "residual"), ("cook", "cook")]:
        drawn = rb.plot.master_residuals(curve, kind=kind).collections[0].get_offsets()[:, 1]
        np.testing.assert_array_equal(np.sort(drawn), np.sort(curve.residuals()[column]))


@pytest.mark.parametrize("name", ["sweeps", "master_curve", "shift_factors", "master_residuals"])
def test_a_table_in_place_of_a_curve_is_named(polyisoprene, name):
    with pytest.raises(rb.DataError, match=r"master_curve.*not a DataFrame"):
        getattr(rb.plot, name)(polyisoprene)


def test_by_hand_the_slopes_ignore_the_vertical_shift(join):
    explorer, (log_a, log_b) = rb.explore.shift_by_hand(), join(reference=0).shifts.loc[-20]

    def errors(**values):
        return [float(ax.get_title().split()[-1]) for ax in explorer.figure(**values).axes]

    best, raised = errors(log_a=log_a, log_b=log_b), errors(log_a=log_a, log_b=log_b + 0.2)
    assert max(best) < 0.01
    assert raised == [pytest.approx(0.2, abs=0.005), best[1]]
    assert errors(log_a=log_a + 0.3)[1] > 0.05
