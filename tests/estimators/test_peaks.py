"""Cycles, tones and steep filters in the default spectrum. Truths are the models' powers and responses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid
from scipy.signal import butter, sosfilt

import tdfast as td
from tests.samples import arma, unflagged

pytestmark = unflagged


def tones(n, frequencies):
    return np.sin(2 * np.pi * np.multiply.outer(np.arange(n), frequencies) + 1)


@pytest.mark.parametrize("cycles", [5, 8.5, 14])
def test_a_slow_cycle_is_a_peak_and_not_a_trend(cycles):
    n = 1000
    found = td.spectrum(0.5 * arma(n, 30, ar=[]) + 3 * tones(n, [cycles / n]) + np.linspace(0, 20, n)[:, None])
    assert_allclose(found.frequencies[found.density.argmax(axis=0)], cycles / n, atol=0.002)
    assert not found.period.any()


@pytest.mark.parametrize("points", [65, 257, 2000])
@pytest.mark.parametrize("count", [1, 5])
def test_tones_keep_their_power_wherever_they_fall(count, points):
    frequencies = np.random.default_rng(0).uniform(0.05, 0.45, (40, count))
    x = 0.3 * arma(4000, 40, ar=[]) + 8 * tones(4000, frequencies).sum(axis=2)
    found = td.spectrum(x, np.linspace(0, 3, points), fs=6, scaling="density")
    assert_allclose(trapezoid(found.density, found.frequencies, axis=0), x.var(axis=0), rtol=0.1)


def test_a_pure_tone():
    found = td.spectrum(tones(600, 1 / 12), scaling="density")
    assert trapezoid(found.density, found.frequencies) == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(("order", "edge"), [(4, 0.04), (6, 0.04), (8, 0.2), (10, 0.1)])
def test_the_pass_band_of_a_steep_filter(order, edge):
    x = sosfilt(butter(order, edge, output="sos"), arma(3500, 60, ar=[]), axis=0)[500:]
    density = td.spectrum(x, edge * np.array([0.05, 0.12, 0.25]), scaling="density").density
    assert abs(np.log(density / 2).mean()) < 0.2
