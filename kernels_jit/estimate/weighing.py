"""From lagged products to estimates and standard errors."""

import math

from kernels_jit.primitives.statuses import graver, usable
from kernels_jit.primitives.windows import cosine_sums, grid_size, kernel_weights, relative_variance, weigh_by_lag
from kernels_jit.records import (
    CONSTANT,
    FALLBACK,
    NEGATIVE,
    OK,
    OUT_OF_RANGE,
    Floats,
    Integers,
    Record,
    Records,
    layout,
)
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, lane_numbers, load, store
from kernels_jit.runtime.workspace import Workspace, buffer

# The lagged products of `count` differences, `present` of them not missing, for a kernel that spans `lags`.
# `bandwidth` is the `width` of that kernel, rounded up.
SUMS = layout(whole="status bandwidth lags count", real="present divisor width")

_TINY, _HUGE = 2.0**-1000, 2.0**1000


class WeighWork(Workspace):
    """`curve` is the estimate on the grid, `level` that of f where it is f_p, and `bartlett` its fallback."""

    weights: Floats = buffer()
    terms: Floats = buffer()
    curve: Floats = buffer()
    level: Floats = buffer()
    bartlett: Floats = buffer()

    def __init__(self, lags: int, frequencies: int) -> None:
        super().__init__(weights=lags, terms=lags, curve=frequencies, level=frequencies, bartlett=frequencies)


@helper
def judge_variance(variance: float, series: Record) -> int:
    """The status that the differences' variance gives."""
    if variance <= series.rounding**2:
        return CONSTANT
    return OK if _TINY < variance * series.scale * series.scale < _HUGE else OUT_OF_RANGE


@helper
def write_absent(status: int, estimates: Floats, errors: Floats) -> None:
    """The values that go with a status that has no estimate."""
    for f in range(len(estimates)):
        estimates[f] = errors[f] = 0.0 if status == CONSTANT else math.nan


@helper
def weigh(
    plan: Record,
    pieces: Floats,
    grid: Floats,
    products: Floats,
    sums: Record,
    series: Record,
    work: WeighWork,
    estimates: Floats,
    errors: Floats,
) -> int:
    """Write 2 pi f and its standard error on the grid, and return the series' status."""
    status = sums.status
    if usable(status):
        status = graver(status, judge_variance(products[0] / sums.divisor, series))
    if not usable(status):
        write_absent(status, estimates, errors)
        return int(status)
    bandwidth, lags, terms, curve, level = sums.bandwidth, sums.lags, work.terms, work.curve, work.curve
    kernel_weights(plan, pieces, sums.width, lags, work.weights)
    inverse = 1 / sums.divisor
    for k in range(0, lags, LANES):
        store(terms, k, load(products, k) * inverse * load(work.weights, k))
    if plan.power > 0:  # the standard error of f_p is proportional to f
        level = work.level
        cosine_sums(terms, lags, grid, level)
        weigh_by_lag(terms, lags, plan.power)
    cosine_sums(terms, lags, grid, curve)

    sign, variance = OK, relative_variance(plan, sums.width, sums.present)
    for f in range(grid_size(grid)):
        if plan.power == 0 and curve[f] < 0 and not plan.fall_back:
            sign = NEGATIVE
        elif plan.power == 0 and curve[f] <= 0 and plan.fall_back:
            if sign == OK:  # Bartlett's kernel is positive definite
                for k in range(0, bandwidth, LANES):
                    store(terms, k, load(products, k) * inverse * (1.0 - (lane_numbers() + k) / bandwidth))
                cosine_sums(terms, bandwidth, grid, work.bartlett)
            curve[f], sign = max(work.bartlett[f], 0.0), FALLBACK
        units = series.scale * grid[3, f]
        estimates[f] = curve[f] * series.scale * units
        errors[f] = abs(level[f]) * math.sqrt(variance * grid[2, f]) * series.scale * units
    return graver(status, sign)


@loop
def weigh_rows(
    products: Floats,
    sums: Records,
    series: Records,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    work: WeighWork,
    statuses: Integers,
    estimates: Floats,
    errors: Floats,
) -> None:
    """`weigh` for each row."""
    for row in range(len(series)):
        statuses[row] = weigh(
            plans[0], pieces, grid, products[row], sums[row], series[row], work, estimates[row], errors[row]
        )
