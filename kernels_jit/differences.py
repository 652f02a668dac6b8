"""Difference statistics, their trimming, and short filters."""

import math

from kernels_jit.compiler import helper
from kernels_jit.records import AUTO_TRIM, Floats, Record, differencing_lag
from kernels_jit.series import centre, seal
from kernels_jit.simd import LANES, above, load, splat, store, trailing_zeros

lag_for = helper(differencing_lag)


@helper
def whole_part(value: float) -> int:
    """The floor of a root, which may have been rounded to just below an integer."""
    return int(value * (1 + 1e-13))


@helper
def apply_filter(values: Floats, count: int, taps: Floats, lag: int, out: Floats) -> int:
    """Write the sums of taps[j] * values[t - j lag] and return how many there are. `out` may be `values`."""
    reach = (len(taps) - 1) * lag
    length = count - reach
    if len(taps) == 4:  # the default order: with its taps in registers this pass takes half the time
        first, second, third, fourth = taps[0], taps[1], taps[2], taps[3]
        for t in range(0, length, LANES):
            recent = load(values, t + reach) * first + load(values, t + 2 * lag) * second
            store(out, t, recent + load(values, t + lag) * third + load(values, t) * fourth)
    else:
        for t in range(0, length, LANES):
            sums = load(values, t + reach) * taps[0]
            for j in range(1, len(taps)):
                sums += load(values, t + reach - j * lag) * taps[j]
            store(out, t, sums)
    seal(out, length)
    return length


@helper
def _replace_least(heap: Floats, value: float) -> None:
    place, child, size = 0, 1, len(heap)
    while child < size:
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= value:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = value


@helper
def _cutoff(values: Floats, count: int, sign: float, heap: Floats) -> tuple[float, int]:
    """The len(heap)-th largest of sign * values, and how many of those largest equal it."""
    for place in range(len(heap)):
        heap[place] = -math.inf
    for start in range(0, count, LANES):
        lanes = above(load(values, start) * sign, heap[0], count - start)
        while lanes:
            value = sign * values[start + trailing_zeros(lanes)]
            if value > heap[0]:
                _replace_least(heap, value)
            lanes &= lanes - 1
    ties = 0
    for place in range(len(heap)):
        ties += heap[place] == heap[0]
    return sign * heap[0], ties


@helper
def _trim(values: Floats, count: int, heap: Floats) -> None:
    """Zero the len(heap) smallest and largest values; of equal ones, the earlier counts as smaller."""
    low, low_ties = _cutoff(values, count, -1.0, heap)
    high, kept_ties = _cutoff(values, count, 1.0, heap)[0], -len(heap)
    for start in range(0, count, LANES):
        lanes = above(splat(1.0), 0.0, count - start) & ~above(load(values, start) * -1.0, -high, LANES)
        while lanes:
            kept_ties += 1
            lanes &= lanes - 1
    for start in range(0, count, LANES):
        vector = load(values, start)
        inside = above(vector, low, LANES) & above(vector * -1.0, -high, LANES)
        lanes = above(splat(1.0), 0.0, count - start) & ~inside
        while lanes:
            t = start + trailing_zeros(lanes)
            value = values[t]
            low_ties -= value == low
            kept_ties -= value == high
            if value < low or value > high or (value == low and low_ties >= 0) or (value == high and kept_ties < 0):
                values[t] = 0.0
            lanes &= lanes - 1


@helper
def difference(
    plan: Record,
    sequence: Floats,
    lag: int,
    values: Floats,
    count: int,
    out: Floats,
    spare: Floats,
    extras: bool | None,
) -> int:
    """Write the difference statistics, trimmed as planned, and return how many there are."""
    length = apply_filter(values, count, sequence, lag, out)
    if plan.order == 0:
        centre(out, length)
    if extras is None:
        return length
    alpha = plan.trim
    if alpha == AUTO_TRIM:
        alpha = whole_part(float(count) ** (plan.kernel_order / (1 + 2 * plan.kernel_order)))
    each_side = min(alpha, length - 1) // 2
    if each_side > 0:
        _trim(out, length, spare[:each_side])
    return length
