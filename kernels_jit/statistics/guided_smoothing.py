"""The local linear smoother under the automatic estimator, whose fitted mean and noise guide it.

The fitted mean m stands in for the truth, so the smoother's bias is about S_b m - m. The window b is the widest at
which that is nowhere more than a set share of the standard error. The noise's variance may change, so v is scaled at
each time by the nearby squared innovations over all of them. Values are grouped so that a window spans a few groups,
which makes the cost of a fit n / b.
"""

import math

from kernels_jit.primitives.series import accumulate, fill, seal
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, where_present
from kernels_jit.runtime.workspace import Workspace, buffer, part
from kernels_jit.statistics.local_linear import LEAST_WINDOW, RUNG, WIDEST, Points, fit_at, join, set_kernel

_GROUPS = 4  # in a window, at least: the grouping then adds 0.5% to the kernel's variance
_BIAS = 0.5  # of the standard error; the fitted mean is itself smoothed, so the true bias is larger
_STEP_WINDOW = 40.0  # narrower windows are allowed more bias at a step, or a tall one would leave nothing smoothed
_NEARBY = 40  # innovations at least, whose mean square is then known to a fifth


class GuidedWork(Workspace):
    """Running sums of what is present: its number, times, values and innovations' squares."""

    counts: Floats = buffer()
    times: Floats = buffer()
    values: Floats = buffer()
    squares: Floats = buffer()
    points: Points = part(Points)

    def __init__(self, length: int) -> None:
        super().__init__(counts=length, times=length, values=length, squares=length, points=Points(length))


@helper
def _sum_present(values: Floats, given: Floats, count: int, work: GuidedWork, out: Floats) -> None:
    """Write the running sums of `values` at the times at which `given` is present."""
    scratch = work.points.weights
    for t in range(0, count, LANES):
        store(scratch, t, head(where_present(load(given, t), load(values, t)), count - t))
    seal(scratch, count)
    accumulate(scratch, count, out)


@helper
def _take_sums(given: Floats, count: int, innovations: Floats, lost: int, work: GuidedWork) -> None:
    """All but those of the values. The filter has `lost` the first innovations, and the next stand in for them."""
    curve = work.points.values
    fill(curve, count, 1.0)
    _sum_present(curve, given, count, work, work.counts)
    for t in range(0, count, LANES):
        store(curve, t, lane_numbers() + t)
    _sum_present(curve, given, count, work, work.times)
    for start, stop, shift in ((0, lost, 0), (lost, count, lost)):
        for t in range(start, stop, LANES):
            store(curve, t, load(innovations, t - shift) * load(innovations, t - shift))
    _sum_present(curve, given, count, work, work.squares)


@helper
def _group(window: float, count: int, work: GuidedWork) -> tuple[int, int, int]:
    """Write the points for a window. Returns the width of a group, their number, and the kernel's reach."""
    points = work.points
    width = max(int(min(window, count / 4) / _GROUPS), 1)
    groups = (count - 1) // width + 1
    for j in range(groups):
        start = j * width
        stop = min(start + width, count)
        points.present[j] = work.counts[stop] - work.counts[start]
        points.values[j] = work.values[stop] - work.values[start]
        points.times[j] = (work.times[stop] - work.times[start]) / max(points.present[j], 1.0)
    for column in (points.present, points.values, points.times):
        seal(column, groups)
    return width, groups, set_kernel(window / width, groups, points)


@helper
def _loudness(time: int, window: float, count: int, work: GuidedWork) -> float:
    """The local variance over the overall one. The louder side counts, so a sudden change is not smoothed away."""
    near = int(min(window, count))
    span = min(max(4 * near, _NEARBY), count)
    loudest = 0.0
    for wanted in (time + near - span, time - near):
        start = min(max(wanted, 0), count - span)
        present = work.counts[start + span] - work.counts[start]
        squares = work.squares[start + span] - work.squares[start]
        loudest = max(loudest, squares / present * work.counts[count] / work.squares[count] if present > 4 else 1.0)
    return loudest if work.squares[count] > 0 else 1.0


@helper
def _is_faithful(window: float, level: Floats, count: int, variance: float, everywhere: bool, work: GuidedWork) -> bool:
    """Whether the smoother follows the fitted mean, whose sums `work` holds: `everywhere`, or else on average."""
    width, groups, reach = _group(window, count, work)
    allowed = (_BIAS * (1.0 if everywhere else max(_STEP_WINDOW / window, 1.0))) ** 2 * variance
    left = 0.0
    for knot in range(0, groups + 1, 1 + (width > 1)):
        time = min(knot * width, count - 1)
        fit, bias, _, _, norm = fit_at(float(time), time // width, groups, reach, work.points)
        room = allowed * norm * _loudness(time, window, count, work) - (fit - bias - level[time]) ** 2
        if everywhere and room < 0:
            return False
        left += 0.0 if math.isnan(room) else room
    return left >= 0


@helper
def _smooth(window: float, count: int, variance: float, work: GuidedWork, curve: Floats, errors: Floats) -> None:
    width, groups, reach = _group(window, count, work)
    last = 0
    for knot in range(groups + 1):
        time = min(knot * width, count - 1)
        fit, bias, _, _, norm = fit_at(float(time), time // width, groups, reach, work.points)
        curve[time] = fit - bias
        errors[time] = math.sqrt(variance * norm * _loudness(time, window, count, work))
        join(last, time, curve)
        join(last, time, errors)
        last = time


@loop
def guided_rows(
    values: Floats,
    seasonal: Floats,
    series: Records,
    levels: Floats,
    fits: Records,
    innovations: Floats,
    whitened: Records,
    variances: Floats,
    work: GuidedWork,
    windows: Floats,
    curves: Floats,
    errors: Floats,
) -> None:
    """As `local_linear_rows`, given each row's fitted mean in `levels`, and its noise after the filter."""
    for row in range(len(series)):
        count = series[row].length
        variance = variances[row] / series[row].scale / series[row].scale
        if not (usable(series[row].status) and variance >= 0):
            windows[row] = math.nan
            fill(curves[row], count, math.nan)
            fill(errors[row], count, math.nan)
            continue
        if variance == 0:
            fill(curves[row], count, 0.0)
        _take_sums(
            values[row], count, innovations[row] if variance else curves[row], count - whitened[row].length, work
        )
        if windows[row] == 0:
            _sum_present(levels[row], values[row], count, work, work.values)
            window = WIDEST * count if variance else LEAST_WINDOW
            smooth = fits[row].jumps == 0  # no window follows a step
            while window > 2 * LEAST_WINDOW and not _is_faithful(window, levels[row], count, variance, smooth, work):
                window /= RUNG
            windows[row] = window
        for t in range(0, count, LANES):
            store(curves[row], t, load(values[row], t) - (load(seasonal[row], t) if seasonal.shape[1] else splat(0.0)))
        _sum_present(curves[row], values[row], count, work, work.values)
        _smooth(windows[row], count, variance, work, curves[row], errors[row])
