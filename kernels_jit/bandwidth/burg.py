"""The default for a spectrum: prewhiten with an autoregression, so that the lag window has no range left to span.

Burg's method keeps its accuracy over any range of decibels. It runs here on the lagged products with corrections for
the ends, as in Koen Vos, "A fast implementation of Burg's method", so it passes over the series once.
"""

import math

from kernels_jit.noise.autoregression import LARGEST_SQUARE, extend_filter
from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import MAX_TAPS, Floats, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.workspace import Workspace, buffer


class BurgWork(Workspace):
    """`gradient` is the matrix of forward and backward products times the filter, and `border` its last column."""

    products: Floats = buffer()
    gradient: Floats = buffer()
    border: Floats = buffer()
    taps: Floats = buffer()
    reflections: Floats = buffer()

    def __init__(self) -> None:
        super().__init__(**dict.fromkeys(("products", "gradient", "border", "taps", "reflections"), MAX_TAPS))


@helper
def burg_reflections(values: Floats, count: int, orders: int, work: BurgWork) -> int:
    """Write the reflection coefficients from index 1, and return how many there are: rounding may end them early."""
    products, gradient, border, taps, last = work.products, work.gradient, work.border, work.taps, count - 1
    direct_products(values, count, orders + 2, products, 0)
    gradient[0], gradient[1] = 2 * products[0] - values[0] ** 2 - values[last] ** 2, 2 * products[1]
    taps[0], border[0] = 1.0, 2 * products[1]
    for order in range(1, orders + 1):
        cross = energy = 0.0
        for j in range(order):
            cross, energy = cross + taps[j] * gradient[order - j], energy + taps[j] * gradient[j]
        reflection = work.reflections[order] = cross / energy
        if not (reflection * reflection < LARGEST_SQUARE and energy > 1e-13 * products[0]):
            return order - 1
        extend_filter(taps, order, reflection)
        for low in range(order // 2 + 1):
            near, far = gradient[low], gradient[order - low]
            gradient[low], gradient[order - low] = near - reflection * far, far - reflection * near
        for j in range(order, 0, -1):
            border[j] = border[j - 1] - values[j - 1] * values[order] - values[last - j + 1] * values[last - order]
        border[0] = 2 * products[order + 1]
        first = final = bordered = 0.0
        for j in range(order + 1):
            first, final = first + taps[j] * values[order - j], final + taps[j] * values[last - order + j]
            bordered += taps[j] * border[j]
        for j in range(order + 1):
            gradient[j] -= first * values[order - j] + final * values[last - order + j]
        gradient[order + 1] = bordered
    return orders


@loop
def burg_rows(
    values: Floats, series: Records, fits: Records, tunings: Records, work: BurgWork, filters: Records
) -> None:
    """Write each row's `WHITENING`: the autoregressions averaged over their orders, weak coefficients shrunk."""
    penalty, weights = tunings[0].spectrum_penalty, work.gradient
    for row in range(len(series)):
        whitening, count = filters[row], series[row].length
        whitening.order, whitening.taps[0], whitening.taps[1] = 0, 1.0, 0.0
        whitening.gain, whitening.variance = 1 / (1 - fits[row].seasonal_share), count / max(series[row].nobs, 1)
        if not usable(series[row].status):
            continue
        orders = min(count // 6, int(math.sqrt(count)) + 1, MAX_TAPS - 2)
        orders = burg_reflections(values[row], count, orders, work)
        criterion = least = weights[0] = 0.0
        for order in range(1, orders + 1):
            square = work.reflections[order] ** 2
            criterion += count * (math.log1p(-square) if square > 0.01 else -square * (1 + square / 2)) + penalty
            weights[order], least = criterion, min(least, criterion)
        later = 0.0
        for order in range(orders, -1, -1):  # the weight of the orders that include each coefficient
            later += math.exp((least - weights[order]) / 4) if weights[order] - least < 20 else 0.0
            weights[order] = later
        for order in range(1, orders + 1):
            reflection, included = work.reflections[order], weights[order] / later
            if included > 0.1:
                evidence = count * reflection * reflection
                whitening.order = order
                extend_filter(whitening.taps[:], order, reflection * included * evidence**2 / (evidence**2 + 1))
