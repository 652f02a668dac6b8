"""The paper's prewhitening coefficients."""

import math

import numpy as np

from kernels_jit.bandwidth.pilots import PilotWork
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.pairwise import pairwise_products
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Records
from kernels_jit.runtime.compiler import loop

_HALL_SECOND_ORDER = np.array([(1 + math.sqrt(5)) / 4, -0.5, (1 - math.sqrt(5)) / 4])
_IDENTITY = np.ones(1)


@loop
def first_order_rows(values: Floats, series: Records, local: bool, work: PilotWork, filters: Records) -> None:
    """Write the least-squares AR(1) filter of each centred row, or of its local differences."""
    for row in range(len(series)):
        count, phi, found = series[row].length, 0.0, filters[row]
        if usable(series[row].status):
            lag = max(math.ceil(2 * count ** (1 / 3) * (1 - 1e-13)), 5)
            length = apply_filter(values[row], count, _HALL_SECOND_ORDER if local else _IDENTITY, lag, work.differences)
            if series[row].missing:
                pairwise_products(work.differences, length, 2, work.products, work.pairs)
            else:
                direct_products(work.differences, length, 2, work.products, 0)
            energy = work.products[0] - work.differences[length - 1] ** 2
            phi = work.products[1] / energy if energy > 0 and not math.isnan(work.products[1]) else 0.0
            phi = min(max(phi, 1 / count - 1), 1 - 1 / count)  # recolouring divides by 1 - phi
        found.order, found.taps[0], found.taps[1], found.gain, found.variance = 1, 1.0, -phi, 1.0, 0.0
