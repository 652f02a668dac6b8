"""Times as instruments and people keep them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tests.samples import arma, unflagged

DAYS = pd.date_range("2001", periods=20 * 365)
VISITS = pd.to_datetime(
    np.random.default_rng(0).exponential(np.repeat([60, 15], [100, 200])).cumsum() * 86400, unit="s"
)


def years(index):
    seconds = index.as_unit("s").asi8
    return (seconds - seconds[0]) / (365.2425 * 86400)


def frame(index, mean, count=30, ar=()):
    return pd.DataFrame(arma(len(index), count, ar=ar) + np.reshape(mean, (-1, 1)), index)


@pytest.mark.parametrize(
    ("index", "slots"),
    [
        (DAYS[DAYS.day.isin([1, 16])], 24),
        (DAYS[DAYS.day.isin([1, 11, 21])], 36),
        (DAYS[DAYS.day_of_year % 16 == 1], 23),
        (DAYS[DAYS.day_of_year % 8 == 1], 46),
    ],
    ids=["half-months", "dekads", "16 days", "8 days"],
)
def test_composites_have_a_whole_number_of_slots_a_year(index, slots):
    assert td.trend_test(frame(index, 100 * years(index), 1)[0], per="year").slope == pytest.approx(100, rel=1e-3)
    assert td.lrv(frame(index, 0, 1)[0], period="year").period == slots


@unflagged
@pytest.mark.parametrize("months", [[3, 4, 5], [12, 1, 2], [4], [4, 5, 6, 7, 8, 9]], ids=str)
def test_the_days_of_one_season_show_no_false_trend(months):
    x = frame(DAYS, 3 * np.cos(2 * np.pi * years(DAYS)), 200, [0.7])[DAYS.month.isin(months)]
    found = td.trend_test(x, per="year")
    assert np.mean(found.pvalue < 0.05) < 0.1
    assert np.mean(found.status != 0) < 0.1


def test_nanoseconds_over_centuries():
    index = pd.date_range("1700", periods=330, freq="YS", unit="ns")
    assert td.trend_test(frame(index, years(index), 1)[0], per="year").slope == pytest.approx(1, rel=0.01)


def test_market_hours_and_a_repeated_stamp():
    days = pd.bdate_range("2023-01-02", periods=40)
    open_hours = days.repeat(78) + pd.to_timedelta(np.tile(570 + 5 * np.arange(78), 40), "min")
    found = td.lrv(frame(open_hours, np.tile(3 * np.linspace(-1, 1, 78) ** 2, 40), ar=[0.5]))
    assert found.estimate.median() == pytest.approx(4, rel=0.1)
    hours = pd.date_range("2024", periods=1000, freq="h")
    hours = hours.insert(500, hours[500])
    found = td.lrv(frame(hours, 10 * np.sin(np.pi * hours.hour / 12)), period="day")
    assert (found.estimate.median(), set(found.period)) == (pytest.approx(1, rel=0.1), {24})


def test_a_slope_at_uneven_times_is_that_of_least_squares():
    x = frame(VISITS, 2 * years(VISITS), 1)[0]
    peer = sm.OLS(x.to_numpy(), sm.add_constant(years(VISITS))).fit()
    found = td.trend_test(x.sample(frac=1, random_state=0), per="year")
    assert found.slope == pytest.approx(peer.params[1], rel=1e-6)
    assert found.stderr == pytest.approx(peer.bse[1], rel=0.35)


@unflagged
def test_line_season_and_step_are_all_found_at_uneven_times():
    step = 8.0 * (np.arange(300) >= 150)
    season = 4 * np.sin(2 * np.pi * years(VISITS))
    x = frame(VISITS, 3 * years(VISITS) + season + step)
    parts = td.decompose(x)
    assert_allclose(parts.mean + parts.residuals, x, atol=1e-9)
    assert_allclose(parts.seasonal.mean(axis=1), season - season.mean(), atol=0.2)
    assert td.lrv(x).estimate.median() == pytest.approx(1, rel=0.15)
    positions = td.change_points(x).to_frame()["position"]
    assert (positions == 150).sum() == 30 >= len(positions) - 1  # a false step has a chance of 0.01 in each
    assert td.trend_test(x, per="year", steps=True).slope.mean() == pytest.approx(3, rel=0.01)
    assert np.mean(td.kpss_test(x - step[:, None], trend="ct").pvalue < 0.05) < 0.15


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_steep_polynomial_in_true_time_is_all_mean(degree):
    mean = 3000 * (years(VISITS) / years(VISITS)[-1]) ** degree
    x = frame(VISITS, mean, 100)
    assert td.lrv(x).estimate.quantile([0.1, 0.9]).tolist() == pytest.approx([1, 1], abs=0.3)
    assert np.mean(td.change_points(x).count > 0) < 0.05
    assert np.std(td.decompose(x).mean.to_numpy() - mean[:, None]) < 0.2
    assert np.mean(td.kpss_test(x, trend="ct").pvalue < 0.05) == pytest.approx(float(degree > 1), abs=0.07)


@unflagged
def test_stations_with_visits_of_their_own_and_missing_values():
    tables = [frame(VISITS[start::2], 2 * years(VISITS[start::2]), 1).assign(site=start) for start in (0, 1)]
    long = pd.concat(tables).rename_axis("date").reset_index()
    long.loc[[10, 200], 0] = np.nan
    for nan_policy in ("omit", "pairwise"):
        found = td.trend_test(long, by="site", time="date", per="year", nan_policy=nan_policy)
        kept = [own.dropna().set_index("date")[0] for _, own in long.groupby("site")]
        assert_allclose(found.slope, [np.polyfit(years(own.index), own, 1)[0] for own in kept], rtol=1e-6)


@unflagged
def test_bad_series_at_uneven_times_get_their_statuses():
    x = frame(VISITS, 0, 5)
    x.iloc[9, 0], x.iloc[9, 1], x[2], x[3] = np.nan, np.inf, np.nan, 0.1
    assert [td.Status(each).name for each in td.trend_test(x).status] == [
        "GAP",
        "INFINITE",
        "ALL_MISSING",
        "CONSTANT",
        "OK",
    ]


@pytest.mark.parametrize(
    ("x", "per_year"),
    [
        (pd.Series(arma(120), pd.RangeIndex(1700, 1820, name="day")), 365.2425),
        (xr.DataArray(arma(120), {"T": ("T", 1700.5 + np.arange(120), {"units": "months since 1860-01-01"})}), 12),
        (pd.Series(arma(12), pd.Index(202401 + np.arange(12), name="month")), 12),
        (
            xr.DataArray(arma(120), {"time": xr.date_range("2000", periods=120, freq="30D", calendar="noleap")}),
            365 / 30,
        ),
    ],
    ids=["named day", "CF months", "202401", "30 days"],
)
def test_a_declared_unit_is_trusted(x, per_year):
    slope = np.polyfit(np.arange(len(x)), x, 1)[0]
    assert td.trend_test(x, per="year", bandwidth=1, differencing="none").slope == pytest.approx(slope * per_year)


def test_a_guessed_unit_is_said():
    with pytest.warns(td.TdfastWarning, match="taken for years"):
        td.trend_test(pd.Series(arma(120), pd.RangeIndex(1900, 2020, name="time")), per="decade")


def test_a_parquet_duration_has_its_own_unit(command, tmp_path):
    x = pd.Series(arma(120), pd.to_timedelta(10**9 + 10**6 * np.arange(120), "us").as_unit("us"), name="x")
    x.to_frame().to_parquet(tmp_path / "x.parquet")
    found = command("trend", tmp_path / "x.parquet", "--per", "second", "--format", "csv")
    assert float(found.column("slope")[0]) == pytest.approx(np.polyfit(np.arange(120), x, 1)[0])


@pytest.mark.parametrize("freq", ["W-SUN", "W-MON", "W-FRI", "Q-MAR", "Q-NOV", "Y-JUN", "M"])
def test_a_parquet_period_starts_when_pandas_says(command, tmp_path, freq):
    periods = pd.period_range("1980-01-01", periods=120, freq=freq)
    pd.DataFrame({"x": arma(120) + 30 * (np.arange(120) >= 60)}, periods).to_parquet(tmp_path / "x.parquet")
    (time,) = command("changes", tmp_path / "x.parquet", "--format", "csv").column("time")
    assert pd.Timestamp(time) == periods[60].start_time


def test_regression_follows_the_dates_of_x_alone():
    x = frame(DAYS[:300], 0, 2, [0.8])
    shuffled = x.sample(frac=1, random_state=0)
    assert_allclose(td.regression(shuffled[0].to_numpy(), shuffled[[1]]).stderr, td.regression(x[0], x[[1]]).stderr)


def test_a_window_as_a_time_on_a_full_grid():
    x = frame(pd.date_range("2020", periods=900, freq="h"), 0, 2)
    expected = td.rolling_lrv(x, 168, 24, bandwidth=5).estimate
    for window, step in [("7D", "1D"), ("week", 24), (pd.Timedelta("168h"), np.timedelta64(1, "D"))]:
        pd.testing.assert_frame_equal(td.rolling_lrv(x, window, step, bandwidth=5).estimate, expected)


@unflagged
@pytest.mark.parametrize("index", [VISITS, DAYS[:3000:7].delete([40, 41, 200])], ids=["uneven", "absent rows"])
def test_a_window_as_a_time_holds_the_rows_that_pandas_gives_it(index):
    x = frame(index, 0, 1)[0]
    found = td.rolling_lrv(x, "1500D", bandwidth=1, differencing="none")
    peer = x.rolling("1500D")
    assert_array_equal(found.nobs, peer.count()[found.nobs.index])
    assert_allclose(found.estimate, peer.var(ddof=0)[found.nobs.index])
    assert found.nobs.index[-1] == index[-1]
    yearly = td.rolling_lrv(x, "1500D", "year", bandwidth=1, differencing="none").estimate
    assert_array_equal(yearly, found.estimate[yearly.index])
    assert np.diff(years(yearly.index)).mean() == pytest.approx(1, rel=0.1)
