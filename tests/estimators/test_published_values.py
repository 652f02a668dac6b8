"""Peers, real data, and the paper's simulation."""

import numpy as np
import pytest
from arch.covariance import kernel as arch
from scipy import signal
from statsmodels import datasets

import tdfast as td
from tests.samples import CLASSICAL, arma, sea_level, times, unflagged

REAL = {"nile": datasets.nile.load().data["volume"], "sunspots": datasets.sunspots.load().data["SUNACTIVITY"]}


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize(
    ("kernel", "peer", "lags"),
    [("bartlett", arch.Bartlett, 10), ("parzen", arch.Parzen, 10), ("quadratic-spectral", arch.QuadraticSpectral, 11)],
)
def test_undifferenced_estimates_equal_archs(name, kernel, peer, lags):
    expected = peer(REAL[name].to_numpy(), bandwidth=lags).cov.long_run[0, 0]
    assert td.lrv(REAL[name], differencing="none", kernel=kernel, bandwidth=11).estimate == pytest.approx(
        expected, 1e-10
    )


@pytest.mark.parametrize(
    ("bandwidth", "tight", "loose"), [(8, 46.41, 138.35), (9, 58.66, 179.91), (10, 73.10, 227.50), (12, 109.53, 351.63)]
)
def test_sea_level(bandwidth, tight, loose):
    """From an independent implementation of the paper's formula; the classical value is arch 9.0.0's."""
    x = sea_level()
    assert td.lrv(x, bandwidth=bandwidth).estimate == pytest.approx(tight, abs=0.02)
    assert td.lrv(x, bandwidth=bandwidth, differencing="loose").estimate == pytest.approx(loose, abs=0.02)
    assert td.lrv(x, **CLASSICAL).estimate == pytest.approx(1968.898086, abs=1e-6)


@unflagged
@pytest.mark.parametrize(("order", "printed"), [(1, 15.9181), (2, 16.5034)])
def test_local_against_global_demeaning(order, printed):
    x = arma(400, 4000, [0.6], [0.6]) + np.sin(2 * np.pi * times(400))
    assert td.lrv(x, order=order, q=3, bandwidth="ar1").estimate.mean() == pytest.approx(printed, abs=0.7)
    assert td.lrv(x, order=order, q=3, bandwidth="nonparametric").estimate.mean() < 10


def test_density_scaling_is_welchs():
    x = arma(400_000)
    frequencies, expected = signal.welch(x, fs=50, nperseg=512, detrend=False)
    found = td.spectrum(x, fs=50, scaling="density")
    np.testing.assert_allclose(found.frequencies, frequencies)
    np.testing.assert_allclose(found.density, expected, rtol=0.2)
    assert found.density.mean() == pytest.approx(expected.mean(), rel=0.01)


def test_the_spectrum_at_zero_is_the_long_run_variance():
    x = arma(500)
    variance, spectrum = td.lrv(x, bandwidth=9), td.spectrum(x, [0, 0.2], bandwidth=9)
    assert 2 * np.pi * spectrum.density[0] == pytest.approx(variance.estimate)
    assert spectrum.stderr / spectrum.density == pytest.approx(variance.stderr / variance.estimate * np.sqrt([1, 0.5]))


@unflagged
def test_intervals_cover_at_a_generous_bandwidth():
    low, high = td.lrv(arma(5000, 2000), bandwidth=30).confidence_interval(0.9)
    assert np.mean((low < 4) & (high > 4)) == pytest.approx(0.9, abs=0.025)
    low, high = td.spectrum(arma(5000, 2000, ar=[]), [0.2], bandwidth=30).confidence_interval(0.9)
    assert np.mean((low < 0.5 / np.pi) & (high > 0.5 / np.pi)) == pytest.approx(0.9, abs=0.025)
