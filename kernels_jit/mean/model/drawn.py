"""The terms that are drawn out value by value: decays, exp(-t / T), and curves.

The curve of degree k is Gram's polynomial, which is orthogonal to the lower ones over the n times. With x from -1 to 1,

    p_(k+1) = x p_k - b_k p_(k-1),    b_k = k^2 (1 - k^2 / n^2) / (4 k^2 - 1),    sum p_k^2 = n b_1 ... b_k.
"""

import math
from typing import Any

import numpy as np

from kernels_jit.mean.records import CURVE
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import exponential
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, total

HIGHEST_DEGREE = 12
_LIFETIMES = 10.0  # after so many times its T, a shock is at 5e-5 of its height
_LEGENDRE = np.array([k * k / (4 * k * k - 1) for k in range(HIGHEST_DEGREE + 1)])


@helper
def gram_factor(degree: int, count: int) -> float:
    """b_k."""
    return float(_LEGENDRE[degree] * (1 - degree * degree * (1 / float(count) ** 2)))


@helper
def abscissae(t: int, count: int) -> Any:
    """x from time t on."""
    return (lane_numbers() + (t - (count - 1) / 2)) * (2 / count)


@helper
def _curve_at(t: int, degree: int, count: int) -> Any:
    x = now = abscissae(t, count)
    before = splat(1.0)
    for k in range(1, degree):
        now, before = now * x - before * gram_factor(k, count), now
    return now


@helper
def extent(event: Record, count: int) -> tuple[int, int]:
    """The times at which a term is not 0."""
    reach = count if event.kind == CURVE else int(_LIFETIMES * event.decay)
    if event.position < count:
        return int(event.position), int(min(event.position + reach, count))
    return max(count - reach, 0), count


@helper
def _decay_from(start: int, event: Record, count: int) -> tuple[Any, float]:
    """A shock of size 1 from a time on, and the factor by which it changes from one vector to the next."""
    rate = (-1 if event.position < count else 1) / event.decay
    return exponential((lane_numbers() + (start - min(event.position, count - 1))) * rate), math.exp(LANES * rate)


@helper
def add_drawn(event: Record, size: float, start: int, stop: int, count: int, out: Floats) -> None:
    """Add a term of that size between two times within its extent. `out` begins at the first of them."""
    shape, factor = _decay_from(start, event, count)
    for t in range(0, stop - start, LANES):
        if event.kind == CURVE:
            shape = _curve_at(start + t, int(event.decay), count)
        store(out, t, load(out, t) + head(shape, stop - start - t) * size)
        shape *= factor


@helper
def weigh_by_drawn(event: Record, values: Floats, start: int, stop: int, count: int) -> float:
    """The sum of a term of size 1 times values that lie between two times."""
    first, last = extent(event, count)
    first = max(first, start)
    last = min(last, stop)
    if first >= last:
        return 0.0
    shape, factor = _decay_from(first, event, count)
    sums = splat(0.0)
    for t in range(first, last, LANES):
        if event.kind == CURVE:
            shape = _curve_at(t, int(event.decay), count)
        sums += head(shape * load(values, t - start), last - t)
        shape *= factor
    return float(total(sums))
