"""Chains that lie end to end in a row, made whole where values are missing."""

import math

from kernels_jit.primitives.loading import present_range
from kernels_jit.records import ALL_MISSING, GAP, INFINITE, OK, TOO_SHORT, Floats, Integers
from kernels_jit.runtime.compiler import loop


@loop
def compact_rows(
    raw: Floats,
    bounds: Integers,
    chains: int,
    close: bool,
    least: int,
    out: Floats,
    edges: Integers,
    counts: Integers,
    statuses: Integers,
) -> None:
    """Write each row's present values from edges[row] on, with all its chains cut to the length of the shortest.

    A row with a gap that it may not `close`, or with fewer than `least` values in a chain, is left empty.
    """
    edges[0] = 0
    for row in range(len(statuses)):
        draws, status, counts[row] = (bounds[row + 1] - bounds[row]) // chains, OK, 0
        shortest, place = draws, edges[row]
        for chain in range(chains):
            values, present = raw[bounds[row] + chain * draws : bounds[row] + (chain + 1) * draws], 0
            start, stop = present_range(values)
            for t in range(start, stop):
                present, status = present + (not math.isnan(values[t])), INFINITE if math.isinf(values[t]) else status
            status = GAP if status == OK and present < stop - start and not close else status
            shortest, counts[row] = min(shortest, present), counts[row] + present
        statuses[row] = ALL_MISSING if counts[row] == 0 else TOO_SHORT if status == OK and shortest < least else status
        if statuses[row] == OK:
            for chain in range(chains):
                t, stop = bounds[row] + chain * draws, place + shortest
                while place < stop:
                    out[place] = raw[t]
                    place, t = place + (not math.isnan(raw[t])), t + 1
        edges[row + 1] = place
