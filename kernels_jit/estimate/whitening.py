"""Prewhitening a series before its estimate, and recolouring the estimate afterwards."""

import math
from typing import Any

from kernels_jit.estimate.peaks import mean_gain
from kernels_jit.estimate.weighing import WeighWork
from kernels_jit.primitives.filters import add_dither, apply_filter
from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import cosine_at, cosine_sums, grid_size, kernel_weights
from kernels_jit.records import Floats, Integers, Record, Records
from kernels_jit.runtime.compiler import helper, loop

_DEEPEST = 1e-10  # relative to its mean, the least squared response of a filter that a cosine sum gets right
_NEAR = 1.5  # cells: a zero of the filter that is this near makes a peak that the grid cannot resolve


@loop
def whiten_rows(values: Floats, series: Records, filters: Records, out: Floats, whitened: Records) -> None:
    """Write each row after its filter, which shortens it by the filter's order."""
    for row in range(len(series)):
        whitened[row] = series[row]
        if usable(series[row].status):
            taps = filters[row].taps[: filters[row].order + 1]
            dithered = filters[row].dither > 0
            if dithered:
                add_dither(values[row], series[row].length, filters[row].dither, out[row])
            whitened[row].length = apply_filter(
                out[row] if dithered else values[row], series[row].length, taps, 1, out[row]
            )


@helper
def recolouring(phi: float, cosine: Any, share: float) -> tuple[Any, Any]:
    """The gain that undoes an AR(1) filter, and the relative variance that estimating `phi` adds.

    `share` is the variance of the estimated `phi`, times the part of its error that the kernel does not undo.
    """
    gain = 1 / ((1 - phi) ** 2 + 2 * phi * (1 - cosine))
    slope = 2 * (cosine - phi) * gain
    return gain, share * (slope * slope)


@helper
def recolour_first_order(
    plan: Record,
    pieces: Floats,
    grid: Floats,
    whitening: Record,
    bandwidth: int,
    count: int,
    work: WeighWork,
    estimates: Floats,
    errors: Floats,
) -> None:
    """Undo a filter of order 0 or 1, for an estimate from `count` differences."""
    phi, undone = -whitening.taps[1], 0.0
    lags = count if plan.unbounded else bandwidth
    kernel_weights(plan, pieces, bandwidth, lags, work.weights)
    for k in range(lags - 1, 0, -1):
        undone = undone * phi + work.weights[k] * (1 - phi)
    share = (1 - phi * phi) / count * max(1 - undone * undone, 0.0) if phi != 0 else 0.0
    if phi != 0 or whitening.variance != 0:
        for f in range(grid_size(grid)):
            gain, added = recolouring(phi, cosine_at(grid, f), share)
            added = math.sqrt(added + whitening.variance * grid[2, f])
            errors[f] = gain * math.hypot(errors[f], estimates[f] * added)
            estimates[f] *= gain


@loop
def recolour_first_order_rows(
    filters: Records,
    whitened: Records,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    bandwidths: Integers,
    counts: Integers,
    work: WeighWork,
    estimates: Floats,
    errors: Floats,
) -> None:
    """`recolour_first_order` for each row."""
    for row in range(len(filters)):
        if usable(whitened[row].status) and counts[row] >= bandwidths[row]:
            recolour_first_order(
                plans[0], pieces, grid, filters[row], bandwidths[row], counts[row], work, estimates[row], errors[row]
            )


@loop
def recolour_rows(
    filters: Records, whitened: Records, grid: Floats, work: WeighWork, estimates: Floats, errors: Floats
) -> None:
    """Undo fitted autoregressions of any order.

    Their error adds 4 varpi / n times the sum over lower orders m of f_order / f_m to the variance of log f, which
    the Christoffel-Darboux formula turns into one cosine sum. Each filter's `variance` multiplies that.
    """
    response, weighted = work.terms, work.weights
    for row in range(len(filters)):
        if not usable(whitened[row].status):
            continue
        taps, order = filters[row].taps, filters[row].order
        for k in range(order + 1):
            response[k] = weighted[k] = 0.0
            for j in range(order + 1 - k):
                response[k] += taps[j] * taps[j + k]
                weighted[k] += taps[j] * taps[j + k] * (order - 2 * j - k)
        cosine_sums(response, order + 1, grid, work.curve)
        cosine_sums(weighted, order + 1, grid, work.level)
        for k in range(order + 1):
            weighted[k] = 0.0
            for j in range(order + 1 - k):
                weighted[k] += taps[j] * taps[j + k] * j * (j + k)
        slopes = work.bartlett
        cosine_sums(weighted, order + 1, grid, slopes)
        share = 4 * filters[row].variance / whitened[row].length
        for f in range(grid_size(grid)):
            gain = 1 / max(work.curve[f], _DEEPEST * response[0])
            sharp = work.curve[f] < slopes[f] * (2 * math.pi * _NEAR * grid[5, f]) ** 2
            added = min(share * grid[2, f] * max(work.level[f] * gain, order / 2), 2.0)
            if sharp or work.curve[f] < _DEEPEST * response[0]:
                gain = mean_gain(taps[: order + 1], grid[4, f], grid[5, f])
            estimate = estimates[row, f]
            relative = (errors[row, f] / estimate) ** 2 if estimate > 0 else 0.0
            estimates[row, f] = estimate * gain * filters[row].gain
            errors[row, f] = estimates[row, f] * math.sqrt(relative + added)
