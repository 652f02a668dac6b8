"""From the rows that the stages share back to the times and units of the input."""

import math

from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.compiler import loop


@loop
def place_rows(curves: Floats, series: Records, raw: Floats, bounds: Integers, centred: bool, out: Floats) -> None:
    """Undo `load_rows` for a curve along each row, with NaN where it has no value. If `centred`, add the mean."""
    for row in range(len(series)):
        one, given, taken = series[row], raw[bounds[row] : bounds[row + 1]], 0
        length, shift = one.length if usable(one.status) else 0, one.mean if centred else 0.0
        for t in range(out.shape[1]):
            inside = t >= one.first and taken < length and (one.missing > 0 or not math.isnan(given[t]))
            out[row, t] = curves[row, taken] * one.scale + shift if inside else math.nan
            taken += inside
