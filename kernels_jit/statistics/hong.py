"""Hong's distance from white noise."""

import math

from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import kernel_weights
from kernels_jit.records import Floats, Records
from kernels_jit.runtime.compiler import loop


@loop
def hong_rows(products: Floats, sums: Records, plans: Records, pieces: Floats, weights: Floats, out: Floats) -> None:
    """Write each row's sum of the squared, kernel-weighted autocorrelations."""
    for row in range(len(sums)):
        distance = math.nan
        if usable(sums[row].status):
            kernel_weights(plans[0], pieces, sums[row].bandwidth, sums[row].lags, weights)
            distance = 0.0
            for k in range(1, sums[row].lags):
                distance += (weights[k] * products[row, k] / products[row, 0]) ** 2
        out[row] = distance
