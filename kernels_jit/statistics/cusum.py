"""The largest partial sum of a series' residuals."""

import math

from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.compiler import loop


@loop
def cusum_rows(residuals: Floats, series: Records, peaks: Floats, positions: Integers, roughness: Floats) -> None:
    """Write the largest |S_k| and the place of the first value after it, and half the mean squared increment."""
    for row in range(len(series)):
        running, peak, place, squares, last, scale = 0.0, 0.0, 0, 0.0, residuals[row, 0], series[row].scale
        for t in range(series[row].length if usable(series[row].status) else 0):
            if not math.isnan(residuals[row, t]):
                if abs(running) > peak:
                    peak, place = abs(running), t
                value = residuals[row, t]
                running, squares, last = running + value, squares + (value - last) ** 2, value
        peaks[row], positions[row], roughness[row] = (
            peak * scale,
            place,
            squares / (2 * series[row].nobs) * scale * scale,
        )
