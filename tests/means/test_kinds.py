"""Each kind of change, on untidy series. Truths come from the models, and from the naive twin."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

import tdfast as td
from bench import systems
from tests import naive_mean
from tests.samples import arma, unflagged

pytestmark = unflagged
T = np.arange(400)[:, None]
NOISE = arma(400, 100, ar=[0.3])
V = 1 / 0.7**2


def share_right(found, positions, margin=2):
    """The share of series whose changes are just these."""
    table = found.to_frame()
    listed = np.split(table["position"].to_numpy(), np.cumsum(found.count)[:-1])
    return np.mean([len(each) == len(positions) and (np.abs(each - positions) <= margin).all() for each in listed])


def share_of_v_right(x):
    return np.mean(np.abs(np.log(td.lrv(x).estimate / V)) < np.log(2))


@pytest.mark.parametrize(
    ("events", "sizes", "loudness"),
    [
        ([], [], 1),
        ([("level", 50, 0), ("spike", 110, 0)], [9, 40], 1),
        ([("slope", 70, 0)], [1.0], 1),
        ([("shock", 60, 6), ("level", 120, 0)], [30, -10], 1),
        ([("level", 40, 0)], [12], 5),
    ],
)
def test_the_search_mostly_ends_where_the_naive_twin_does(events, sizes, loudness):
    """They may differ on a change that barely pays, as the twin has a simpler noise."""
    x = arma(160, 8, ar=[0.3]) * np.where(T[:160] < 100, 1, loudness)
    x += (naive_mean.design(events, 160)[:, 2:] @ sizes)[:, None]
    x[[20, 21, 140]] = np.nan
    agreed = 0
    for series in x.T:
        found = td.change_points(series, kinds="all", nan_policy="pairwise").to_frame()
        kinds, times = np.array(naive_mean.changes(series), object).reshape(-1, 2).T
        agreed += found["kind"].tolist() == kinds.tolist() and (np.abs(found["position"] - times) <= 2).all()
    assert agreed >= 6


@pytest.mark.parametrize(
    ("kind", "x", "size", "margin"),
    [
        ("level", NOISE + 8 * (T >= 150), 8, 1),
        ("slope", NOISE + 0.5 * np.maximum(T - 150, 0), 0.5, 3),
        ("variance", NOISE * np.where(T < 150, 1, 4), 4, 12),
        ("shock", NOISE + 30 * (T >= 150) * np.exp(-np.abs(T - 150) / 15), 30, 0),
        ("spike", NOISE + 25 * (T == 150), 25, 0),
    ],
)
def test_each_kind_has_its_time_and_size_and_is_no_other(kind, x, size, margin):
    found = td.change_points(x, kinds="all")
    table = found.to_frame()
    assert share_right(found, [150], margin) > 0.85
    assert np.mean(table["kind"] == kind) > 0.88
    assert table["size"].median() == pytest.approx(size, rel=0.1)
    assert np.mean((table["earliest"] <= 150) & (table["latest"] >= 150)) > 0.85
    chosen = table[table["kind"] == kind].reset_index(drop=True)
    pd.testing.assert_frame_equal(td.change_points(x, kinds=[kind]).to_frame(), chosen)


@pytest.mark.parametrize("kinds", ["levels", [], ["level", 3], None])
def test_wrong_kinds(kinds):
    with pytest.raises((ValueError, TypeError), match="kinds must"):
        td.change_points(NOISE, kinds=kinds)


@pytest.mark.parametrize("length", [1, 2])
def test_a_step_that_overshoots_is_one_step(length):
    found = td.change_points(NOISE + 8 * (T >= 210) + 60 * ((T >= 210) & (210 + length > T)))
    assert share_right(found, [210]) > 0.9
    assert found.to_frame()["size"].median() == pytest.approx(8, rel=0.05)


def test_days_out_of_stock_are_spikes_and_hide_no_step():
    sales = (100 + 30 * (T >= 256) + 5 * NOISE).round()
    empty = [20, 21, 77, 130, 131, 250, 300, 355, 356]
    sales[empty] = 0
    assert share_right(td.change_points(sales), [256]) > 0.9
    assert share_right(td.change_points(sales, kinds="spike"), empty, 0) > 0.85
    assert td.decompose(sales).residuals[empty].max() < -80


@pytest.mark.parametrize("length", [5, 8, 12, 13, 20, 35, 60])
def test_a_ramp_of_any_length_leaves_v(length):
    assert share_of_v_right(NOISE + 50 * np.clip((T - 150) / length, 0, 1)) > 0.88


@pytest.mark.parametrize("decay", [2, 5, 15, 40])
def test_a_decay_at_either_end_leaves_v(decay):
    transient = 60 * np.exp(-T / decay)
    assert min(share_of_v_right(NOISE + transient), share_of_v_right(NOISE + transient[::-1])) > 0.9


def test_many_tall_steps():
    rng = np.random.default_rng(0)
    heights = np.zeros((2000, 30))
    heights[25::25] = rng.choice([-1, 1], (79, 30)) * rng.uniform(20, 400, (79, 30))
    x = arma(2000, 30, ar=[0.3]) + heights.cumsum(axis=0)
    positions = td.change_points(x, period=None).to_frame()["position"]
    assert np.sum(positions % 25 == 0) > 0.98 * max(len(positions), 79 * 30)
    assert share_of_v_right(x) > 0.9


def test_a_rate_that_rises_from_zero():
    counts = np.random.default_rng(0).poisson(np.where(T < 230, 0.05, 2.0), (400, 100))
    assert share_right(td.change_points(counts), [230], 8) > 0.85


def test_noise_that_grows_with_the_level():
    levels = np.repeat([1, 1.6, 60, 100], 100)[:, None]
    assert share_right(td.change_points(levels * (1 + 0.04 * NOISE)), [100, 200, 300]) > 0.85


def test_what_is_no_step():
    rng = np.random.default_rng(0)
    rows = {
        "a hole": np.where((T > 100) & (T < 230), np.nan, NOISE),
        "a wild end": NOISE + 100 * (T == 399),
        "rounded values": NOISE.round(),
        "a growing season": 10 ** (T / 400) * (1 + 0.15 * rng.standard_normal(12)[T % 12]) * (1 + 0.03 * NOISE),
        "a queue": systems.queue(rng, 1000, 100),
        "a Metropolis chain": systems.metropolis(rng, 1000, 100),
    }
    alarms = {name: np.mean(td.change_points(x, nan_policy="pairwise").count > 0) for name, x in rows.items()}
    assert max(alarms.values()) <= 0.15, alarms


def test_a_step_in_smooth_noise_is_dated_exactly():
    noise = lfilter([1], [1, -2.7607, 3.8106, -2.6535, 0.9238], arma(2000, 60, ar=[]), axis=0)[1000:]
    x = noise + 100 * (np.arange(1000)[:, None] >= 400)
    assert share_right(td.change_points(x, period=None), [400], 0) > 0.9


def test_the_trend_does_not_zigzag():
    x = arma(5000, 20) + 30 * np.sin(np.arange(5000)[:, None] / 500)
    bends = np.diff(td.decompose(x).trend, 2, axis=0)
    bends[np.abs(bends) < 1e-9] = 0
    assert np.median((np.diff(np.sign(bends), axis=0) != 0).sum(axis=0)) < 30


def test_a_series_does_not_depend_on_the_threads_or_its_neighbours():
    x = NOISE + np.random.default_rng(0).standard_t(1.5, NOISE.shape) + 9 * (4 * np.arange(100) < T)
    expected = td.lrv(x, workers=1).estimate
    assert_array_equal(td.lrv(x, workers=3).estimate, expected)
    assert_array_equal(td.lrv(x[:, ::-1]).estimate[::-1], expected)


@pytest.mark.parametrize("since", [12, 16, 24])
def test_a_recent_step_does_not_pass_for_a_loud_end(since):
    x = np.random.default_rng(since).standard_normal((2500, 100))
    x[-since:] += 4
    assert np.mean(td.lrv(x).jumps == 1) >= 0.95
