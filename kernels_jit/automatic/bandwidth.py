"""The bandwidth and prewhitening that minimise the estimator's finite-sample error under the noise model."""

import math
from typing import Any

import numpy as np

from kernels_jit.automatic.models import first_order_only, model_autocorrelations
from kernels_jit.compiler import helper
from kernels_jit.differences import lag_for
from kernels_jit.pilots import largest_bandwidth
from kernels_jit.records import CHOSEN_WHITENING, NO_STATISTIC, TABLED_BANDWIDTHS, Floats, Record
from kernels_jit.scratch import LEAST_FREQUENCIES, Scratch
from kernels_jit.simd import LANES, head, lane_numbers, load, splat, store, total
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
)

_MIDPOINTS = frequency_grid((np.arange(LEAST_FREQUENCIES) + 0.5) / (2 * LEAST_FREQUENCIES))
# An estimate leans to less variance, as its model is itself noisy. A test leans to less bias, which decides its size.
_VARIANCE_WEIGHT, _VARIANCE_WEIGHT_IN_TESTS = 1.3, 0.3
_WHITENING_WEIGHT, _WHITENING_WEIGHT_IN_TESTS = 1.1, 0.5
_MISSED_LAG = 12.0  # n times the squared relative error from a lag just too weak to enter the model
_SPECTRUM_VARIANCE_WEIGHT = 3.0
_SPECTRUM_FLOOR = 1.6  # times n^(1/5)
_FIRST_LAGS = 4
_PERSISTENT, _FLAT = 0.85, 1.3  # a lag-1 autocorrelation; a sum of squared autocorrelations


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
def _differenced(plan: Record, gamma: Floats, place: int, lag: int) -> Any:
    """The vector of autocovariances that differencing makes of those from `place` on."""
    expected = load(gamma, place)
    for s in range(1, plan.order + 1):
        expected += (load(gamma, place + s * lag) + load(gamma, place - s * lag)) * plan.deltas[s]
    return expected


@helper
def _next_smaller(bandwidth: int) -> int:
    return min(bandwidth - 1, (4 * bandwidth + 2) // 5)


@helper
def _scan(
    plan: Record,
    pieces: Floats,
    grid: Floats,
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
            expected = _differenced(plan, gamma, reach + k, lag) * load(weights, k)
            sums += expected
            store(terms, k, expected)
        if in_registers:
            mean[0] = 2 * total(sums) - terms[0]
        else:
            weigh_by_lag(terms, span, plan.power)
            cosine_sums(terms, span, grid, mean)
        variance = caution * relative_variance(plan, bandwidth, count - plan.order * lag)
        # Roughly, the part of the error in phi that the kernel does not undo.
        share = caution * (1 - phi * phi) / count * abs(phi) ** (bandwidth - 1) if phi != 0 else 0.0
        # An autoregression of some length only approximates the noise: allow for a lag that it missed.
        missed = state.fitted_order + 1
        unseen = _MISSED_LAG * (1 - (weights[missed] if missed < span else 0.0)) ** 2 / count if missed > 2 else 0.0
        summed = 0.0
        for f in range(size):
            gain, added = recolouring(phi, cosine_at(grid, f), share)
            # At one frequency the bias can cross zero by luck; no larger bandwidth's bias counts as smaller.
            bias = abs(mean[f] - truth[f])
            worst[f] = bias if plan.integrated else max(worst[f], bias)
            level = work.level[f] if plan.power > 0 else mean[f]
            error = gain * gain * (worst[f] ** 2 + level * level * (variance * grid[2, f] + added))
            error += gain * gain * level * level * unseen
            summed += error
            if plan.pointwise and error <= least[f]:
                least[f], work.keys[f] = error, bandwidth
        if summed <= best:
            best = summed
            if not plan.pointwise:
                work.keys[0] = bandwidth
                # The missed lag counts twice, as the choice of the order adds about as much again.
                state.model_error = (worst[0] / truth[0]) ** 2 + 2 * unseen if plain_sum else 0.0
        bandwidth = _next_smaller(bandwidth)
    return best


@helper
def _scan_lags(plan: Record, pieces: Floats, lags: int, top: int, work: Scratch, count: int) -> None:
    """As `_scan` for the integrated error without prewhitening, by Parseval's identity: no peak is too sharp."""
    gamma, best, bandwidth = work.differences, math.inf, top
    reach = plan.order * lag_for(plan.ratio, top) + top
    _mirror(work.spare, lags, 0.0, reach, gamma)
    while bandwidth > 0:
        lag, span = lag_for(plan.ratio, bandwidth), lags if plan.unbounded else bandwidth
        kernel_weights(plan, pieces, bandwidth, span, work.weights)
        bias = level = splat(0.0)  # the squared bias, less that of estimating zero, and the squared mean
        for k in range(0, span, LANES):
            expected = head(_differenced(plan, gamma, reach + k, lag) * load(work.weights, k), span - k)
            excess = expected * (expected - load(gamma, reach + k) * 2.0)
            for _ in range(2 * plan.power):
                excess *= lane_numbers() + k
            bias += excess
            level += expected * expected
        first = total(head(_differenced(plan, gamma, reach, lag), 1))  # the one lag that counts once
        variance = _SPECTRUM_VARIANCE_WEIGHT * relative_variance(plan, bandwidth, count - plan.order * lag) / 2
        error = 2 * total(bias) + variance * (2 * total(level) - first * first)
        error -= first * (first - 2 * gamma[reach]) if plan.power == 0 else 0.0
        if error <= best:
            best, work.keys[0] = error, bandwidth
        bandwidth = _next_smaller(bandwidth)


@helper
def _least_bandwidth(state: Record) -> int:
    """For a spectrum: enough to show dependence too weak for the model, unless the first lags look white."""
    lags, portmanteau = min(_FIRST_LAGS, state.max_order), 0.0
    for k in range(1, lags + 1):
        portmanteau += state.count * (state.products[k] / state.products[0]) ** 2
    return math.ceil(_SPECTRUM_FLOOR * state.count**0.2) if portmanteau > lags else 1


@helper
def _nearly_ar1(model: Floats, lags: int) -> bool:
    """Whether the noise is persistent, and close to white once its AR(1) is taken out."""
    phi, mass = model[1], 1.0
    for k in range(1, lags):
        mass += 2 * (((1 + phi * phi) * model[k] - phi * (model[k - 1] + model[k + 1])) / (1 - phi * phi)) ** 2
    return bool(abs(phi) > _PERSISTENT and mass < _FLAT)


@helper
def automatic_bandwidths(
    plan: Record, pieces: Floats, grid: Floats, phi: float, work: Scratch, state: Record, extras: bool | None
) -> float:
    """Write the bandwidth, or one for each frequency, to `work.keys`; return the coefficient to prewhiten with."""
    count, model = state.count, work.spare
    limit = count // 2
    lags = model_autocorrelations(state, limit, model)
    model[lags] = model[lags + 1] = 0.0
    lags = lags + 1 if lags < limit else lags - 1  # a model that was cut short must not seem to end there
    chosen, whole = plan.whitening == CHOSEN_WHITENING, plan.integrated or plan.pointwise
    # Whatever is left of the mean looks like persistence, and does harm that grows fast with the bandwidth.
    stretch = 4 if whole else 1 if chosen else 2
    top = min(largest_bandwidth(plan, count - 1), math.ceil(stretch * math.sqrt(count)))
    if extras is not None and whole:
        if chosen:
            phi = model[1] if _nearly_ar1(model, lags) else 0.0
        if plan.integrated and phi == 0:
            _scan_lags(plan, pieces, lags, top, work, count)
            # The model's higher orders are noisy, and too small a bandwidth costs more than too large a one.
            bandwidth, lags = work.keys[0], first_order_only(limit, model)
            _scan_lags(plan, pieces, lags, top, work, count)
            work.keys[0] = max(work.keys[0], bandwidth, min(_least_bandwidth(state), top))
            return phi
    error = _scan(plan, pieces, _MIDPOINTS if plan.integrated else grid, phi, lags, top, work, state)
    if chosen and not whole:
        bandwidth, doubt, phi = work.keys[0], state.model_error, model[1]
        if plan.statistic != NO_STATISTIC:  # recolouring a unit root would hide it from KPSS
            phi = min(phi, 1 - 1 / math.sqrt(count))
        weight = _WHITENING_WEIGHT_IN_TESTS if plan.for_test else _WHITENING_WEIGHT
        if _scan(plan, pieces, grid, phi, lags, top, work, state) * weight >= error:
            work.keys[0], state.model_error, phi = bandwidth, doubt, 0.0
    return phi
