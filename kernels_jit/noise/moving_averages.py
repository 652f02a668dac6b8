"""Moving averages as candidates, for noise that an autoregression needs many coefficients to imitate.

Some are running means, as in a published index. The others come from the working filter by Durbin's method.
"""

import math

import numpy as np

from kernels_jit.noise.autoregression import fit_autoregression
from kernels_jit.noise.candidates import SHAPES
from kernels_jit.primitives.series import fill
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import logarithm
from kernels_jit.runtime.simd import LANES, load, splat, store

AVERAGES = 16
_FITTED = 4  # of them, with orders from 2 up
_LAGS = 13
_DAMPING = 0.92  # keeps a running mean's zeros just inside the unit circle, where rounding and leakage fill them in


def _running_means() -> Floats:
    """Their autocovariances, a row for each lag, for widths 2 to 13."""
    products = np.zeros((_LAGS, AVERAGES))
    for width in range(2, AVERAGES - _FITTED + 2):
        taps = _DAMPING ** (np.arange(width) * min(1, 4 / width))
        products[:width, _FITTED + width - 2] = np.correlate(taps, taps, "full")[width - 1 :]
    return products


_RUNNING_MEANS = _running_means()

# Each average's autocovariances, its squared gain at frequency zero, and the leverage that fitting it adds. `least` is
# the deviance of the best so far.
MOVING_AVERAGES = layout(real="least", products=(_LAGS, AVERAGES), gain=AVERAGES, leverage=AVERAGES)


@helper
def propose_averages(
    inverse: Floats, order: int, powers: Floats, binning: Record, model: Record, work: Record, out: Record
) -> None:
    """Write the averages as `CANDIDATES` for binned `powers` that a filter of some `order` has whitened.

    `inverse` holds the filter's lagged products, which are the inverse autocovariances that Durbin's method takes.
    """
    count, products = binning.count, work.products
    for j in range(0, _LAGS * AVERAGES, LANES):
        store(products, j, load(_RUNNING_MEANS, j))
    fill(work.leverage[:], AVERAGES, 0.0)
    fill(out.penalty[:], AVERAGES, 0.0)
    for shape in range(_FITTED):
        fit_autoregression(inverse, min(shape + 2, order - 1), count, -1.0, model)
        height = 0.0
        for k in range(model.order + 1):
            for j in range(model.order + 1 - k):
                products[k, shape] += model.taps[j] * model.taps[j + k]
            height += model.taps[k]
        work.leverage[shape] = 2 * model.order / count * max(products[0, shape] / (height * height), 1.0)
        out.penalty[shape] = (shape + 2) * math.log(1 + count / 4)
    for shape in range(0, AVERAGES, LANES):
        zeroth = first = second = log_shape = gain = splat(0.0)
        for k in range(_LAGS):
            gain += load(products, k * AVERAGES + shape) * (2.0 if k else 1.0)
        for b in range(binning.size):
            cosine = now = 1 - binning.distance[b] / 2
            average, response, before = load(products, shape), inverse[0], 1.0
            for k in range(1, max(order + 1, _LAGS)):
                if k < _LAGS:
                    average += load(products, k * AVERAGES + shape) * (2 * now)
                response += 2 * now * inverse[k] if k <= order else 0.0
                now, before = 2 * cosine * now - before, now
            average = average * max(response, 1e-14 * inverse[0])
            log_shape += logarithm(average) * (binning.edges[b + 1] - binning.edges[b])
            power = powers[b] / average
            zeroth, first, second = zeroth + power, first + power * cosine, second + power * (2 * cosine * cosine - 1)
        store(out.products, shape, zeroth)
        store(out.products, SHAPES + shape, first)
        store(out.products, 2 * SHAPES + shape, second)
        store(out.log_shape, shape, log_shape)
        store(work.gain, shape, gain)
