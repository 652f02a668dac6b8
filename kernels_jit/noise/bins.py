"""The spectrum above the low band, summed in bins that are narrow where a slow component would bend it."""

import math

from kernels_jit.noise.band import LOW_BINS, LOW_EDGES
from kernels_jit.primitives.periodogram import Periodogram, view_at
from kernels_jit.primitives.series import sum_of
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper

BINS = 80
_GROWTH = 1.3
_WIDEST = 1 / 16  # of all frequencies

# For one length: bin b holds the cosines from edges[b] to edges[b + 1], around which 2 - 2 cos(omega) is `distance`.
# The first LOW_BINS are the low band's.
BINNING = layout(whole="count size", edges=BINS + 1, distance=BINS)


@helper
def set_bins(binning: Record, band: Record) -> None:
    """Fill a `BINNING` for the band's length, unless it is for that already."""
    count = band.count
    if binning.count == count:
        return
    edge, size = 0.0, 0
    while edge < count - 1:
        if size < LOW_BINS:
            after = float(min(LOW_EDGES[size + 1], band.terms))
        else:
            after = edge + max(min(edge * (_GROWTH - 1), count * _WIDEST), 2.0)
            after = count - 1.0 if after > count - 2 - count * _WIDEST / 2 or size == BINS - 1 else after
        binning.edges[size], binning.edges[size + 1] = edge, after
        binning.distance[size] = 4 * math.sin(math.pi * (edge + after + 1) / (4 * count)) ** 2
        edge, size = after, size + 1
    binning.count, binning.size = count, size


@helper
def bin_periodogram(periodogram: Periodogram, binning: Record, out: Floats) -> None:
    """Write the power of each bin above the low band, as the sum of its squared cosines would give it."""
    count = binning.count
    for b in range(LOW_BINS, binning.size):
        low, high = (binning.edges[b] + 0.5) / (2 * count), (binning.edges[b + 1] + 0.5) / (2 * count)
        view = view_at(periodogram, high)
        power, last = periodogram.power[view.start :], view.size - 1e-9
        start = min(low / view.spacing, last - 0.5)
        stop = min(high / view.spacing, last)
        first, final = int(start), int(stop)
        total = sum_of(power[first:], final - first) + (stop - final) * power[final] - (start - first) * power[first]
        distance = (
            binning.distance[b] if view.width == 1 else 4 * math.sin(math.pi * (low + high) / 2 * view.width) ** 2
        )
        level = total / (stop - start) / (view.width * ((1 - view.phi) ** 2 + view.phi * distance))
        out[b] = level * (binning.edges[b + 1] - binning.edges[b])
