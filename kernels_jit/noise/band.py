"""The low band: the first cosines sqrt(2 / n) cos(pi k (t + 1/2) / n), where a smooth trend and slow noise compete.

Arrays over the band hold k = 1 at index 0, and zero beyond the band's `terms`.
"""

import math

import numpy as np

from kernels_jit.primitives.windows import GRID_ROWS
from kernels_jit.records import MAX_TAPS, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store

TERMS = 32
DENSE_STEPS = 2 * TERMS  # more take noise from beyond the band
MAX_AR_ORDER = 39
# The cosines from one edge to the next share a bin, whose width grows in proportion to k.
LOW_EDGES = np.array([0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 14, 17, 21, 26, TERMS])
LOW_BINS = len(LOW_EDGES) - 1

# What depends on the length alone. `grid` holds the band's frequencies as `frequency_grid` would.
BAND = layout(whole="count terms orders", grid=(GRID_ROWS + 1, TERMS + LANES), lag_cosines=(TERMS, MAX_TAPS))
_VALUES_PER_LAG = 8
_USUAL_ORDERS = 15  # which covers a year of months; long series get about half the root of their length


@helper
def set_length(band: Record, count: int) -> None:
    """Fill a `BAND` for series of `count` values, unless it is for those already."""
    if band.count == count:
        return
    band.count = count
    band.terms = min(TERMS, count // _VALUES_PER_LAG * 2)
    band.orders = min(count // _VALUES_PER_LAG, MAX_AR_ORDER, max(_USUAL_ORDERS, 8 * int(math.sqrt(count) / 16) - 1))
    band.grid[GRID_ROWS, 0] = TERMS
    for index in range(0, TERMS, LANES):
        sine = sin_pi((lane_numbers() + (index + 1)) * (0.5 / count))
        store(band.grid, index, head(sine * sine * -4.0, band.terms - index))
        store(band.grid, TERMS + LANES + index, splat(1.0))
    for lag in range(0, band.orders + 1, LANES):
        first = sin_pi((lane_numbers() + lag) / count + 0.5)
        now, before = first, splat(1.0)
        for index in range(TERMS):
            store(band.lag_cosines, index * MAX_TAPS + lag, now)
            now, before = first * now * 2.0 - before, now


@helper
def add_band(band: Record, powers: Floats, start: int, stop: int, lags: int, base: Floats, out: Floats) -> None:
    """Write `base` plus the lagged products that the powers from `start` to `stop` stand for."""
    for lag in range(0, lags, LANES):
        sums = load(base, lag)
        for index in range(start, stop):
            sums += load(band.lag_cosines, index * MAX_TAPS + lag) * powers[index]
        store(out, lag, sums)
