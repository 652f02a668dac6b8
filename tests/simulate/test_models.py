import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima_process import arma_acovf

from tdfast import simulate

MODELS = [
    simulate.arma(),
    simulate.arma([0.9]),
    simulate.arma([0.4, -0.2], [0.5], shocks="laplace"),
    simulate.arma(ma=[0, 0.8], shocks="t", df=8),
    simulate.bilinear(),
    simulate.bilinear(-0.3, 0.2, 0.2, shocks="laplace"),
    simulate.ar_arch(0.4, 0.2),
    simulate.geometric_ar(),
    simulate.nonlinear_ma(3),
]


@pytest.mark.parametrize("noise", MODELS, ids=repr)
def test_draws_have_the_stated_moments_from_their_first_value(noise):
    x = noise.sample(4, 300_000, rng=0)
    for products, truth in zip([x[0], *(x[0] * x)], [0, *noise.autocovariance(3)], strict=True):
        assert products.mean() == pytest.approx(truth, abs=4 * products.std() / np.sqrt(len(products)))
    assert 2000 * noise.sample(2000, 4000, rng=1).mean(axis=0).var() == pytest.approx(noise.long_run_variance, rel=0.08)


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.8, -0.6, 0.4, -0.2], [0.7, 0.5, 0.3, 0.1]), ([0.999], []), ([1.8, -0.81], [])]
)
def test_arma_formulas(ar, ma):
    noise, above, below = simulate.arma(ar, ma), np.r_[1, ma], np.r_[1, -np.array(ar)]
    assert_allclose(noise.autocovariance(9), arma_acovf(below, above, 10), rtol=1e-9)
    z = np.exp(2j * np.pi * np.array([0, 0.1, 0.5]))
    exact = np.abs(np.polyval(above, z) / np.polyval(below, z)) ** 2
    assert_allclose(2 * np.pi * noise.spectrum([0, 0.1, 0.5]), exact, rtol=1e-6)
    assert noise.long_run_variance == pytest.approx(exact[0], rel=1e-10)


def test_moments_of_an_ar1():
    assert 2 * np.pi * simulate.arma([0.5]).spectrum(0, p=2) == pytest.approx(16)


def test_mean_functions():
    t = np.array([0.1, 0.3, 0.5, 0.6, 1.0])
    jumps = np.array([0, 0.4, 0.4, -0.6, 0.2])
    expected = {
        "A": t,
        "B": t > 0.5,
        "C": t + (t > 0.5),
        "D": [0, 1 / 3, 1 / 3, 0, 1 / 3],
        "E": jumps,
        "F": t**3 + jumps,
    }
    for name, shape in expected.items():
        assert_allclose(simulate.mean_function(name, 3, 4)(t), 6 * np.array(shape))


@pytest.mark.parametrize(
    "make",
    [
        lambda: simulate.arma([1.0]),
        lambda: simulate.arma(shocks="t", df=2),
        lambda: simulate.bilinear(cross=1),
        lambda: simulate.ar_arch(arch=0.9),
        lambda: simulate.mean_function("D", 1.5),
    ],
)
def test_models_without_a_variance_are_refused(make):
    with pytest.raises(ValueError, match="must"):
        make()
