"""The default for a spectrum: prewhiten with an autoregression, so that the lag window has no range left to span.

Burg's method keeps its accuracy over a wide range of decibels. It runs here on the lagged products with corrections for
the ends, as in Koen Vos, "A fast implementation of Burg's method", so it passes over the series once.
"""

import math

from kernels_jit.bandwidth.mixed import MixedWork, blend_mixed
from kernels_jit.noise.autoregression import AUTOREGRESSION, LARGEST_SQUARE, extend_filter, fit_autoregression
from kernels_jit.primitives.filters import add_dither
from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.series import dot
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import MAX_TAPS, Floats, Record, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

_MOST_AVERAGED = 5  # the order of a moving average
_NEGLIGIBLE = 0.01
_STRONG = 0.7  # a reflection that halves the variance
_STEP_TERMS = 2.0  # a step's size, and its time
_MOST_RESTORED = 6.0  # terms: more reach frequencies that are no longer slow for the filter
# Of the variance. Rounding spoils a filter that reaches deeper, and the pass band with it, so a floor is added.
_FLOOR = 1e-11


class BurgWork(Workspace):
    """`gradient` is the matrix of forward and backward products times the filter, and `border` its last column."""

    average: Record = record(AUTOREGRESSION)
    mixed: MixedWork = part(MixedWork)
    criteria: Floats = buffer()
    products: Floats = buffer()
    gradient: Floats = buffer()
    border: Floats = buffer()
    taps: Floats = buffer()
    reflections: Floats = buffer()
    dithered: Floats = buffer()

    def __init__(self, length: int) -> None:
        super().__init__(
            **dict.fromkeys(("criteria", "products", "gradient", "border", "taps", "reflections"), MAX_TAPS),
            dithered=length,
            mixed=MixedWork(),
        )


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
        if not (reflection * reflection < LARGEST_SQUARE and energy > _FLOOR * products[0]):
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


@helper
def _last_strong(orders: int, work: BurgWork) -> int:
    """The last order with a large reflection. It was fitted to the ones before it, which must stay as they are."""
    last = 0
    for order in range(1, orders + 1):
        last = order if abs(work.reflections[order]) > _STRONG else last
    return last


@helper
def _restore_lost(count: int, orders: int, fit: Record, work: BurgWork) -> None:
    """Each term of the mean has taken a slow cosine, which lowers every partial autocorrelation by about 1 / n."""
    terms = min(1.0 + fit.degree + _STEP_TERMS * fit.jumps, _MOST_RESTORED)
    level = work.products[0] / count
    if _last_strong(orders, work) > 1:
        return
    for order in range(1, orders + 1):
        reflection = work.reflections[order]
        work.reflections[order] += terms / count * (1 - reflection * reflection)
        level *= (1 + reflection) / (1 - reflection) if order <= fit.order + 1 else 1.0
    for lag in range(orders + 2):
        work.products[lag] += terms * min(level, work.products[0] / (4 * terms))


@helper
def _weigh_orders(count: int, orders: int, penalty: float, work: BurgWork) -> int:
    """Write each order's penalised deviance to `work.criteria`, and return the best order."""
    criteria, best = work.criteria, 0
    criteria[0] = 0.0
    for order in range(1, orders + 1):
        square = work.reflections[order] ** 2
        gain = math.log1p(-square) if square > 0.01 else -square * (1 + square / 2)
        criteria[order] = criteria[order - 1] + count * gain + penalty
        best = order if criteria[order] < criteria[best] else best
    return best


@helper
def _average_orders(count: int, orders: int, least: float, work: BurgWork, whitening: Record) -> None:
    """Write the autoregressions averaged over their orders, with weak coefficients shrunk."""
    later, weights = 0.0, work.gradient
    strong = _last_strong(orders, work)
    for order in range(orders, -1, -1):  # the weight of the orders that include each coefficient
        excess = work.criteria[order] - least
        later += math.exp(-excess / 4) if excess < 20 else 0.0
        weights[order] = later
    for order in range(1, orders + 1):
        reflection, included = work.reflections[order], weights[order] / later
        if included > 0.1:
            evidence = count * reflection * reflection if order > strong else 1e9
            whitening.order = order
            extend_filter(whitening.taps[:], order, reflection * included * evidence**2 / (evidence**2 + 1))


@helper
def _energy(taps: Floats, order: int, products: Floats) -> float:
    """The sum of squares that a filter leaves."""
    energy = 0.0
    for k in range(order + 1):
        energy += dot(taps, taps[k:], order + 1 - k) * products[k] * (2 if k else 1)
    return energy


@helper
def _blend_moving_average(
    count: int, long: int, most: int, least: float, penalty: float, work: BurgWork, whitening: Record
) -> None:
    """Mix in the inverse of a moving average, as far as it describes the `long` autoregression in fewer terms.

    This is Durbin's method: an autoregression on the filter's own lagged products.
    """
    taps, inverse, average = work.taps, work.border, work.average
    taps[0] = 1.0
    for order in range(1, long + 1):
        extend_filter(taps, order, work.reflections[order])
    for k in range(_MOST_AVERAGED + 1):
        inverse[k] = dot(taps, taps[k:], max(long + 1 - k, 0))
    fit_autoregression(inverse, min(_MOST_AVERAGED, long // 2), count, penalty, average)
    excess = work.criteria[long] - least - penalty * (long - average.order)
    if excess + count * math.log(average.innovation * count) > 20:
        return
    order, energy = 0, _energy(taps, long, work.products)
    for k in range(1, most + 1):
        taps[k] = 0.0
        for j in range(1, min(k, average.order) + 1):
            taps[k] -= average.taps[j] * taps[k - j]
        order = k if abs(taps[k]) > _NEGLIGIBLE else order
    excess += count * math.log(_energy(taps, order, work.products) / energy)
    if excess < 9 and 0 < order < most - average.order:  # else its inverse does not die out in time
        weight = 1 / (1 + math.exp(excess / 4))
        order, own = max(order, whitening.order), whitening.order
        for k in range(1, order + 1):
            whitening.taps[k] = weight * taps[k] + (1 - weight) * (whitening.taps[k] if k <= own else 0.0)
        whitening.order = order
        whitening.variance *= (weight * (average.order + 1) + (1 - weight) * own) / order


@loop
def burg_rows(
    values: Floats, series: Records, fits: Records, tunings: Records, work: BurgWork, filters: Records
) -> None:
    """Write each row's `WHITENING`."""
    penalty = tunings[0].spectrum_penalty
    for row in range(len(series)):
        whitening, count = filters[row], series[row].length
        whitening.order, whitening.taps[0], whitening.taps[1] = 0, 1.0, 0.0
        whitening.gain, whitening.variance = 1 / (1 - fits[row].seasonal_share), count / max(series[row].nobs, 1)
        if not usable(series[row].status):
            continue
        most = min(count // 6, int(math.sqrt(count)) + 1, MAX_TAPS - 2)
        orders = burg_reflections(values[row], count, most, work)
        if orders < most:
            whitening.dither = math.sqrt(_FLOOR * work.products[0] / count)
            add_dither(values[row], count, whitening.dither, work.dithered)
            orders = burg_reflections(work.dithered, count, most, work)
        _restore_lost(count, orders, fits[row], work)
        best = _weigh_orders(count, orders, penalty, work)
        least = work.criteria[best]
        _average_orders(count, orders, least, work, whitening)
        if best > 1:
            _blend_moving_average(count, min(2 * best + 3, orders), most, least, penalty, work, whitening)
            blend_mixed(work.products, count, best, most, penalty, work.mixed, whitening)
