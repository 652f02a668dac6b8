"""From a curve to its first cosines c_k(t) = sqrt(2 / n) cos(k w), where w = pi (t + 1/2) / n, and back.

An even k is the same at t and at n - 1 - t, and an odd k changes sign, so half of the times serve for all. Both ways
use Clenshaw's recurrence b_m = x_m + 2 cos(a) b_(m+1) - b_(m+2), which gives

    sum_m x_m cos(f + m a) = b_0 cos(f) - b_1 cos(f - a).

A long curve is first halved a few times by the filter (1, 3, 3, 1) / 4, whose gain is then divided out.
Curves start at place LEAD, after finite values.
"""

import math
from typing import Any

from kernels_jit.mean.model.state import LEAD
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import fill
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import (
    LANES,
    head,
    lane_numbers,
    load,
    maximum,
    minimum,
    pair_sums,
    reverse,
    splat,
    store,
    total,
)

_LEAST_HALVED = 160  # values in half a curve: halving fewer would alias a hundredth of the last cosine
_MARGIN = 2  # places by which a halved curve begins early, as the filter spreads its first value


@helper
def _early_share(t: int, count: int) -> Any:
    """1 in the first half, and 0 in the second. A middle value is in both."""
    return minimum(1.0, maximum(0.0, count / 2 - (lane_numbers() + t)))


@helper
def _halve(size: int, values: Floats) -> int:
    """In place, a curve that lies from place LANES on, after zeros. Returns the new size."""
    fill(values[LANES + size :], 2 * LANES + 2 * _MARGIN, 0.0)
    halved = (size + _MARGIN) // 2 + 1
    carried = splat(0.0)
    for t in range(0, halved, LANES):
        early = LANES - _MARGIN + 2 * t
        late = early + LANES
        first = (load(values, early - 1) + load(values, early + 1)) * 0.25 + load(values, early) * 0.5
        second = (load(values, late - 1) + load(values, late + 1)) * 0.25 + load(values, late) * 0.5
        store(values, t, carried)  # a vector late, as the next sums read what it replaces
        carried = pair_sums(first, second)
    store(values, (halved + LANES - 1) // LANES * LANES, carried)
    return halved


@helper
def take_cosines(curve: Floats, band: Record, scratch: Floats, out: Floats) -> None:
    """Write the band's coefficients."""
    count = band.count
    size = (count + 1) // 2
    differences = scratch
    sums = scratch[(size // LANES + 5) * LANES :]
    fill(differences, LANES, 0.0)
    fill(sums, LANES, 0.0)
    for t in range(0, size, LANES):
        early = load(curve, LEAD + t)
        late = reverse(load(curve, LEAD + count - LANES - t))
        if t + LANES >= size:
            early *= _early_share(t, count)
            late *= _early_share(t, count)
        store(differences, LANES + t, early - late)
        store(sums, LANES + t, early + late)
    width = 1
    while size >= _LEAST_HALVED:
        _halve(size, differences)
        size = _halve(size, sums)
        width *= 2
    times = (lane_numbers() + (0.5 - _MARGIN)) * width + _MARGIN
    first = now = sin_pi(times * (1 / count) + 0.5)
    shifted = shifted_now = sin_pi((times - LANES * width) * (1 / count) + 0.5)
    before = shifted_before = splat(1.0)
    for index in range(0, TERMS, LANES):
        turns = (lane_numbers() + (index + 1)) * (1 / count)
        store(out, index, sin_pi(turns * (LANES * width) + 0.5) * 2.0)
    for index in range(0, band.terms, 2):
        odd = odd_later = even = even_later = splat(0.0)
        for place in range((size + LANES - 1) // LANES * LANES, 0, -LANES):
            odd, odd_later = odd * out[index] + (load(differences, place) - odd_later), odd
            even, even_later = even * out[index + 1] + (load(sums, place) - even_later), even
        out[index] = total(odd * now - odd_later * shifted_now)
        before = first * now * 2.0 - before
        shifted_before = shifted * shifted_now * 2.0 - shifted_before
        out[index + 1] = total(even * before - even_later * shifted_before)
        now = first * before * 2.0 - now
        shifted_now = shifted * shifted_before * 2.0 - shifted_now
    for index in range(0, TERMS, LANES):
        gain = splat(1.0)
        if width > 1:  # the product of the cosines of half of each angle
            turns = (lane_numbers() + (index + 1)) * (0.5 / count)
            gain = sin_pi(turns * width) / (sin_pi(turns) * width)
        store(out, index, head(load(out, index) * math.sqrt(2 / count) / (gain * gain * gain), band.terms - index))


@helper
def add_cosines(coefficients: Floats, factor: float, count: int, curve: Floats) -> None:
    """Add a multiple of the curve that has these coefficients."""
    terms = TERMS
    while terms and coefficients[terms - 1] == 0 and coefficients[terms - 2] == 0:
        terms -= 2
    if terms == 0:
        return
    cosine = sin_pi((lane_numbers() + 0.5) * (1 / count) + 0.5)
    sine = sin_pi((lane_numbers() + 0.5) * (1 / count))
    turn = math.sin(math.pi * LANES / count)
    shrink = 2 * math.sin(math.pi * LANES / (2 * count)) ** 2
    share = splat(factor * math.sqrt(2 / count))
    for t in range(0, (count + 1) // 2, LANES):
        double = cosine * cosine * 4.0 - 2.0
        odd = odd_later = even = even_later = splat(0.0)
        for index in range(terms - 2, -1, -2):
            odd, odd_later = odd * double + (coefficients[index] - odd_later), odd
            even, even_later = even * double + (coefficients[index + 1] - even_later), even
        if 2 * (t + LANES) >= count:
            share *= _early_share(t, count)
        odd = (odd - odd_later) * cosine
        even = even * double * 0.5 - even_later
        mirror = LEAD + count - LANES - t
        store(curve, LEAD + t, load(curve, LEAD + t) + (even + odd) * share)
        store(curve, mirror, load(curve, mirror) + reverse((even - odd) * share))
        cosine, sine = cosine - (cosine * shrink + sine * turn), sine + (cosine * turn - sine * shrink)
