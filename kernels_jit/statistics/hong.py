"""Hong's distance from white noise."""

import math

from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import kernel_weights
from kernels_jit.records import Floats, Records
from kernels_jit.runtime.compiler import loop


@loop
def hong_rows(
    products: Floats, fourths: Floats, sums: Records, plans: Records, pieces: Floats, weights: Floats, out: Floats
) -> None:
    """Write each row's sum of the squared, kernel-weighted autocorrelations.

    If `fourths` has columns, they are the lagged products of the squares. Each autocorrelation is then divided by its
    own standard deviation, as in Dalla, Giraitis and Phillips, "Robust tests for white noise and cross-correlation".
    """
    for row in range(len(sums)):
        distance = math.nan
        if usable(sums[row].status):
            kernel_weights(plans[0], pieces, sums[row].bandwidth, sums[row].lags, weights)
            count = sums[row].present
            distance = 0.0
            for k in range(1, sums[row].lags):
                scale = fourths[row, k] * count * count / (count - k) if fourths.shape[1] else products[row, 0] ** 2
                distance += (weights[k] * products[row, k]) ** 2 / max(scale, 1e-300)
        out[row] = distance
