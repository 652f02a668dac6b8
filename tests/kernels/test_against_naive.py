"""Every compiled path, through the public functions, against the naive reference."""

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from kernels_jit.primitives.lags import FFT_CROSSOVER
from tdfast._pipeline import long_series
from tests import naive
from tests.samples import arma, unflagged

pytestmark = unflagged


def _unaligned(x):
    copy = np.zeros(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    copy[:] = x
    return copy


LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    lambda x: np.repeat(np.repeat(x, 2, 0), 3, 1)[::2, ::3],
    lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    lambda x: x.astype(x.dtype.newbyteorder()),
    _unaligned,
]
seeds = st.integers(0, 10**6)
orders = st.integers(0, 10)
ratios = st.sampled_from([1, 1, 2, 0.5, 1.1, 1.5, 3])
bounded_kernels = st.sampled_from([name for name in naive.KERNELS if name != "quadratic-spectral"])
grids = st.lists(st.sampled_from([0.0, 0.25, 0.5]) | st.floats(-1, 2), min_size=1, max_size=35)


def random_sequence(order, seed):
    d = np.random.default_rng(seed).standard_normal(order + 1)
    return (d - d.mean()) / np.linalg.norm(d - d.mean()) if order else np.ones(1)


def assert_close(found, expected, scale):
    assert_allclose(found, expected, rtol=1e-10, atol=1e-11 * scale)


@given(
    bandwidth=st.integers(1, 90),
    spare=st.integers(1, 70),
    count=st.integers(1, 19),
    order=orders,
    ratio=ratios,
    kernel=bounded_kernels,
    layout=st.sampled_from(LAYOUTS),
    dtype=st.sampled_from(["f8", "f8", "f4", "f2", "u1", "i8"]),
    divisor=st.sampled_from(["differences", "n"]),
    seed=seeds,
)
def test_lrv(bandwidth, spare, count, order, ratio, kernel, layout, dtype, divisor, seed):
    n, d = order * naive.lag_of(ratio, bandwidth) + bandwidth + spare, random_sequence(order, seed)
    x = layout((128 + 15 * arma(n, count, seed=seed)).astype(dtype))
    found = td.lrv(x, bandwidth=bandwidth, sequence=d, differencing=ratio, kernel=kernel, divisor=divisor)
    expected = [naive.lrv(s, bandwidth, naive.KERNELS[kernel], d, ratio, divisor=divisor) for s in x.T]
    assert_close(found.estimate, expected, 300)


@given(st.integers(1, 80), st.integers(1, 200), st.integers(0, 4), ratios, st.integers(0, 3), grids, seeds)
def test_spectrum(bandwidth, spare, order, ratio, p, grid, seed):
    d = random_sequence(order, seed)
    x = arma(order * naive.lag_of(ratio, bandwidth) + bandwidth + spare, seed=seed)
    found = td.spectrum(x, grid, p=p, bandwidth=bandwidth, sequence=d, differencing=ratio, kernel="smooth", q=3)
    expected = naive.spectrum(x, grid, bandwidth, lambda t: naive.smooth(t, 3), d, ratio, p)
    assert_close(2 * np.pi * found.density, expected, bandwidth**p)


@given(
    st.integers(0, 70) | st.integers(FFT_CROSSOVER - 3, 1100), st.integers(2, 3000), orders, st.integers(1, 9), seeds
)
def test_autocovariance_on_both_sides_of_the_fft_crossover(max_lag, spare, order, lag, seed):
    x, d = arma(order * lag + max_lag + spare, seed=seed), random_sequence(order, seed)
    assert_close(td.autocovariance(x, max_lag, lag=lag, sequence=d), naive.autocovariances(x, max_lag + 1, d, lag), 1)


@given(st.integers(2, 700), st.integers(1, 30), seeds)
def test_quadratic_spectral_kernel_uses_every_lag(n, bandwidth, seed):
    x = arma(n + bandwidth, seed=seed)
    found = td.lrv(x, differencing="none", kernel="quadratic-spectral", bandwidth=bandwidth)
    assert_close(found.estimate, naive.lrv(x, bandwidth, naive.quadratic_spectral), 1)


@given(st.integers(60, 300), st.integers(0, 50), st.booleans(), seeds)
def test_trimming_with_and_without_ties(n, trim, ties, seed):
    x, d = arma(n, seed=seed), np.array([0.5, 0.5, -0.5, -0.5])  # exact in binary, so ties stay ties
    if ties:
        x = np.round(x)
        x[-1] -= x.sum()
    found = td.autocovariance(x, 4, lag=2, sequence=d, trim=trim)
    assert_close(found, naive.autocovariances(x, 5, d, 2, trim), 1)


@pytest.mark.parametrize(("n", "q", "alpha"), [(400, 2, 10), (1024, 2, 16), (800, 3, 17)])
def test_automatic_trimming(n, q, alpha):
    x, d = arma(n), td.theory.optimal_sequence(td.theory.kernel("smooth", q), 3)
    expected = naive.lrv(x, 6, lambda t: naive.smooth(t, q), d, trim=alpha)
    assert_close(td.lrv(x, bandwidth=6, q=q, trim="auto").estimate, expected, 1)


@given(
    n=st.integers(40, 900),
    phi=st.floats(-0.9, 0.99),
    pilot=st.sampled_from(["ar1", "nonparametric"]),
    design=st.sampled_from([("tight", 1, 1), ("tight", 1, 3), ("loose", 2, 2), (1.5, 1.5, 2), ("none", 0, 0)]),
    q=st.integers(1, 3),
    p=st.integers(0, 2),
    seed=seeds,
)
def test_pilots_at_zero_at_each_frequency_and_integrated(n, phi, pilot, design, q, p, seed):
    (differencing, ratio, m), x, grid = design, arma(n, ar=[phi], seed=seed), [0, 0.13, 0.4, 0.5]
    kernel = td.theory.kernel("smooth", q + p * (ratio == 1))
    d = td.theory.optimal_sequence(kernel, m, differencing=differencing, p=p)
    found = td.theory.constants(kernel, d, differencing=differencing, p=p)
    options = {"p": p, "bandwidth": pilot, "kernel": kernel, "order": m, "differencing": differencing}

    def expected(frequency):
        width = naive.plug_in_bandwidth(x, pilot, found.variance, found.bias, q, m, ratio, p, frequency)
        return width, naive.spectrum(x, grid, width, kernel, d, ratio, p)

    single, whole = td.lrv(x, **options), td.spectrum(x, grid, **options)
    each = td.spectrum(x, grid, pointwise=True, **options)
    assert (single.bandwidth, whole.bandwidth) == (expected(0)[0], expected(None)[0])
    assert each.bandwidth.tolist() == [expected(f)[0] for f in grid]
    scale = x.var() * each.bandwidth.max() ** p
    assert_close(single.estimate, expected(0)[1][0], scale)
    assert_close(2 * np.pi * whole.density, expected(None)[1], scale)
    assert_close(2 * np.pi * each.density, [expected(f)[1][i] for i, f in enumerate(grid)], scale)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_pilot_serves_narrow_and_wide_bandwidths_in_one_panel(workers):
    kernel, phis = td.theory.kernel("smooth", 1), [0.1, 0.8, 0.2, 0.9, 0.99, 0.5, 0.95]
    d = td.theory.optimal_sequence(kernel, 3)
    constants = td.theory.constants(kernel, d)
    x = np.column_stack([arma(9000, ar=[phi], seed=seed) for seed, phi in enumerate(phis)])
    widths = [naive.plug_in_bandwidth(s, "ar1", constants.variance, constants.bias, 1, 3, 1, 0, 0) for s in x.T]
    assert min(widths) < 64 < 256 < max(widths)  # the workspace has to grow
    found = td.lrv(np.insert(x, 2, np.nan, axis=1), bandwidth="ar1", kernel=kernel, order=3, workers=workers)
    assert found.status[2] == td.Status.ALL_MISSING
    assert np.delete(found.bandwidth, 2).tolist() == widths
    expected = [naive.lrv(s, width, kernel, d) for s, width in zip(x.T, widths, strict=True)]
    assert_close(np.delete(found.estimate, 2), expected, 1)


@given(st.integers(60, 500), st.sampled_from(["global", "local"]), st.integers(0, 3), grids, seeds)
def test_prewhitening(n, kind, order, grid, seed):
    x, d = arma(n, ar=[0.7], seed=seed), random_sequence(order, seed)
    innovations, phi = naive.prewhitened(x, kind)
    assume(abs(phi) < 0.97)
    gain = np.abs(1 - phi * np.exp(2j * np.pi * np.array(grid))) ** -2
    found = td.spectrum(x, grid, bandwidth=5, sequence=d, prewhiten=kind)
    assert_close(found.prewhitening, phi, 1)
    assert_close(2 * np.pi * found.density, gain * naive.spectrum(innovations, grid, 5, naive.smooth, d), gain.max())


@given(st.integers(30, 300), st.sampled_from(["n", "c", "ct"]), seeds)
def test_kpss_and_hong_statistics(n, trend, seed):
    x, d = 2 + arma(n, seed=seed), random_sequence(2, seed)
    options = {"bandwidth": 7, "sequence": d, "kernel": "bartlett"}
    variance, gamma = naive.lrv(x, 7, naive.KERNELS["bartlett"], d), naive.autocovariances(x, 7, d, 7)
    assert_close(td.kpss_test(x, trend=trend, **options).statistic, naive.kpss_numerator(x, trend) / variance, 0)
    distance = np.sum(((1 - np.arange(1, 7) / 7) * gamma[1:] / gamma[0]) ** 2)
    assert_close(td.white_noise_test(x, **options).statistic, distance, 0)


@given(st.integers(0, 20), st.integers(0, 20), st.integers(30, 90), st.integers(0, 5), seeds)
def test_missing_ends_are_cut_and_gaps_closed(before, after, n, gaps, seed):
    x, d = arma(n, seed=seed), td.theory.hall_sequence(2)
    holed = np.insert(x, np.random.default_rng(seed).integers(1, n, gaps), np.nan)
    padded = np.pad(holed, (before, after), constant_values=np.nan)
    found = td.lrv(padded, bandwidth=4, sequence=d, nan_policy="omit" if gaps else "propagate")
    assert found.nobs == n
    assert_close(found.estimate, naive.lrv(x, 4, naive.smooth, d), 1)


@pytest.mark.parametrize("bandwidth", [1, 16, 67, 700, "ar1", "nonparametric"])
@pytest.mark.parametrize(("order", "dtype", "scale"), [(3, "f8", 1), (0, "f8", 1e100), (2, "f4", 1)])
def test_long_series_in_blocks(monkeypatch, bandwidth, order, dtype, scale):
    x = (scale * (arma(70_001) + 5)).astype(dtype)
    options = {"bandwidth": bandwidth, "order": order, "kernel": "smooth"}
    whole = td.lrv(x, **options)
    monkeypatch.setattr(long_series, "LEAST_LENGTH", 1000)
    padded = np.pad(x, (9000, 3), constant_values=np.nan)
    one, three = (td.lrv(padded, workers=workers, **options) for workers in (1, 3))
    assert (one.estimate, one.bandwidth, one.nobs) == (three.estimate, whole.bandwidth, len(x))
    d = td.theory.optimal_sequence("smooth", order)
    assert_close(one.estimate, naive.lrv(x, one.bandwidth, naive.smooth, d), 0)
    assert_close(td.mean_test(padded, **options).mean, x.mean(dtype=float), 0)


def test_long_series_with_faults_get_their_status(monkeypatch):
    monkeypatch.setattr(long_series, "LEAST_LENGTH", 1000)
    x = arma(20_000, 6)
    x[15_000, 1], x[19_999, 2], x[:, 3], x[:, 4], x[5:, 5] = np.nan, np.inf, np.nan, 0.1, np.nan
    names = [td.Status(status).name for status in td.lrv(x, bandwidth=8).status]
    assert names == ["OK", "GAP", "INFINITE", "ALL_MISSING", "CONSTANT", "TOO_SHORT"]
    closed = naive.lrv(np.delete(x[:, 1], 15_000), 8, naive.smooth, td.theory.optimal_sequence("smooth", 3))
    assert_close(td.lrv(x, bandwidth=8, nan_policy="omit").estimate[1], closed, 0)


@pytest.mark.parametrize(
    "options",
    [{}, {"bandwidth": "ar1"}, {"bandwidth": 9, "trim": 6}, {"max_dependence": 2}, {"pointwise": True}, {"p": 1}],
    ids=str,
)
def test_a_panel_equals_the_loop_over_its_series_bit_for_bit(options):
    x = arma(333, 700) + np.outer(np.arange(333) > 100, np.arange(700) % 9)
    for i in range(0, 700, 3):
        x[: i % 250, i] = np.nan
    grid = [0, 0.1, 0.5]
    looped = np.column_stack([td.spectrum(s[~np.isnan(s)], grid, **options).density for s in x.T])
    for workers in (1, 2, 7):
        assert_array_equal(td.spectrum(x, grid, workers=workers, **options).density, looped)
        assert_array_equal(td.spectrum(x.T.copy(), grid, axis=1, workers=workers, **options).density.T, looped)
