"""What every method in the table must do."""

import dataclasses
import inspect
import pickle
import pickletools
import re

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tdfast._methods.index import methods
from tdfast._pipeline.keywords import Options
from tests.engine.processes import ROOT
from tests.samples import arma, four_means, unflagged

pytestmark = unflagged
X = arma(200, 8) + np.tile(four_means(200), 2)
DAYS = pd.date_range("2020", periods=200, name="day")


def each(keep=lambda method: True):
    kept = [method for method in methods() if method.result and keep(method)]
    return pytest.mark.parametrize("method", kept, ids=lambda method: method.function.__name__)


def takes_containers(method):
    return "axis" in inspect.signature(method.function).parameters


def has_a_status_for_each_series(method):
    return takes_containers(method) and method.result is not td.LongRunCovariance


def numbers(result):
    frame = result.to_frame()
    frame = frame.to_pandas() if isinstance(frame, pl.DataFrame) else frame
    return frame.select_dtypes("floating").filter(regex="^(?!frequency|density_)").to_numpy()


@each(lambda method: method.result is not td.LongRunCovariance)  # which has remarks on the whole matrix instead
def test_every_flag_has_its_advice(method):
    assert set(method.result._guide) == set(td.Status) - {td.Status.OK}


@each()
def test_a_result_is_frozen_leaves_its_input_alone_and_pickles_under_the_packages_name(method):
    x = X.copy()
    result = method(x)
    assert isinstance(result, method.result)
    assert_array_equal(x, X)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.nobs = 0
    stored = pickle.dumps(result)
    names = [text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)]
    assert [name for name in names if name.startswith(("tdfast.", "kernels_jit"))] == []
    assert repr(pickle.loads(stored)) == repr(result)
    assert_array_equal(numbers(pickle.loads(stored)), numbers(result))


@each(takes_containers)
def test_every_container_and_any_threads_give_the_same_numbers(method):
    expected = numbers(method(X, workers=1))
    assert expected.size
    assert_array_equal(numbers(method(X, workers=3)), expected)
    labelled = xr.DataArray(X, {"day": DAYS, "site": list("abcdefgh")})
    for x in (pd.DataFrame(X, DAYS), pl.DataFrame(X), labelled, da.from_array(X, (200, 3)), labelled.chunk(site=3)):
        assert_allclose(numbers(method(x)), expected, rtol=1e-7, atol=1e-12, err_msg=type(x).__name__)
    assert_allclose(numbers(method(X.T.copy(), axis=1)), expected, rtol=1e-7, atol=1e-12)


@each(has_a_status_for_each_series)
def test_bad_series_stop_no_panel_and_give_one_warning(method):
    x = X.copy()
    x[50, 1], x[7, 2], x[:, 3], x[:, 4] = np.nan, np.inf, np.nan, 0.1
    with pytest.warns(td.TdfastWarning, match="flagged") as caught:
        result = method(x)
    assert len(caught) == 1
    assert {td.Status.GAP, td.Status.INFINITE, td.Status.ALL_MISSING} <= set(np.ravel(result.status))
    assert "GAP" in repr(result)


@each(has_a_status_for_each_series)
def test_no_series_give_an_empty_result(method):
    assert np.size(method(X[:, :0]).status) == 0


@each()
def test_a_result_draws_itself(method):
    drawn = np.ravel(method(X).plot())
    assert any(ax.has_data() for ax in drawn)
    plt.close("all")


@each(lambda method: method.function is not td.Stream)
def test_help_shows_each_option_that_a_function_takes_and_no_other(method):
    own = inspect.signature(method.function).parameters

    def is_taken(option):
        try:
            method(X, **{option: object()})
        except (TypeError, ValueError) as error:
            return "unexpected keyword" not in str(error)
        return True

    shown = set(re.findall(r"^(\w+) :", method.function.__doc__.split("Other Parameters")[1].split("Returns")[0], re.M))
    refused = {"prewhiten"} if method.function is td.white_noise_test else set()
    assert shown == set(filter(is_taken, Options.__annotations__.keys() - own.keys())) - refused


@pytest.mark.parametrize("name", [name for name in td.__all__ if not inspect.ismodule(getattr(td, name))])
def test_the_api_page_has_each_name(name):
    assert re.search(rf":: {name}$", (ROOT / "docs" / "api.rst").read_text(), re.M)


@pytest.mark.parametrize("function", [td.trend_test, td.mann_kendall])
def test_a_grid_is_drawn_as_a_map_with_its_discoveries_marked(function):
    rising = np.arange(120)[:, None, None] * 0.1 * (np.arange(3) == 2)[:, None]
    field = xr.DataArray(arma(120, 12).reshape(120, 3, 4) + rising, dims=("time", "lat", "lon"))
    result = function(field.assign_coords(lat=[50, 40, 30]).transpose("time", "lon", "lat"))
    ax = result.plot()
    mesh, dots = ax.collections
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "lat")
    assert_allclose(mesh.get_array(), result.slope.T)
    passed = (result.adjusted_pvalue() <= 0.05).to_series()
    assert sorted(map(tuple, dots.get_offsets().tolist())) == sorted(passed.index[passed])
    assert passed.xs(30, level="lat").all()
    plt.close("all")
