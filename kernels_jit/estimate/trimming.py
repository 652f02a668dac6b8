"""Setting the most extreme differences to zero."""

import math

from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, above, bit_count, load, splat, trailing_zeros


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
def trim(values: Floats, count: int, heap: Floats) -> None:
    """Zero the len(heap) smallest and largest values; of equal ones, the earlier counts as smaller."""
    low, low_ties = _cutoff(values, count, -1.0, heap)
    high, kept_ties = _cutoff(values, count, 1.0, heap)[0], -len(heap)
    for start in range(0, count, LANES):
        vector = load(values, start)
        kept_ties += bit_count(above(vector, -math.inf, count - start) & ~above(vector * -1.0, -high, LANES))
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
