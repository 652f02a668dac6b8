"""The constants against simulation, and the places where the printed formulas fail."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

import tdfast as td
from tdfast import theory
from tests import naive
from tests.samples import arma, unflagged

pytestmark = unflagged
DESIGNS = [("tight", 0, 2), (1.5, 0, 2), ("loose", 0, 2), ("tight", 1, 3), ("tight", 2, 4)]


@pytest.mark.parametrize(("differencing", "p", "q"), DESIGNS)
def test_variance_constant(differencing, p, q):
    kernel, d, design = theory.kernel("smooth", q), theory.hall_sequence(2), {"differencing": differencing, "p": p}
    found = td.lrv(arma(4000, 4000, ar=[]), kernel=kernel, sequence=d, bandwidth=30, **design)
    leading = theory.asymptotics(kernel, d, [1.0], 4000, bandwidth=30, **design)
    assert found.estimate.var() == pytest.approx(leading.variance, rel=0.09)
    assert np.sqrt(np.mean(found.stderr**2)) == pytest.approx(found.estimate.std(), rel=0.06)


@pytest.mark.parametrize(("differencing", "p", "q"), DESIGNS)
def test_bias_constant(differencing, p, q):
    """MA(1) noise has a single autocovariance to misweigh, so the leading term shows at a small bandwidth."""
    kernel, d, design = theory.kernel("smooth", q), theory.hall_sequence(1), {"differencing": differencing, "p": p}
    width = 4
    found = td.lrv(arma(4_000_000, 6, ar=[], ma=[1]), kernel=kernel, sequence=d, bandwidth=width, **design).estimate
    leading = theory.asymptotics(kernel, d, [2.0, 1.0], 4_000_000, bandwidth=width, **design)
    exact = 2 * width**p * theory.effective_kernel(kernel, d, **design)([0, 1 / width]).sum()
    assert found.mean() == pytest.approx(exact, abs=4 * np.sqrt(leading.variance / 6))
    if p == 0:  # for p > 0 the next term is within a factor 1 / l, so the limit is taken on the exact mean
        assert found.mean() - leading.target == pytest.approx(leading.bias, rel=0.05)
    far = 2 * 1000**p * theory.effective_kernel(kernel, d, **design)([0, 1e-3]).sum() - leading.target
    assert far == pytest.approx(theory.asymptotics(kernel, d, [2, 1], 1, bandwidth=1000, **design).bias, rel=0.01)


def test_the_printed_variance_constant_for_p_would_be_negative():
    d = theory.hall_sequence(1)
    simulated = td.lrv(arma(4000, 4000, ar=[]), p=2, kernel="bartlett", sequence=d, bandwidth=30).estimate.var()
    assert theory.constants("bartlett", d, p=2).variance == pytest.approx(1 / 140)  # printed: -1/105
    assert simulated * 3970 / (4 * 30**5) == pytest.approx(1 / 140, rel=0.08)


def test_v2_converges_to_16_only_with_the_raised_order():
    x = arma(2_000_000, 24)
    assert td.lrv(x, p=2, order=1, bandwidth=24).estimate.mean() == pytest.approx(16, abs=1.5)
    assert td.lrv(x, p=2).estimate.mean() == pytest.approx(16, abs=1)
    biases = [16 - td.lrv(x[:n], p=2, bandwidth="ar1").estimate.mean() for n in (20_000, 2_000_000)]
    assert biases[1] / biases[0] == pytest.approx(100 ** (-2 / 9), abs=0.08)
    with pytest.warns(td.TdfastWarning, match="inconsistent"):
        printed = td.lrv(x, p=2, order=1, bandwidth=24, kernel=theory.kernel("smooth", 2))
    assert printed.estimate.mean() < 11  # it tends to 8


@pytest.mark.parametrize("order", [1, 3])
def test_the_dependent_estimator_is_centred(order):
    x = arma(2000, 3000, ar=[], ma=[0.6])
    found = td.lrv(x, max_dependence=1, order=order)
    assert found.estimate.mean() == pytest.approx(2.56, abs=0.015)  # 1.96 with the printed lag of 2b and m = 1
    assert set(found.bandwidth) == {3}
    assert found.stderr.mean() == pytest.approx(found.estimate.std(), rel=0.05)
    spectrum = td.spectrum(x, [0.1, 0.3], max_dependence=1, order=order, pointwise=True)
    truth = (1.36 + 1.2 * np.cos(2 * np.pi * spectrum.frequencies)) / (2 * np.pi)
    assert spectrum.density.mean(axis=1) == pytest.approx(truth, rel=0.01)
    assert spectrum.stderr.mean(axis=1) == pytest.approx(spectrum.density.std(axis=1), rel=0.05)


@pytest.mark.parametrize("theta", [0.9, -0.9])
def test_the_dependent_sequence_minimises_the_exact_variance(theta):
    x, covariance = arma(400_000, ar=[], ma=[theta]), toeplitz(np.r_[1 + theta**2, theta, np.zeros(298)])
    angles = np.linspace(0, np.pi / 6, 61)  # these reach every delta_1 that matters at m = 2
    candidates = [theory.sequence_from_deltas([1, first, -0.5 - first]) for first in -0.45 + angles * 0.8]
    products = [naive.weight_matrix(300, 3, lambda t: 1.0 * (t < 0.5), d) @ covariance for d in candidates]
    variances = np.array([np.trace(product @ product) for product in products])
    estimates = np.array([td.lrv(x, max_dependence=1, sequence=d).estimate for d in candidates])
    used = np.abs(estimates - td.lrv(x, max_dependence=1, order=2).estimate).argmin()
    assert variances[used] < 1.001 * variances.min() < variances[29]  # number 29 is Hall's


def test_mean_bias_is_the_estimator_run_on_the_mean():
    mean, d = np.repeat([0.0, 1.0, -2.0], 200), theory.hall_sequence(2)
    for p, ratio in [(0, 1), (1, 2)]:
        expected = naive.spectrum(mean, [0, 0.02], 9, naive.smooth, d, ratio, p)
        assert theory.mean_bias("smooth", d, mean, 9, differencing=ratio, p=p) == pytest.approx(expected[0])
        at = theory.mean_bias("smooth", d, mean, 9, differencing=ratio, p=p, frequency=0.02)
        assert 2 * np.pi * at == pytest.approx(expected[1])


def test_the_bias_of_a_jump_is_quadratic_and_below_the_printed_formula():
    n, width, d = 40_000, 200, theory.hall_sequence(1)
    small, large = (theory.mean_bias("smooth", d, np.repeat([0, size], n // 2), width) for size in (1, 3))
    assert large == pytest.approx(9 * small)
    assert small / (width**2 / n * 2 * 0.5 * 0.5) == pytest.approx(0.65 / 0.90, abs=0.02)


def test_the_integrated_variance_has_the_factor_one_half():
    d, grid = theory.optimal_sequence("smooth", 3), (np.arange(100) + 0.5) / 200
    density = td.spectrum(arma(8000, 1000, ar=[]), grid, bandwidth=30).density
    leading = theory.asymptotics("smooth", d, [1.0], 8000, bandwidth=30, frequency="integrated")
    assert density.var(axis=1).mean() / 2 == pytest.approx(leading.variance, rel=0.1)


def test_a_ratio_below_one_converges_to_the_peak_of_the_effective_kernel():
    with pytest.warns(td.TdfastWarning, match="inconsistent"):
        found = td.lrv(arma(4000, 500, ar=[]), differencing=0.5, kernel="bartlett", order=1, bandwidth=20)
    assert found.estimate.mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("rule", ["ar1", "nonparametric", "auto"])
def test_the_dual_flat_bandwidth_grows_like_log_n(rule):
    short, long = (td.lrv(arma(n, 40), kernel="dual-flat", bandwidth=rule) for n in (1000, 300_000))
    assert 1.2 < long.bandwidth.mean() / short.bandwidth.mean() < 3  # n^(1/5) would give 3.1
    assert long.estimate.mean() == pytest.approx(4, rel=0.015)
