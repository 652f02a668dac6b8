"""The stages of one series before its last: the mean, the prewhitening, and the bandwidth.

`automatic` and `extras` are True or None. Numba drops a branch that tests None before typing it, so a loop
compiles only the parts that its plans can reach; see `estimate.py`.
"""

import math

from kernels_jit.automatic.bandwidth import automatic_bandwidths
from kernels_jit.automatic.models import fit_autoregression
from kernels_jit.automatic.search import remove_mean
from kernels_jit.compiler import helper
from kernels_jit.dependent import choose_sequences
from kernels_jit.differences import apply_filter
from kernels_jit.lags import direct_products
from kernels_jit.pilots import largest_bandwidth, pilot_bandwidths, pilot_products, whitening_coefficient
from kernels_jit.records import (
    AUTO_RULE,
    CHOSEN_WHITENING,
    CONSTANT,
    CUBE_ROOT_RULE,
    HONG,
    KPSS_RAW,
    KPSS_TREND,
    NO_STATISTIC,
    NO_WHITENING,
    OK,
    Floats,
    Record,
)
from kernels_jit.scratch import Scratch
from kernels_jit.series import remove_line, rescale
from kernels_jit.statistics import partial_sum_energy
from kernels_jit.windows import grid_size


@helper
def _take_partial_sums(plan: Record, work: Scratch, state: Record, summary: Record) -> int:
    """Record KPSS's numerator from the centred series, and return a status."""
    residuals, count, scale = work.series, state.count, state.scale
    if plan.statistic == KPSS_TREND:
        # The paper differences the series as given; the classical test takes the residuals.
        residuals = work.series if plan.order == 0 else work.differences
        apply_filter(work.series, count, plan.deltas[:1], 0, residuals)
        remove_line(residuals, count)
        direct_products(residuals, count, 1, work.products, 0)
        if work.products[0] <= count * state.rounding**2:
            return CONSTANT
    level = summary.mean / scale if plan.statistic == KPSS_RAW else 0.0
    summary.statistic = partial_sum_energy(residuals, count, level) * scale * scale
    return OK


@helper
def prepare(
    plan: Record, work: Scratch, state: Record, summary: Record, ahead: int, automatic: bool | None, extras: bool | None
) -> int:
    """Take a test's partial sums, remove the mean as planned, and return a status."""
    mean = state.sum / state.count
    summary.mean = state.origin + mean * state.scale
    partial_sums = plan.statistic != NO_STATISTIC and plan.statistic != HONG
    if partial_sums or (not plan.detrend and (plan.rule == AUTO_RULE or plan.whitening != NO_WHITENING)):
        rescale(work.series, state.count, mean, 1.0)
    if extras is not None and partial_sums and _take_partial_sums(plan, work, state, summary) != OK:
        return CONSTANT
    if automatic is not None and (plan.detrend or plan.rule == AUTO_RULE):
        state.jumps = state.degree = 0
        if plan.detrend:
            remove_mean(work, state, ahead)
        else:
            fit_autoregression(work.series, state, ahead)
        summary.jumps, summary.degree = state.jumps, state.degree
        if state.products[0] <= state.count * state.rounding**2:
            return CONSTANT
    return OK


@helper
def choose(
    plan: Record,
    pieces: Floats,
    grid: Floats,
    work: Scratch,
    state: Record,
    summary: Record,
    ahead: int,
    automatic: bool | None,
    extras: bool | None,
) -> None:
    """Prewhiten as planned, and write to `work.keys` the bandwidth or sequence of each frequency."""
    values, phi = work.cleaned if plan.detrend else work.series, 0.0
    fitted = plan.whitening != NO_WHITENING and plan.whitening != CHOSEN_WHITENING
    if extras is not None and fitted:
        phi = whitening_coefficient(plan, values, state.count, work)
    if automatic is not None and plan.rule == AUTO_RULE:
        phi = automatic_bandwidths(plan, pieces, grid, phi, work, state, extras)
    if phi != 0 or fitted:
        taps = work.weights[:2]
        taps[0], taps[1] = 1.0, -phi
        state.count = apply_filter(values, state.count, taps, 1, values)
    summary.whitening, count = phi, state.count
    if extras is None:
        return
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
