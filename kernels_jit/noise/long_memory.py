"""Candidates with long memory: a spectrum that rises as |2 sin(w / 2)|^(-2 d), times a short autoregression.

Such noise has no long-run variance. The mean of n values varies as if v were about n^(2 d) times the autoregression's,
and that stands in for it. From d = 0.2 on the noise counts more and more as persistent.
"""

import math

from kernels_jit.noise.bins import BINS
from kernels_jit.noise.candidates import SHAPES
from kernels_jit.records import TINY, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import exponential
from kernels_jit.runtime.simd import LANES, lane_numbers, load, splat, store

MEMORIES = 8
_LEAST = 0.1  # d: a weaker memory is as well described by a short one
_SPACING = 0.05  # up to 0.45; at 0.5 the noise is no longer stationary
_LEVERAGE = 1.2  # for each unit of d above the least
_PITCH = max(MEMORIES, LANES)

# For series of `count` values: one over each shape in each bin, each one's sum of logarithms, and its gain for v.
MEMORY_SHAPES = layout(whole="count", inverses=(BINS, _PITCH), log_shape=_PITCH, gains=_PITCH)


@helper
def _tabulate(binning: Record, shapes: Record) -> None:
    shapes.count = binning.count
    for place in range(0, MEMORIES, LANES):
        memory = (lane_numbers() + place) * _SPACING + _LEAST
        log_shape = splat(0.0)
        for b in range(binning.size):
            logs = memory * math.log(binning.distance[b] + TINY)
            store(shapes.inverses, b * _PITCH + place, exponential(logs))
            log_shape -= logs * (binning.edges[b + 1] - binning.edges[b])
        store(shapes.log_shape, place, log_shape)
        store(shapes.gains, place, exponential(memory * (2 * math.log(binning.count))))


@helper
def propose_memories(
    powers: Floats, binning: Record, penalty: float, shapes: Record, posterior: Record, out: Record
) -> None:
    """Write them as `CANDIDATES` for binned `powers`, and their gains and leverages to the `POSTERIOR`."""
    if shapes.count != binning.count:
        _tabulate(binning, shapes)
    for place in range(0, MEMORIES, LANES):
        zeroth = first = second = splat(0.0)
        for b in range(binning.size):
            power = load(shapes.inverses, b * _PITCH + place) * powers[b]
            cosine = 1 - binning.distance[b] / 2
            zeroth += power
            first += power * cosine
            second += power * (2 * cosine * cosine - 1)
        store(out.products, place, zeroth)
        store(out.products, SHAPES + place, first)
        store(out.products, 2 * SHAPES + place, second)
        store(out.log_shape, place, load(shapes.log_shape, place))
        store(out.penalty, place, splat(penalty))
        store(posterior.gains, place, load(shapes.gains, place))
        store(posterior.leverages, place, (lane_numbers() + place) * (_SPACING * _LEVERAGE))
