import warnings

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.stattools import kpss

import tdfast as td
from tdfast._methods.kpss.law import limiting_pvalues
from tests.samples import CLASSICAL, NOISES, arma, sea_level, times, true_variance, unflagged

pytestmark = unflagged


@pytest.mark.parametrize(("trend", "sea"), [("c", 3.922363), ("ct", 0.163164)])
def test_the_classical_statistic_is_statsmodels(trend, sea):
    x = arma(300) + np.arange(300) / 200
    with warnings.catch_warnings(record=True):
        statistic, _, _, critical = kpss(x, trend, nlags=10)[:4]
    found = td.kpss_test(x, trend=trend, **CLASSICAL)
    assert found.statistic == pytest.approx(statistic, rel=1e-10)
    assert found.critical_values == pytest.approx(critical, abs=0.008)  # theirs are simulated
    assert td.kpss_test(sea_level(), trend=trend, **CLASSICAL).statistic == pytest.approx(sea, abs=1e-6)


def test_a_p_value_far_beyond_the_tables():
    found = td.kpss_test(np.arange(100), **{**CLASSICAL, "bandwidth": 5})
    assert (round(found.statistic, 6), f"{found.pvalue:.1e}") == (2.101006, "7.6e-06")


@pytest.mark.parametrize(("trend", "far"), [("n", 17), ("c", 4.4), ("ct", 1.1)])
def test_p_values_against_an_inverted_laplace_transform(trend, far):
    def transform(z):
        s = mpmath.sqrt(2 * z)
        half = s / 2
        # Logarithms that stay on one branch along the contour.
        decay = mpmath.exp(-s)
        logs = {
            "n": s + mpmath.log((1 + decay**2) / 2),
            "c": s + mpmath.log((1 - decay**2) / 2) - mpmath.log(s),
            "ct": s
            + mpmath.log(1 - decay)
            + mpmath.log(half - 1 + (half + 1) * decay)
            + mpmath.log(12)
            - 4 * mpmath.log(s),
        }
        return (1 - mpmath.exp(-logs[trend] / 2)) / z

    points = far * np.array([0.01, 0.05, 0.2, 0.6, 1])
    with mpmath.workdps(40):
        expected = [float(mpmath.invertlaplace(transform, x, method="dehoog")) for x in points]
    assert expected[-1] < 2e-10
    assert_allclose(limiting_pvalues(trend, points), expected, rtol=1e-3)
    assert (np.diff(limiting_pvalues(trend, np.geomspace(1e-4, 1e4, 9999))) <= 0).all()


@pytest.mark.parametrize(("bandwidth", "expected"), [(8, 0.0018), (10, 0.020), (12, 0.085)])
def test_p_values_of_the_sea_level(bandwidth, expected):
    """The expected values come from an independent simulation of 200,000 bridges."""
    found = td.kpss_test(sea_level(), trend="ct", bandwidth=bandwidth)
    assert found.pvalue == pytest.approx(expected, abs=4 * np.sqrt(expected / 200_000))


def test_simulated_p_values_are_uniform_and_reproducible():
    x = arma(40, 4000, ar=[])
    x[:10, ::2] = np.nan
    one, two = (td.kpss_test(x, bandwidth=4, replications=20_000, rng=3, workers=workers) for workers in (1, 2))
    assert_array_equal(one.pvalue, two.pvalue)
    assert np.mean(one.pvalue <= 0.05) == pytest.approx(0.05, abs=0.012)
    assert np.mean((one.pvalue <= 0.05) != (one.statistic > one.critical_values["5%"])) < 1e-3


def test_size_and_power_with_default_options():
    powers = []
    for ar, ma in NOISES.values():
        x = arma(400, 4000, ar, ma)
        assert 0.02 <= np.mean(td.kpss_test(x).pvalue < 0.05) <= 0.09, (ar, ma)
        shifted = x + 0.25 * true_variance(ar, ma) ** 0.5 * (times(400) > 0.5)
        powers.append(np.mean(td.kpss_test(shifted).pvalue < 0.05))
    assert np.mean(powers) >= 0.55


@pytest.mark.parametrize(("n", "power"), [(200, 0.75), (3000, 0.95), (20_000, 0.98)])
def test_a_longer_random_walk_is_more_surely_rejected(n, power):
    assert np.mean(td.kpss_test(arma(n, 400, ar=[]).cumsum(axis=0)).pvalue < 0.05) > power
