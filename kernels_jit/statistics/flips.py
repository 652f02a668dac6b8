"""Sums over many series of their thresholded, squared contrasts, with the signs of whole times flipped.

A contrast compares the mean of some blocks of time with that of the next few. The lanes are series.
"""

from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import loop
from kernels_jit.runtime.simd import LANES, load, maximum, minimum, splat, store, total

THRESHOLDS = (0.0, 3.0, 8.0)  # of z^2: for a change in most series, in some, and in a few
CAP = 16.0  # of z^2, so that no one series decides
_DENSE, _MIDDLE, _SPARSE = THRESHOLDS


@loop
def flipped_sums(
    blocks: Floats, signs: Floats, edges: Integers, weights: Floats, running: Floats, sums: Floats, out: Floats
) -> None:
    """Write out[flip, threshold, contrast]. `blocks` has a row for each time, and a whole number of vectors of series.

    A contrast has three `edges`, and the `weights` of the sums between them. `running` and `sums` are scratch.
    """
    times, width = blocks.shape
    contrasts = len(edges)
    for flip in range(len(signs)):
        for place in range(0, 3 * contrasts * LANES, LANES):
            store(sums, place, splat(0.0))
        for first in range(0, width, LANES):
            carried = splat(0.0)
            store(running, 0, carried)
            for t in range(times):
                carried += load(blocks, t * width + first) * signs[flip, t]
                store(running, (t + 1) * LANES, carried)
            for c in range(contrasts):
                middle = load(running, edges[c, 1] * LANES)
                before = middle - load(running, edges[c, 0] * LANES)
                after = load(running, edges[c, 2] * LANES) - middle
                z = after * weights[c, 1] - before * weights[c, 0]
                square = minimum(z * z, CAP)
                place = 3 * c * LANES
                store(sums, place, load(sums, place) + (square - _DENSE))
                store(sums, place + LANES, load(sums, place + LANES) + maximum(square - _MIDDLE, 0.0))
                store(sums, place + 2 * LANES, load(sums, place + 2 * LANES) + maximum(square - _SPARSE, 0.0))
        for c in range(contrasts):
            for threshold in range(3):
                out[flip, threshold, c] = total(load(sums, (3 * c + threshold) * LANES))
