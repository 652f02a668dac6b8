"""The cross-spectrum, against a naive twin, SciPy and models whose truth is known."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import tdfast as td
from tests import naive
from tests.samples import arma, times, unflagged

GRID = np.array([0, 0.03, 0.2, 0.37, 0.5, -0.1, 0.8])


def delayed_pair(n, count, delay, ar=(0.5,)):
    source = arma(n + delay, count, ar)
    return source[delay:], source[:n] + arma(n, count, ar, seed=1)


@unflagged
@pytest.mark.parametrize("bandwidth", [1, 2, 9])
@pytest.mark.parametrize(("differencing", "ratio"), [("tight", 1), ("loose", 2), ("none", 0)])
def test_against_the_naive_twin(bandwidth, differencing, ratio):
    x, y = delayed_pair(200, None, 2)
    d = td.theory.optimal_sequence("smooth", 3) if ratio else [1]
    options = {"bandwidth": bandwidth, "kernel": "smooth", "differencing": differencing, "sequence": d}
    expected = naive.cross_spectrum(x, y, GRID, bandwidth, naive.smooth, d, ratio)
    found = td.cross_spectrum(x + 1e6, y * 1e100, GRID, **options)
    assert_allclose(found.density, expected * 1e100, rtol=1e-8)
    assert_allclose(np.exp(1j * found.phase), expected / abs(expected), atol=1e-8)
    own, other = (naive.cross_spectrum(z, z, GRID, bandwidth, naive.smooth, d, ratio).real for z in (x, y))
    assert_allclose(found.coherence, np.minimum(abs(expected) ** 2 / (own * other), 1), rtol=1e-8)


@unflagged
@pytest.mark.parametrize(
    "options",
    [
        {"bandwidth": 12},
        {"bandwidth": [3, 4, 20]},
        {"bandwidth": "ar1", "prewhiten": True},
        {"bandwidth": "andrews"},
        {"bandwidth": 6, "trim": 4, "period": 12, "detrend": True},
        {"bandwidth": 6, "nan_policy": "pairwise", "scaling": "density", "fs": 4},
        {"bandwidth": 6, "nan_policy": "omit"},
    ],
    ids=str,
)
def test_a_series_with_itself_is_its_spectrum(options):
    x = arma(400, 3, ar=[0.9]) + 5 * times(400)
    x[:9, 0] = x[[100, 200], 1] = np.nan
    found, expected = td.cross_spectrum(x, x, GRID, **options), td.spectrum(x, GRID, **options)
    assert_allclose(found.density, expected.density, rtol=1e-8)
    for name in ("status", "nobs", "bandwidth"):
        assert_array_equal(getattr(found, name), getattr(expected, name))
    assert_allclose(found.coherence, np.where(np.isnan(expected.density), np.nan, 1))


@pytest.mark.parametrize("options", [{}, {"bandwidth": 40}], ids=str)
def test_scale_and_phase_are_scipys(options):
    x, y = delayed_pair(200_000, None, 3)
    frequencies, expected = signal.csd(x, y, fs=10, nperseg=128, detrend=False)
    found = td.cross_spectrum(x, y, frequencies, fs=10, scaling="density", **options)
    assert_allclose(found.density, expected, rtol=0.1)
    assert_allclose(found.coherence, 0.5, atol=0.05)


@unflagged
@pytest.mark.parametrize("delay", [0, 5, 40])
@pytest.mark.parametrize("ar", [(), (0.9,), (1.2, -0.8)], ids=str)
def test_the_default_follows_a_delay_beside_a_moving_mean(delay, ar):
    x, y = delayed_pair(4000, 30, delay, ar)
    mean = 20 * np.sin(5 * times(4000)) + 30 * (times(4000) > 0.4)
    found = td.cross_spectrum(x + mean, y + mean, GRID[1:4])
    truth = td.simulate.arma(ar).spectrum(GRID[1:4]) * np.exp(-2j * np.pi * GRID[1:4] * delay)
    assert_allclose(found.density.mean(axis=1), truth, rtol=0.2)
    assert_allclose(found.coherence.mean(axis=1), 0.5, atol=0.1)


@unflagged
@pytest.mark.parametrize("options", [{}, {"bandwidth": 10}], ids=str)
def test_a_mean_that_moves_in_both_makes_no_coherence(options):
    mean = 10 * times(2000) ** 2 + 3 * (times(2000) > 0.6)
    x, y = arma(2000, 100) + mean, arma(2000, 100, seed=1) + mean
    assert td.cross_spectrum(x, y, [0, 0.005], **options).coherence.mean() < 0.04
    assert td.cross_spectrum(x, y, [0, 0.005], bandwidth=10, differencing="none").coherence.mean() > 0.8


@unflagged
def test_a_shared_cycle_is_coherent_and_has_its_phase():
    turns = 2 * np.pi * np.arange(3000)[:, None] / 24
    found = td.cross_spectrum(
        arma(3000, 20) + 2 * np.sin(turns), arma(3000, 20, seed=1) + np.sin(turns - 1), [1 / 24, 0.3]
    )
    assert found.coherence[0].min() > 0.8 > 0.2 > found.coherence[1].mean()
    assert_allclose(found.phase[0], -1, atol=0.25)


def test_containers_a_single_series_and_threads():
    x, y = delayed_pair(300, 700, 1)
    expected = td.cross_spectrum(x[:, 0], y[:, :3], GRID, bandwidth=5).density
    assert_array_equal(td.cross_spectrum(x[:, [0] * 3], y[:, :3], GRID, bandwidth=5).density, expected)
    assert_allclose(td.cross_spectrum(y[:, :3].T, list(x[:, 0]), GRID, axis=1, bandwidth=5).density, expected.T.conj())
    frame = pd.DataFrame(y[:, :3], pd.date_range("2020", periods=300, name="day"), list("abc"))
    found = td.cross_spectrum(pd.Series(x[:, 0], frame.index), frame, GRID, bandwidth=5)
    assert_array_equal(found.to_frame().loc["b", "density"], expected[:, 1])
    long = frame.reset_index().melt("day")
    reference = pd.DataFrame({"day": frame.index, "value": x[:, 0], "variable": "x"})
    assert_array_equal(
        td.cross_spectrum(reference, long, GRID, bandwidth=5, by="variable", time="day").density, expected
    )
    table = td.cross_spectrum(x[:, 0], pl.from_pandas(frame), GRID, bandwidth=5).to_frame()
    assert_array_equal(table["density_imag"], expected.T.imag.ravel())
    lazy = td.cross_spectrum(x[:, 0], xr.DataArray(da.from_array(y[:, :3], (70, 2))), GRID, bandwidth=5)
    assert "lazy" in repr(lazy)
    assert_array_equal(lazy.compute().to_dataset()["density"], expected)
    y[9, 0] = np.nan
    with pytest.warns(td.TdfastWarning):
        one, many = [td.cross_spectrum(x, y, GRID, workers=workers).density for workers in (1, 3)]
    assert_array_equal(one, many)


@unflagged
def test_absent_rows_are_gaps_and_bad_pairs_get_a_status():
    x, y = (pd.DataFrame(values, pd.date_range("2020", periods=400)) for values in delayed_pair(400, 4, 1))
    y[1], y[2], y.iloc[9, 3] = 1.0, np.nan, np.inf
    gapped = x.copy()
    gapped.iloc[50:60] = np.nan
    expected = td.cross_spectrum(gapped, y, GRID, nan_policy="pairwise")
    kept = gapped.dropna().index[::-1]
    assert_array_equal(td.cross_spectrum(x.loc[kept], y.loc[kept], GRID).density, expected.density)
    assert [td.Status(code).name for code in expected.status] == ["OK", "CONSTANT", "ALL_MISSING", "INFINITE"]
    assert expected.coherence.isna().all().tolist() == [False, True, True, True]


def test_what_cannot_be_paired_is_refused():
    x = pd.DataFrame(arma(100, 3), pd.date_range("2020", periods=100), list("abc"))
    for y, words in [
        (x[1:], "as many values"),
        (x.shift(1, freq="D"), "same times"),
        (x[["b", "a", "c"]], "same order"),
        (x[["a", "b"]], "one shape"),
        (np.full(100, "a"), "y must hold real"),
    ]:
        with pytest.raises((ValueError, TypeError), match=words):
            td.cross_spectrum(x, y)
    cube = xr.DataArray(arma(100, 4).reshape(100, 2, 2), dims=("time", "u", "v"))
    with pytest.raises(ValueError, match="same order"):
        td.cross_spectrum(cube, cube.transpose("time", "v", "u"))


@unflagged
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_density_that_no_float_can_hold_is_flagged(scale):
    x = arma(100)
    assert td.cross_spectrum(x * scale, x * scale).status == td.Status.OUT_OF_RANGE
    assert_allclose(td.cross_spectrum(x * scale, x / scale).density, td.cross_spectrum(x, x).density, atol=1e-9)
