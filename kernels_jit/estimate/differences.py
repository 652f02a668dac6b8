"""Difference statistics and their lagged products as separate loops, for the options that step in between."""

import math

from kernels_jit.estimate.trimming import trim
from kernels_jit.estimate.weighing import judge_variance, write_absent
from kernels_jit.primitives.filters import apply_filter, lag_for, whole_part
from kernels_jit.primitives.lags import lagged_products
from kernels_jit.primitives.pairwise import PairWork, centre_present, pairwise_products
from kernels_jit.primitives.statuses import graver, usable
from kernels_jit.records import AUTO_TRIM, GAP, TOO_SHORT, VAR_WHITENING, Floats, Integers, Record, Records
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


@loop
def difference_rows(
    values: Floats,
    series: Records,
    plans: Records,
    bandwidths: Integers,
    sequences: Integers,
    lag: int,
    heap: Floats,
    out: Floats,
    sums: Records,
) -> None:
    """Write each row's differences, trimmed as planned, by its row of `plan.sequences`.

    A negative `lag` stands for that of the bandwidth. `heap` must hold half of what is trimmed.
    """
    plan = plans[0]
    for row in range(len(series)):
        spacing = lag if lag >= 0 else lag_for(plan.ratio, bandwidths[row])
        lay_out(plan, series[row], bandwidths[row], spacing, sums[row])
        if not usable(sums[row].status):
            continue
        sequence = plan.sequences[sequences[row]][: plan.order + 1]
        count = apply_filter(values[row], series[row].length, sequence, spacing, out[row])
        if plan.order == 0 and plan.whitening != VAR_WHITENING:
            centre_present(out[row], count)
        alpha = plan.trim
        if alpha == AUTO_TRIM:
            alpha = whole_part(float(series[row].length) ** (plan.kernel_order / (1 + 2 * plan.kernel_order)))
        each_side = min(alpha, count - 1) // 2
        if each_side > 0:
            trim(out[row], count, heap[:each_side])


@loop
def product_rows(differences: Floats, series: Records, sums: Records, work: PairWork, out: Floats) -> None:
    """Write each row's lagged products, and finish its `SUMS`. Gaps in `differences` become zero."""
    for row in range(len(series)):
        found = sums[row]
        if usable(found.status) and series[row].missing == 0:
            lagged_products(differences[row], found.count, found.lags, out[row], 0, work.fourier)
        elif usable(found.status):
            found.present = pairwise_products(differences[row], found.count, found.lags, out[row], work)
            for k in range(found.lags):
                if math.isnan(out[row, k]):  # within the bandwidth, a lag with no pair leaves nothing to estimate
                    out[row, k], found.status = 0.0, GAP if k < found.bandwidth else found.status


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
