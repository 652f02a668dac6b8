"""The bandwidth that minimises the estimator's finite-sample error under the noise model.

This is the automatic rule wherever the options leave it no filter to choose.
"""

import math

import numpy as np

from kernels_jit.bandwidth.limits import largest_bandwidth
from kernels_jit.estimate.whitening import recolouring
from kernels_jit.noise.correlations import model_autocorrelations
from kernels_jit.primitives.filters import lag_for
from kernels_jit.primitives.series import copy, dot, fill
from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import (
    cosine_sums,
    cosines_from,
    frequency_grid,
    grid_size,
    kernel_weights,
    relative_variance,
    weigh_by_lag,
)
from kernels_jit.records import MAX_TAPS, Floats, Integers, Record, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, head, load, magnitude, maximum, minimum, splat, store, total, where_greater
from kernels_jit.runtime.workspace import Workspace, buffer

_NODES = 128
_MIDPOINTS = frequency_grid((np.arange(_NODES) + 0.5) / (2 * _NODES))
_VARIANCE_WEIGHT = 1.3  # the model is itself noisy, so an estimate leans to less variance
_SPECTRUM_VARIANCE_WEIGHT = 3.0
_SPECTRUM_FLOOR = 1.6  # times n^(1/5): enough to show dependence that is too weak for the model
_PERSISTENT, _FLAT = 0.85, 1.3  # a lag-1 autocorrelation; a sum of squared autocorrelations


class RiskWork(Workspace):
    """`model` holds the noise's autocorrelations, and `mirrored` those after prewhitening, from a negative lag on.

    On the grid: the `truth`, the estimator's `mean`, the `worst` bias and the `least` error so far, the bandwidth
    `chosen` for that, and f's `level`.
    """

    model: Floats = buffer()
    mirrored: Floats = buffer()
    weights: Floats = buffer()
    terms: Floats = buffer()
    orders: Floats = buffer()
    truth: Floats = buffer()
    mean: Floats = buffer()
    worst: Floats = buffer()
    least: Floats = buffer()
    chosen: Floats = buffer()
    level: Floats = buffer()

    def __init__(self, length: int, frequencies: int) -> None:
        lags = dict.fromkeys(("model", "weights", "terms"), length // 2 + MAX_TAPS)
        grid = dict.fromkeys(("truth", "mean", "worst", "least", "chosen", "level"), max(frequencies, _NODES))
        super().__init__(mirrored=length + 2 * MAX_TAPS, orders=MAX_TAPS * MAX_TAPS, **lags, **grid)


@helper
def _mirror(model: Floats, lags: int, phi: float, reach: int, out: Floats) -> None:
    """Write the autocovariances after prewhitening with `phi`, at lags -reach..max(reach, lags)."""
    fill(out, reach + max(reach, lags) + LANES, 0.0)
    for k in range(lags):
        value = (1 + phi * phi) * model[k] - phi * (model[abs(k - 1)] + model[k + 1])
        out[reach + k] = value
        if k <= reach:
            out[reach - k] = value


@helper
def _expected_terms(plan: Record, pieces: Floats, bandwidth: int, span: int, reach: int, work: RiskWork) -> None:
    """Write the means of the differences' weighted autocovariances."""
    gamma, lag = work.mirrored, lag_for(plan.ratio, bandwidth)
    kernel_weights(plan, pieces, bandwidth, span, work.weights)
    for k in range(0, span, LANES):
        expected = load(gamma, reach + k)
        for s in range(1, plan.order + 1):
            expected += (load(gamma, reach + k + s * lag) + load(gamma, reach + k - s * lag)) * plan.deltas[s]
        store(work.terms, k, head(expected * load(work.weights, k), span - k))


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
    count: int,
    work: RiskWork,
    out: Integers,
) -> float:
    """Write the best bandwidth up to `top`, or one a frequency. Returns the squared relative bias at the first."""
    size, gamma, terms = grid_size(grid), work.mirrored, work.terms
    truth, mean, worst, least = work.truth, work.mean, work.worst, work.least
    reach = plan.order * lag_for(plan.ratio, top) + top
    _mirror(work.model, lags, phi, reach, gamma)
    copy(gamma[reach:], lags, terms)
    cosine_sums(terms, lags, grid, work.level)
    weigh_by_lag(terms, lags, plan.power)
    cosine_sums(terms, lags, grid, truth)
    fill(worst, size, 0.0)
    fill(least, size, math.inf)
    best, bandwidth, squared_bias = math.inf, top, 0.0
    caution = 1.0 if plan.integrated else _VARIANCE_WEIGHT
    while bandwidth > 0:
        span = lags if plan.unbounded else bandwidth
        _expected_terms(plan, pieces, bandwidth, span, reach, work)
        weigh_by_lag(terms, span, plan.power)
        cosine_sums(terms, span, grid, mean)
        variance = caution * relative_variance(
            plan, bandwidth, float(count - plan.order * lag_for(plan.ratio, bandwidth))
        )
        # Roughly, the part of the error in phi that the kernel does not undo.
        share = caution * (1 - phi * phi) / count * abs(phi) ** (bandwidth - 1) if phi != 0 else 0.0
        summed = splat(0.0)
        for f in range(0, size, LANES):
            gain, added = recolouring(phi, cosines_from(grid, f), share)
            # At one frequency the bias can cross zero by luck; no larger bandwidth's bias counts as smaller.
            bias = magnitude(load(mean, f) - load(truth, f))
            bias = bias if plan.integrated else maximum(load(worst, f), bias)
            store(worst, f, bias)
            level = load(work.level if plan.power > 0 else mean, f)
            error = gain * gain * (bias * bias + level * level * (variance * load(grid[2], f) + added))
            summed += head(error, size - f)
            store(work.chosen, f, where_greater(error, load(least, f), load(work.chosen, f), bandwidth))
            store(least, f, minimum(load(least, f), error))
        if total(summed) <= best and not plan.pointwise:
            best, out[0], squared_bias = total(summed), bandwidth, (worst[0] / work.level[0]) ** 2
        bandwidth = _next_smaller(bandwidth)
    if plan.pointwise:
        for f in range(size):
            out[f] = int(work.chosen[f])
    return squared_bias


@helper
def _scan_lags(plan: Record, pieces: Floats, lags: int, top: int, count: int, work: RiskWork) -> int:
    """As `_scan` for the integrated error without prewhitening, by Parseval's identity: no peak is too sharp."""
    best, bandwidth, chosen, terms = math.inf, top, top, work.terms
    reach = plan.order * lag_for(plan.ratio, top) + top
    _mirror(work.model, lags, 0.0, reach, work.mirrored)
    while bandwidth > 0:
        span = lags if plan.unbounded else bandwidth
        _expected_terms(plan, pieces, bandwidth, span, reach, work)
        differences = float(count - plan.order * lag_for(plan.ratio, bandwidth))
        variance = _SPECTRUM_VARIANCE_WEIGHT * relative_variance(plan, bandwidth, differences)
        error = variance * (dot(terms, terms, span) - terms[0] ** 2 / 2)
        for k in range(span):  # the squared bias, less that of estimating zero
            error += (
                terms[k] * (terms[k] - 2 * work.mirrored[reach + k]) * float(k) ** (2 * plan.power) * (2 if k else 1)
            )
        if error <= best:
            best, chosen = error, bandwidth
        bandwidth = _next_smaller(bandwidth)
    return chosen


@helper
def _nearly_ar1(model: Floats, lags: int) -> bool:
    """Whether the noise is persistent, and close to white once its AR(1) is taken out."""
    phi, mass = model[1], 1.0
    for k in range(1, lags):
        mass += 2 * (((1 + phi * phi) * model[k] - phi * (model[k - 1] + model[k + 1])) / (1 - phi * phi)) ** 2
    return bool(abs(phi) > _PERSISTENT and mass < _FLAT)


@loop
def risk_rows(
    series: Records,
    models: Records,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    may_whiten: bool,
    work: RiskWork,
    bandwidths: Integers,
    filters: Records,
) -> None:
    """Write each row's bandwidth, or one for each frequency, unless it is given.

    `filters` holds the first-order filters that the options ask for. If it `may_whiten`, the rule writes them.
    """
    plan, model = plans[0], work.model
    for row in range(len(series)):
        if not usable(models[row].status):
            continue
        count, out = series[row].length, bandwidths[row]
        lags = model_autocorrelations(models[row], count // 2, work.orders, model)
        model[lags] = model[lags + 1] = 0.0
        lags = lags + 1 if lags < count // 2 else lags - 1  # a model that was cut short must not seem to end there
        if may_whiten and _nearly_ar1(model, lags):
            filters[row].order, filters[row].taps[1] = 1, -model[1]
        if out[0] > 0:
            continue
        phi, whole = -filters[row].taps[1], plan.integrated or plan.pointwise
        # Whatever is left of the mean looks like persistence, and does harm that grows fast with the bandwidth.
        top = min(largest_bandwidth(plan, count - 1), math.ceil((4 if whole else 2) * math.sqrt(count)))
        if plan.integrated and phi == 0:
            floor = math.ceil(_SPECTRUM_FLOOR * count**0.2) if lags > 2 else 1
            out[0] = max(_scan_lags(plan, pieces, lags, top, count, work), min(floor, top))
            continue
        squared_bias = _scan(plan, pieces, _MIDPOINTS if plan.integrated else grid, phi, lags, top, count, work, out)
        if not whole and plan.power == 0:
            filters[row].variance = squared_bias + models[row].uncertainty / 2
