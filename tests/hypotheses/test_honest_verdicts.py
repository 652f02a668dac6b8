"""Stationary systems and awkward series get no false verdict with status OK. Truths come from the models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import tdfast as td
from bench import systems
from tests.samples import arma, times, unflagged

pytestmark = unflagged


def rejects(result, level=0.05):
    return np.mean((result.pvalue < level) & (result.status == td.Status.OK))


def white(n, count=600):
    return arma(n, count, ar=[])


def cycle(n, period, count=600):
    return np.sin(2 * np.pi * (np.arange(n)[:, None] / period + np.arange(count) / count))


@pytest.mark.parametrize("system", ["queue", "metropolis", "switching", "delayed", "fractional"])
def test_a_stationary_system_gets_a_long_enough_interval_and_no_trend(system):
    x = getattr(systems, system)(np.random.default_rng(0), 1500, 400)
    settled = td.burn_in(x)
    assert rejects(td.mean_test(x)) < 0.14
    assert rejects(td.trend_test(x)) < 0.11
    assert np.mean((np.abs(settled.mean) > 1.96 * settled.stderr) & (settled.status == 0)) < 0.16


def test_the_two_questions():
    x = white(500, 50) + 3 * (times(500) > 0.4)
    with pytest.warns(td.TdfastWarning, match="MOVING.*detrend=False"):
        found = td.mean_test(x)
    assert (found.status == td.Status.MOVING).all()
    assert np.median(found.stderr) == pytest.approx(500**-0.5, rel=0.1)
    assert_array_equal(found.stationary_stderr, td.mean_test(x, detrend=False).stderr)
    told = td.mean_test(x, detrend=True)
    assert_array_equal(told.stderr, found.stderr)
    assert (told.status == td.Status.OK).all()
    assert np.isnan(td.mean_test(x, bandwidth=5).stationary_stderr).all()


def test_the_share_and_the_words_for_what_was_removed():
    x = white(2400, 1)[:, 0] + 4 * (np.arange(2400) >= 1200) + 2 * cycle(2400, 12, 1)[:, 0]
    for call in (td.lrv, td.mean_test, td.decompose, td.change_points):
        assert call(x).mean_share == pytest.approx((4 + 2) / (4 + 2 + 1), abs=0.01)
    assert td.spectrum(x).mean_share == pytest.approx(4 / 7, abs=0.02)
    assert repr(td.lrv(x)).endswith("Taken for mean: a step and a season of 12; 86% of the variance.")
    assert (td.lrv(x, bandwidth=5).mean_share, "Taken" in repr(td.lrv(x, bandwidth=5))) == (0, False)


@pytest.mark.parametrize("place", [0, 1, 30, -1])
@pytest.mark.parametrize("test", [td.trend_test, td.mean_test, td.kpss_test, td.change_test, td.white_noise_test])
def test_a_wild_value_makes_no_test_reject(test, place):
    x = arma(90, 600, ar=[] if test is td.white_noise_test else [0.3])
    x[place] += np.geomspace(12, 3000, 600)
    assert rejects(test(x)) < 0.09


def test_a_wild_value_hides_no_trend():
    x = white(80) + 4 * times(80)
    x[31] -= 200
    found = td.trend_test(x)
    assert rejects(found) > 0.9
    assert np.median(found.slope) == pytest.approx(4 / 80, rel=0.05)


@pytest.mark.parametrize("n", [20, 35])
@pytest.mark.parametrize("test", [td.trend_test, td.mean_test, td.kpss_test, td.change_test])
def test_small_p_values_hold_for_short_series(test, n):
    assert np.mean(test(white(n, 60_000)).pvalue < 1e-4) < 3e-4


def test_an_interval_agrees_with_its_p_value_far_in_the_tail():
    found = td.mean_test(white(25, 1)[:, 0] + 1.2)
    assert found.confidence_interval(1 - found.pvalue)[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("cycles", "period"), [(2, 40), (2, "auto"), (3, "auto"), (3, 40), (5, "auto")])
def test_a_few_cycles_are_no_trend(cycles, period):
    assert rejects(td.trend_test(white(40 * cycles) + 8 * cycle(40 * cycles, 40), period=period)) < 0.09


def test_stationary_series_keep_their_seasons_out_and_white_noise_is_not_flagged():
    found = td.lrv(white(240) + 10 * cycle(240, 12), detrend=False)
    assert (np.median(found.period), np.median(found.estimate)) == (12, pytest.approx(1, rel=0.1))
    assert np.mean(td.lrv(white(100), detrend=False).status != 0) < 0.03
    sloping = td.trend_test(white(60) + 0.2 * np.arange(60)[:, None] + 25 * cycle(60, 12), detrend=False)
    assert_allclose(np.quantile(sloping.slope, [0.02, 0.98]), 0.2, atol=0.03)


@pytest.mark.parametrize("lag", [13, 20, 30, 47, 90])
def test_an_echo_at_any_lag_counts(lag):
    x = lfilter([1], np.r_[1, np.zeros(lag - 1), -0.4], white(6000, 60), axis=0)[1000:]
    assert np.median(td.lrv(x).estimate) == pytest.approx(1 / 0.6**2, rel=0.15)


def test_long_memory_is_covered_or_flagged():
    assert rejects(td.mean_test(systems.fractional(np.random.default_rng(1), 4000, 300), detrend=False)) < 0.12


@pytest.mark.parametrize("scale", [np.where(times(600) < 0.2, 6, 1), np.exp(3 * times(600))], ids=["loud", "growing"])
def test_a_changing_variance_is_not_correlation(scale):
    assert 0.02 < rejects(td.white_noise_test(white(600) * scale)) < 0.08
    assert rejects(td.white_noise_test(arma(600, 200, ar=[0.4]) * scale)) > 0.8


def test_burn_in_leaves_an_equilibrium_alone():
    assert np.mean(td.burn_in(arma(1000, 300, ar=[0.8])).start > 0) < 0.05


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_burn_in_does_not_keep_only_a_stuck_tail(noise):
    x = arma(1000, 50)
    x[700:] = x[700] + noise * x[700:]
    found = td.burn_in(x)
    assert np.median(found.start) == 0
    assert (found.status != td.Status.OK).all()
