"""Smooth trends as priors on the low band: under each, cosine k has g_k times the variance that the noise gives it.

Integrating the trend out, rather than fitting it, keeps it from feeding on persistent noise.
"""

import numpy as np

from kernels_jit.noise.band import LOW_BINS, LOW_EDGES, TERMS, add_band
from kernels_jit.noise.candidates import SHAPES
from kernels_jit.records import MAX_TAPS, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, maximum, splat, store

# A series' spectrum as the trends need it: the squared cosines of the band, the share of each that the fitted mean has
# left to the noise, and the lagged products of all other frequencies.
LOW_POWERS = layout(powers=TERMS, kept=TERMS, rest=MAX_TAPS)


def _shapes() -> Floats:
    """g in each bin: no trend; kinks, whose power falls as k^-4; and waves, of four heights, up to some k."""
    k = np.sqrt((LOW_EDGES[:-1] + 1.0) * LOW_EDGES[1:])[:, None]
    kinks = (2 * 2 ** (np.arange(15) / 2) / k) ** 4
    reach, height = (grid.ravel() for grid in np.meshgrid([2.2, 3.2, 4.6, 6.6, 9.5, 14, 21, 32], [12, 150, 4e3, 1e6]))
    return 1 + np.hstack([0 * k, kinks, height / (1 + (k / reach) ** 14)])


_SHAPES = _shapes()
INVERSE_SHAPES, LOG_SHAPES = 1 / _SHAPES, np.log(_SHAPES)
BIN_OF_TERM = np.repeat(np.arange(LOW_BINS), np.diff(LOW_EDGES))
FREEDOM = np.diff(LOW_EDGES) @ (1 - INVERSE_SHAPES)  # how many cosines each takes
_LOG_FREEDOM = np.log1p(FREEDOM)
_TALLEST_AT_EDGE = 5.0  # a trend that fills the band could not be told from the noise beyond it
_MOST_FREEDOM = 1 / 6  # of the length
_KINK, _LOW = 1.0 * (np.arange(48) < 16), 1.0 * (np.arange(48) // 8 == 2)
_NOTHING = np.zeros(MAX_TAPS)


@helper
def propose_trends(low: Record, band: Record, orders: int, smooth: bool, tuning: Record, binned: Floats, out: Record) -> None:
    """Write the trends as `CANDIDATES`, the first being none. `binned` needs LOW_BINS * MAX_TAPS values."""
    for shape in range(0, SHAPES, LANES):
        store(out.log_shape, shape, splat(0.0))
        excess = 1 / _TALLEST_AT_EDGE - load(INVERSE_SHAPES, BIN_OF_TERM[band.terms - 1] * SHAPES + shape)
        penalty = load(_LOG_FREEDOM, shape) * tuning.f + load(_KINK, shape) * tuning.n + load(_LOW, shape) * tuning.o + (tuning.trend_penalty if smooth else 1e200)
        excess = maximum(excess, load(FREEDOM, shape) - _MOST_FREEDOM * band.count)
        store(out.penalty, shape, penalty + maximum(0.0, excess) * 1e200)
    out.penalty[0] = 0.0
    for b in range(LOW_BINS):
        add_band(band, low.powers[:], LOW_EDGES[b], LOW_EDGES[b + 1], orders + 1, _NOTHING, binned[b * MAX_TAPS :])
        kept = lost = 0.0
        for index in range(LOW_EDGES[b], min(LOW_EDGES[b + 1], band.terms)):
            kept, lost = kept + low.kept[index], lost + 1 - low.kept[index]
        for shape in range(0, SHAPES, LANES):  # a trend gains nothing by shrinking powers that were only put back
            cost = load(LOG_SHAPES, b * SHAPES + shape) * kept + (1.0 - load(INVERSE_SHAPES, b * SHAPES + shape)) * lost
            store(out.log_shape, shape, load(out.log_shape, shape) + cost)
    for k in range(orders + 1):
        for shape in range(0, SHAPES, LANES):
            sums = splat(low.rest[k])
            for b in range(LOW_BINS):
                sums += load(INVERSE_SHAPES, b * SHAPES + shape) * binned[b * MAX_TAPS + k]
            store(out.products, k * SHAPES + shape, sums)
