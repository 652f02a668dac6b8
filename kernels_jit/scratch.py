"""One thread's buffers, cut from a single allocation."""

import functools
from typing import NamedTuple

from kernels_jit.compiler import helper
from kernels_jit.fft import transform_size
from kernels_jit.lags import FFT_CROSSOVER
from kernels_jit.records import PADDING, Floats

LEAST_FREQUENCIES = 128  # room for the grid on which the automatic rule integrates


class Scratch(NamedTuple):
    """Each buffer starts on a cache line and has `PADDING` spare values at least."""

    series: Floats
    cleaned: Floats
    differences: Floats
    spare: Floats
    products: Floats
    weights: Floats
    terms: Floats
    keys: Floats
    curve: Floats
    reference: Floats
    worst: Floats
    least: Floats
    level: Floats
    fft: Floats


def _span(count: int) -> int:
    return (count + 3 * PADDING) // 8 * 8


_compiled_span = helper(_span)


@functools.lru_cache(maxsize=64)
def scratch_size(length: int, lags: int, frequencies: int) -> int:
    """How many doubles `carve` needs."""
    fft_size = transform_size(lags) if lags > FFT_CROSSOVER else 0
    return 8 + 4 * _span(length) + 3 * _span(lags) + 6 * _span(max(frequencies, LEAST_FREQUENCIES)) + 9 * fft_size


@helper
def carve(memory: Floats, length: int, lags: int, frequencies: int) -> Scratch:
    """Cut `memory` into buffers; what is left serves the FFT."""
    n, k, f = _compiled_span(length), _compiled_span(lags), _compiled_span(max(frequencies, LEAST_FREQUENCIES))
    times = memory[(-int(memory.ctypes.data) // 8) % 8 :]
    lagged = times[4 * n :]
    curves = lagged[3 * k :]
    return Scratch(
        times[:n],
        times[n : 2 * n],
        times[2 * n : 3 * n],
        times[3 * n : 4 * n],
        lagged[:k],
        lagged[k : 2 * k],
        lagged[2 * k : 3 * k],
        curves[:f],
        curves[f : 2 * f],
        curves[2 * f : 3 * f],
        curves[3 * f : 4 * f],
        curves[4 * f : 5 * f],
        curves[5 * f : 6 * f],
        curves[6 * f :],
    )
