"""Each stage of the default on its own, against a naive twin or a peer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.stattools import pacf_burg

import tdfast as td
from kernels_jit import records
from kernels_jit.bandwidth.burg import BurgWork, burg_reflections
from kernels_jit.noise.autoregression import reflected_products
from kernels_jit.noise.averaging import NOISE_MODEL
from kernels_jit.noise.candidates import CANDIDATES, fit_candidates
from kernels_jit.primitives.periodogram import Periodogram, take_periodogram
from tdfast._pipeline.batch import ZERO_FREQUENCY
from tests import naive, naive_models
from tests.kernels.staging import loaded, searched
from tests.samples import arma, unflagged

pytestmark = unflagged
SEQUENCE = td.theory.optimal_sequence("smooth", 3)


def sealed(x):
    return np.r_[x, np.zeros(records.PADDING)]


@pytest.mark.parametrize(("n", "period"), [(50, 4), (203, 7), (1000, 24), (1003, 12)])
def test_a_whole_season_is_its_means_by_phase(n, period):
    x = arma(n) + 5 * np.resize(arma(period, seed=1), n)
    stages, chunk = loaded(x, detrend=False, period=period)
    mean, expected = stages.fit_mean(chunk, seasonal=True), naive_models.season_by_phase(x, period)
    assert_allclose(mean.seasonal[0, :n], expected, atol=1e-10)
    assert_allclose(mean.residuals.values[0, :n], x - expected - (x - expected).mean(), atol=1e-10)


def test_a_fractional_season_is_a_regression_on_its_harmonics():
    n, period = 3000, 52.18
    x = arma(n, ar=[]) + np.sin(2 * np.pi * np.outer(np.arange(n), [1, 2, 3]) / period + 1) @ [9.0, 4, 2]
    found, work = searched(x, detrend=False, period=period)
    season = work.model.seasons[0]
    harmonics = [h for h in range(1, season["highest"] + 1) if season["harmonics"] >> h & 1]
    assert harmonics[:3] == [1, 2, 3]
    assert_allclose(found.seasonal[0, :n], naive_models.season_by_harmonics(x - x.mean(), period, harmonics), atol=2e-3)


@pytest.mark.parametrize("n", [37, 500])
def test_the_noise_fit_is_yule_walker_on_the_cosine_transform(n):
    x, products, found = arma(n, ar=(0.9, -0.3)), np.zeros(records.MAX_TAPS), np.zeros(1, CANDIDATES)[0]
    powers = naive_models.cosines(x) ** 2
    reflected_products(sealed(x), n, 5, x.mean(), products)
    assert_allclose(products[:5], naive_models.cosine_products(powers, 5), rtol=1e-10)

    shapes = 1 + (np.arange(16)[:, None] / np.arange(1, n)) ** 4
    found["products"][:5, :16] = np.array([naive_models.cosine_products(powers / g, 5) for g in shapes]).T
    found["log_shape"][:16] = np.log(shapes).sum(axis=1)
    fit_candidates(found, 16, 4, n, 1.0, 0.0)
    for shape, order in np.ndindex(16, 5):
        taps, energy = naive_models.yule_walker(found["products"][:, shape], order)
        assert found["level"][order, shape] == pytest.approx(energy / n / taps.sum() ** 2, rel=1e-9)
        occam = found["deviance"][order, shape] - n * np.log(energy) - np.log(shapes[shape]).sum()
        assert -0.04 < occam < 0.04 + order * 2 * np.log(n)


@pytest.mark.parametrize("n", [400, 5000])
@pytest.mark.parametrize("phi", [0.3, 0.6, 0.8])
def test_the_risk_rule_minimises_bias_and_variance(n, phi):
    stages, chunk = loaded(arma(n), prewhiten=False)
    model, chosen = np.zeros(1, NOISE_MODEL), np.zeros((1, 1), np.int64)
    model["order"], model["taps"][0, :2] = 1, (1, -phi)
    stages.choose_by_risk(stages.fit_mean(chunk), model, ZERO_FREQUENCY, None, chosen)
    widths, gamma = np.arange(1, int(2 * n**0.5)), phi ** np.arange(300)
    means = np.array([naive_models.expected_estimate(gamma, width, naive.smooth, SEQUENCE) for width in widths])
    variances = means**2 * 4 * td.theory.constants("smooth", SEQUENCE).variance * widths / (n - 3 * widths)
    risks = (means - (1 + phi) / (1 - phi)) ** 2 + 1.3 * variances
    assert risks[chosen[0, 0] - 1] <= 1.05 * risks.min()


@pytest.mark.parametrize("ar", [(0.5,), (2.7607, -3.8106, 2.6535, -0.9238)])
def test_burgs_method_is_statsmodels(ar):
    x, work = arma(600, ar=ar), BurgWork(600)
    assert burg_reflections(sealed(x), 600, 12, work) == 12
    assert_allclose(work.reflections[1:13], pacf_burg(x, 12, demean=False)[0][1:], atol=1e-6)


@pytest.mark.parametrize("n", [40, 100, 1000, 3001])
def test_the_periodogram_is_numpys(n):
    x, work = arma(n), Periodogram(n)
    take_periodogram(sealed(x), n, work)
    view = work.views[0]
    frequencies = (np.arange(view["size"]) + 0.5) * view["spacing"]
    waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(n - 1)))
    expected = np.abs(waves @ (x[1:] - view["phi"] * x[:-1])) ** 2 / (n - 1)
    assert_allclose(work.power[: view["size"]], expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("n", [40, 203, 1000, 5000])
@pytest.mark.parametrize("seed", range(3))
def test_the_last_stage_is_the_papers_estimator_on_the_whitened_residuals(n, seed):
    t = np.arange(n)
    x = arma(n, ar=[0.7], seed=seed) + 9 * np.sin(9 * t / n) + 20 * (t > n // 3) + 5 * (t % 4 == 0)
    stages, chunk = loaded(x)
    before, mean, bandwidths = chunk.values.tobytes(), stages.fit_mean(chunk), np.zeros(1, np.int64)
    whitening = stages.choose_for_variance(mean, stages.fit_noise(mean), bandwidths)[0]
    assert chunk.values.tobytes() == before
    order = whitening["order"]
    whitened = lfilter(whitening["taps"][: order + 1], 1, mean.residuals.values[0, :n])[order:]
    expected = naive.lrv(whitened, bandwidths[0], naive.smooth, SEQUENCE) * whitening["gain"]
    assert td.lrv(x).estimate == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("sequence", [(1.0,), SEQUENCE])
@pytest.mark.parametrize("bandwidth", [1, 6, 23])
def test_pairwise_sums_use_what_is_present(bandwidth, sequence):
    x = arma(700)
    x[np.random.default_rng(1).integers(1, 699, 50)] = x[300:330] = np.nan
    shaping = {"differencing": "none"} if len(sequence) == 1 else {}
    found = td.lrv(x, bandwidth=bandwidth, kernel="smooth", nan_policy="pairwise", **shaping)
    assert found.estimate == pytest.approx(naive_models.pairwise_lrv(x, bandwidth, naive.smooth, sequence), rel=1e-10)
    assert found.nobs == np.isfinite(x).sum()
