import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from bench import trials
from tests.samples import arma, times, unflagged

pytestmark = unflagged
DATES = pd.date_range("2020-01-01", periods=300)
X = arma(300, 3, ar=[]) + 12 * (np.arange(300)[:, None] >= [100, 400, 217])
WIDE = pd.DataFrame(X, DATES, list("abc"))
LONG = WIDE.rename_axis("t").reset_index().melt("t", var_name="id", value_name="y").sample(frac=1, random_state=0)


def test_the_nile_fell_in_1899():
    found = td.change_points(sm.datasets.nile.load_pandas().data.set_index("year")["volume"])
    (step,) = found.to_frame().itertuples()
    assert (found.count, step.series, step.position, step.time) == (1, "volume", 28, 1899)
    assert (step.earliest <= 28 <= step.latest, step.size) == (True, pytest.approx(-250, abs=2 * step.stderr))
    assert "1899" in repr(found)


def test_false_alarms_scores_and_dates_on_lifelike_series():
    alarms, found = trials.alarm_trial(count=200, seed=1), trials.step_trial(count=200, seed=1)
    shares = [row["false alarms"] for row in alarms.values()]
    assert (np.mean(shares) <= 0.05, max(shares) <= 0.1) == (True, True), alarms
    assert np.mean([row["F1"] for row in found.values()]) >= 0.92
    assert min(row["dates cover"] for row in found.values()) >= 0.88
    assert np.mean([row["sizes cover"] for row in found.values()]) >= 0.88


def test_the_level_is_the_chance_of_a_false_alarm_and_buys_power():
    noise = arma(500, 3000, [0.3])
    for level in (0.01, 0.05, 0.2):
        assert np.mean(td.change_points(noise, level=level).count > 0) == pytest.approx(level, rel=0.5)
    faint = noise + 0.55 * (times(500) > 0.5)
    assert np.mean(td.change_points(faint, level=0.2).count > 0) > np.mean(td.change_points(faint).count > 0) + 0.15


@pytest.mark.parametrize("width", [2, 3, 4])
def test_a_tall_step_that_takes_a_few_observations_is_one_step(width):
    noise, ramp = arma(400, 100), 40 * np.clip((np.arange(400)[:, None] - 150) / width, 0, 1)
    assert np.mean(td.change_points(noise + ramp).count == 1) > 0.85
    assert np.median(td.lrv(noise + ramp).estimate / td.lrv(noise).estimate) == pytest.approx(1, rel=0.1)
    parts = td.decompose(noise + ramp)
    assert np.median(np.abs(np.diff(parts.trend, axis=0)).max(axis=0)) < 1


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (WIDE, {}),
        (WIDE.T, {"axis": 1}),
        (WIDE.reset_index(), {}),
        (WIDE.rename_axis("t").reset_index().sample(frac=1, random_state=0), {"time": "t"}),
        (LONG, {"by": "id", "value": "y", "time": "t"}),
        (pl.from_pandas(WIDE.reset_index()), {}),
        (pl.from_pandas(LONG), {"by": "id", "value": "y", "time": "t"}),
        (xr.DataArray(WIDE, dims=("time", "site")).chunk(site=2), {}),
    ],
)
def test_series_and_dates_come_from_the_labels(x, options):
    table = td.change_points(x, **options).to_frame()
    assert " ".join(table.columns) == "series position time size stderr earliest latest kind before"
    assert (list(table["series"]), list(table["position"])) == (["a", "c"], [100, 217])
    assert list(table["time"]) == list(DATES[[100, 217]])
    assert list(td.change_test(x, **options).to_frame()["time"])[::2] == list(DATES[[100, 217]])


@pytest.mark.parametrize("nan_policy", ["omit", "pairwise"])
def test_positions_refer_to_x_as_given(nan_policy):
    x = X.copy()
    x[:7, 0] = x[30:45, 0] = x[-5:, 2] = x[210:220, 2] = np.nan
    table = td.change_points(x, nan_policy=nan_policy).to_frame()
    assert table["position"].tolist() == td.change_test(x, nan_policy=nan_policy).position[::2].tolist() == [100, 220]
    assert table["earliest"].tolist() == [100, 210 if nan_policy == "pairwise" else 220]
    assert td.change_points(np.r_[np.nan, np.nan, X[:, 0]]).to_frame()["position"].tolist() == [102]


def test_a_grid_names_its_cells():
    grid = xr.DataArray(np.dstack([X, X]), {"lat": [10, 20, 30], "lon": [1, 2]}, ("time", "lat", "lon"))
    for x in (grid, grid.chunk(lat=2, lon=1)):
        table = td.change_points(x).to_frame()
        assert table[["lat", "lon", "position"]].to_numpy().tolist() == [
            [10, 1, 100],
            [10, 2, 100],
            [30, 1, 217],
            [30, 2, 217],
        ]


def test_sizes_follow_the_units_and_a_noiseless_step_is_exact():
    expected = td.change_points(X).to_frame()
    assert_allclose(td.change_points(X * 1e-100).to_frame()[["size", "stderr"]] * 1e100, expected[["size", "stderr"]])
    found = td.change_points(np.repeat([0.1, 0.7], [30, 40]))
    assert (found.status, found.to_frame().iloc[0].tolist()) == (
        td.Status.CONSTANT,
        pytest.approx([0, 30, 30, 0.6, 0, 30, 30, "level", 0.1]),
    )


def test_bad_series_and_no_series():
    found = td.change_points(np.c_[X[:, 0], np.full(300, np.nan), np.r_[1, np.nan, X[2:, 0]], np.r_[np.inf, X[1:, 0]]])
    assert (found.count.tolist(), found.status.tolist()) == ([1, 0, 0, 0], [0, 6, 4, 5])
    assert td.change_points(np.empty((50, 0))).to_frame().shape == (0, 9)
    assert_array_equal(td.change_points(da.from_array(X, (100, 1))).count, td.lrv(X).jumps)


@pytest.mark.parametrize("options", [{"level": 0.95}, {"level": 0}, {"detrend": False}, {"bandwidth": 4}])
def test_wrong_arguments(options):
    with pytest.raises((ValueError, TypeError), match=r"must|unexpected"):
        td.change_points(X, **options)


def test_a_new_level_starts_with_a_value_that_is_present():
    rng = np.random.default_rng(0)
    steps = (rng.random((100, 3000)) < 0.03) * rng.normal(0, 30, (100, 3000))
    x = np.where(rng.random(steps.shape) < 0.4, np.nan, steps.cumsum(axis=0) + rng.standard_normal(steps.shape))
    table = td.change_points(x, nan_policy="pairwise").to_frame()
    assert len(table) > 3000
    assert not np.isnan(x[table["position"], table["series"]]).any()
    assert ((table["earliest"] <= table["position"]) & (table["position"] <= table["latest"])).all()
