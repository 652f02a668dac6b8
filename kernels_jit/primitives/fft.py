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


def scrambled_places(size: int) -> Integers:
    """Where `transform` leaves each frequency."""
    places = np.zeros(1, np.int64)
    while len(places) < size:
        places = np.r_[2 * places, 2 * places + 1]
    return places - places % LEAST_SIZE + places % LANES * LANES + places // LANES % LANES


class Fourier(Workspace):
    """Room for `count` transforms of up to `size` values, with twiddles for `reach` times that size."""

    cosines: Floats = table()
    sines: Floats = table()
    square: Floats = buffer()
    data: Floats = buffer()

    def __init__(self, size: int, count: int, reach: int = 1) -> None:
        cosines, sines = _twiddles(reach * size)
        super().__init__(cosines=cosines, sines=sines, square=LEAST_SIZE, data=2 * size * count)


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
def transform(data: Floats, size: int, forward: bool, fourier: Fourier) -> None:
    """In place, by radix 2; the inverse is not divided by `size`. Even frequencies fill the first half.

    Pairs nearer than a vector are reached after `_swap_lanes`, where they lie `half` vectors apart.
    """
    cosines, sines = fourier.cosines, fourier.sines
    half = size // 2 if forward else 1
    while 0 < half < size:
        if half == (LANES // 2 if forward else LANES):
            _swap_lanes(data, size, fourier.square)
        gap = half * LANES if half < LANES else half
        for block in range(0, size, 2 * gap):
            for j in range(0, gap, LANES):
                if half < LANES:
                    cos, sin = splat(cosines[half + j // LANES]), splat(sines[half + j // LANES])
                else:
                    cos, sin = load(cosines, half + j), load(sines, half + j)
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
        half = half // 2 if forward else half * 2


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
        transform(current, size, True, fourier)
        for j in range(0, size if block else 0, LANES):
            real, imaginary = load(previous, j), load(previous, size + j)
            sign = 1.0 if j < half else -1.0  # delays this block by half a transform
            joint_real = real + load(current, j) * sign
            joint_imaginary = imaginary + load(current, size + j) * sign
            store(spectrum, j, load(spectrum, j) + real * joint_real + imaginary * joint_imaginary)
            store(spectrum, size + j, load(spectrum, size + j) + real * joint_imaginary - imaginary * joint_real)
        current, previous = previous, current
    transform(spectrum, size, False, fourier)
    for k in range(0, lags, LANES):
        store(out, k, load(spectrum, k) / size)
