import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import minimize

import tdfast as td
from tdfast import theory
from tdfast.theory._sequences import dependent_sequences
from tests import naive
from tests.samples import arma

T = np.r_[np.linspace(0, 1.2, 241), 1 / 3, 2 / 3]


@pytest.mark.parametrize("name", naive.KERNELS)
def test_named_kernels_are_even_and_survive_pickling(name):
    kernel = pickle.loads(pickle.dumps(theory.kernel(name)))
    assert_allclose(kernel(-T), naive.KERNELS[name](T), atol=1e-12)


@pytest.mark.parametrize("join", ["smooth", "continuous", "discontinuous"])
@pytest.mark.parametrize("t0", [0.1, 0.37, 0.5])
@pytest.mark.parametrize("base", ["parzen", "quadratic-spectral", lambda t: math.cos(math.pi * t / 2)])
def test_centrosymmetrization_of_any_kernel(base, join, t0):
    kernel, t = theory.centrosymmetrize(base, join, t0), np.linspace(0.0013, 0.9987, 301)
    original = theory.kernel(base) if isinstance(base, str) else np.vectorize(base)
    assert_allclose(kernel(t[t < t0 - 1e-9]), original(t[t < t0 - 1e-9]), atol=1e-14)
    assert_allclose(np.delete(kernel(t) + kernel(1 - t), 150), 1, atol=1e-12)
    assert kernel.origin_exponent == kernel.boundary_exponent == 2
    left, right = np.diff(kernel(t0 + np.array([-1e-6, 0, 1e-6]))) / 1e-6
    if t0 < 0.5:
        assert (abs(left) < 10) == (join != "discontinuous")
        assert (abs(left - right) < 1e-3) == (join == "smooth")


@pytest.mark.parametrize(
    ("function", "ends"),
    [
        (lambda t: 1 - t**10, (10, -1, 1, -10)),
        (lambda t: np.exp(-3 * t) * (1 - t) ** 4, (1, -7, 4, -math.exp(-3))),
        (lambda t: 1.0, (math.inf, 0, 0, -1)),
        (lambda t: min(1, 2 - 2 * t), (math.inf, 0, 1, -2)),
        (lambda t: np.clip(2 - 3 * t, 0, 1), (math.inf, 0, math.inf, 0)),
    ],
)
def test_exponents_of_a_callable_are_found(function, ends):
    k = theory.Kernel(function)
    assert_allclose([k.origin_exponent, k.origin_flatness, k.boundary_exponent, k.boundary_flatness], ends, rtol=1e-4)


def test_a_fractional_order_must_be_declared():
    with pytest.raises(ValueError, match="origin_exponent="):
        theory.Kernel(lambda t: 1 - t**1.5)
    kernel = theory.Kernel(lambda t: 1 - t**1.5, origin_exponent=1.5)
    assert kernel.origin_flatness == pytest.approx(-1)
    found = td.lrv(arma(999), kernel=kernel, differencing="none", bandwidth=90).estimate
    assert found == pytest.approx(naive.lrv(arma(999), 90, lambda t: 1 - t**1.5), rel=1e-10)
    with pytest.raises(ValueError, match="got a pilot"):
        td.lrv(arma(999), kernel=kernel, differencing="none", bandwidth="ar1")


def test_undeclared_jumps_reach_the_compiled_weights():
    def kernel(t):
        return np.where(t <= 0.3, 1 - t, 0.4 * (1 - t))

    found = td.lrv(arma(999), kernel=kernel, differencing="none", bandwidth=100).estimate
    assert found == pytest.approx(naive.lrv(arma(999), 100, kernel), rel=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.Kernel(lambda t: 0.75 * (1 - t * t)), "1 at 0"),
        (lambda: theory.Kernel(lambda t: np.where(t > 0.5, np.nan, 1 - t)), "finite"),
        (lambda: theory.Kernel(lambda t: 1 - t, origin_exponent=2), "origin_exponent"),
        (lambda: theory.kernel("parzen", 4), "q must"),
        (lambda: theory.centrosymmetrize("parzen", t0=0.6), "t0"),
        (lambda: theory.dual_flat(0.7, 0.3), "c1"),
        (lambda: theory.optimal_sequence("smooth", 11), "order"),
        (lambda: theory.optimal_sequence("quadratic-spectral", 2), "none"),
        (lambda: theory.sequence_from_deltas([1, -0.9, 0.4]), "non-negative spectrum"),
        (lambda: theory.constants("smooth", [1, -1]), "squares to 1"),
        (lambda: theory.asymptotics("smooth", [1], [1.0], 100), "no optimum"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.filterwarnings("ignore:.*inconsistent")
@pytest.mark.parametrize("ratio", [0.4, 1, 1.3, 2, 2.5])
@pytest.mark.parametrize("p", [0, 1, 2])
def test_variance_constant_is_the_mass_of_the_effective_kernel(ratio, p):
    d, design = theory.binomial_sequence(2), {"differencing": ratio, "p": p}

    def effective(t):
        return sum(w * abs(t + ratio * s) ** p * naive.smooth(t + ratio * s) for s, w in shifts.items())

    shifts = dict(zip(range(-2, 3), np.correlate(d, d, "full"), strict=True))
    assert_allclose(theory.effective_kernel("smooth", d, **design)(3 * T), effective(3 * T), atol=1e-12)
    kinks = np.add.outer(ratio * np.arange(-2, 3), np.arange(-3, 4) / 3).ravel()
    mass = quad(lambda t: effective(t) ** 2, 0, 7, points=kinks[kinks > 0], limit=200)[0]
    assert theory.constants("smooth", d, **design).variance == pytest.approx(mass, rel=1e-8)


@pytest.mark.parametrize("order", [2, 5, 10])
@pytest.mark.parametrize(
    ("kernel", "ratio", "p"),
    [("smooth", 1, 0), ("parzen", 1, 0), ("bartlett", 1.4, 0), ("triweight", 1, 2), ("tukey-hanning", 1, 1)],
)
def test_no_search_over_sequences_beats_the_solver(kernel, ratio, p, order):
    window = theory.kernel(kernel)
    biased = ratio == 1 and window.origin_exponent == window.boundary_exponent

    def criterion(free):
        d = (free - free.mean()) / np.linalg.norm(free - free.mean())
        variance = theory.constants(window, d, differencing=ratio, p=p).variance
        return np.log(variance) + biased * (1 + 2 * p) / window.origin_exponent * np.log(1 - d[1:] @ d[:-1])

    best = theory.optimal_sequence(kernel, order, differencing=ratio, p=p)
    assert_allclose([best.sum(), best @ best], [0, 1], atol=1e-13)
    assert best[0] > 0
    assert p or best[-1] == best.min()
    start = theory.hall_sequence(order) if p else np.random.default_rng(order).standard_normal(order + 1)
    assert criterion(best) <= minimize(criterion, start).fun + 1e-9


@pytest.mark.parametrize("order", range(1, 11))
def test_factorisation_is_accurate(order):
    assert_allclose(theory.deltas(theory.hall_sequence(order))[1:], -1 / (2 * order), atol=1e-13)
    for d in np.random.default_rng(order).standard_normal((20, order + 1)):
        delta = theory.deltas((d - d.mean()) / np.linalg.norm(d - d.mean()))
        assert_allclose(theory.deltas(theory.sequence_from_deltas(delta)), delta, atol=1e-9)
    if order > 1:
        assert_allclose(np.linalg.norm(dependent_sequences(order), axis=1), 1)


@pytest.mark.parametrize("sequence", [theory.binomial_sequence(3), np.array([1, 0, -1, 0]) / 2**0.5])
def test_factorisation_where_the_spectrum_touches_zero(sequence):
    delta = theory.deltas(sequence)
    assert_allclose(theory.deltas(theory.sequence_from_deltas(delta)), delta, atol=1e-6)


def test_changing_a_returned_sequence_leaves_the_cache_alone():
    theory.optimal_sequence("smooth", 3)[:] = 0
    assert theory.optimal_sequence("smooth", 3)[-1] == pytest.approx(-0.8601, abs=1e-4)
