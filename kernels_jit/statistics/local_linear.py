"""Local linear smoothing with a Gaussian kernel, as in Wu and Zhao, "Inference of trends in time series".

The fit at window b has a bias in proportion to b^2. So its difference from the fit at sqrt(2) b estimates that bias,
which serves twice: to choose the window, and to correct the fit. Fits are taken at knots and joined by lines.
"""

import math

from kernels_jit.primitives.series import fill, seal
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.elementary import exponential
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, total, where_present
from kernels_jit.runtime.workspace import Workspace, buffer

LEAST_WINDOW = 1.0
_REACH = 6.0  # windows, at which the wider kernel has fallen to 1e-4
_RUNG = 1.25
_WIDEST = 0.15  # of the length; beyond it both fits tend to one line, and their difference no longer shows the bias
_KNOTS = 8  # in a window
_EVIDENCE = 2.0  # the bias estimate must exceed its own variance by this many standard deviations


class SmootherWork(Workspace):
    """`weights` is the wider kernel from -reach to reach; its square is the narrower one. Gaps are 0 in `present`."""

    values: Floats = buffer()
    present: Floats = buffer()
    weights: Floats = buffer()

    def __init__(self, length: int) -> None:
        super().__init__(values=length, present=length, weights=2 * length)


@helper
def _set_kernel(window: float, count: int, work: SmootherWork) -> int:
    reach = int(min(_REACH * window, count - 1.0))
    for j in range(0, 2 * reach + 1, LANES):
        distance = (lane_numbers() + (j - reach)) / window
        store(work.weights, j, exponential(distance * distance * -0.25))
    return reach


@helper
def _fit_at(time: int, count: int, reach: int, work: SmootherWork) -> tuple[float, float, float, float, float]:
    """The narrow fit, its estimated bias, and over v: the variances of the fit, of the bias and of their difference.

    All are NaN if a gap leaves too little within reach.
    """
    start, stop, weights = max(time - reach, 0), min(time + reach + 1, count), work.weights
    a0 = a1 = a2 = b0 = b1 = b2 = splat(0.0)
    for t in range(start, stop, LANES):
        wide, lag = head(load(weights, t - time + reach) * load(work.present, t), stop - t), lane_numbers() + (t - time)
        narrow = wide * wide
        a0, a1, a2 = a0 + narrow, a1 + narrow * lag, a2 + narrow * lag * lag
        b0, b1, b2 = b0 + wide, b1 + wide * lag, b2 + wide * lag * lag
    near, far = total(a0) * total(a2) - total(a1) ** 2, total(b0) * total(b2) - total(b1) ** 2
    if not near > 1e-9 * total(a0) * total(a2):
        return math.nan, math.nan, math.nan, math.nan, math.nan
    level, slope, wide_level, wide_slope = total(a2) / near, total(a1) / near, total(b2) / far, total(b1) / far
    fit = bias = fit_norm = bias_norm = norm = splat(0.0)
    for t in range(start, stop, LANES):
        wide, lag = head(load(weights, t - time + reach) * load(work.present, t), stop - t), lane_numbers() + (t - time)
        own = wide * wide * (level - lag * slope)
        gap = wide * (wide_level - lag * wide_slope) - own
        fit, bias = fit + own * load(work.values, t), bias + gap * load(work.values, t)
        fit_norm, bias_norm, norm = fit_norm + own * own, bias_norm + gap * gap, norm + (own - gap) * (own - gap)
    return total(fit), total(bias), total(fit_norm), total(bias_norm), total(norm)


@helper
def _choose_window(count: int, variance: float, least: float, work: SmootherWork) -> float:
    """The window with the least estimated squared bias plus variance. No wider one counts as less biased."""
    window, best, chosen, bias_so_far = least, math.inf, least, 0.0
    while window < _WIDEST * count:
        reach, knots = _set_kernel(window, count, work), max(int(1.5 * count / window), 8)
        squares = noise = spread = used = 0.0
        for knot in range(knots):
            _, bias, fit_norm, bias_norm, _ = _fit_at(int((knot + 0.5) * count / knots), count, reach, work)
            if not math.isnan(bias):
                squares, noise, spread, used = squares + bias * bias, noise + bias_norm, spread + fit_norm, used + 1
        luck = 1 + _EVIDENCE * math.sqrt(4 * window / count)
        bias_so_far = max(bias_so_far, (squares - variance * noise * luck) / used)
        risk = bias_so_far + variance * spread / used
        if risk > 1.5 * best:
            break
        best, chosen, window = min(risk, best), window if risk < best else chosen, window * _RUNG
    return chosen


@helper
def _smooth(count: int, window: float, variance: float, work: SmootherWork, curve: Floats, errors: Floats) -> None:
    reach, spacing, last = _set_kernel(window, count, work), max(int(min(window, count / 4) / _KNOTS), 1), 0
    for knot in range(0, count - 1 + spacing, spacing):
        time = min(knot, count - 1)
        fit, bias, _, _, norm = _fit_at(time, count, reach, work)
        curve[time], errors[time] = fit - bias, math.sqrt(variance * norm)
        for t in range(last + 1, time):
            share = (t - last) / (time - last)
            curve[t] = curve[last] + share * (curve[time] - curve[last])
            errors[t] = errors[last] + share * (errors[time] - errors[last])
        last = time


@loop
def local_linear_rows(
    values: Floats,
    seasonal: Floats,
    series: Records,
    variances: Floats,
    work: SmootherWork,
    windows: Floats,
    curves: Floats,
    errors: Floats,
) -> None:
    """Write each row's corrected fit and its standard error, and its window unless that is given.

    `variances` are the long-run ones, in the data's units. `seasonal` may have no columns.
    """
    for row in range(len(series)):
        count, variance = series[row].length, variances[row] / series[row].scale / series[row].scale
        if not (usable(series[row].status) and variance >= 0):
            windows[row] = math.nan
            fill(curves[row], count, math.nan)
            fill(errors[row], count, math.nan)
            continue
        for t in range(0, count, LANES):
            value = load(values[row], t) - (load(seasonal[row], t) if seasonal.shape[1] else splat(0.0))
            store(work.values, t, where_present(value, value))
            store(work.present, t, where_present(value, 1.0))
        seal(work.values, count)
        seal(work.present, count)
        if windows[row] == 0:
            windows[row] = _choose_window(count, variance, 2 * LEAST_WINDOW if variance else LEAST_WINDOW, work)
        _smooth(count, windows[row], variance, work, curves[row], errors[row])
