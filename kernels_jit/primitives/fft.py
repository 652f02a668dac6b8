"""A complex FFT, and lagged products by it for lag counts at which the direct sums lose.

Data hold real parts, then imaginary parts. Transforms stay in scrambled order, which products do not mind.
"""

import functools

import numpy as np

from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, WIDTH, head, load, splat, store
from kernels_jit.runtime.tiles import transpose_tile
from kernels_jit.runtime.workspace import Workspace, buffer, table

LEAST_SIZE = LANES * LANES


def transform_size(count: int) -> int:
    """The least size of a transform that holds `count` values."""
    size = LEAST_SIZE
    while size < count:
        size *= 2
    return size


size_for = helper(transform_size)


@functools.lru_cache(maxsize=8)
def _twiddles(size: int) -> tuple[Floats, Floats]:
    """cos and sin of pi j / half at [half + j], for each power of two `half` below `size`."""
    places = np.maximum(np.arange(size), 1)
    angles = np.pi * (2 * np.frexp(places)[0] - 1)
    return np.cos(angles), np.sin(angles)


@functools.lru_cache(maxsize=8)
def _places(largest: int) -> Integers:
    """At [size + k], where `transform` leaves frequency k, for each size up to `largest`."""
    places, reversed_bits = np.zeros(2 * largest, np.int64), np.zeros(1, np.int64)
    while len(reversed_bits) < largest:
        bits = reversed_bits = np.r_[2 * reversed_bits, 2 * reversed_bits + 1]
        places[len(bits) : 2 * len(bits)] = bits - bits % LEAST_SIZE + bits % LANES * LANES + bits // LANES % LANES
    return places


class Fourier(Workspace):
    """Room for `count` transforms of up to `size` values, with twiddles for `reach` times that size."""

    cosines: Floats = table()
    sines: Floats = table()
    places: Integers = table(np.int64)
    square: Floats = buffer()
    data: Floats = buffer()

    def __init__(self, size: int, count: int, reach: int = 1) -> None:
        cosines, sines = _twiddles(reach * size)
        super().__init__(cosines=cosines, sines=sines, places=_places(size), square=LEAST_SIZE, data=2 * size * count)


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
def _radix_2(data: Floats, size: int, half: int, fourier: Fourier) -> None:
    gap = half * LANES if half < LANES else half
    for j in range(0, gap, LANES):
        if half < LANES:
            cos, sin = splat(fourier.cosines[half + j // LANES]), splat(fourier.sines[half + j // LANES])
        else:
            cos, sin = load(fourier.cosines, half + j), load(fourier.sines, half + j)
        for a in range(j, size, 2 * gap):
            ar, ai, br, bi = load(data, a), load(data, size + a), load(data, a + gap), load(data, size + a + gap)
            store(data, a, ar + br)
            store(data, size + a, ai + bi)
            store(data, a + gap, (ar - br) * cos + (ai - bi) * sin)
            store(data, size + a + gap, (ai - bi) * cos - (ar - br) * sin)


@helper
def _radix_4(data: Floats, size: int, half: int, fourier: Fourier) -> None:
    """The stages of `half` and half of that, in one pass."""
    cosines, sines, quarter = fourier.cosines, fourier.sines, half // 2
    gap = quarter * LANES if half < LANES else quarter
    for j in range(0, gap, LANES):
        if half < LANES:
            k = j // LANES
            c1, s1, c2, s2 = (
                splat(cosines[half + k]),
                splat(sines[half + k]),
                splat(cosines[quarter + k]),
                splat(sines[quarter + k]),
            )
        else:
            c1, s1, c2, s2 = (
                load(cosines, half + j),
                load(sines, half + j),
                load(cosines, quarter + j),
                load(sines, quarter + j),
            )
        c3, s3 = c1 * c2 - s1 * s2, s1 * c2 + c1 * s2
        for a in range(j, size, 4 * gap):
            b, c, d = a + gap, a + 2 * gap, a + 3 * gap
            ar, cr, br, dr = load(data, a), load(data, c), load(data, b), load(data, d)
            ai, ci, bi, di = load(data, size + a), load(data, size + c), load(data, size + b), load(data, size + d)
            ar, cr, br, dr, ai, ci, bi, di = ar + cr, ar - cr, br + dr, br - dr, ai + ci, ai - ci, bi + di, bi - di
            store(data, a, ar + br)
            store(data, size + a, ai + bi)
            store(data, b, (ar - br) * c2 + (ai - bi) * s2)
            store(data, size + b, (ai - bi) * c2 - (ar - br) * s2)
            store(data, c, (cr + di) * c1 + (ci - dr) * s1)
            store(data, size + c, (ci - dr) * c1 - (cr + di) * s1)
            store(data, d, (cr - di) * c3 + (ci + dr) * s3)
            store(data, size + d, (ci + dr) * c3 - (cr - di) * s3)


@helper
def transform(data: Floats, size: int, fourier: Fourier) -> None:
    """In place, leaving the frequencies at `fourier.places`. Even ones fill the first half.

    Pairs nearer than a vector are reached after `_swap_lanes`, where they lie `half` vectors apart.
    """
    half = size // 2
    while half > 0:
        if half == LANES // 2:
            _swap_lanes(data, size, fourier.square)
        if half & (LANES + 1):
            _radix_2(data, size, half, fourier)
            half //= 2
        else:
            _radix_4(data, size, half, fourier)
            half //= 4


@helper
def _fill(data: Floats, values: Floats, count: int, start: int, size: int) -> None:
    """Half a transform of `values` from `start`, and zeros."""
    taken = max(min(size // 2, count - start), 0)
    for j in range(0, size, LANES):
        store(data, j, head(load(values, start + j), taken - j) if j < taken else splat(0.0))


@helper
def products_by_fft(values: Floats, count: int, lags: int, out: Floats, fourier: Fourier) -> None:
    """Write the sums of values[t] * values[t + k] for k < lags. `fourier` must hold three transforms of 2 lags.

    The series is cut into blocks of half a transform, so the cost is n log(lags). Its two halves ride in the real and
    the imaginary part.
    """
    size = size_for(2 * lags)
    spectrum, current, previous, half = fourier.data, fourier.data[2 * size :], fourier.data[4 * size :], size // 2
    for j in range(0, 2 * size, LANES):
        store(spectrum, j, splat(0.0))
    blocks = (count + size - 1) // size
    for block in range(blocks + 1):
        _fill(current, values, count, block * half, size)
        _fill(current[size:], values, count, (blocks + block) * half, size)
        transform(current, size, fourier)
        if block:
            for j in range(0, size, LANES):
                real, imaginary = load(previous, j), load(previous, size + j)
                sign = 1.0 if j < half else -1.0  # delays this block by half a transform
                joint_real = real + load(current, j) * sign
                joint_imaginary = imaginary + load(current, size + j) * sign
                store(spectrum, j, load(spectrum, j) + real * joint_real + imaginary * joint_imaginary)
                store(spectrum, size + j, load(spectrum, size + j) + real * joint_imaginary - imaginary * joint_real)
        current, previous = previous, current
    places = fourier.places[size:]
    for k in range(size):  # the inverse is the transform of the conjugate
        current[k], current[size + k] = spectrum[places[k]], -spectrum[size + places[k]]
    transform(current, size, fourier)
    for k in range(lags):
        out[k] = current[places[k]] / size
