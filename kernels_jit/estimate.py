"""The entry points: each series of a block, from raw values to its estimate, while it is in cache."""

import math

from kernels_jit.automatic.bandwidth import automatic_bandwidths
from kernels_jit.automatic.models import fit_autoregression
from kernels_jit.automatic.search import remove_mean
from kernels_jit.compiler import helper, loop
from kernels_jit.dependent import choose_sequences
from kernels_jit.differences import apply_filter, difference, lag_for
from kernels_jit.lags import lagged_products
from kernels_jit.pilots import largest_bandwidth, pilot_bandwidths, pilot_products, whitening_coefficient
from kernels_jit.records import (
    AUTO_RULE,
    CONSTANT,
    CUBE_ROOT_RULE,
    GLOBAL_WHITENING,
    KPSS_LEVEL,
    KPSS_RAW,
    KPSS_TREND,
    LOCAL_WHITENING,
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
from kernels_jit.series import load_series, remove_line, rescale
from kernels_jit.smoothing import representable, smooth
from kernels_jit.statistics import partial_sum_energy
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
def _prepare(plan: Record, work: Scratch, state: Record, summary: Record, ahead: int) -> None:
    """Take a test's partial sums, and remove the mean as planned."""
    values, count, scale = work.series, state.count, state.scale
    mean = state.sum / count
    summary.mean = state.origin + mean * scale
    partial_sums = plan.statistic in (KPSS_RAW, KPSS_LEVEL, KPSS_TREND)
    if partial_sums or plan.rule == AUTO_RULE or plan.whitening != NO_WHITENING:
        rescale(values, count, mean, 1.0)
    if partial_sums:
        residuals = values
        if plan.statistic == KPSS_TREND:
            # The paper differences the series as given; the classical test takes the residuals.
            residuals = values if plan.order == 0 else work.differences
            apply_filter(values, count, plan.deltas[:1], 0, residuals)
            remove_line(residuals, count)
        level = summary.mean / scale if plan.statistic == KPSS_RAW else 0.0
        summary.statistic = partial_sum_energy(residuals, count, level) * scale * scale
        if plan.statistic == KPSS_TREND and _negligible(residuals, count, work, state):
            state.rounding = math.inf
    if plan.detrend:
        remove_mean(work, state, ahead)
        summary.jumps, summary.degree = state.jumps, state.degree
    elif plan.rule == AUTO_RULE:
        state.jumps = state.degree = 0
        fit_autoregression(values, state, ahead)


@helper
def _negligible(values: Floats, count: int, work: Scratch, state: Record) -> bool:
    lagged_products(values, count, 1, work.products, 0, work.fft, state)
    return bool(work.products[0] <= count * state.rounding**2)


@helper
def _choose(
    plan: Record,
    pieces: Floats,
    grid: Floats,
    values: Floats,
    work: Scratch,
    state: Record,
    summary: Record,
    ahead: int,
) -> None:
    """Prewhiten as planned, and write to `work.keys` the bandwidth or sequence of each frequency."""
    phi = 0.0
    if plan.whitening in (GLOBAL_WHITENING, LOCAL_WHITENING):
        phi = whitening_coefficient(plan, values, state.count, work)
    if plan.rule == AUTO_RULE:
        phi = automatic_bandwidths(plan, pieces, grid, phi, work, state)
    if phi != 0 or plan.whitening in (GLOBAL_WHITENING, LOCAL_WHITENING):
        taps = work.weights[:2]
        taps[0], taps[1] = 1.0, -phi
        state.count = apply_filter(values, state.count, taps, 1, values)
    summary.whitening, count = phi, state.count
    if plan.adaptive_sequence:
        choose_sequences(plan, values, count, grid, work)
    elif summary.bandwidth > 0:
        for f in range(grid_size(grid) if plan.pointwise else 1):
            work.keys[f] = summary.bandwidth
    elif plan.rule == CUBE_ROOT_RULE:
        work.keys[0] = max(min(math.ceil(count ** (1 / 3) * (1 - 1e-13)), largest_bandwidth(plan, count)), 2)
    elif plan.rule != AUTO_RULE:
        pilot_products(plan, values, count, work, ahead)
        pilot_bandwidths(plan, count, grid, work)


@loop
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
            _prepare(plan, work, state, summary, ahead)
            if (plan.detrend or plan.rule == AUTO_RULE) and state.products[0] <= state.count * state.rounding**2:
                status = CONSTANT
        if status == OK:
            _choose(plan, pieces, grid, values, work, state, summary, ahead)
            key = work.keys[0]
            for f in range(size if plan.pointwise else 0):
                key = min(key, work.keys[f])
                bandwidths[row, f] = plan.bandwidth if plan.adaptive_sequence else int(work.keys[f])
            while key < math.inf and status < CONSTANT:
                sequence = plan.sequences[int(key) if plan.adaptive_sequence else 0][: plan.order + 1]
                bandwidth = summary.bandwidth = plan.bandwidth if plan.adaptive_sequence else int(key)
                lag = lag_for(plan.ratio, bandwidth)
                length = difference(plan, sequence, lag, values, state.count, work.differences, work.spare)
                needed = length if plan.unbounded else bandwidth
                lagged_products(work.differences, length, needed, work.products, ahead, work.fft, state)
                outcome = smooth(
                    plan, pieces, grid, sequence, length, key, work, state, summary, estimates[row], errors[row]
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
            length = difference(plan, sequence, lag, work.series, state.count, work.differences, work.spare)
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
