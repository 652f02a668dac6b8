"""Smooth trends as priors on the low band: under each, cosine k has g_k times the variance that the noise gives it.

Integrating the trend out, rather than fitting it, keeps it from feeding on persistent noise.
"""

import numpy as np

from kernels_jit.noise.band import LOW_BINS, LOW_EDGES, TERMS
from kernels_jit.noise.candidates import SHAPES
from kernels_jit.records import MAX_TAPS, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, maximum, splat, store

# A series' spectrum as the trends need it: the squared cosines of the band, the share of each that the fitted mean has
# left to the noise, and the lagged products of all other frequencies up to lag `orders`.
LOW_POWERS = layout(whole="orders", powers=TERMS, kept=TERMS, rest=MAX_TAPS)


TRENDS = 32


def _shapes() -> tuple[Floats, Floats]:
    """g in each bin: no trend; kinks, whose power falls as k^-4; waves, of four heights, up to some k; and towering
    smooth curves, at k^-8.

    The second array marks the lowest waves, which are the most like persistent noise.
    """
    k = np.sqrt((LOW_EDGES[:-1] + 1.0) * LOW_EDGES[1:])[:, None]
    kinks = (2.6 * 1.5 ** np.arange(8) / k) ** 4
    reaches = {
        12: (2.2, 3.3, 5, 7.5, 11.5, 18),
        200: (2.2, 3.3, 5, 7.5, 11.5, 18, 30),
        1e4: (2.2, 3.3, 5, 7.5, 11.5, 18),
    }
    reaches[1e6] = (3, 8)
    height, reach = np.array([(height, reach) for height, each in reaches.items() for reach in each]).T
    return 1 + np.hstack([0 * k, kinks, height / (1 + (k / reach) ** 14), (np.array([22, 60]) / k) ** 8]), np.r_[
        np.zeros(9), height == 12, 0, 0
    ]


_SHAPES, _FAINT = _shapes()
INVERSE_SHAPES = 1 / _SHAPES
BIN_OF_TERM = np.repeat(np.arange(LOW_BINS), np.diff(LOW_EDGES))
FREEDOM = np.diff(LOW_EDGES) @ (1 - INVERSE_SHAPES)  # how many cosines each takes
# In a short series a trend that fills the band could not be told from the noise beyond it.
_TALLEST_AT_EDGE, _LEAST_FILLED = 5.0, 20 * TERMS
_FAINT_PENALTY = 2.0
_MOST_FREEDOM = 1 / 6  # of the length
_LOST_COST = np.cumsum(1 - INVERSE_SHAPES[BIN_OF_TERM], axis=0)
_KEPT_COST = (np.log(_SHAPES) - 1 + INVERSE_SHAPES)[BIN_OF_TERM]


@helper
def propose_trends(
    low: Record, band: Record, orders: int, smooth: bool, tuning: Record, binned: Floats, out: Record
) -> None:
    """Write the trends as `CANDIDATES`, the first being none. `binned` needs LOW_BINS * MAX_TAPS values."""
    lags = (orders // LANES + 1) * LANES
    for b in range(LOW_BINS):
        for lag in range(0, lags, LANES):
            sums = splat(0.0)
            for index in range(LOW_EDGES[b], LOW_EDGES[b + 1]):
                sums += load(band.lag_cosines, index * MAX_TAPS + lag) * low.powers[index]
            store(binned, b * MAX_TAPS + lag, sums)
    for shape in range(0, TRENDS, LANES):
        cost = splat(0.0)
        for index in range(band.terms):  # a trend gains nothing by shrinking powers that were only put back
            cost += load(_KEPT_COST, index * TRENDS + shape) * low.kept[index]
        store(out.log_shape, shape, cost + load(_LOST_COST, (band.terms - 1) * TRENDS + shape))
        excess = 1 / _TALLEST_AT_EDGE - load(INVERSE_SHAPES, BIN_OF_TERM[band.terms - 1] * TRENDS + shape)
        excess = maximum(
            excess * (1.0 if band.count < _LEAST_FILLED else 0.0), load(FREEDOM, shape) - _MOST_FREEDOM * band.count
        )
        penalty = load(_FAINT, shape) * _FAINT_PENALTY + (tuning.trend_penalty if smooth else 1e200)
        penalty += load(FREEDOM, shape) * load(FREEDOM, shape) * (tuning.small_sample / band.count)
        store(out.penalty, shape, penalty + maximum(0.0, excess) * 1e200)
        for k in range(orders + 1):
            low_part, high_part = splat(low.rest[k]), splat(0.0)
            for b in range(0, LOW_BINS, 2):
                low_part += load(INVERSE_SHAPES, b * TRENDS + shape) * binned[b * MAX_TAPS + k]
                high_part += load(INVERSE_SHAPES, (b + 1) * TRENDS + shape) * binned[(b + 1) * MAX_TAPS + k]
            store(out.products, k * SHAPES + shape, low_part + high_part)
    out.penalty[0] = 0.0
