import functools
import itertools

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import tdfast as td
from tests.samples import arma, unflagged

pytestmark = unflagged
T = np.arange(300)
X = np.where(T < 100, 0.5 * T, np.where(T < 220, 90 - 0.25 * T, 0.0)) + arma(300, ar=[])


def best_cuts(x, count):
    """By trying them all: the least squares of so many pieces, and their bounds."""

    @functools.cache
    def squares(start, stop):
        times = start + np.flatnonzero(~np.isnan(x[start:stop]))
        if len(times) < 3 or times[0] > start:
            return np.inf
        return np.sum((x[times] - np.polyval(np.polyfit(times, x[times], 1), times)) ** 2)

    options = ((0, *cuts, len(x)) for cuts in itertools.combinations(range(3, len(x) - 2), count - 1))
    return min((sum(itertools.starmap(squares, itertools.pairwise(bounds))), bounds) for bounds in options)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("count", [1, 2, 4])
def test_so_many_pieces_are_the_best(count, seed):
    x = arma(36, seed=seed).cumsum()
    x[[9, 10, 30]] = np.nan
    table = td.segments(x, count, nan_policy="pairwise").to_frame()
    assert (*table["start"], 36) == best_cuts(x, count)[1]
    for piece in table.itertuples():
        times = np.flatnonzero(~np.isnan(x[piece.start : piece.stop]))
        assert_allclose([piece.slope, piece.level], np.polyfit(times, x[piece.start + times], 1))


@pytest.mark.parametrize("seed", range(6))
def test_the_chosen_pieces_have_the_least_penalised_squares(seed):
    x = arma(30, ar=[0.8], seed=seed).cumsum()
    options = [best_cuts(x, count) for count in range(1, 6)]
    squares, bounds = min(options, key=lambda option: option[0] + len(option[1]) * 3 * np.log(30) * x.var() / 10)
    assert squares / 20 < x.var() / 10  # so that it is the series' variance that sets the penalty
    assert (*td.segments(x).to_frame()["start"], 30) == bounds


def test_a_random_walk_has_pieces_and_noise_has_one():
    noise = arma(400, 200, ar=[])
    assert np.mean(td.segments(noise).count == 1) > 0.97
    assert 2 <= np.median(td.segments(noise.cumsum(axis=0)).count) <= 8
    assert np.mean(td.change_points(noise.cumsum(axis=0)).count == 0) > 0.9


def test_a_long_series_is_cut_at_the_very_time():
    t = np.arange(200_000)
    x = arma(len(t), ar=[]) + 12 * (t >= 71_237) + 1e-3 * np.maximum(t - 71_237, 0) + 1e9
    table = td.segments(x).to_frame()
    assert table["stop"].tolist() == [71_237, 200_000]
    assert_allclose(table["slope"], [0, 1e-3], atol=1e-6)


@pytest.mark.parametrize("n", [2047, 2100, 2600, 5000])
def test_many_pieces_of_a_series_near_the_size_of_the_grid(n):
    bounds = np.linspace(0, n, 101).astype(int)
    x = arma(n, ar=[]) + 50 * np.repeat(np.arange(100) % 2, np.diff(bounds))
    assert td.segments(x, 100).to_frame()["stop"].tolist() == bounds[1:].tolist()


def test_a_jump_between_two_places_of_the_grid_makes_no_third_piece():
    x = arma(20_000, 30, ar=[]) + 10 * (np.arange(20_000)[:, None] >= 9000 + np.arange(30))
    assert (td.segments(x).count == 2).all()


def test_labels_and_containers():
    dates = pd.date_range("2001-01-01", periods=300)
    frame = pd.DataFrame({"a": X, "b": 2 * X}, dates)
    for x in (frame, pl.from_pandas(frame.reset_index())):
        table = td.segments(x).to_frame()
        assert list(table.columns) == ["series", "start", "stop", "time", "level", "slope"]
        assert list(table["series"]) == [*"aaabbb"]
        assert list(table["time"]) == [*dates[[0, 100, 220]]] * 2
        assert_allclose(table["slope"], [0.5, -0.25, 0, 1, -0.5, 0], atol=0.03)
    assert td.segments(da.from_array(frame.to_numpy(), (50, 1))).count.tolist() == [3, 3]


def test_bad_series_and_arguments():
    x = np.column_stack(
        [np.r_[np.nan, X[1:]], np.full(300, 0.1), np.where(T == 9, np.nan, X), np.where(T < 2, X, np.nan)]
    )
    found = td.segments(x)
    assert found.count.tolist() == [3, 1, 0, 0]
    assert found.status.tolist() == [td.Status.OK, td.Status.OK, td.Status.GAP, td.Status.TOO_SHORT]
    assert found.to_frame()["start"].tolist() == [1, 100, 220, 0]
    assert td.segments(np.empty((9, 0))).to_frame().shape == (0, 6)
    for count in (0, 2.5, 101, 10**9):
        with pytest.raises(ValueError, match="must"):
            td.segments(X, count)
