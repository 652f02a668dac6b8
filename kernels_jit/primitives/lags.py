"""Sums of lagged products: the autocovariances before their divisor."""

from kernels_jit.primitives.fft import Fourier, products_by_fft, transform_size
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import WIDTH
from kernels_jit.runtime.tiles import lag_tile

FFT_CROSSOVER = 28 * WIDTH  # lags; bench/test_speed.py times both sides of it

_half_tile = lag_tile(WIDTH // 2, 1)
_single_tile = lag_tile(WIDTH, 1)
_double_tile = lag_tile(WIDTH, 2)
_triple_tile = lag_tile(WIDTH, 3)


@helper
def direct_products(values: Floats, count: int, lags: int, out: Floats, ahead: int) -> None:
    """Write the sums of values[t] * values[t + k] for k < lags, prefetching as many values at address `ahead`.

    `values` must be sealed. A few lags more than asked may be written. An `ahead` of 0 asks for nothing.
    """
    pace = 8 * WIDTH
    if ahead == 0:  # some CPUs walk the page tables for each prefetch of an address that is not mapped
        ahead = int(values.ctypes.data)
        pace = 0
    if lags <= WIDTH // 2:
        _half_tile(values, count, 0, out, ahead, pace)
        return
    rows = (lags + WIDTH - 1) // WIDTH
    pace = -(-pace // ((rows + 2) // 3))
    first = 0
    while rows > 0:
        depth = 2 if rows == 4 else min(rows, 3)
        if depth == 3:
            _triple_tile(values, count, first, out, ahead, pace)
        elif depth == 2:
            _double_tile(values, count, first, out, ahead, pace)
        else:
            _single_tile(values, count, first, out, ahead, pace)
        first += depth * WIDTH
        rows -= depth
        ahead += pace * (count // WIDTH)


def fourier_for(lags: int) -> Fourier:
    """What `lagged_products` needs for up to `lags`."""
    return Fourier(transform_size(2 * lags) if lags > FFT_CROSSOVER else 1, 3)


@helper
def lagged_products(values: Floats, count: int, lags: int, out: Floats, ahead: int, fourier: Fourier) -> None:
    """As `direct_products`, by whichever method is faster."""
    half_empty = count < min(2 * lags, 10 * FFT_CROSSOVER)  # as the transforms of a short series would be
    if lags > FFT_CROSSOVER and not half_empty:
        products_by_fft(values, count, lags, out, fourier)
    else:
        direct_products(values, count, lags, out, ahead)
