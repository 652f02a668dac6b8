"""Lagged products by FFT, for lag counts at which the direct sums lose.

The series is cut into blocks of half the transform's size, so the cost is n log(lags). Its two halves
ride in the real and the imaginary part. Spectra stay in scrambled order, as they are only multiplied.
"""

import math

from kernels_jit.compiler import helper
from kernels_jit.records import Floats, Record
from kernels_jit.simd import LANES, WIDTH, head, load, splat, store
from kernels_jit.tiles import transpose_tile


def transform_size(lags: int) -> int:
    """The least power of two that is at least twice `lags`."""
    size = 2 * LANES * LANES
    while size < 2 * lags:
        size *= 2
    return size


_size_for = helper(transform_size)


@helper
def _stage(data: Floats, twiddles: Floats, size: int, half: int, forward: bool) -> None:
    """One radix-2 stage. `data` and `twiddles` hold real parts, then imaginary parts.

    Pairs nearer than a vector are reached after `_swap_lanes`, where they lie `half` vectors apart.
    """
    swapped = half < LANES
    gap = half * LANES if swapped else half
    for block in range(0, size, 2 * gap):
        for j in range(0, gap, LANES):
            if swapped:
                cos, sin = splat(twiddles[half + j // LANES]), splat(twiddles[size + half + j // LANES])
            else:
                cos, sin = load(twiddles, half + j), load(twiddles, size + half + j)
            a, b = block + j, block + j + gap
            ar, ai, br, bi = load(data, a), load(data, size + a), load(data, b), load(data, size + b)
            if forward:
                ar, ai, br, bi = ar + br, ai + bi, ar - br, ai - bi
                br, bi = br * cos + bi * sin, bi * cos - br * sin
            else:
                br, bi = br * cos - bi * sin, bi * cos + br * sin
                ar, ai, br, bi = ar + br, ai + bi, ar - br, ai - bi
            store(data, a, ar)
            store(data, size + a, ai)
            store(data, b, br)
            store(data, size + b, bi)


@helper
def _swap_lanes(data: Floats, size: int, square: Floats) -> None:
    """Transpose each square of LANES vectors."""
    for block in range(0, 2 * size, LANES * LANES):
        for j in range(0, LANES * LANES, LANES):
            store(square, j, load(data, block + j))
        for row in range(0, LANES, WIDTH):
            for column in range(0, LANES, WIDTH):
                transpose_tile(square, row * LANES + column, LANES, data, block + column * LANES + row, LANES)


@helper
def _transform(data: Floats, twiddles: Floats, size: int, forward: bool, square: Floats) -> None:
    """In place; the inverse is not divided by `size`. Even frequencies fill the first half."""
    half = size // 2 if forward else 1
    while 0 < half < size:
        if half == (LANES // 2 if forward else LANES):
            _swap_lanes(data, size, square)
        _stage(data, twiddles, size, half, forward)
        half = half // 2 if forward else half * 2


@helper
def _fill(data: Floats, values: Floats, count: int, start: int, size: int) -> None:
    """Half a transform of `values` from `start`, and zeros."""
    taken = max(min(size // 2, count - start), 0)
    for j in range(0, size, LANES):
        store(data, j, head(load(values, start + j), taken - j) if j < taken else splat(0.0))


@helper
def products_by_fft(values: Floats, count: int, lags: int, out: Floats, memory: Floats, state: Record) -> None:
    """Write the sums of values[t] * values[t + k] for k < lags. `memory` needs 9 transform sizes."""
    size = _size_for(lags)
    twiddles, spectrum = memory[: 2 * size], memory[2 * size : 4 * size]
    current, previous, square = memory[4 * size : 6 * size], memory[6 * size : 8 * size], memory[8 * size :]
    half = size // 2
    if state.fft_size != size:
        state.fft_size = size
        for j in range(half):
            twiddles[half + j], twiddles[size + half + j] = math.cos(math.pi * j / half), math.sin(math.pi * j / half)
        for j in range(half - 1, 0, -1):
            twiddles[j], twiddles[size + j] = twiddles[2 * j], twiddles[size + 2 * j]
    for j in range(0, 2 * size, LANES):
        store(spectrum, j, splat(0.0))
    blocks = (count + size - 1) // size
    for block in range(blocks + 1):
        _fill(current, values, count, block * half, size)
        _fill(current[size:], values, count, (blocks + block) * half, size)
        _transform(current, twiddles, size, True, square)
        for j in range(0, size if block else 0, LANES):
            real, imaginary = load(previous, j), load(previous, size + j)
            sign = 1.0 if j < half else -1.0  # delays this block by half a transform
            joint_real = real + load(current, j) * sign
            joint_imaginary = imaginary + load(current, size + j) * sign
            store(spectrum, j, load(spectrum, j) + real * joint_real + imaginary * joint_imaginary)
            store(spectrum, size + j, load(spectrum, size + j) + real * joint_imaginary - imaginary * joint_real)
        current, previous = previous, current
    _transform(spectrum, twiddles, size, False, square)
    for k in range(0, lags, LANES):
        store(out, k, load(spectrum, k) / size)
