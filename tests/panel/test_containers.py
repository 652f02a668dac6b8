"""Frames, labelled arrays and Dask arrays give the numbers of the bare array, with labels."""

import pickle
import sys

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

X = arma(150, 3)
NAMES = ["a", "b", "c"]
DATES = pd.date_range("2020-01-01", periods=150)
WIDE = pd.DataFrame(X, DATES, NAMES)
LONG = WIDE.rename_axis("t").reset_index().melt("t", var_name="id", value_name="y").sample(frac=1, random_state=0)
KEYS = {"by": "id", "value": "y", "time": "t"}
CUBE = xr.DataArray(X.T, {"site": NAMES, "time": DATES, "height": ("site", [1, 2, 3])}, ("site", "time"))
CONTAINERS = {
    "pandas": (WIDE, {}),
    "pandas by rows": (WIDE.T, {"axis": 1}),
    "pandas with other columns": (WIDE.reset_index().assign(note="x", kind=pd.Categorical(["u"] * 150)), {}),
    "pandas nullable": (WIDE.astype({"a": "Float64", "b": object, "c": "float64[pyarrow]"}), {}),
    "pandas unsorted": (WIDE.rename_axis("t").reset_index().sample(frac=1, random_state=0), {"time": "t"}),
    "pandas long": (LONG, KEYS),
    "polars": (pl.from_pandas(WIDE.reset_index().assign(note="x")), {}),
    "polars lazy": (pl.from_pandas(WIDE).lazy(), {}),
    "polars long": (pl.from_pandas(LONG), KEYS),
    "arrow": (pa.Table.from_pandas(WIDE), {}),
    "xarray": (CUBE, {"axis": "time"}),
    "dask": (da.from_array(X, (40, 2)), {}),
    "xarray on dask": (CUBE.chunk(site=1), {"axis": "time"}),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    "function",
    [
        td.lrv,
        td.spectrum,
        td.kpss_test,
        td.white_noise_test,
        td.mean_test,
        td.trend_test,
        td.effective_sample_size,
        td.burn_in,
    ],
)
def test_same_numbers_and_labels(container, function):
    x, keywords = CONTAINERS[container]
    result, expected = pickle.loads(pickle.dumps(function(x, **keywords))), function(X)
    table = result.to_frame()
    for name, column in expected.to_frame().items():
        assert_array_equal(np.asarray(table[name]), column)
    if container != "dask":
        assert "b" in repr(result.compute()).split()
    if hasattr(expected, "confidence_interval"):
        low = np.asarray(result.confidence_interval()[0])
        assert_array_equal(np.sort(low, None), np.sort(expected.confidence_interval()[0], None))


@pytest.mark.parametrize("container", CONTAINERS)
def test_bandwidths_of_a_result_can_be_passed_back(container):
    x, keywords = CONTAINERS[container]
    first = td.lrv(x, bandwidth="ar1", **keywords).compute()
    assert_array_equal(
        np.asarray(td.lrv(x, bandwidth=first.bandwidth, **keywords).estimate), np.asarray(first.estimate)
    )
    assert np.asarray(td.autocovariance(x, 4, lag=2, **keywords)).size == 15
    if "by" not in keywords:
        assert_array_equal(
            np.asarray(td.long_run_covariance(x, **keywords).estimate), td.long_run_covariance(X).estimate
        )


def test_pandas_labels():
    assert td.lrv(WIDE).estimate["b"] == td.lrv(WIDE["b"]).estimate
    density = td.spectrum(WIDE, [0.1, 0.2]).density
    assert (list(density.index), list(density.columns)) == ([0.1, 0.2], NAMES)
    assert td.spectrum(WIDE["b"], [0.1, 0.2]).density.equals(density["b"])
    assert td.lrv(WIDE, bandwidth=pd.Series({"c": 5, "a": 3, "b": 4})).bandwidth.tolist() == [3, 4, 5]
    odd = WIDE.set_axis([0, 0, ("x", 1)], axis=1).assign(note="x")
    assert list(td.lrv(odd).estimate.index) == [0, 0, ("x", 1)]


def test_polars_labels_and_nulls():
    frame = pl.DataFrame({"a": [None, *X[:, 0]], "n": [*range(150), None]}).with_columns(pl.col("n") ** 2 % 17)
    result = td.lrv(frame, bandwidth=3)
    assert (
        result.estimate["a"].item() == td.lrv(frame["a"], bandwidth=3).estimate == td.lrv(X[:, 0], bandwidth=3).estimate
    )
    assert result.to_frame()["series"].to_list() == ["a", "n"]


def test_xarray_keeps_dimensions_and_coordinates():
    result = td.spectrum(CUBE.expand_dims(run=[7, 8]), [0.1, 0.2], axis="time")
    assert (result.density.dims, result.nobs.dims) == (("run", "site", "frequency"), ("run", "site"))
    assert result.density.sel(run=8, site="b", frequency=0.2).height == 2
    with pytest.raises(ValueError, match="axis"):
        td.lrv(CUBE, axis="day")


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas])
def test_long_frames(convert):
    ragged = LONG[(LONG["id"] != "b") | (LONG["t"] >= DATES[40])].assign(run=1)
    table = td.lrv(convert(ragged), by=["run", "id"], value="y", time="t").to_frame()
    assert list(table["nobs"]) == [150, 110, 150]
    assert list(table["estimate"])[1] == td.lrv(X[40:, 1]).estimate
    with pytest.raises(ValueError, match="duplicate 2020"):
        td.lrv(convert(pd.concat([LONG, LONG[:1]])), **KEYS)
    with pytest.raises(ValueError, match="value must name"):
        td.lrv(convert(LONG), by="id", value="z")
    with pytest.raises(ValueError, match="missing"):
        td.lrv(convert(LONG.assign(id=LONG["id"].where(LONG["y"] < 2))), **KEYS)
    with pytest.raises(TypeError, match="ISO"):
        td.lrv(convert(LONG.assign(t=LONG["t"].dt.strftime("%d/%m/%Y"))), **KEYS)


@pytest.mark.parametrize(
    "x",
    [
        pd.Series(DATES),
        pd.DataFrame({"text": ["1.5"] * 50}),
        WIDE.assign(z=1j),
        WIDE.assign(z=[*range(149), "n/a"]),
        pl.Series(["1.5"] * 50),
    ],
)
def test_dates_text_and_stray_words_are_not_values(x):
    with pytest.raises(TypeError, match="real numbers"):
        td.lrv(x)


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2020-01-01", periods=155).delete([0, 20, 21, 70, 120]),
        pd.bdate_range("2020-01-01", periods=150, tz="Asia/Tokyo"),
        pd.date_range("2000-01-01", periods=150, freq="MS"),
        pd.period_range("2000", periods=150, freq="Q"),
        pd.date_range("2020-03-01", periods=150, tz="Europe/London"),
    ],
)
def test_regular_calendars_pass_in_silence(index):
    assert_array_equal(td.lrv(WIDE.set_axis(index), bandwidth=5).estimate, td.lrv(X, bandwidth=5).estimate)
    assert (td.lrv(WIDE.set_axis(index)).status == td.Status.OK).all()


@pytest.mark.parametrize(
    ("index", "fault"),
    [
        (DATES[::-1], "backwards"),
        (DATES[np.r_[1, 0, 2:150]], "out of order"),
        (DATES[:75].append(DATES[75:] + pd.Timedelta(days=300)), "irregular"),
        (DATES[0] + pd.to_timedelta(np.cumsum(np.arange(150) ** 2 % 7 + 1), "D"), "irregular"),
        (DATES[:75].repeat(2), "repeated"),
    ],
)
def test_doubtful_times_get_a_warning_under_a_named_bandwidth(index, fault):
    frame = WIDE.set_axis(index)
    for x in (frame, frame["a"], pl.from_pandas(frame.reset_index()), xr.DataArray(frame)):
        with pytest.warns(td.TdfastWarning, match=fault):
            td.lrv(x, bandwidth=5)


def test_dask_stays_lazy_and_computes_each_block_once(monkeypatch):
    from tdfast._methods import kit

    blocks, estimate = [], kit.estimate

    def counted(rows, plan, given, how, *others):
        blocks.extend([how.workers] if rows.count else [])
        return estimate(rows, plan, given, how, *others)

    monkeypatch.setattr(kit, "estimate", counted)
    result = td.spectrum(da.from_array(arma(150, 12).reshape(150, 3, 4), (150, 1, 2)))
    assert (blocks, "lazy" in repr(result)) == ([], True)
    dask.compute(result.density, result.stderr, result.status, *result.confidence_interval())
    assert blocks == [1] * 6
    assert result.compute().density.shape == (257, 3, 4)
    assert len(blocks) == 12


def test_dask_reports_statuses_when_computed():
    lazy = td.lrv(da.from_array(np.c_[X, np.ones(150)], (150, 2)))
    with pytest.warns(td.TdfastWarning, match="CONSTANT.*: 3"):
        lazy.compute()
    assert td.lrv(da.from_array(X[:, 0], 50)).compute().estimate == td.lrv(X[:, 0]).estimate


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"tdfast\[pandas\]"):
        td.lrv(X).to_frame()
