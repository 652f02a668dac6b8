"""Von Neumann's ratio, which tells a series that wanders from one that does not."""

import math

from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import loop


@loop
def roughness(values: Floats) -> float:
    """The squares of the increments over those around the mean, of the finite values."""
    peak = previous = 0.0
    for t in range(len(values) - 1, -1, -1):
        if math.isfinite(values[t]):
            peak = max(peak, abs(values[t]))
            previous = values[t]
    unit = 1 / peak
    origin = previous = previous * unit
    count = sums = squares = increments = 0.0
    for t in range(len(values)):
        if math.isfinite(values[t]):
            value = values[t] * unit
            count += 1
            sums += value - origin
            squares += (value - origin) ** 2
            increments += (value - previous) ** 2
            previous = value
    return increments / (squares - sums * sums / count)
