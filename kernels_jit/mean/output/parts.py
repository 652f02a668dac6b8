"""The fitted mean, drawn out as curves."""

import math

from kernels_jit.mean.records import LEVEL
from kernels_jit.primitives.series import fill
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Record, Records
from kernels_jit.runtime.compiler import helper, loop


@helper
def _interpolate_gaps(curve: Floats, count: int) -> None:
    known = 0
    for t in range(1, count):
        if not math.isnan(curve[t]):
            for inside in range(known + 1, t):
                curve[inside] = curve[known] + (curve[t] - curve[known]) * (inside - known) / (t - known)
            known = t


@helper
def _draw_step(change: Record, level: float, mean: Floats, steps: Floats) -> None:
    """One that takes a few values to complete rises as the `mean` does."""
    start = mean[change.position - 1]
    rise = mean[change.last] - start
    for t in range(change.position, change.last):
        share = (mean[t] - start) / rise
        steps[t] = level + change.size * (share if math.isfinite(share) else 0.0)


@loop
def part_rows(
    values: Floats,
    series: Records,
    residuals: Floats,
    fits: Records,
    changes: Records,
    seasonal: Floats,
    steps: Floats,
    trend: Floats,
) -> None:
    """Write the sum of each row's steps, from 0, and its trend: the rest of what the `residuals` lack."""
    for row in range(len(series)):
        count = series[row].length if usable(series[row].status) else 0
        for t in range(count):
            trend[row, t] = values[row, t] - residuals[row, t] - (seasonal[row, t] if seasonal.shape[1] else 0.0)
        level = 0.0
        start = 0
        for j in range(fits[row].changes):
            change = changes[row, j]
            if change.kind == LEVEL:
                fill(steps[row][start:], change.position - start, level)
                _draw_step(change, level, trend[row], steps[row])
                level += change.size
                start = change.last
        fill(steps[row][start:], count - start, level)
        for t in range(count):
            trend[row, t] -= steps[row, t]
        _interpolate_gaps(trend[row], count if series[row].missing else 0)
