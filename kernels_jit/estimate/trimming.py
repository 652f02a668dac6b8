"""Setting the most extreme differences to zero: alpha of them, half on each side. Of equal ones the earlier is smaller.

The automatic alpha is n^(q / (1 + 2 q)), for a kernel of order q.
"""

import math

from kernels_jit.primitives.filters import whole_part
from kernels_jit.records import AUTO_TRIM, Floats, Integers, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, above, largest, load, maximum, splat, trailing_zeros


@helper
def _is_milder(first: int, second: int, values: Floats, sign: float) -> bool:
    """Whether the value at one time is less extreme than that at another, on the side of `sign`."""
    if values[first] == values[second]:
        return sign * (first - second) < 0
    return bool(sign * values[first] < sign * values[second])


@helper
def _sink(time: int, place: int, values: Floats, sign: float, heap: Integers) -> None:
    """Put a time in the heap, at or below a place, so that the mildest value stays on top."""
    child = 2 * place + 1
    while child < len(heap):
        child += child + 1 < len(heap) and _is_milder(heap[child + 1], heap[child], values, sign)
        if _is_milder(time, heap[child], values, sign):
            break
        heap[place] = heap[child]
        place = child
        child = 2 * child + 1
    heap[place] = time


@helper
def _sure_bound(values: Floats, count: int, sign: float, wanted: int) -> float:
    """One that so many of sign * values exceed: just below the least of the maxima of that many groups."""
    stretches = (wanted + LANES - 1) // LANES
    length = count // (stretches * LANES) * LANES
    bound = math.inf
    for stretch in range(stretches):
        peaks = splat(-math.inf)
        for t in range(stretch * length, (stretch + 1) * length, LANES):
            peaks = maximum(peaks, load(values, t) * sign)
        bound = min(bound, -largest(0.0 - peaks))
    return bound - abs(bound) * 1e-15 - 1e-300


@helper
def _find_extremes(values: Floats, count: int, sign: float, heap: Integers) -> int:
    """Write the times of the most extreme values on one side, and return how many there are."""
    bound = _sure_bound(values, count, sign, len(heap))
    size = 0
    for start in range(0, count, 64):
        times = 0
        for t in range(start, min(start + 64, count), LANES):
            times |= above(load(values, t) * sign, bound, count - t) << (t - start)
        while times:
            time = start + trailing_zeros(times)
            times &= times - 1
            if size < len(heap):  # it fills from the end, where the lower levels are heaps already
                size += 1
                _sink(time, len(heap) - size, values, sign, heap)
            elif _is_milder(heap[0], time, values, sign):
                _sink(time, 0, values, sign, heap)
    return size


@helper
def trim(plan: Record, length: int, values: Floats, count: int, times: Integers) -> None:
    """Trim the `count` differences of a series of that `length`, as planned. `times` needs room for as many."""
    alpha = plan.trim
    if alpha == AUTO_TRIM:
        alpha = whole_part(float(length) ** (plan.kernel_order / (1 + 2 * plan.kernel_order)))
    each_side = min(alpha, count - 1) // 2
    if each_side > 0:
        found = _find_extremes(values, count, -1.0, times[:each_side])
        _find_extremes(values, count, 1.0, times[each_side : 2 * each_side])
        for place in range(each_side - found, each_side):
            values[times[place]] = values[times[each_side + place]] = 0.0
