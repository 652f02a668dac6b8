"""What the classical rules estimate: alpha, the squared ratio of v's q-th moment to v, and its weight in a pool."""

from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.series import sum_of
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.compiler import loop


@loop
def newey_west_rows(values: Floats, series: Records, q: int, lags: Integers, products: Floats, alphas: Floats) -> None:
    """From the autocovariances up to each row's `lags`, unweighted."""
    for row in range(len(series)):
        level = moment = 0.0
        if usable(series[row].status):
            direct_products(values[row], series[row].length, lags[row] + 1, products, 0)
            for k in range(lags[row] + 1):
                level, moment = level + products[k] * (2 if k else 1), moment + 2 * k**q * products[k]
        alphas[row] = (moment / level) ** 2 if level else 0.0


@loop
def andrews_rows(values: Floats, series: Records, q: int, products: Floats, alphas: Floats, variances: Floats) -> None:
    """From the least-squares AR(1) with an intercept, whose long-run variance goes to `variances`."""
    for row in range(len(series)):
        count, alphas[row], variances[row] = series[row].length, 0.0, 0.0
        if usable(series[row].status):
            direct_products(values[row], count, 2, products, 0)
            first, last, summed, pairs = values[row, 0], values[row, count - 1], sum_of(values[row], count), count - 1
            earlier = products[0] - last * last - (summed - last) ** 2 / pairs
            later = products[0] - first * first - (summed - first) ** 2 / pairs
            cross = products[1] - (summed - first) * (summed - last) / pairs
            rho = cross / earlier if earlier > 0 else 0.0
            alphas[row] = 4 * rho * rho / ((1 - rho) ** 2 * (1 + rho if q == 1 else 1 - rho) ** 2)
            variances[row] = (later - rho * cross) / pairs / (1 - rho) ** 2
