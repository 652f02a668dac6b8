"""Dated input. The truth is the same call on a plain array, sorted and with NaN at the absent times."""

import datetime
import pickle

import matplotlib.pyplot as plt
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tests.samples import arma, unflagged

N = 240
VALUES = arma(N, 2) + 0.05 * np.arange(N)[:, None] + 9 * (np.arange(N)[:, None] >= 100)
RNG = np.random.default_rng(0)
KEPT = np.r_[0, np.flatnonzero(RNG.random(N - 2) < 0.85) + 1, N - 1]
SHUFFLED = RNG.permutation(KEPT)
GAPPED = np.where(np.isin(np.arange(N), KEPT)[:, None], VALUES, np.nan)
DAYS = pd.date_range("2021-01-01", periods=N, name="t")
FIELDS = {
    td.lrv: "estimate",
    td.spectrum: "density",
    td.mean_test: "stderr",
    td.trend_test: "slope",
    td.kpss_test: "pvalue",
    td.change_test: "pvalue",
    td.white_noise_test: "pvalue",
    td.change_points: "count",
    td.segments: "count",
    td.burn_in: "mean",
    td.effective_sample_size: "estimate",
    td.long_run_covariance: "estimate",
}
INDEXES = {
    "day": DAYS,
    "business day": pd.bdate_range("2021-01-01", periods=N),
    "month": pd.date_range("1990", periods=N, freq="ME"),
    "quarter": pd.period_range("1950", periods=N, freq="Q"),
    "year": pd.Index(np.arange(1700, 1700 + N), name="Year"),
    "week": pd.date_range("2001", periods=N, freq="W"),
    "15 minutes": pd.date_range("2022-10-29", periods=N, freq="15min", tz="Europe/Oslo"),
    "2 days": pd.date_range("2022-01-01", periods=N, freq="2D", tz="America/Lima"),
    "3 seconds": pd.to_timedelta(3 * np.arange(N), "s"),
}


def containers(rows):
    columns = {"t": DAYS[rows].to_numpy(), "a": VALUES[rows, 0], "b": VALUES[rows, 1]}
    cube = xr.DataArray(VALUES[rows], {"t": columns["t"]}, ("t", "site"))
    long = pd.DataFrame(columns).melt("t")
    return {
        "pandas": (pd.DataFrame(columns).set_index("t"), {}),
        "polars": (pl.DataFrame(columns), {}),
        "arrow": (pa.table(columns), {}),
        "xarray": (cube, {}),
        "dask": (cube.chunk(site=1), {}),
        "long": (long, {"by": "variable", "value": "value", "time": "t"}),
    }


@unflagged
@pytest.mark.parametrize("function", FIELDS)
def test_shuffled_and_absent_rows_are_sorted_gaps(function):
    expected = getattr(function(GAPPED, nan_policy="pairwise"), FIELDS[function])
    for name, (x, options) in containers(SHUFFLED).items():
        if name != "long" or function is not td.long_run_covariance:
            found = np.asarray(getattr(function(x, **options), FIELDS[function]))
            assert_allclose(found.reshape(expected.shape), expected, rtol=1e-9, err_msg=name)


@unflagged
@pytest.mark.parametrize("step", INDEXES)
@pytest.mark.parametrize("rows", [np.arange(N), np.arange(N)[::-1], SHUFFLED], ids=["whole", "reversed", "shuffled"])
def test_each_kind_of_step(step, rows):
    found = td.trend_test(pd.Series(VALUES[:, 0], INDEXES[step]).iloc[rows])
    expected = td.trend_test((GAPPED if len(rows) < N else VALUES)[:, 0], nan_policy="pairwise")
    assert (found.slope, found.per) == (pytest.approx(expected.slope), step)
    assert f"per {step} is 0" in repr(found)


@unflagged
def test_positions_and_curves_refer_to_x_as_given():
    x = pd.Series(VALUES[:, 0], DAYS).iloc[SHUFFLED]
    first = KEPT[KEPT >= 100][0]
    change = td.change_points(x).to_frame().iloc[0]
    assert (SHUFFLED[change["position"]], change["time"]) == (first, DAYS[first])
    assert SHUFFLED[td.segments(x).to_frame()["start"]].tolist() == [0, first]
    for function, name in ((td.decompose, "trend"), (td.smooth_trend, "estimate")):
        expected = getattr(function(GAPPED[:, 0], nan_policy="pairwise"), name)[SHUFFLED]
        pd.testing.assert_series_equal(getattr(function(x), name), pd.Series(expected, x.index))


@unflagged
@pytest.mark.parametrize(
    "function", [td.change_points, td.segments, td.smooth_trend, td.trend_test, td.change_test, td.burn_in]
)
def test_pictures_run_forwards_in_time(function):
    ax = pickle.loads(pickle.dumps(function(pd.Series(VALUES[:, 0], DAYS).iloc[SHUFFLED]))).plot()
    assert_array_equal(ax.lines[0].get_ydata(), VALUES[KEPT, 0])
    plt.close("all")


@unflagged
def test_the_policy_applies_to_missing_values_and_not_to_absent_rows():
    x = pd.DataFrame(VALUES, DAYS).iloc[KEPT].copy()
    x.iloc[50, 1] = np.nan
    found = td.lrv(x)
    assert (found.status[1], np.isnan(found.estimate).tolist()) == (td.Status.GAP, [False, True])
    closed = td.lrv(np.delete(GAPPED[:, 1], KEPT[50]), nan_policy="pairwise")
    assert td.lrv(x, nan_policy="omit").estimate[1] == pytest.approx(closed.estimate)
    assert td.lrv(x[0], nan_policy="raise").nobs == len(KEPT)
    with pytest.raises(ValueError, match="gaps"):
        td.lrv(x, nan_policy="raise")


def test_a_named_bandwidth_keeps_the_order_given():
    x = pd.Series(arma(N), DAYS)[::-1]
    with pytest.warns(td.TdfastWarning, match="backwards.*calendar=True"):
        given = td.trend_test(x, bandwidth=5).slope
    assert (
        given == td.trend_test(x.to_numpy(), bandwidth=5).slope == td.trend_test(x, bandwidth=5, calendar=False).slope
    )
    assert td.trend_test(x, bandwidth=5, calendar=True).slope == pytest.approx(-given)


def test_times_that_fit_no_grid():
    x, times = arma(N), DAYS.to_numpy().copy()
    times[70] += np.timedelta64(365 * 200, "D")
    with pytest.warns(td.TdfastWarning, match="2221.*far from all other"):
        assert td.lrv(pd.Series(x, times)).estimate == td.lrv(x).estimate
    random = DAYS[0] + pd.to_timedelta(np.cumsum(RNG.exponential(1, N)), "D")
    with pytest.warns(td.TdfastWarning, match="irregular.*Lomb and Scargle"):
        assert (td.spectrum(pd.Series(x, random)).density == td.spectrum(x).density).all()


@unflagged
@pytest.mark.parametrize(
    ("step", "per", "factor"),
    [("day", "year", 365.2425), ("month", "decade", 120), ("quarter", "year", 4), ("business day", "week", 5),
     ("15 minutes", datetime.timedelta(hours=2), 8), ("year", "decade", 10), ("week", np.timedelta64(1, "D"), 1 / 7)],
)  # fmt: skip
def test_the_unit_of_a_slope(step, per, factor):
    found, plain = td.trend_test(pd.Series(VALUES[:, 0], INDEXES[step]), per=per), td.trend_test(VALUES[:, 0])
    assert (found.slope, found.stderr, found.pvalue) == pytest.approx(
        (plain.slope * factor, plain.stderr * factor, plain.pvalue)
    )


def test_periods_from_the_calendar():
    hours = pd.Series(arma(1000), pd.date_range("2020", periods=1000, freq="h"))
    assert td.lrv(hours, period=["day", "week"]).estimate == td.lrv(hours.to_numpy(), period=[24, 168]).estimate
    times = xr.date_range("2000", periods=1000, freq="D", calendar="360_day", use_cftime=True)
    assert td.lrv(xr.DataArray(arma(1000), {"time": times}), period="year").period == 360


@pytest.mark.parametrize("options", [{"per": "year"}, {"period": "week"}, {"calendar": True}, {"calendar": "yes"}])
def test_the_calendar_needs_times(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        td.trend_test(VALUES, **options)


@unflagged
@pytest.mark.parametrize("library", [pl.from_pandas, pa.table, pd.DataFrame])
def test_labels_keep_their_time_zone(library):
    times = INDEXES["15 minutes"]
    table = td.change_points(library(pd.DataFrame({"t": times, "a": VALUES[:, 0]}))).to_frame()
    label = pa.table(table)["time"][0].as_py()
    assert (label, label.utcoffset()) == (times[100], times[100].utcoffset())


@unflagged
def test_datasets_and_posteriors():
    cube = containers(np.arange(N))["xarray"][0]
    assert_array_equal(td.lrv(cube).to_dataset()["estimate"], td.lrv(VALUES).estimate)
    assert td.decompose(cube).to_dataset()["trend"].dims == ("t", "site")
    assert td.change_points(cube).to_dataset()["step_position"].values.tolist() == [100, 100]
    assert "estimate_level" in td.lrv(cube.to_dataset(name="level"), axis="t").to_dataset()
    with pytest.raises(TypeError, match="xarray"):
        td.lrv(VALUES).to_dataset()
    draws = arma(N, 4)
    found = td.effective_sample_size(xr.DataArray(draws.T, dims=("chain", "draw")))
    assert found.estimate == td.effective_sample_size(draws, chain_axis=1).estimate


def test_the_masks_of_other_libraries_are_kept():
    class Masked(np.ndarray):
        """As astropy has it: no subclass of NumPy's masked array."""

    x = arma(N)
    other = x.view(Masked)
    other.mask, other.unmasked = np.arange(N) >= 200, x
    with netCDF4.Dataset("memory", "w", diskless=True) as file:
        file.createDimension("t", N)
        variable = file.createVariable("x", "f8", "t")
        variable[:200] = x[:200]
        assert td.lrv(variable).estimate == td.lrv(other).estimate == td.lrv(x[:200]).estimate
        assert td.lrv([variable, other], axis=1).nobs.tolist() == [200, 200]
