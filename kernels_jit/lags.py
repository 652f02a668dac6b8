"""Sums of lagged products: the autocovariances before their divisor."""

from kernels_jit.compiler import helper
from kernels_jit.fft import products_by_fft
from kernels_jit.records import Floats, Record
from kernels_jit.simd import WIDTH
from kernels_jit.tiles import lag_tile

FFT_CROSSOVER = 28 * WIDTH  # lags; bench/test_speed.py times both sides of it

_half_tile = lag_tile(WIDTH // 2, 1)
_single_tile = lag_tile(WIDTH, 1)
_double_tile = lag_tile(WIDTH, 2)
_triple_tile = lag_tile(WIDTH, 3)


@helper
def direct_products(values: Floats, count: int, lags: int, out: Floats, ahead: int) -> None:
    """Write the sums of values[t] * values[t + k] for k < lags, prefetching as many values at address `ahead`.

    `values` must be sealed. A few lags more than asked may be written.
    """
    if lags <= WIDTH // 2:
        _half_tile(values, count, 0, out, ahead, 8 * WIDTH)
        return
    rows = (lags + WIDTH - 1) // WIDTH
    pace = 8 * WIDTH // ((rows + 2) // 3) + 1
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


@helper
def lagged_products(values: Floats, count: int, lags: int, out: Floats, ahead: int, fft: Floats, state: Record) -> None:
    """As `direct_products`, by whichever method is faster."""
    if lags > FFT_CROSSOVER:
        products_by_fft(values, count, lags, out, fft, state)
    else:
        direct_products(values, count, lags, out, ahead)
