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
RUNG = 1.25
WIDEST = 0.15  # of the length; beyond it both fits tend to one line, and their difference no longer shows the bias
_REACH = 6.0  # windows, at which the wider kernel has fallen to 1e-4
_KNOTS = 8  # in a window
_EVIDENCE = 2.0  # the bias estimate must exceed its own variance by this many standard deviations


class Points(Workspace):
    """Groups of values: the sum of each, how many are `present`, and their mean time.

    `weights` is the wider kernel from -reach to reach; its square is the narrower one.
    """

    values: Floats = buffer()
    present: Floats = buffer()
    times: Floats = buffer()
    weights: Floats = buffer()

    def __init__(self, length: int) -> None:
        super().__init__(values=length, present=length, times=length, weights=2 * length)


@helper
def take_points(values: Floats, seasonal: Floats, count: int, points: Points) -> None:
    """Make each value, less its season if there is one, a group of its own."""
    for t in range(0, count, LANES):
        value = load(values, t) - (load(seasonal, t) if len(seasonal) else splat(0.0))
        store(points.values, t, where_present(value, value))
        store(points.present, t, where_present(value, 1.0))
        store(points.times, t, lane_numbers() + t)
    seal(points.values, count)
    seal(points.present, count)
    seal(points.times, count)


@helper
def set_kernel(window: float, count: int, points: Points) -> int:
    """For so many groups and a window in groups. Returns its reach."""
    reach = int(min(_REACH * window, count - 1.0))
    for j in range(0, 2 * reach + 1, LANES):
        distance = (lane_numbers() + (j - reach)) / window
        store(points.weights, j, exponential(distance * distance * -0.25))
    return reach


@helper
def fit_at(time: float, group: int, count: int, reach: int, points: Points) -> tuple[float, float, float, float, float]:
    """The narrow fit, its estimated bias, and over v: the variances of the fit, of the bias and of their difference.

    The kernel is centred on a `group` near the time. All are NaN if a gap leaves too little within reach.
    """
    start = max(group - reach, 0)
    stop = min(group + reach + 1, count)
    a0 = a1 = a2 = b0 = b1 = b2 = splat(0.0)
    for t in range(start, stop, LANES):
        kernel = head(load(points.weights, t - group + reach), stop - t)
        lag = load(points.times, t) - time
        wide = kernel * load(points.present, t)
        narrow = wide * kernel
        a0 += narrow
        a1 += narrow * lag
        a2 += narrow * lag * lag
        b0 += wide
        b1 += wide * lag
        b2 += wide * lag * lag
    near = total(a0) * total(a2) - total(a1) ** 2
    far = total(b0) * total(b2) - total(b1) ** 2
    if not near > 1e-9 * total(a0) * total(a2):
        return math.nan, math.nan, math.nan, math.nan, math.nan
    level = total(a2) / near
    slope = total(a1) / near
    wide_level = total(b2) / far
    wide_slope = total(b1) / far
    fit = bias = fit_norm = bias_norm = norm = splat(0.0)
    for t in range(start, stop, LANES):
        kernel = head(load(points.weights, t - group + reach), stop - t)
        lag = load(points.times, t) - time
        present = load(points.present, t)
        own = kernel * kernel * (level - lag * slope)
        gap = kernel * (wide_level - lag * wide_slope) - own
        fit += own * load(points.values, t)
        bias += gap * load(points.values, t)
        fit_norm += own * own * present
        bias_norm += gap * gap * present
        norm += (own - gap) * (own - gap) * present
    return total(fit), total(bias), total(fit_norm), total(bias_norm), total(norm)


@helper
def join(start: int, stop: int, curve: Floats) -> None:
    """Draw a line between two knots."""
    slope = (curve[stop] - curve[start]) / max(stop - start, 1)
    for t in range(start + 1, stop):
        curve[t] = curve[start] + (t - start) * slope


@helper
def _choose_window(count: int, variance: float, least: float, points: Points) -> float:
    """The window with the least estimated squared bias plus variance. No wider one counts as less biased."""
    window = chosen = least
    best = math.inf
    bias_so_far = 0.0
    while window < WIDEST * count:
        reach = set_kernel(window, count, points)
        knots = max(int(1.5 * count / window), 8)
        squares = noise = spread = used = 0.0
        for knot in range(knots):
            time = int((knot + 0.5) * count / knots)
            _, bias, fit_norm, bias_norm, _ = fit_at(float(time), time, count, reach, points)
            if not math.isnan(bias):
                squares += bias * bias
                noise += bias_norm
                spread += fit_norm
                used += 1
        luck = 1 + _EVIDENCE * math.sqrt(4 * window / count)
        bias_so_far = max(bias_so_far, (squares - variance * noise * luck) / used)
        risk = bias_so_far + variance * spread / used
        if risk > 1.5 * best:
            break
        chosen = window if risk < best else chosen
        best = min(risk, best)
        window *= RUNG
    return chosen


@helper
def _smooth(count: int, window: float, variance: float, points: Points, curve: Floats, errors: Floats) -> None:
    reach = set_kernel(window, count, points)
    spacing = max(int(min(window, count / 4) / _KNOTS), 1)
    last = 0
    for knot in range(0, count - 1 + spacing, spacing):
        time = min(knot, count - 1)
        fit, bias, _, _, norm = fit_at(float(time), time, count, reach, points)
        curve[time] = fit - bias
        errors[time] = math.sqrt(variance * norm)
        join(last, time, curve)
        join(last, time, errors)
        last = time


@loop
def local_linear_rows(
    values: Floats,
    seasonal: Floats,
    series: Records,
    variances: Floats,
    points: Points,
    windows: Floats,
    curves: Floats,
    errors: Floats,
) -> None:
    """Write each row's corrected fit and its standard error, and its window unless that is given.

    `variances` are the long-run ones, in the data's units. `seasonal` may have no columns.
    """
    for row in range(len(series)):
        count = series[row].length
        variance = variances[row] / series[row].scale / series[row].scale
        if not (usable(series[row].status) and variance >= 0):
            windows[row] = math.nan
            fill(curves[row], count, math.nan)
            fill(errors[row], count, math.nan)
            continue
        take_points(values[row], seasonal[row], count, points)
        if windows[row] == 0:
            windows[row] = _choose_window(count, variance, 2 * LEAST_WINDOW if variance else LEAST_WINDOW, points)
        _smooth(count, windows[row], variance, points, curves[row], errors[row])
