"""Frames and arrays that are easily misread get a warning, an error or the right reading."""

import datetime
import io

import cftime
import dask
import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import tdfast as td
from tests.samples import arma

X = arma(150, 2)
DATES = pd.date_range("2020-01-01", periods=150, name="date")
WIDE = pd.DataFrame(X, DATES, pd.Index(["a", "b"], name="site"))
LONG = WIDE.reset_index().melt("date", value_name="y")
EXPECTED = td.lrv(X).estimate


def test_a_column_of_numbers_that_is_left_out_is_named():
    text = WIDE.assign(c=[*range(149), "oops"]).to_csv(index=False)
    frames = [pd.read_csv(io.StringIO(text)), pl.read_csv(text.encode(), infer_schema_length=None)]
    for frame in [*frames, WIDE.assign(c=pd.Categorical(np.arange(150) % 4))]:
        with pytest.warns(td.TdfastWarning, match="column 'c' holds numbers.*('oops'|categories)"):
            assert_array_equal(np.ravel(td.lrv(frame).estimate), EXPECTED)


@pytest.mark.parametrize("levels", [["site", "date"], ["date", "site"]])
def test_index_levels_name_series_and_times(levels):
    stacked = LONG.set_index(levels).sort_index()
    for x in (stacked, stacked["y"]):
        with pytest.warns(td.TdfastWarning, match="by and time"):
            td.lrv(x, bandwidth=1)
        assert_array_equal(td.lrv(x, by="site", time="date").estimate, EXPECTED)
    assert td.decompose(stacked, by="site", time="date").trend.index.equals(stacked.index)
    assert list(stacked.columns) == ["y"]
    assert td.lrv(WIDE.set_axis(pd.MultiIndex.from_product([range(15), range(10)]))).nobs["a"] == 150


def test_dates_along_another_dimension():
    cube = xr.DataArray(arma(60, 150), {"time": DATES.to_numpy()}, ("site", "time"))
    with pytest.warns(td.TdfastWarning, match="axis='time'"):
        td.lrv(cube, bandwidth=1)
    assert td.lrv(cube, axis="site", bandwidth=1).nobs.shape == (150,)


@pytest.mark.parametrize("function", [td.lrv, td.trend_test, td.decompose, td.effective_sample_size])
def test_netcdfs_fill_value(function):
    x = X.astype(np.float32)
    x[70, 1] = 9.96921e36
    with pytest.warns(td.TdfastWarning) as caught:
        function(xr.DataArray(x))
    assert any("fill value" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "times",
    [
        [cftime.Datetime360Day(2000 + i // 12, i % 12 + 1, 30) for i in range(150)],
        list(DATES.date),
        pd.array(DATES, "timestamp[us][pyarrow]"),
        pd.period_range("1659-01", periods=150, freq="M"),
        pd.period_range("1659-01-01", periods=150, freq="D"),
    ],
    ids=["cftime", "date", "arrow", "months", "days"],
)
def test_the_order_of_any_kind_of_time_is_checked(times):
    indexed, shuffled = WIDE.set_axis(pd.Index(times)), WIDE.reset_index(drop=True).assign(t=times)
    for x in (indexed, shuffled, *([xr.DataArray(X, [("time", times), ("site", [0, 1])])] * isinstance(times, list))):
        assert_array_equal(td.lrv(x).estimate, EXPECTED)
        with pytest.warns(td.TdfastWarning, match="backwards"):
            td.lrv(x[::-1], bandwidth=4)
        assert_array_equal(td.lrv(x[::-1]).estimate, EXPECTED)
    assert_array_equal(td.lrv(shuffled.sample(frac=1, random_state=0), time="t").estimate, EXPECTED)


def test_dates_as_yyyymmdd_are_regular():
    stamps = [int(f"{datetime.date(2020 + i // 12, i % 12 + 1, 1):%Y%m%d}") for i in range(150)]
    for times in (stamps, DATES.strftime("%Y%m%d").astype(int)):
        assert_array_equal(td.lrv(WIDE.assign(t=times), time="t").estimate, EXPECTED)


@pytest.mark.parametrize("key", ["status", "frequency"])
def test_a_key_with_a_fields_name_is_kept(key):
    frame = LONG.rename(columns={"site": key})
    table = td.spectrum(pl.from_pandas(frame), [0.1], by=key, value="y").to_frame()
    assert (table[key + "_"].to_list(), table["status"].to_list()) == (["a", "b"], ["OK", "OK"])
    assert (
        td.spectrum(frame, [0.1], by="frequency" if key == "frequency" else key, value="y").to_frame().index.names[-1]
        == "frequency"
    )


def test_columns_with_one_name_are_all_kept():
    for x in (WIDE.set_axis(["a", "a"], axis=1), pa.table([X[:, 0], X[:, 1]], names=["a", "a"])):
        assert (
            np.asarray(td.long_run_covariance(x).to_frame())[:, -2:].astype(float).tolist()
            == td.long_run_covariance(X).estimate.tolist()
        )
        assert_array_equal(np.ravel(td.lrv(x).estimate), EXPECTED)


def test_a_pandas_popmean_is_matched_by_label():
    popmean, expected = pd.Series({"b": 0.5, "a": -0.2}), td.mean_test(X, [-0.2, 0.5]).statistic
    for x in (pl.from_pandas(WIDE), xr.DataArray(WIDE)):
        assert_array_equal(np.ravel(td.mean_test(x, popmean).statistic), expected)
        with pytest.raises(ValueError, match="popmean must"):
            td.mean_test(x, pd.Series({"c": 0.5, "a": -0.2}))


def test_on_dask_a_gap_is_named_by_its_place_in_the_panel():
    x = arma(50, 12).reshape(50, 3, 4).copy()
    x[9, 2, 3] = np.nan
    with pytest.raises(ValueError, match=r"\(2, 3\)"):
        td.lrv(da.from_array(x, (50, 1, 2)), nan_policy="raise").compute()


def test_dask_blocks_allow_for_the_size_of_a_spectrum():
    with dask.config.set({"array.chunk-size": "1MiB"}):
        density = td.spectrum(da.zeros((50, 4000), chunks=(50, 2000)), np.linspace(0, 0.5, 1000)).density
    assert 8 * np.prod(density.chunksize) <= 2**20


@pytest.mark.parametrize("kind", [pa.string_view(), pa.dictionary(pa.int32(), pa.string())], ids=str)
def test_arrow_keys_of_any_type(kind):
    table = pa.table({"site": pa.array(LONG["site"].tolist(), kind), "y": LONG["y"]})
    assert td.lrv(table, by="site").to_frame()["estimate"].to_pylist() == EXPECTED.tolist()
    assert td.lrv(table, bandwidth=1).nobs["y"].to_pylist() == [300]


def test_polars_int128():
    frame = pl.DataFrame({"key": np.repeat([1, 2], 150), "y": (X.T.ravel() * 1000).astype(int)})
    expected = td.lrv(frame, by="key").estimate
    assert td.lrv(frame.cast(pl.Int128), by="key").estimate.equals(expected)
