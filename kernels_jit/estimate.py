"""The entry points: each series of a block, from raw values to its estimate, while it is in cache."""

import math
from collections.abc import Callable

from kernels_jit.compiler import helper, loop
from kernels_jit.differences import difference, lag_for
from kernels_jit.lags import direct_products, lagged_products
from kernels_jit.records import (
    CONSTANT,
    NO_WHITENING,
    OK,
    OUT_OF_RANGE,
    TOO_SHORT,
    Floats,
    Integers,
    Record,
    Records,
)
from kernels_jit.scratch import Scratch, carve
from kernels_jit.series import load_series
from kernels_jit.smoothing import representable, smooth
from kernels_jit.stages import choose, prepare
from kernels_jit.windows import grid_size


@helper
def begin(summary: Record, count: int, bandwidth: int) -> None:
    """Reset a series' summary."""
    summary.nobs, summary.bandwidth, summary.jumps, summary.degree = count, bandwidth, 0, 0
    summary.whitening, summary.mean, summary.statistic = 0.0, math.nan, math.nan


@helper
def conclude(summary: Record, status: int, estimates: Floats, errors: Floats) -> None:
    """Record a status, and the values that go with one that has no estimate."""
    summary.status = status
    if status >= CONSTANT:
        summary.statistic = math.nan
        for f in range(len(estimates)):
            estimates[f] = errors[f] = 0.0 if status == CONSTANT else math.nan


@helper
def _long_enough(plan: Record, count: int, bandwidth: int) -> bool:
    if count < plan.least_length:
        return False
    usable = count - (plan.whitening != NO_WHITENING) - plan.order * lag_for(plan.ratio, bandwidth)
    return bool(bandwidth == 0 or usable >= max(bandwidth, 2, plan.trim + 1))


@helper
def _products(work: Scratch, count: int, lags: int, ahead: int, state: Record, extras: bool | None) -> None:
    if extras is None:
        direct_products(work.differences, count, lags, work.products, ahead)
    else:
        lagged_products(work.differences, count, lags, work.products, ahead, work.fft, state)


def _estimator(name: str, automatic: bool | None, extras: bool | None) -> Callable[..., None]:
    """The loop for the plans that need only some parts of `stages.py`, so that a first call compiles less."""

    def estimate_rows(
        raw: Floats,
        bounds: Integers,
        longest: int,
        plans: Records,
        pieces: Floats,
        grid: Floats,
        bandwidths: Integers,
        lags: int,
        memory: Floats,
        states: Records,
        summaries: Records,
        estimates: Floats,
        errors: Floats,
        kept: Floats,
    ) -> None:
        """Estimate 2 pi f on a grid for each row, raw[bounds[row] : bounds[row + 1]].

        `bandwidths` has no columns, or one that gives each row's own, or, for a pointwise plan, one to
        fill for each frequency. `lags` is the most that any row can need. If `kept` has columns, its rows
        end with the differences, scaled so that their lagged products are the recoloured autocovariances.
        """
        plan, state = plans[0], states[0]
        size = grid_size(grid)
        work = carve(memory, longest, lags, size)
        state.fft_size = state.recurrence_length[0] = state.recurrence_length[1] = 0
        values = work.cleaned if plan.detrend else work.series
        state.for_test = plan.for_test
        given = bandwidths.shape[1] > 0 and not plan.pointwise
        for row in range(len(summaries)):
            summary = summaries[row]
            ahead = int(raw.ctypes.data) + 8 * bounds[row + 1]
            status = load_series(raw[bounds[row] : bounds[row + 1]], plan.omit, work.series, state)
            begin(summary, state.count, bandwidths[row, 0] if given else plan.bandwidth)
            if status == OK and not _long_enough(plan, state.count, summary.bandwidth):
                status = TOO_SHORT
            if status == OK:
                status = prepare(plan, work, state, summary, ahead, automatic, extras)
            if status == OK:
                choose(plan, pieces, grid, work, state, summary, ahead, automatic, extras)
                key = work.keys[0]
                for f in range(size if plan.pointwise else 0):
                    key = min(key, work.keys[f])
                    bandwidths[row, f] = plan.bandwidth if plan.adaptive_sequence else int(work.keys[f])
                while key < math.inf and status < CONSTANT:
                    sequence = plan.sequences[int(key) if plan.adaptive_sequence else 0][: plan.order + 1]
                    bandwidth = summary.bandwidth = plan.bandwidth if plan.adaptive_sequence else int(key)
                    lag = lag_for(plan.ratio, bandwidth)
                    length = difference(plan, sequence, lag, values, state.count, work.differences, work.spare, extras)
                    needed = length if plan.unbounded else bandwidth
                    _products(work, length, needed, ahead, state, extras)
                    outcome = smooth(
                        plan,
                        pieces,
                        grid,
                        sequence,
                        length,
                        key,
                        work,
                        state,
                        summary,
                        estimates[row],
                        errors[row],
                        extras,
                    )
                    status = max(status, outcome)
                    if kept.shape[1] > 0:
                        divisor = state.count if plan.divide_by_n else length
                        factor = state.scale / (math.sqrt(divisor) * (1 - summary.whitening))
                        for t in range(length):
                            kept[row, kept.shape[1] - length + t] = work.differences[t] * factor
                    done, key = key, math.inf
                    for f in range(size if plan.pointwise else 0):
                        key = min(key, work.keys[f]) if work.keys[f] > done else key
            conclude(summary, status, estimates[row], errors[row])
            for f in range(size if plan.pointwise and status >= CONSTANT else 0):
                bandwidths[row, f] = 0

    estimate_rows.__name__ = estimate_rows.__qualname__ = name
    return loop(estimate_rows)


estimate_by_default = _estimator("estimate_by_default", automatic=True, extras=None)
estimate_as_printed = _estimator("estimate_as_printed", automatic=None, extras=True)
estimate_in_any_way = _estimator("estimate_in_any_way", automatic=True, extras=True)


@loop
def autocovariance_rows(
    raw: Floats,
    bounds: Integers,
    longest: int,
    plans: Records,
    lag: int,
    memory: Floats,
    states: Records,
    summaries: Records,
    out: Floats,
) -> None:
    """Write the first autocovariances of each row's differences at `lag`."""
    plan, state, lags = plans[0], states[0], out.shape[1]
    work = carve(memory, longest, lags, 0)
    state.fft_size = 0
    for row in range(len(summaries)):
        status = load_series(raw[bounds[row] : bounds[row + 1]], plan.omit, work.series, state)
        begin(summaries[row], state.count, 0)
        if status == OK and state.count < plan.least_length:
            status = TOO_SHORT
        if status == OK:
            sequence = plan.sequences[0][: plan.order + 1]
            length = difference(plan, sequence, lag, work.series, state.count, work.differences, work.spare, True)
            ahead = int(raw.ctypes.data) + 8 * bounds[row + 1]
            lagged_products(work.differences, length, lags, work.products, ahead, work.fft, state)
            divisor = state.count if plan.divide_by_n else length
            for k in range(lags):
                out[row, k] = work.products[k] / divisor * state.scale * state.scale
            if work.products[0] <= length * state.rounding**2:
                status = CONSTANT
            elif not representable(work.products[0] / divisor, state.scale):
                status = OUT_OF_RANGE
        conclude(summaries[row], status, out[row], out[row])
