"""The fast generator, against the published algorithm and SciPy's laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import tdfast as td
from kernels_jit import random
from tdfast._support.generators import Source

MASK = 2**64 - 1
# The first outputs of the authors' reference code from the state 1, 2, 3, 4, as Rust's rand_xoshiro lists them.
PUBLISHED = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205, 9973669472204895162]


def xoshiro(state, count):
    def rotated(word, bits):
        return (word << bits | word >> 64 - bits) & MASK

    a, b, c, d = state
    for _ in range(count):
        yield rotated(a + d & MASK, 23) + a & MASK
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17 & MASK), rotated(d ^ b, 45)


def drawn(state, law, count):
    out = np.empty(count)
    random.fill_draws(state.view(np.int64).ravel(), law, 5.0, np.empty(32), out)
    return out


def test_each_lane_is_xoshiro256_plus_plus():
    assert list(xoshiro([1, 2, 3, 4], 6)) == PUBLISHED
    state = np.random.default_rng(0).bit_generator.random_raw((4, 16))
    state[:, 0] = 1, 2, 3, 4
    expected = [[(word + 0.5) / 2**64 for word in xoshiro(lane, 100)] for lane in state.T.tolist()]
    assert_allclose(drawn(state, random.UNIFORM, 1600).reshape(100, 16).T, expected, rtol=1e-15)


def test_the_normal_is_box_and_mullers_far_into_its_tail():
    state = np.tile(np.array([[1], [2], [3], [4]], np.uint64), 16)
    u, v = ((word + 0.5) / 2**64 for word in PUBLISHED[:2])
    radius = np.sqrt(-2 * np.log(u))
    assert radius > 7
    assert_allclose(
        drawn(state, random.NORMAL, 32)[::16],
        [radius * np.cos(2 * np.pi * v), radius * np.sin(2 * np.pi * v)],
        atol=1e-9,
    )


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({}, stats.norm),
        ({"shocks": "laplace"}, stats.laplace),
        *(({"shocks": "t", "df": df}, stats.t(df)) for df in (2.5, 7, 1e9)),
    ],
)
def test_the_laws(options, law):
    x = td.simulate.arma(**options).sample(2000, 1001, rng=0, generator="fast")
    assert stats.kstest(x.ravel()[::3], law.cdf).pvalue > 1e-3
    for far in (x > law.isf(1e-4), x < law.ppf(1e-4)):
        assert stats.binomtest(int(far.sum()), x.size, 1e-4).pvalue > 1e-3
    ranks = law.cdf(x) - 0.5
    for first, second in [(ranks[1:], ranks[:-1]), (abs(ranks[1:]), abs(ranks[:-1])), (ranks[:, 1:], ranks[:, :-1])]:
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 4 / x.size**0.5


@pytest.mark.parametrize("count", [1, 5, 16, 37])
def test_a_recursion_filters_those_shocks(count):
    model = td.simulate.arma([0.5, -0.2], [0.4])
    shocks, found = np.empty((count, 99 + model._burn_in)), np.empty((count, 99))
    td.simulate.arma()._fill(shocks, Source("fast", 0, ()))
    model._fill(found, Source("fast", 0, ()))
    assert_allclose(found, signal.lfilter([1, 0.4], [1, -0.5, 0.2], shocks)[:, model._burn_in :], atol=1e-12)


@pytest.mark.parametrize(
    "model",
    [td.simulate.bilinear(), td.simulate.ar_arch(), td.simulate.geometric_ar(), td.simulate.nonlinear_ma(3)],
    ids=repr,
)
def test_the_other_models_have_their_autocovariances(model):
    x = model.sample(2000, 1000, rng=0, generator="fast")
    found = [np.mean(x[lag:] * x[: len(x) - lag]) for lag in range(3)]
    assert_allclose(found, model.autocovariance(2), atol=0.03 * found[0])


def test_a_simulated_null_law():
    x = td.simulate.arma().sample(300, rng=1)
    found = [
        td.kpss_test(x, bandwidth=3, replications=20_000, rng=0, generator="fast", workers=each) for each in (1, 3)
    ]
    assert_array_equal(found[0].pvalue, found[1].pvalue)
    assert found[0].critical_values["5%"] == pytest.approx(0.463, rel=0.1)
