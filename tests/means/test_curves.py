"""`decompose` and `smooth_trend`."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from bench import series
from tests import naive_models
from tests.samples import arma, times, unflagged

pytestmark = unflagged
T = times(600)
TREND, STEPS, SEASON = 6 * np.sin(5 * T), 12.0 * (T > 0.4), 5 * np.sin(2 * np.pi * np.arange(600) / 12)[:, None]
X = arma(600, 3) + TREND + STEPS + SEASON + 100
WIDE = pd.DataFrame(X, pd.date_range("2020", periods=600, name="t", tz="UTC"), list("abc"))
CURVES = {td.decompose: "trend", td.smooth_trend: "estimate"}


def test_the_parts_are_those_that_were_put_in():
    parts = td.decompose(X)
    assert_allclose(parts.trend + parts.steps + parts.seasonal + parts.residuals, X, rtol=1e-13)
    for found, truth in ((parts.trend, TREND + 100), (parts.steps, STEPS), (parts.seasonal, SEASON)):
        assert np.median(np.sqrt(np.mean((found - truth) ** 2, axis=0))) < 0.6
    assert_allclose(parts.mean, X - parts.residuals)


def test_it_is_the_mean_that_the_default_removes():
    parts = td.decompose(X)
    assert_array_equal(parts.jumps, td.lrv(X).jumps)
    assert_allclose(
        np.diff(parts.steps, axis=0).T[np.diff(parts.steps, axis=0).T != 0], td.change_points(X).to_frame()["size"]
    )
    fixed = td.lrv(X, bandwidth=6, detrend=True, period="auto").estimate
    assert_allclose(td.lrv(parts.residuals, bandwidth=6).estimate, fixed, rtol=1e-8)


@pytest.mark.parametrize("nan_policy", ["omit", "pairwise"])
def test_missing_values_keep_their_places(nan_policy):
    x = X - SEASON
    x[:5, 0] = x[100:110, 1] = x[-9:, 2] = np.nan
    parts, smooth = td.decompose(x, nan_policy=nan_policy), td.smooth_trend(x, nan_policy=nan_policy)
    assert_allclose(parts.mean + parts.residuals, x)
    assert_array_equal(np.isnan(parts.residuals), np.isnan(x))
    for curve in (parts.mean, smooth.estimate):
        assert np.isnan(curve).sum(axis=0).tolist() == [5, 10 * (nan_policy == "omit"), 9]
        assert np.nanmax(np.abs(curve - TREND - 100)[:200]) < 2


@pytest.mark.parametrize("function", CURVES)
def test_curves_are_shaped_and_labelled_like_x(function):
    def curve(x, **options):
        result = function(x, **options)
        assert_allclose(np.sort(np.asarray(result.to_frame()[CURVES[function]])), np.sort(expected, None))
        return getattr(result, CURVES[function])

    expected, cube = (
        getattr(function(X), CURVES[function]),
        xr.DataArray(X, {"time": np.arange(600) / 2}, ("time", "site")),
    )
    pd.testing.assert_frame_equal(curve(WIDE), pd.DataFrame(expected, WIDE.index, WIDE.columns))
    pd.testing.assert_frame_equal(curve(WIDE.T, axis=1), pd.DataFrame(expected, WIDE.index, WIDE.columns).T)
    assert_array_equal(curve(X.T.copy(), axis=1), expected.T)
    assert_array_equal(curve(pl.from_pandas(WIDE)).to_numpy(), expected)
    assert curve(cube.T, axis="time").equals(cube.copy(data=expected).T)
    assert curve(cube.to_dataset(name="v"), axis="time")["v"].equals(cube.copy(data=expected))
    lazy = curve(da.from_array(X, (200, 2)))
    assert isinstance(lazy, da.Array)
    assert_array_equal(lazy, expected)
    long = WIDE.reset_index().melt("t").assign(expected=expected.T.ravel()).sample(frac=1, random_state=0)
    assert curve(long, by="variable", value="value", time="t").equals(long["expected"])
    assert getattr(function(WIDE["b"]), CURVES[function]).index.equals(WIDE.index)


@pytest.mark.parametrize("function", CURVES)
def test_bad_series_get_a_status(function):
    found = function(np.c_[X[:, 0], np.full(600, 0.1), np.full(600, np.nan), np.r_[1, np.nan, X[2:, 0]]])
    curves = getattr(found, CURVES[function])
    first = td.Status.UNRESOLVED if function is td.smooth_trend else td.Status.OK  # no band holds across its step
    assert found.status.tolist() == [first, 3, 6, 4]
    assert (np.isnan(curves[:, 2:]).all(), curves[:, 1].tolist()) == (True, pytest.approx([0.1] * 600))


@pytest.mark.parametrize("window", [2, 7.5, 40])
def test_the_smoother_is_a_corrected_local_linear_fit(window):
    x = arma(300) + 5 * np.sin(6 * times(300)[:, 0])
    found, weights = td.smooth_trend(x, window=window, bandwidth=6), naive_models.corrected_local_linear(300, window)
    assert_allclose(found.estimate, weights @ x, atol=0.01)
    assert_allclose(found.stderr, np.sqrt(td.lrv(x, bandwidth=6).estimate * (weights**2).sum(axis=1)), rtol=0.02)


@pytest.mark.parametrize(
    "mean",
    [
        lambda t: 0 * t,
        lambda t: np.sin(2 * np.pi * t),
        lambda t: 2 * np.cos(25 * t),
        lambda t: np.exp(3 * t),
        lambda t: 3 * np.exp(-150 * (t - 0.6) ** 2),
    ],
)
def test_the_band_covers_the_whole_mean(mean):
    truth = mean(times(800))
    low, high = td.smooth_trend(
        series.panel(np.random.default_rng(0), series.short_memory, 600, 800) + truth
    ).confidence_band()
    assert 0.9 <= np.mean(((low < truth) & (truth < high)).all(axis=0)) <= 0.98


def test_the_window_grows_with_the_long_run_variance_and_a_season_is_left_out():
    windows = [np.median(td.smooth_trend(arma(600, 50, [phi]) + TREND).window) for phi in (0, 0.8)]
    assert windows[1] > 1.3 * windows[0]
    assert_allclose(td.smooth_trend(X - STEPS).estimate, np.tile(TREND + 100, 3), atol=1.5)
    lazy = td.smooth_trend(da.from_array(X, (600, 1))).confidence_band(0.9)[0]
    assert_allclose(lazy.compute(), td.smooth_trend(X).confidence_band(0.9)[0])


@pytest.mark.parametrize(
    ("mean", "scale"),
    [
        (lambda t: np.sin(6 * t), lambda t: 0.3 + 2 * t),
        (lambda t: np.sin(6 * t), lambda t: np.where(t < 0.7, 0.3, 2)),
        (lambda t: 8 * np.exp(-(((t - 0.5) / 0.03) ** 2)), np.ones_like),
        (lambda t: 3 * np.exp(-(((t - 0.3) / 0.06) ** 2)), np.ones_like),
    ],
    ids=["growing noise", "loud end", "narrow bump", "low bump"],
)
def test_the_band_holds_for_uneven_noise_and_bumps(mean, scale):
    t = times(500)
    found = td.smooth_trend(mean(t) + scale(t) * arma(500, 300, ar=[]))
    low, high = found.confidence_band()
    assert np.mean(((low > mean(t)) | (high < mean(t))).any(axis=0) & (found.status == 0)) < 0.13
    assert np.mean(found.status == 0) > 0.5


@pytest.mark.parametrize("options", [{}, {"bandwidth": 4}])
def test_a_gap_that_no_window_spans_is_flagged(options):
    x = arma(900)
    x[300:600] = np.nan
    found = td.smooth_trend(x, window=5, nan_policy="pairwise", **options)
    assert (np.isnan(found.estimate[450]), found.status) == (True, td.Status.UNRESOLVED)
