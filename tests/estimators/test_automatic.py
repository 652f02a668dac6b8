"""What `bandwidth="auto"` promises. Bounds are targets, and truths come from the models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tdfast as td
from bench import accuracy
from tests.samples import NOISES, arma, times, true_variance, unflagged

pytestmark = unflagged


def test_it_is_close_to_an_oracle():
    ratios = accuracy.ratios_to_oracle(accuracy.NOISES, accuracy.MEANS, {}, replications=400)
    rows = np.exp(np.log(ratios).mean(axis=(0, 1)))
    assert np.exp(np.log(rows).mean()) <= 1.5
    assert rows[0] <= 1.4
    assert rows.max() <= 2


@pytest.mark.parametrize("size", [8, 1e3, 1e5, 1e7])
@pytest.mark.parametrize("count", [1, 4, 12])
def test_jumps_of_any_size_are_counted_and_leave_no_trace(size, count):
    noise = arma(2000, 200)
    found = td.lrv(noise + size * td.simulate.mean_function("D", count)(times(2000)))
    assert np.mean(found.jumps == count) > 0.85
    assert np.mean((found.estimate - 4) ** 2) < 1.6 * np.mean((td.lrv(noise).estimate - 4) ** 2)


@pytest.mark.parametrize("n", [20, 50, 400, 3000])
@pytest.mark.parametrize(("law", "variance"), [("poisson", 2), ("coin", 0.21), ("rare", 0.0196 * 25)])
def test_discrete_data(n, law, variance):
    rng, shape = np.random.default_rng(0), (n, 1000)
    x = {"poisson": rng.poisson(2, shape), "coin": rng.random(shape) < 0.3, "rare": 5 * (rng.random(shape) < 0.02)}[law]
    found = td.lrv(x)
    assert (found.estimate[np.abs(np.diff(1.0 * x, axis=0)).astype(bool).sum(axis=0) > 1] > 0).all()  # one is a step
    assert found.estimate.mean() == pytest.approx(variance, rel=0.1 if n > 100 else 0.35)


@pytest.mark.parametrize("n", [2000, 100_000])
@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
@pytest.mark.parametrize("mean", [lambda t: 3 * np.sin(30 * t) + 4 * (t > 0.6), lambda t: 5 * (3.999 * t % 1)])
def test_jumps_within_a_strong_trend_do_not_derail_the_search(n, phi, mean):
    noise = arma(n, 12, [phi])
    assert_allclose(td.lrv(noise + mean(times(n)) / (1 - phi)).estimate, td.lrv(noise).estimate, rtol=25 / n**0.5)


def test_an_outlier_is_not_taken_for_a_step_in_a_random_walk():
    x = arma(200, 500, ar=[0.4])
    x[90] += 30
    assert td.lrv(x).estimate.max() < 4 * (true_variance([0.4]) + 30**2 / 200)


def test_it_is_never_negative():
    t = np.arange(150)[:, None]
    for x in (np.diff(arma(151, 2000, ar=[]), axis=0), np.cos(t * np.linspace(0.05, 3.1, 500)), arma(20, 5000, [-0.9])):
        assert td.lrv(x).estimate.min() >= 0
        assert td.spectrum(x[:, :500]).density.min() >= 0


@pytest.mark.parametrize("jump", [0, 5])
@pytest.mark.parametrize("noise", ["AR .5", "ARMA11"])
def test_the_error_falls_at_the_optimal_rate(noise, jump):
    truth, errors = true_variance(*NOISES[noise]), []
    for n in (1000, 100_000):
        x = arma(n, 150, *NOISES[noise]) + jump * truth**0.5 * (times(n) > 0.5)
        errors.append(np.mean((td.lrv(x).estimate - truth) ** 2))
    assert np.log(errors[1] / errors[0]) / np.log(100) < -0.72


@pytest.mark.parametrize("noise", NOISES)
def test_coverage(noise):
    truth, x = true_variance(*NOISES[noise]), arma(3200, 1500, *NOISES[noise])
    for jump in (0, 5):
        low, high = td.lrv(x + jump * truth**0.5 * (times(3200) > 0.5)).confidence_interval()
        assert np.mean((low <= truth) & (truth <= high)) >= 0.88


@pytest.mark.parametrize("ar", [(0.4, 0.2), (0.4, -0.2), (-0.4, 0.2), (-0.4, -0.2)])
def test_the_spectrum_is_no_worse_than_the_better_pilot(ar):
    noise, t, unit = arma(400, 1000, ar, [0.5]), times(400), true_variance(ar, [0.5]) ** 0.5
    truth = td.simulate.arma(ar, [0.5]).spectrum(np.linspace(0, 0.5, 257))[:, None]
    for mean in (0, t, t > 0.5):
        rules = ("auto", "ar1", "nonparametric")
        automatic, *pilots = (
            np.mean((td.spectrum(noise + unit * mean, bandwidth=r).density - truth) ** 2) for r in rules
        )
        assert automatic <= 1.1 * min(pilots)


def test_in_decibels_the_spectrum_is_no_worse_than_the_better_pilot():
    ratios, t = [], times(400)
    for ar in [(0.4, 0.2), (0.4, -0.2), (-0.4, 0.2), (-0.4, -0.2)]:
        noise, unit = arma(400, 1000, ar, [0.5]), true_variance(ar, [0.5]) ** 0.5
        truth = td.simulate.arma(ar, [0.5]).spectrum(np.linspace(0, 0.5, 257))[:, None]
        for mean in (0, t, t > 0.5):
            densities = (
                td.spectrum(noise + unit * mean, bandwidth=r).density for r in ("auto", "ar1", "nonparametric")
            )
            automatic, *pilots = (np.mean(np.log(np.maximum(each / truth, 1e-3)) ** 2) for each in densities)
            ratios.append(automatic / min(pilots))
    assert np.mean(ratios) <= 1
    assert max(ratios) <= 1.5


def test_a_spectrum_that_spans_65_decibels():
    ar = [2.7607, -3.8106, 2.6535, -0.9238]
    found = td.spectrum(arma(2000, 50, ar) + 100 * (times(2000) > 0.4))
    truth, (low, high) = td.simulate.arma(ar).spectrum(found.frequencies)[:, None], found.confidence_interval()
    assert np.sqrt(np.mean((10 * np.log10(found.density / truth)) ** 2)) < 1
    assert np.mean((low < truth) & (truth < high)) > 0.85


@pytest.mark.parametrize("frequency", [0.0303, 0.1234, 0.3135, 0.44])
def test_a_tone_stays_visible(frequency):
    found = td.spectrum(arma(1024, 50) + 2 * np.sin(2 * np.pi * frequency * np.arange(1024))[:, None])
    excess = found.density / td.simulate.arma([0.5]).spectrum(found.frequencies)[:, None]
    assert_allclose(found.frequencies[excess.argmax(axis=0)], frequency, atol=0.003)
    assert np.median(excess.max(axis=0)) > 20


@pytest.mark.parametrize("period", [7, 12, 52])
def test_sharp_peaks_stay_peaks(period):
    resonant = arma(2000, 100, [2 * 0.98 * np.cos(2 * np.pi / period), -(0.98**2)])
    seasonal = arma(2000, 100) + 5 * np.sin(2 * np.pi * np.arange(2000) / period)[:, None]
    for x in (resonant, seasonal):
        found = td.spectrum(x)
        density = found.density.mean(axis=1)
        assert found.frequencies[density.argmax()] == pytest.approx(1 / period, abs=0.004)
        assert density.max() > 50 * np.median(density)
        assert found.jumps.mean() < 0.2
