import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import log_ndtr, ndtr, ndtri

from relbook.field.bivariate import both_above, either_below


def by_conditioning(a, b, r):
    """∫ φ(x) Pr(Z₂ > b | Z₁ = x) dx over x > a, by adaptive quadrature."""

    def integrand(x):
        return np.exp(log_ndtr((r * x - b) / np.sqrt(1 - r * r)) - x * x / 2) / np.sqrt(2 * np.pi)

    points = [x for x in (0, r * b, b / r) if a < x < 20]
    return integrate.quad(integrand, a, 20, points=points, epsabs=0, epsrel=1e-12, limit=200)[0]


@pytest.mark.parametrize("r", [0.01, 0.3, 0.544, 0.9, 0.98, 0.99, 0.999])
def test_relative_accuracy_holds_far_into_the_tails(r):
    a, b = np.reshape(np.meshgrid(*[[-8, -3, -0.5, 0, 1, 2.9, 3, 5, 8]] * 2), (2, -1))
    expected = [by_conditioning(*pair, r) for pair in zip(a, b, strict=True)]
    np.testing.assert_allclose(both_above(a, b, r), expected, rtol=1e-9)


@pytest.mark.parametrize("r", [0, 0.5, 0.99, 0.999999])
def test_the_orthant_has_its_closed_form(r):
    assert both_above(np.zeros(1), np.zeros(1), r) == pytest.approx(0.25 + np.arcsin(r) / 2 / np.pi)


def test_it_agrees_with_scipy_and_obeys_the_frechet_bounds():
    rng = np.random.default_rng(1)
    for r in rng.uniform(0, 0.99, 5):
        a, b = rng.normal(0, 2, (2, 20))
        p = both_above(a, b, r)
        peer = stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(-np.column_stack([a, b]))
        np.testing.assert_allclose(p, peer, atol=1e-5)
        assert (p <= ndtr(-np.maximum(a, b)) * (1 + 1e-10)).all()


def test_the_series_probability_keeps_its_digits_at_both_ends():
    z = np.array([-8.0, 8.0])
    both = by_conditioning(8, 8, 0.99)
    expected = [ndtri(2 * ndtr(-8) - both), -ndtri(both)]
    np.testing.assert_allclose(either_below(z, z, 0.99), expected, rtol=1e-10)
