"""The default on seasons, gaps, many jumps and persistence. Truths come from the models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import tdfast as td
from bench import series, trials
from kernels_jit.mean.fit import mean_rows
from tests.samples import arma, times, unflagged

pytestmark = unflagged
FUNCTIONS = [td.lrv, td.spectrum, td.kpss_test, td.mean_test, td.white_noise_test, td.long_run_covariance]


def wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)[:, None]


def assert_like_the_bare_noise(found, noise, rel=0.1):
    assert np.mean(found.status == td.Status.OK) > 0.9
    assert np.median(found.estimate / td.lrv(noise).estimate) == pytest.approx(1, rel=rel)


@pytest.mark.parametrize("period", [2, 7, 12, 24, 52.18, 168, 365.25])
@pytest.mark.parametrize("named", [False, True])
def test_a_season_is_found_and_removed(period, named):
    noise, t = arma(3000, 40), np.arange(3000)[:, None]
    season = 20 * np.exp(np.cos(2 * np.pi * t / period + 0.3))
    found = td.lrv(noise + season + 15 * (t > 1234), period=period if named else "auto")
    assert_like_the_bare_noise(found, noise)
    assert np.median(found.period) == pytest.approx(period, rel=5e-3)
    assert np.median(found.jumps) == 1


def harmonics(n, period, count, highest):
    """Those of a sawtooth, with random phases."""
    phases = np.random.default_rng(0).random((highest, count))
    cycles = np.arange(n)[:, None] / period
    return sum(np.sin(2 * np.pi * (h * cycles + phase)) / h for h, phase in enumerate(phases, 1))


def test_a_faint_season_that_resembles_steps_is_still_fitted():
    found = td.lrv(0.5 * arma(2500, 400, ar=[0.5]) + 0.5 * harmonics(2500, 168, 400, 4))
    assert np.mean(found.estimate > 3) < 0.01


def test_a_tall_season_of_few_cycles_leaves_nothing_behind():
    found = td.lrv(arma(2500, 400, ar=[]) + 25 * harmonics(2500, 365.25, 400, 2))
    assert np.mean(found.estimate > 1.25) < 0.05


def test_a_day_and_a_week_at_once():
    noise, t = arma(4000, 40), np.arange(4000)[:, None]
    x = noise + 10 * wave(4000, 24) + 6.0 * (t % 168 >= 120)
    for period in ("auto", (24, 168)):
        assert_like_the_bare_noise(td.lrv(x, period=period), noise, rel=0.2)


def test_a_season_that_grows():
    noise = arma(1000, 60)
    assert_like_the_bare_noise(td.lrv(noise + 20 * (1 + times(1000)) * wave(1000, 24)), noise)


def test_a_season_that_wanders():
    noise, t = arma(2000, 60), times(2000)
    season = 15 * (1 + 0.3 * np.sin(11 * t)) * np.sin(2 * np.pi * np.arange(2000)[:, None] / 24 + 0.4 * np.sin(7 * t))
    assert_like_the_bare_noise(td.lrv(noise + season), noise)
    assert np.std(td.decompose((noise + season)[:, 0]).seasonal - season[:, 0]) < 0.5


def test_a_square_wave_is_a_season_or_steps():
    noise = arma(2500, 60)
    assert_like_the_bare_noise(td.lrv(noise + 10 * (np.arange(2500)[:, None] % 96 < 48)), noise)


def test_values_carried_forward_are_noise():
    found = td.lrv(np.repeat(arma(500, 60, ar=[]), 4, axis=0), period=None)
    assert not np.any(found.status == td.Status.CONSTANT)
    assert np.median(found.estimate) == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize(("n", "lag", "echo"), [(500, 7, 0.4), (1000, 24, 0.4), (3000, 52, 0.3)])
def test_noise_that_echoes(n, lag, echo):
    found, truth = td.lrv(arma(n, 200, ar=[0] * (lag - 1) + [echo])), (1 - echo) ** -2
    low, high = found.confidence_interval()
    assert np.median(found.estimate) == pytest.approx(truth, rel=0.3)
    assert np.mean((low < truth) & (truth < high)) > 0.88


def test_noise_that_was_adjusted_too_much_for_its_season():
    shocks = arma(1012, 200, ar=[])
    low, high = td.lrv(shocks[12:] - 0.4 * shocks[:-12]).confidence_interval()
    assert np.mean((low < 0.6**2) & (high > 0.6**2)) > 0.88


def test_part_of_a_cycle_does_not_shift_the_level():
    found = td.decompose(arma(500, 100, ar=[]) + 25 * wave(500, 52.18))
    assert np.abs(found.residuals.mean(axis=0)).max() < 0.01
    assert abs(found.trend.mean()) < 0.05


def test_noise_has_no_period_and_a_spectrum_keeps_its_peak():
    assert np.mean(td.lrv(arma(500, 2000)).period > 0) < 0.02
    x = (arma(1200, 1) + 5 * wave(1200, 12))[:, 0]
    kept, removed = td.spectrum(x), td.spectrum(x, period=12)
    assert (kept.period, removed.period, td.lrv(x, period=None).period) == (0, 12, 0)
    assert kept.density.max() > 20 * removed.density.max()


def test_36_years_of_daily_data():
    n = int(36 * 365.25)
    found = td.lrv(arma(n, 10, ar=[]) + 40 * wave(n, 365.25))
    assert_allclose(found.estimate, 1, rtol=0.25)
    assert not found.status.any()


def test_200_jumps_in_a_million_points():
    rng, heights = np.random.default_rng(0), np.zeros(10**6)
    heights[rng.choice(np.arange(100, 10**6, 100), 200, replace=False)] = rng.choice([-3, 3], 200)
    found = td.lrv(rng.standard_normal(10**6) + heights.cumsum())
    assert (found.estimate, found.jumps, found.status) == (pytest.approx(1, rel=0.25), 200, td.Status.OK)


def test_detrending_by_steps_or_a_smooth_trend_alone():
    noise, t = arma(1000, 60), times(1000)
    steps, smooth = td.lrv(noise + 9 * (t > 0.3), detrend="steps"), td.lrv(noise + 9 * np.sin(7 * t), detrend="smooth")
    assert (np.median(steps.jumps), steps.trend_degree.max()) == (1, 0)
    assert (smooth.jumps.max(), np.median(smooth.trend_degree) > 1) == (0, True)
    for found in (steps, smooth):
        assert_like_the_bare_noise(found, noise)


def test_gaps_keep_a_season_in_phase():
    noise = arma(2000, 60)
    x = np.where(np.random.default_rng(1).random(noise.shape) < 0.1, np.nan, noise + 20 * wave(2000, 12))
    found = td.lrv(x, nan_policy="pairwise")
    assert_like_the_bare_noise(found, noise)
    assert np.median(found.period) == 12
    assert np.mean(td.kpss_test(x, nan_policy="pairwise").pvalue < 0.05) < 0.15


def test_a_long_gap_does_not_bend_a_tall_season():
    x = arma(2500, 200, ar=[]) + 30 * wave(2500, 167.3) + 15 * wave(2500, 167.3 / 2)
    starts = np.linspace(300, 2000, 200)
    x[np.abs(np.arange(2500)[:, None] - starts) < 50] = np.nan
    found = td.lrv(x, nan_policy="pairwise")
    assert np.mean(np.abs(found.period - 167.3) < 0.15) > 0.9
    assert np.mean(found.estimate > 1.5) < 0.03


def test_what_cannot_be_resolved_is_flagged():
    sparse = np.where(np.random.default_rng(1).random(2000) < 0.7, np.nan, arma(2000))
    assert td.lrv(sparse, nan_policy="pairwise").status == td.Status.UNRESOLVED
    assert td.lrv(arma(1000) + 1e6 * np.sin(30 * times(1000)[:, 0] ** 2)).status != td.Status.OK


def test_what_a_polynomial_can_draw_is_resolved():
    found = td.lrv(arma(1000) + 1e6 * np.sin(9 * times(1000)[:, 0]))
    assert (found.estimate, found.status) == (pytest.approx(4, rel=0.3), td.Status.OK)
    assert td.lrv(np.arange(300) ** 3).status == td.Status.CONSTANT


def test_a_lone_shock_that_sets_the_estimate_is_flagged():
    since = np.arange(600)[:, None] - 300
    found = td.lrv(arma(600, 100, ar=[]) + 80 * (since >= 0) * np.exp(-np.abs(since) / np.linspace(5, 15, 100)))
    assert np.mean((found.status == td.Status.OK) & (found.estimate > 30)) < 0.05


def test_a_transient_is_not_taken_for_a_wandering_season():
    noise = arma(2500, 400, ar=[])
    found = td.lrv(noise + 5 * wave(2500, 168) + 90 * np.exp(-np.arange(2500)[:, None] / np.linspace(20, 80, 400)))
    assert np.mean(found.estimate > 2) < 0.05


def test_random_walks_are_flagged_with_advice():
    walks = arma(500, 400, ar=[]).cumsum(axis=0)
    with pytest.warns(td.TdfastWarning, match="PERSISTENT.*analyse its differences"):
        assert np.mean(td.lrv(walks).status != td.Status.OK) > 0.85
    found = td.kpss_test(walks[:400])
    assert np.mean((found.pvalue < 0.05) | (found.status != td.Status.OK)) > 0.93


@pytest.mark.parametrize("flip", [0.005, 0.02, 0.1])
def test_a_two_state_chain_is_right_or_flagged(flip):
    found = td.lrv(np.cumsum(np.random.default_rng(0).random((3000, 300)) < flip, axis=0) % 2)
    (low, high), truth = found.confidence_interval(), 0.25 * (1 - flip) / flip
    assert np.mean((found.status == td.Status.OK) & ~((low < truth) & (truth < high))) < 0.08


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("n", [30, 1000])
def test_a_noiseless_step_is_constant(function, n):
    assert function(np.repeat([0.1, 0.7], n // 2)).status == td.Status.CONSTANT


def test_a_noiseless_season_is_constant():
    found = td.kpss_test(np.tile([1, 3, 2, 7.5, 0.1], 50) + 0.01 * np.arange(250))
    assert (found.status, np.isnan(found.pvalue), found.period) == (td.Status.CONSTANT, True, 5)


def test_intervals_cover_on_lifelike_series():
    table = trials.variance_trial(sizes=(250, 1500), count=200, seed=1)
    assert np.mean([row["silent"] for row in table.values()]) <= 0.08
    assert not {name: row["silent"] for name, row in table.items() if row["silent"] > 0.15}


def test_tests_hold_their_size_on_lifelike_noise():
    sizes = {name: list(row.values()) for name, row in trials.size_trial(sizes=(250, 1500), count=800, seed=1).items()}
    assert np.mean(list(sizes.values())) <= 0.06
    assert not {name: row for name, row in sizes.items() if max(row) > 0.09}


def test_a_longer_series_compiles_nothing_more():
    for n in (30, 5000, 100_000):
        td.lrv(arma(n))
    assert len(mean_rows.signatures) == 1


@pytest.mark.parametrize("period", [29.53, 30.44])
def test_a_few_months_of_days_are_not_rounded(period):
    noise = arma(240, 100, ar=[])
    found = td.lrv(noise + 6 * wave(240, period) + 3 * wave(240, period / 2))
    assert np.median(found.period) == pytest.approx(period, abs=0.1)
    assert np.median(found.estimate) == pytest.approx(1, rel=0.25)


def test_a_jagged_season_with_few_cycles():
    noise = arma(120, 200, ar=[])
    found = td.lrv(noise + 10 * np.tile(arma(24, 200, ar=[], seed=1), (5, 1)))
    assert np.mean(found.period == 24) > 0.9
    assert np.median(found.estimate) == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize(("n", "count", "length"), [(300, 1, 6), (3000, 1, 20), (3000, 12, 10)])
def test_brief_excursions_are_steps(n, count, length):
    noise = arma(n, 60)
    found = td.lrv(noise + 12 * ((np.arange(n)[:, None] - 100) % (n // count) < length), period=None)
    assert np.median(found.jumps) == 2 * count
    assert_like_the_bare_noise(found, noise)


@pytest.mark.parametrize("detrend", [True, "steps"])
@pytest.mark.parametrize("heights", [[4] * 7, [3.5, -3.5] * 3 + [3.5], [2, -2.5, 3, -2, 2.5, 2, -3]])
def test_steps_that_together_pass_for_something_else(heights, detrend):
    positions, noise = np.array([30, 95, 130, 210, 245, 300, 365]), arma(400, 100, ar=[])
    found = td.lrv(noise + ((np.arange(400)[:, None] >= positions) @ heights)[:, None], detrend=detrend)
    assert np.mean(found.jumps == 7) > 0.85
    assert_like_the_bare_noise(found, noise)


@pytest.mark.parametrize("noise", [series.volatile, series.skewed])
def test_a_run_of_large_shocks_is_no_excursion(noise):
    assert np.mean(td.lrv(series.panel(np.random.default_rng(0), noise, 600, 2000)).jumps > 0) < 0.05


def test_one_wild_value_does_not_hide_a_step():
    noise = arma(3000, 60, ar=[])
    noise[0] = 500
    found = td.lrv(noise + 50 * (times(3000) > 0.4))
    assert np.mean(found.jumps == 1) > 0.9


def test_most_large_shocks_to_persistent_noise_are_not_steps():
    shocks = np.random.default_rng(0).laplace(size=(2200, 300))
    assert np.mean(td.lrv(signal.lfilter([1], [1, -0.95], shocks, axis=0)[200:]).jumps > 0) < 0.15


def test_the_value_before_a_step_in_smooth_noise_is_no_spike():
    top, bottom = signal.butter(4, 0.2)
    noise = signal.lfilter(top, bottom, arma(1524, 1000, ar=[]), axis=0)[500:] + 0.01 * arma(1024, 1000, ar=[], seed=1)
    found = td.spectrum(noise + 1.8 * (times(1024) > 0.37), scaling="density")
    truth = 2 * (np.abs(signal.freqz(top, bottom, np.linspace(0, 0.5, 257), fs=1)[1]) ** 2 + 0.01**2)
    decibels = 10 * np.log10(found.density / truth[:, None])[1:-1]
    assert np.mean(np.sqrt(np.mean(decibels**2, axis=0)) > 2) < 0.02
