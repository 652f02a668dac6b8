"""Difference statistics and their lagged products as separate loops, for the options that step in between."""

import math

from kernels_jit.estimate.trimming import trim
from kernels_jit.estimate.weighing import judge_variance, write_absent
from kernels_jit.primitives.filters import apply_filter, lag_for
from kernels_jit.primitives.lags import lagged_products
from kernels_jit.primitives.pairwise import PairWork, centre_present, pairwise_products
from kernels_jit.primitives.statuses import graver, usable
from kernels_jit.records import GAP, TOO_SHORT, VAR_WHITENING, Floats, Integers, Record, Records
from kernels_jit.runtime.compiler import helper, loop


@helper
def lay_out(plan: Record, series: Record, bandwidth: int, lag: int, sums: Record) -> None:
    """Write the `SUMS` record of differences at `lag`."""
    count = series.length - plan.order * lag
    sums.status = series.status if count >= max(bandwidth, 2, plan.trim + 1) else graver(series.status, TOO_SHORT)
    sums.bandwidth, sums.lags, sums.count = bandwidth, count if plan.unbounded else bandwidth, count
    sums.present, sums.divisor, sums.width = count, series.length if plan.divide_by_n else count, bandwidth
    if plan.whitening == VAR_WHITENING and plan.order == 0:  # R's sandwich divides by the length before the filter
        sums.divisor += 1


@helper
def take_differences(
    plan: Record, values: Floats, series: Record, sequence: int, lag: int, extremes: Integers, out: Floats
) -> None:
    """Write a series' differences by one row of `plan.sequences`, trimmed as planned."""
    count = apply_filter(values, series.length, plan.sequences[sequence][: plan.order + 1], lag, out)
    if plan.order == 0 and plan.whitening != VAR_WHITENING:
        centre_present(out, count)
    trim(plan, series.length, out, count, extremes)


@loop
def difference_rows(
    values: Floats,
    series: Records,
    plans: Records,
    bandwidths: Integers,
    sequences: Integers,
    lag: int,
    extremes: Integers,
    out: Floats,
    sums: Records,
) -> None:
    """`take_differences` for each row. A negative `lag` stands for that of the bandwidth."""
    plan = plans[0]
    for row in range(len(series)):
        spacing = lag if lag >= 0 else lag_for(plan.ratio, bandwidths[row])
        lay_out(plan, series[row], bandwidths[row], spacing, sums[row])
        if usable(sums[row].status):
            take_differences(plan, values[row], series[row], sequences[row], spacing, extremes, out[row])


@helper
def take_products(differences: Floats, series: Record, sums: Record, work: PairWork, out: Floats) -> None:
    """Write their lagged products, and finish their `SUMS`. Gaps in `differences` become zero."""
    if series.missing == 0:
        lagged_products(differences, sums.count, sums.lags, out, 0, work.fourier)
        return
    sums.present = pairwise_products(differences, sums.count, sums.lags, out, work)
    for k in range(sums.lags):
        if math.isnan(out[k]):  # within the bandwidth, a lag with no pair leaves nothing to estimate
            out[k] = 0.0
            sums.status = GAP if k < sums.bandwidth else sums.status


@loop
def product_rows(differences: Floats, series: Records, sums: Records, work: PairWork, out: Floats) -> None:
    """`take_products` for each row."""
    for row in range(len(series)):
        if usable(sums[row].status):
            take_products(differences[row], series[row], sums[row], work, out[row])


@loop
def autocovariance_rows(products: Floats, sums: Records, series: Records, statuses: Integers, out: Floats) -> None:
    """Write the products over their divisor, in the data's units."""
    for row in range(len(series)):
        status, scale = sums[row].status, series[row].scale
        if usable(status):
            status = judge_variance(products[row, 0] / sums[row].divisor, series[row])
            for k in range(out.shape[1]):
                out[row, k] = products[row, k] / sums[row].divisor * scale * scale
        if not usable(status):
            write_absent(status, out[row], out[row])
        statuses[row] = status
