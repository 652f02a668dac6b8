"""One autoregression, from lagged products."""

import math

from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.series import copy, sum_of
from kernels_jit.records import MAX_TAPS, PADDING, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, store

LARGEST_SQUARE = 1 - 1e-13  # of a reflection coefficient; beyond it rounding has spoilt the products

# The filter a(z) has |a|^2 = level + |1 - z|^2 b(z), where b is symmetric and `spike` holds its coefficients.
AUTOREGRESSION = layout(
    whole="order",
    real="innovation level",
    taps=MAX_TAPS,
    spike=MAX_TAPS + PADDING,
    reflections=MAX_TAPS,
    forward=MAX_TAPS + PADDING,
    backward=MAX_TAPS + PADDING,
)


@helper
def reflected_products(values: Floats, count: int, lags: int, mean: float, out: Floats) -> None:
    """Write the lagged products of a series that is mirrored at its ends, as its cosine transform takes it.

    Unlike those of a series that drops to zero there, they stay accurate for persistent noise.
    """
    direct_products(values, count, lags, out, 0)
    for k in range(lags):
        edges = 0.0
        for t in range((k + 1) // 2):
            pair = values[t] * values[k - 1 - t] + values[count - 1 - t] * values[count - k + t]
            edges += pair if 2 * t + 1 < k else pair / 2
        out[k] += edges - count * mean * mean


@helper
def extend_filter(taps: Floats, order: int, reflection: float) -> None:
    """Raise a whitening filter to `order`: one step of Levinson's recursion."""
    taps[order] = 0.0
    for low in range(order // 2 + 1):
        near, far = taps[low], taps[order - low]
        taps[low], taps[order - low] = near - reflection * far, far - reflection * near


@helper
def fit_autoregression(products: Floats, orders: int, count: int, penalty: float, model: Record) -> None:
    """Fit by Yule-Walker, at the order up to `orders` with the least deviance plus `penalty` for each coefficient."""
    forward, backward, taps = model.forward, model.backward, model.taps
    copy(products[1:], orders, forward[:])
    copy(products, orders, backward[:])
    surcharge = math.exp(penalty / count)
    energy = criterion = best = innovation = products[0]
    chosen = 0
    for order in range(1, orders + 1):  # Schur's recursion, which unlike Levinson's needs no sums across lanes
        reflection = model.reflections[order] = forward[0] / energy
        if not reflection * reflection < LARGEST_SQUARE:
            break
        for k in range(0, orders - order, LANES):
            near, far = load(backward, k), load(backward, k + 1)
            store(backward, k, near - load(forward, k) * reflection)
            store(forward, k, load(forward, k + 1) - far * reflection)
        energy *= 1 - reflection * reflection
        criterion *= (1 - reflection * reflection) * surcharge
        if criterion < best:
            best, innovation, chosen = criterion, energy, order
    taps[0], gain, slope, height = 1.0, 1.0, 0.0, 0.0
    for order in range(1, chosen + 1):
        extend_filter(taps[:], order, model.reflections[order])
        gain *= 1 - model.reflections[order]
    model.order, model.innovation, model.level, model.spike[chosen] = chosen, innovation / count, gain * gain, 0.0
    for k in range(chosen, 0, -1):
        for j in range(chosen + 1 - k):
            slope += taps[j] * taps[j + k]
        height -= slope
        model.spike[k - 1] = height


@helper
def slope_weight(noise: Record) -> float:
    """The b(1) of an `AUTOREGRESSION`, or 0 if that is negative."""
    return float(max(2 * sum_of(noise.spike[:], noise.order) - noise.spike[0], 0.0))
