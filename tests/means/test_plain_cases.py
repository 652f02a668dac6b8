"""Cases whose answer anyone can see in a plot."""

import numpy as np
import pytest

import tdfast as td
from bench import series, trials
from tests.samples import arma, times, unflagged

pytestmark = unflagged


def share_found(x, position, margin):
    table = td.change_points(x).to_frame()
    return table["series"][abs(table["position"] - position) <= margin].nunique() / x.shape[1]


@pytest.mark.parametrize(("n", "height"), [(100, 1.5), (300, 1.0), (1000, 0.5), (3000, 0.3)])
def test_a_faint_step_is_told_from_a_faint_line(n, height):
    noise, places = arma(n, 1000, ar=[]), np.linspace(0.3, 0.7, 1000)
    assert np.mean(td.change_points(noise + height * (times(n) > places)).count > 0) > 0.85
    assert np.mean(td.change_points(noise + 1.7 * height * times(n)).count > 0) < 0.1


def test_a_faint_step_in_counts_and_in_correlated_noise():
    later = times(400) > 0.5
    counts = np.random.default_rng(0).poisson(3 + 1.6 * later, (400, 300))
    assert share_found(counts, 200, 30) > 0.85
    assert share_found(arma(400, 300, ar=[0.3]) + 1.3 * later, 200, 30) > 0.8


@pytest.mark.parametrize("n", [150, 300, 3000])
@pytest.mark.parametrize("ar", [[], [0.6]])
@pytest.mark.parametrize("pause", ["even", "exponential", "dropout"])
def test_a_step_of_the_floor_under_frequent_pauses(n, ar, pause):
    rng, position = np.random.default_rng(0), 2 * n // 3
    floor = 1 + 0.01 * arma(n, 100, ar) + 0.2 * (np.arange(n)[:, None] >= position)
    paused = {"even": floor + 2, "exponential": floor + rng.exponential(2, floor.shape), "dropout": 0 * floor}[pause]
    assert share_found(np.where(rng.random(floor.shape) < 0.2, paused, floor), position, 8) > 0.75


def test_frequent_pauses_are_noise_and_no_steps():
    rng = np.random.default_rng(0)
    x = 0.01 * arma(500, 200, ar=[]) + 2 * (rng.random((500, 200)) < 0.2)
    assert np.mean(td.change_points(x).count > 0) < 0.05
    assert np.median(td.lrv(x).estimate) == pytest.approx(4 * 0.2 * 0.8, rel=0.05)


@pytest.mark.parametrize("n", [40, 55, 200])
def test_kinks_in_a_nearly_exact_line(n):
    t = np.arange(n)[:, None]
    x = 0.02 * arma(n, 100, ar=[]) + t - 0.8 * np.maximum(t - 14, 0) + 0.6 * np.maximum(t - 28, 0)
    table = td.change_points(x, kinds="slope").to_frame()
    assert np.mean(table.groupby("series")["position"].apply(list).map([14, 28].__eq__)) > 0.9


def test_exponential_growth_under_a_season_has_no_step():
    rng, t = np.random.default_rng(0), np.arange(144)
    pattern = (1 + 0.15 * rng.standard_normal((12, 1500)))[t % 12]
    x = 4 ** (t / 144)[:, None] * pattern * (1 + 0.03 * rng.standard_normal((144, 1500)))
    assert np.mean(td.change_points(x).count > 0) < 0.045


@pytest.mark.parametrize(("n", "period"), [(36, 12), (34, 12), (24, 4), (28, 7), (72, 24), (156, 52)])
@pytest.mark.parametrize("sharp", [False, True])
def test_a_strong_season_of_few_cycles_or_in_few_values(n, period, sharp):
    rng, t = np.random.default_rng(0), np.arange(n)
    wave = np.sin(2 * np.pi * (t[:, None] / period + rng.random(200)))
    pattern = rng.standard_normal((period, 200))[t % period] if sharp else wave
    found = td.lrv(arma(n, 200, ar=[]) + 30 * pattern)
    assert np.mean((found.estimate > 8) & (found.status == td.Status.OK)) < 0.05
    assert not sharp or np.mean(found.period == period) > 0.9


def test_short_noise_is_given_no_season():
    assert np.mean(td.lrv(arma(32, 2000, ar=[])).period > 0) < 0.01


def test_a_faint_slow_season_beside_steps_and_waves_is_seen():
    rng, t = np.random.default_rng(0), np.arange(2500)[:, None]
    waves = np.cos(np.pi * np.outer(t / 2500, np.arange(1, 10))) @ rng.normal(0, 3, (9, 400))
    season = sum(np.sin(2 * np.pi * (h * t / 365.25 + rng.random(400))) / h for h in (1, 2, 3))
    found = td.lrv(arma(2500, 400, ar=[]) + waves + season + 6 * (t > 900))
    assert np.mean(found.estimate > 2) < 0.05
    assert np.mean(abs(found.period / 365.25 - 1) < 0.03) > 0.8


def test_a_shock_is_not_left_as_a_step_and_kinks():
    t = np.arange(400)[:, None]
    x = arma(400, 500, ar=[0.3]) + 30 * (t >= 150) * np.exp(-np.abs(t - 150) / 15)
    assert np.mean(td.change_points(x, kinds="all").to_frame()["kind"] == "shock") > 0.9


@pytest.mark.slow
def test_the_manuals_figures_hold_at_its_own_lengths():
    """A slow component under fast noise is the manual's first weak spot: nothing in such a series may show it."""
    table = trials.variance_trial(count=200, seed=1)
    silent = sorted(row["silent"] for row in table.values())
    assert table[series.title(series.slow_under_fast)]["silent"] < 0.23
    assert silent[-2] < 0.07
    sizes = [size for row in trials.size_trial(count=400, seed=1).values() for size in row.values()]
    assert (np.mean(sizes) < 0.06, max(sizes) < 0.13) == (True, True)


def test_a_kink_is_not_left_to_the_trend_beside_other_events():
    t = np.arange(1200)[:, None]
    noise = td.simulate.arma([0.4]).sample(1200, 100, rng=1) * np.where(t < 1000, 1, 3)
    found = td.change_points(noise + 7 * (t >= 200) - 0.05 * np.maximum(t - 700, 0), kinds="slope").to_frame()
    assert found["position"].between(660, 740).sum() >= 80


@pytest.mark.parametrize(("shortest", "longest", "height"), [(8, 24, 10), (20, 60, 5)])
def test_dense_steps_throughout_a_very_long_series(shortest, longest, height):
    rng = np.random.default_rng(0)
    lengths = rng.integers(shortest, longest + 1, 400_000 // (shortest + longest))
    mean = np.repeat(height * (np.arange(len(lengths)) % 2), lengths)
    found = td.lrv(mean + rng.standard_normal(len(mean)))
    assert (found.estimate, found.jumps) == pytest.approx((1, len(lengths)), rel=0.1)


TOWERING = {"parabola": np.square, "wave": lambda u: np.sin(5 * u), "logistic": lambda u: 1 / (1 + np.exp(5 - 8 * u))}


@pytest.mark.parametrize("shape", TOWERING)
@pytest.mark.parametrize(("n", "height"), [(120, 100), (120, 1000), (300, 100), (300, 1000), (2000, 1e5)])
def test_a_smooth_mean_that_towers_over_its_noise(shape, n, height):
    x = arma(n, 100, ar=[]) + height * TOWERING[shape](np.linspace(0, 1, n))[:, None]
    found = td.lrv(x)
    assert np.mean(abs(np.log(found.estimate)) < np.log(2)) > 0.9
    assert np.mean(found.status != 0) < (0.1 if n > 200 else 0.4)  # a high degree in a short series is flagged
    assert np.mean(td.change_points(x).count > 0) < 0.1


def test_a_step_on_a_towering_curve():
    t = np.arange(300)[:, None]
    x = arma(300, 100, ar=[]) + t**2 / 30 + 10 * (t >= 120)
    found = td.change_points(x).to_frame()
    assert (found["position"] == 120).sum() > 0.95 * max(len(found), 100)
    assert found["size"].median() == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize(("n", "shape"), [(2000, np.log1p), (400, np.sqrt)])
def test_a_tall_start_that_is_steeper_than_any_one_decay(n, shape):
    found = td.lrv(arma(n, 100, ar=[]) + 500 * shape(np.arange(n))[:, None] / shape(n))
    assert np.mean(abs(np.log(found.estimate)) < np.log(3)) > 0.7


def test_two_tall_tones_leave_only_their_noise():
    t = np.arange(400)[:, None]
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, 100)
    x = arma(400, 100, ar=[]) + 500 * (np.sin(2 * np.pi * t / 7 + phases) + np.sin(2 * np.pi * t / 30.4 + phases))
    assert np.median(td.lrv(x).estimate) == pytest.approx(1, abs=0.2)


def test_a_zigzag_is_not_left_to_the_noise():
    turns = np.linspace(0, 2.6, 400)[:, None] + np.linspace(0.2, 0.8, 100)
    found = td.lrv(arma(400, 100, ar=[]) + 100 * abs(turns % 1 - 0.5))
    assert np.mean(abs(np.log(found.estimate)) < np.log(3)) > 0.85


@pytest.mark.parametrize("height", [20, 1000])
@pytest.mark.parametrize("place", [0, 1, 100, 299])
def test_a_spike_adds_its_square_to_v_wherever_it_is(place, height):
    x = arma(300, 100, ar=[]) + 3 * (np.arange(300) >= 150)[:, None]
    x[place] += height
    found = td.lrv(x)
    assert np.median(found.estimate) == pytest.approx(1 + height**2 / 300, rel=0.2)
    assert np.mean(found.status != 0) < 0.1
    assert np.median(td.decompose(x).residuals[place]) == pytest.approx(height, rel=0.05)


def test_a_first_value_that_towers_over_a_transient_is_a_spike():
    transient = 20 * np.exp(-np.arange(1000) / 30)
    x = arma(1000, 100, ar=[]) + transient[:, None]
    x[0] += 2000
    found = td.lrv(x)
    assert np.quantile(found.estimate, [0.1, 0.9]) == pytest.approx(2000**2 / 1000, rel=0.2)
    assert np.median(np.abs(td.decompose(x).mean[1:] - transient[1:, None]).max(axis=0)) < 3


@pytest.mark.parametrize(("n", "phi"), [(60, 0.6), (200, 0.9)])
def test_a_polynomial_that_could_hide_persistence_is_flagged(n, phi):
    found = td.lrv((1 - phi) * arma(n, 200, ar=[phi]) + 1000 * np.sin(np.linspace(0, 3, n))[:, None])
    assert np.mean((found.status == 0) & (found.estimate < 1 / 3)) < 0.3
