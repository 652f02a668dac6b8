"""The last stage: from lagged products to estimates and standard errors."""

import math

from kernels_jit.compiler import helper
from kernels_jit.dependent import dependent_variance
from kernels_jit.records import CONSTANT, FALLBACK, HONG, NEGATIVE, OK, OUT_OF_RANGE, Floats, Record
from kernels_jit.scratch import Scratch
from kernels_jit.simd import LANES, lane_numbers, load, store
from kernels_jit.statistics import hong_distance
from kernels_jit.windows import (
    cosine_at,
    cosine_sums,
    grid_size,
    kernel_weights,
    recolouring,
    relative_variance,
    weigh_by_lag,
    whitening_share,
)

_TINY, _HUGE = 2.0**-1000, 2.0**1000


@helper
def representable(variance: float, scale: float) -> bool:
    """Whether a variance survives being scaled back to the data's units."""
    return _TINY < variance * scale * scale < _HUGE


@helper
def smooth(
    plan: Record,
    pieces: Floats,
    grid: Floats,
    sequence: Floats,
    differences: int,
    key: float,
    work: Scratch,
    state: Record,
    summary: Record,
    estimates: Floats,
    errors: Floats,
    extras: bool | None,
) -> int:
    """Turn `work.products` into 2 pi f and its standard error, and return a status.

    With a pointwise plan, only the frequencies whose entry in `work.keys` is `key` are written.
    """
    bandwidth, phi, size, scale = summary.bandwidth, summary.whitening, grid_size(grid), state.scale
    gamma, weights, terms, curve, plain = work.products, work.weights, work.terms, work.curve, work.curve
    lags = differences if plan.unbounded else bandwidth
    inverse = 1 / (state.count if plan.divide_by_n else differences)
    kernel_weights(plan, pieces, bandwidth, lags, weights)
    for k in range(0, lags, LANES):
        store(gamma, k, load(gamma, k) * inverse)
        store(terms, k, load(gamma, k) * load(weights, k))
    if gamma[0] <= state.rounding**2:
        return CONSTANT
    if not representable(gamma[0], scale):
        return OUT_OF_RANGE
    if extras is not None and plan.statistic == HONG:
        summary.statistic = hong_distance(weights, gamma, lags)
    if plan.power > 0:  # the standard error of f_p is proportional to f
        plain = work.reference
        cosine_sums(terms, lags, grid, plain)
        weigh_by_lag(terms, lags, plan.power)
    cosine_sums(terms, lags, grid, curve)

    status = OK
    variance = relative_variance(plan, bandwidth, differences) + state.model_error
    share = whitening_share(phi, weights, lags, differences)
    for f in range(size):
        if plan.pointwise and work.keys[f] != key:
            continue
        if plan.power == 0 and curve[f] < 0 and not plan.fall_back:
            status = NEGATIVE
        elif plan.power == 0 and curve[f] <= 0 and plan.fall_back:
            if status == OK:  # Bartlett's kernel is positive definite
                for k in range(0, bandwidth, LANES):
                    store(terms, k, load(gamma, k) * (1.0 - (lane_numbers() + k) / bandwidth))
                cosine_sums(terms, bandwidth, grid, work.reference)
            curve[f], status = max(work.reference[f], 0.0), FALLBACK
        units = scale * grid[3, f]
        estimates[f] = curve[f] * scale * units
        if extras is not None and plan.dependence >= 0:
            spread = dependent_variance(plan, sequence, gamma, cosine_at(grid, f), weights)
            errors[f] = math.sqrt(spread / differences) * scale * units
        elif phi != 0:
            gain, added = recolouring(phi, cosine_at(grid, f), share)
            estimates[f] *= gain
            errors[f] = abs(estimates[f]) * math.sqrt(variance * grid[2, f] + added)
        else:
            errors[f] = abs(plain[f]) * math.sqrt(variance * grid[2, f]) * scale * units
    return status
