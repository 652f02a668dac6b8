"""Each window equals `lrv` on that window."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tests.samples import arma, unflagged

FIELDS = ("estimate", "stderr", "bandwidth", "nobs", "status")
OPTIONS = [{}, {"differencing": "none", "kernel": "bartlett"}, {"differencing": "loose", "divisor": "n"}, {"p": 1}]


def assert_each_window(x, window, step, **options):
    found = td.rolling_lrv(x, window, step, **options)
    each = [td.lrv(x[start : start + window], **options) for start in range(0, len(x) - window + 1, step)]
    for name in FIELDS:
        expected = np.array([getattr(one, name) for one in each])
        unit = np.fmax(np.nan_to_num(np.abs([one.stderr for one in each])), 1e-300) if name == "estimate" else 1
        assert_allclose(getattr(found, name) / unit, expected / unit, rtol=1e-8, atol=1e-9 * (name == "estimate"))


@unflagged
@given(
    st.integers(0, 10**6),
    st.integers(1, 6),
    st.sampled_from([1, 1, 3, 50]),
    st.sampled_from(OPTIONS),
    st.sampled_from(["propagate", "omit", "pairwise"]),
)
def test_at_a_fixed_bandwidth(seed, bandwidth, step, options, nan_policy):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((130, 6)) * [1, 1, 1, 1, 1e-130, 1e155] + [1e6, 0, 0, 0, 0, 0]
    x[rng.integers(130, size=2), 1] = np.nan
    x[rng.integers(130, size=2), 2] = 1e15, np.inf
    x[30:100, 3] = 0.1
    assert_each_window(
        x, int(rng.integers(7 * bandwidth + 2, 70)), step, bandwidth=bandwidth, nan_policy=nan_policy, **options
    )


@unflagged
@pytest.mark.parametrize(
    "options", [{}, {"bandwidth": "ar1"}, {"bandwidth": [2, 5]}, {"bandwidth": 4.5, "differencing": "none"}], ids=str
)
def test_under_other_options(options):
    assert_each_window(arma(300, 2), 100, 7, **options)


@unflagged
@pytest.mark.parametrize("options", OPTIONS[:2], ids=str)
@pytest.mark.parametrize("wild", [1e18, np.inf, np.nan])
def test_a_wild_value_spoils_its_own_windows_and_changes_no_bit_of_the_others(wild, options):
    x = arma(3000)
    clean = td.rolling_lrv(x, 200, bandwidth=8, **options).estimate
    x[1000] = wild
    changed = td.rolling_lrv(x, 200, bandwidth=8, **options).estimate != clean
    assert_array_equal(np.flatnonzero(changed), np.arange(801, 1001))


def test_windows_are_labelled_by_their_last_time_in_every_container():
    x, days = arma(100, 2), pd.date_range("2020", periods=100, name="day")
    options = {"window": 40, "step": 3, "bandwidth": 3}
    expected, ends = td.rolling_lrv(x, **options).estimate, days[39::3]
    frame = pd.DataFrame(x, days, ["a", "b"])
    pd.testing.assert_frame_equal(
        td.rolling_lrv(frame, **options).estimate, pd.DataFrame(expected, ends, ["a", "b"]), check_freq=False
    )
    assert list(td.rolling_lrv(x[:, 0], **options).to_frame().index) == list(range(39, 100, 3))
    array = xr.DataArray(da.from_array(x.T, (1, 30)), {"day": days}, ("site", "day"))
    lazy = td.rolling_lrv(array, axis="day", **options)
    assert "lazy" in repr(lazy)
    assert_array_equal(lazy.compute().to_dataset()["estimate"].sel(day=ends).T, expected)
    assert_array_equal(
        td.rolling_lrv(array.to_dataset(name="v").compute(), axis="day", **options).estimate["v"].T, expected
    )
    table = td.rolling_lrv(pl.from_pandas(frame.reset_index()), **options).to_frame()
    assert_array_equal(table["estimate"], expected.T.ravel())
    assert_array_equal(table["day"], np.tile(ends, 2))
    long = frame.reset_index().melt("day").iloc[:-20].sample(frac=1, random_state=0)
    found = td.rolling_lrv(long, by="variable", time="day", **options)
    assert_allclose(found.to_frame()["estimate"], np.r_[expected[:, 0], expected[:14, 1]])
    assert set(long.loc[found.estimate.index, "day"]) == set(ends)
    assert "35 windows" in repr(found)


def test_dated_rows_are_sorted_and_keep_their_gaps():
    x = pd.Series(arma(200), pd.date_range("2020", periods=200)).drop(pd.date_range("2020-03-01", periods=5))
    found = td.rolling_lrv(x.sample(frac=1, random_state=0), 80, 20)
    expected = {x.index[end - 1]: td.lrv(x.iloc[end - 80 : end]).estimate for end in range(80, 196, 20)}
    assert found.estimate.to_dict() == pytest.approx(expected)


def test_warnings_and_refusals():
    x = arma(100, 3)
    x[50, 1] = np.nan
    with pytest.warns(td.TdfastWarning, match=r"of 213 windows are flagged.*28 GAP.*: 1$"):
        td.rolling_lrv(x, 30, bandwidth=2)
    for arguments, words in [((101,), "at most the 100"), ((5,), "at least"), ((30, 0), "step"), ((2.5,), "integer")]:
        with pytest.raises(ValueError, match=words):
            td.rolling_lrv(x, *arguments)
    with pytest.raises(ValueError, match=r"gaps of missing values in 1 series \(1\)"):
        td.rolling_lrv(x, 30, bandwidth=2, nan_policy="raise")
    assert td.rolling_lrv(x[:, :0], 30).estimate.shape == (71, 0)
