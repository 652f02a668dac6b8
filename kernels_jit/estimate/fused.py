"""The plain estimator in one pass a series, while it is in cache: difference, sum, weigh."""

import numpy as np

from kernels_jit.estimate.differences import lay_out
from kernels_jit.estimate.trimming import trim
from kernels_jit.estimate.weighing import SUMS, WeighWork, weigh
from kernels_jit.primitives.fft import Fourier
from kernels_jit.primitives.filters import apply_filter, lag_for
from kernels_jit.primitives.lags import fourier_for, lagged_products
from kernels_jit.primitives.loading import load_series
from kernels_jit.primitives.series import centre
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import SERIES, Floats, Integers, Record, Records, Singles
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, load, store
from kernels_jit.runtime.workspace import Workspace, buffer, part, record


class EstimateWork(Workspace):
    """For series of up to `length` values, at bandwidths that span up to `lags`."""

    sums: Record = record(SUMS)
    series: Record = record(SERIES)
    widened: Floats = buffer()
    differences: Floats = buffer()
    extremes: Integers = buffer(np.int64)
    products: Floats = buffer()
    fourier: Fourier = part(Fourier)
    weighing: WeighWork = part(WeighWork)

    def __init__(self, length: int, lags: int, frequencies: int) -> None:
        curves = dict.fromkeys(("widened", "differences", "extremes"), length)
        super().__init__(**curves, products=lags, fourier=fourier_for(lags), weighing=WeighWork(lags, frequencies))


@helper
def sum_products(plan: Record, values: Floats, series: Record, bandwidth: int, ahead: int, work: EstimateWork) -> None:
    """Write the differences' lagged products and `work.sums`, prefetching at address `ahead` meanwhile."""
    lag = lag_for(plan.ratio, bandwidth)
    lay_out(plan, series, bandwidth, lag, work.sums)
    if usable(work.sums.status):
        count = apply_filter(values, series.length, plan.sequences[0][: plan.order + 1], lag, work.differences)
        if plan.order == 0:
            centre(work.differences, count)
        trim(plan, series.length, work.differences, count, work.extremes)
        lagged_products(work.differences, count, work.sums.lags, work.products, ahead, work.fourier)


@loop
def estimate_rows(
    values: Floats,
    series: Records,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    bandwidths: Integers,
    work: EstimateWork,
    statuses: Integers,
    estimates: Floats,
    errors: Floats,
) -> None:
    """Estimate 2 pi f on a grid for each row of a chunk without gaps."""
    for row in range(len(series)):
        sum_products(plans[0], values[row], series[row], bandwidths[row], 0, work)
        statuses[row] = weigh(
            plans[0], pieces, grid, work.products, work.sums, series[row], work.weighing, estimates[row], errors[row]
        )


@helper
def load_raw(raw: Floats, singles: Singles, bounds: Integers, plan: Record, work: EstimateWork, series: Record) -> int:
    """Load the series between the first two `bounds`, from `singles` if there are any. Returns the next address."""
    start = int(bounds[0])
    stop = int(bounds[1])
    if len(singles) == 0:
        load_series(raw[start:stop], plan.gaps, plan.least_length, work.differences, series)
        return int(raw.ctypes.data) + 8 * stop
    whole = (stop - start) // LANES * LANES
    for t in range(0, whole, LANES):
        store(work.widened, t, load(singles, start + t))
    for t in range(whole, stop - start):
        work.widened[t] = singles[start + t]
    load_series(work.widened[: stop - start], plan.gaps, plan.least_length, work.differences, series)
    return int(singles.ctypes.data) + 4 * stop


@loop
def estimate_raw_rows(
    raw: Floats,
    singles: Singles,
    bounds: Integers,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    bandwidths: Integers,
    work: EstimateWork,
    counts: Integers,
    means: Floats,
    statuses: Integers,
    estimates: Floats,
    errors: Floats,
) -> None:
    """`load_rows` and `estimate_rows` at once, so that the next row arrives from memory during the sums."""
    plan = plans[0]
    series = work.series
    for row in range(len(statuses)):
        ahead = load_raw(raw, singles, bounds[row:], plan, work, series)
        counts[row] = series.nobs
        means[row] = series.mean
        sum_products(plan, work.differences, series, bandwidths[row], ahead, work)
        statuses[row] = weigh(
            plan, pieces, grid, work.products, work.sums, series, work.weighing, estimates[row], errors[row]
        )
