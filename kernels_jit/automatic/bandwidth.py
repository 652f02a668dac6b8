"""The bandwidth and prewhitening that minimise the estimator's finite-sample error under the noise model."""

import math

import numpy as np

from kernels_jit.automatic.models import model_autocorrelations
from kernels_jit.compiler import helper
from kernels_jit.differences import lag_for
from kernels_jit.pilots import largest_bandwidth
from kernels_jit.records import CHOSEN_WHITENING, TABLED_BANDWIDTHS, Floats, Record
from kernels_jit.scratch import LEAST_FREQUENCIES, Scratch
from kernels_jit.simd import LANES, load, splat, store, total
from kernels_jit.windows import (
    cosine_at,
    cosine_sums,
    frequency_grid,
    grid_size,
    is_zero_frequency,
    kernel_weights,
    recolouring,
    relative_variance,
    weigh_by_lag,
    whitening_share,
)

_MIDPOINTS = frequency_grid((np.arange(LEAST_FREQUENCIES) + 0.5) / (2 * LEAST_FREQUENCIES))
_ZERO = frequency_grid(np.zeros(1))
# An estimate leans to less variance, as its model is itself noisy. A test leans to less bias, which decides its size.
_VARIANCE_WEIGHT, _VARIANCE_WEIGHT_IN_TESTS = 1.3, 0.3
_WHITENING_WEIGHT, _WHITENING_WEIGHT_IN_TESTS = 1.1, 0.5


@helper
def _mirror(model: Floats, lags: int, phi: float, reach: int, out: Floats) -> None:
    """Write the autocovariances after prewhitening with `phi`, at lags -reach..max(reach, lags)."""
    for k in range(0, reach + max(reach, lags) + LANES, LANES):
        store(out, k, splat(0.0))
    for k in range(lags):
        value = (1 + phi * phi) * model[k] - phi * (model[abs(k - 1)] + model[k + 1])
        out[reach + k] = value
        if k <= reach:
            out[reach - k] = value


@helper
def _scan(
    plan: Record,
    pieces: Floats,
    grid: Floats,
    pointwise: bool,
    phi: float,
    lags: int,
    top: int,
    work: Scratch,
    state: Record,
) -> float:
    """Write the best bandwidth up to `top` for `phi` to `work.keys`, and return its error."""
    count = state.count
    size, gamma, terms = grid_size(grid), work.differences, work.terms
    truth, mean, worst, least = work.reference, work.curve, work.worst, work.least
    reach = plan.order * lag_for(plan.ratio, top) + top
    _mirror(work.spare, lags, phi, reach, gamma)
    cosine_sums(gamma[reach:], lags, grid, truth)
    if plan.power > 0:
        for f in range(size):
            work.level[f] = truth[f]
        weigh_by_lag(gamma[reach:], lags, plan.power)
        cosine_sums(gamma[reach:], lags, grid, truth)
        _mirror(work.spare, lags, phi, reach, gamma)
    for f in range(size):
        worst[f], least[f] = 0.0, math.inf
    best, bandwidth = math.inf, top
    plain_sum = is_zero_frequency(grid) and plan.power == 0 and not plan.unbounded
    caution = _VARIANCE_WEIGHT_IN_TESTS if plan.for_test else 1.0 if plan.integrated else _VARIANCE_WEIGHT
    while bandwidth > 0:
        lag = lag_for(plan.ratio, bandwidth)
        span = lags if plan.unbounded else bandwidth
        in_registers = plain_sum and bandwidth <= TABLED_BANDWIDTHS  # the default call spends its time here
        if not in_registers:
            kernel_weights(plan, pieces, bandwidth, span, work.weights)
        weights, sums = plan.weights[bandwidth] if in_registers else work.weights, splat(0.0)
        for k in range(0, span, LANES):
            expected = load(gamma, reach + k)
            for s in range(1, plan.order + 1):
                expected += (load(gamma, reach + k + s * lag) + load(gamma, reach + k - s * lag)) * plan.deltas[s]
            expected *= load(weights, k)
            sums += expected
            store(terms, k, expected)
        if in_registers:
            mean[0] = 2 * total(sums) - terms[0]
        else:
            weigh_by_lag(terms, span, plan.power)
            cosine_sums(terms, span, grid, mean)
        variance = caution * relative_variance(plan, bandwidth, count - plan.order * lag)
        share = caution * whitening_share(phi, bandwidth, count)
        summed = 0.0
        for f in range(size):
            gain, added = recolouring(phi, cosine_at(grid, f), share)
            # At one frequency the bias can cross zero by luck; no larger bandwidth's bias counts as smaller.
            bias = abs(mean[f] - truth[f])
            worst[f] = bias if plan.integrated else max(worst[f], bias)
            level = work.level[f] if plan.power > 0 else mean[f]
            error = gain * gain * (worst[f] ** 2 + level * level * (variance * grid[2, f] + added))
            summed += error
            if pointwise and error <= least[f]:
                least[f], work.keys[f] = error, bandwidth
        if summed <= best:
            best = summed
            if not pointwise:
                work.keys[0] = bandwidth
        bandwidth = min(bandwidth - 1, (5 * bandwidth + 3) // 6)
    return best


@helper
def automatic_bandwidths(plan: Record, pieces: Floats, grid: Floats, phi: float, work: Scratch, state: Record) -> float:
    """Write the bandwidth, or one for each frequency, to `work.keys`; return the coefficient to prewhiten with."""
    count, model = state.count, work.spare
    limit = count // 2
    lags = model_autocorrelations(state, limit, model)
    model[lags] = model[lags + 1] = 0.0
    lags = lags + 1 if lags < limit else lags - 1  # a model that was cut short must not seem to end there
    chosen = plan.whitening == CHOSEN_WHITENING
    # Whatever is left of the mean looks like persistence, and does harm that grows fast with the bandwidth.
    stretch = 1.0 if chosen and not plan.integrated else 2.0
    top = min(largest_bandwidth(plan, count - 1), math.ceil(stretch * math.sqrt(count)))
    criterion_grid = _MIDPOINTS if plan.integrated else _ZERO if plan.pointwise else grid
    if chosen:
        plain = _scan(plan, pieces, criterion_grid, False, 0.0, lags, top, work, state)
        bandwidth, phi = work.keys[0], model[1]
        whitened = _scan(plan, pieces, criterion_grid, False, phi, lags, top, work, state)
        if whitened * (_WHITENING_WEIGHT_IN_TESTS if plan.for_test else _WHITENING_WEIGHT) >= plain:
            work.keys[0], phi = bandwidth, 0.0
    if plan.pointwise or not chosen:
        _scan(plan, pieces, grid if plan.pointwise else criterion_grid, plan.pointwise, phi, lags, top, work, state)
    return phi
