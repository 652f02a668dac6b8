"""The largest partial sum S_k of a series' residuals, and the date of a step.

The largest |S_k| lies too near the middle for a step near an end. Least squares dates it by the largest
S_k^2 / {k (n - k)}.
"""

import math

from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.compiler import loop


@loop
def cusum_rows(
    residuals: Floats, series: Records, least_squares: bool, peaks: Floats, positions: Integers, roughness: Floats
) -> None:
    """Write the largest |S_k|, the place of the first value after the step, and half the mean squared increment."""
    for row in range(len(series)):
        running = peak = best = squares = 0.0
        place = seen = 0
        last = residuals[row, 0]
        scale = series[row].scale
        count = series[row].nobs
        if usable(series[row].status):
            for t in range(series[row].length):
                value = residuals[row, t]
                if math.isnan(value):
                    continue
                peak = max(peak, abs(running))
                evidence = running * running / max(seen * (count - seen), 1) if least_squares else abs(running)
                if evidence > best:
                    best = evidence
                    place = t
                running += value
                squares += (value - last) ** 2
                last = value
                seen += 1
        peaks[row] = peak * scale
        positions[row] = place
        roughness[row] = squares / (2 * count) * scale * scale
