"""From a curve to its first cosines c_k(t) = sqrt(2 / n) cos(pi k (t + 1/2) / n), and back.

An even k is the same at t and at n - 1 - t, and an odd k changes sign, so half of the times serve for all. Each parity
follows the recurrence c_(k+2) = 2 cos(2 w) c_k - c_(k-2), where w = pi (t + 1/2) / n. Curves start at place LEAD.
"""

import math

from kernels_jit.mean.model import LEAD
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import fill
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, lane_numbers, load, maximum, minimum, reverse, splat, store, total


@helper
def take_cosines(curve: Floats, band: Record, lane_sums: Floats, out: Floats) -> None:
    """Write the band's coefficients. The curve must be finite in front. `lane_sums` needs TERMS vectors."""
    count = band.count
    fill(lane_sums, TERMS * LANES, 0.0)
    for t in range(0, (count + 1) // 2, LANES):
        times = lane_numbers() + t
        share = minimum(1.0, maximum(0.0, count / 2 - times))  # the middle value is on both sides
        early = load(curve, LEAD + t) * share
        late = reverse(load(curve, LEAD + count - LANES - t)) * share
        cosine = sin_pi((times + 0.5) * (1 / count) + 0.5)
        factor = cosine * cosine * 4.0 - 2.0
        odd = odd_before = (early - late) * cosine
        even_before = early + late
        even = even_before * factor * 0.5
        for place in range(0, band.terms * LANES, 2 * LANES):
            store(lane_sums, place, load(lane_sums, place) + odd)
            store(lane_sums, place + LANES, load(lane_sums, place + LANES) + even)
            odd, odd_before = factor * odd - odd_before, odd
            even, even_before = factor * even - even_before, even
    for index in range(TERMS):
        out[index] = total(load(lane_sums, index * LANES)) * math.sqrt(2 / count)


@helper
def draw_cosines(coefficients: Floats, terms: int, count: int, curve: Floats) -> None:
    """Write the curve that has these coefficients, of which there is an even number."""
    for t in range(0, (count + 1) // 2, LANES):
        cosine = sin_pi((lane_numbers() + (t + 0.5)) * (1 / count) + 0.5)
        factor = cosine * cosine * 4.0 - 2.0
        odd = odd_before = cosine * math.sqrt(2 / count)
        even_before = splat(math.sqrt(2 / count))
        even = even_before * factor * 0.5
        odd_sum = even_sum = splat(0.0)
        for index in range(0, terms, 2):
            odd_sum += odd * coefficients[index]
            even_sum += even * coefficients[index + 1]
            odd, odd_before = factor * odd - odd_before, odd
            even, even_before = factor * even - even_before, even
        store(curve, LEAD + t, even_sum + odd_sum)
        store(curve, LEAD + count - LANES - t, reverse(even_sum - odd_sum))
