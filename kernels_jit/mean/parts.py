"""The fitted mean, drawn out as curves."""

import math

from kernels_jit.mean.ramps import LONGEST_RAMP
from kernels_jit.primitives.series import fill
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Records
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
def _restore_ramp(position: int, count: int, innovation: float, trend: Floats, steps: Floats) -> None:
    """What `sharpen_ramps` cut from a step shows as a blip in the trend, and belongs to the step."""
    left, right = max(position - LONGEST_RAMP, 0), min(position + LONGEST_RAMP, count - 1)
    slope = (trend[right] - trend[left]) / (right - left)
    if abs(trend[position] - trend[position - 1] - slope) ** 2 > innovation > 0:
        for t in range(left + 1, right):
            blip = trend[t] - trend[left] - slope * (t - left)
            if blip * blip > innovation / 4:
                trend[t], steps[t] = trend[t] - blip, steps[t] + blip


@loop
def part_rows(
    values: Floats,
    series: Records,
    fitted: Floats,
    fits: Records,
    found: Records,
    seasonal: Floats,
    steps: Floats,
    trend: Floats,
) -> None:
    """Write the sum of each row's steps, from 0, and its trend: what the residuals `fitted` lack of the rest."""
    for row in range(len(series)):
        count, level, start = series[row].length if usable(series[row].status) else 0, 0.0, 0
        for j in range(fits[row].jumps + 1):
            fill(steps[row][start:], (found[row, j].position if j < fits[row].jumps else count) - start, level)
            if j < fits[row].jumps:
                level, start = level + found[row, j].height, found[row, j].position
        for t in range(count):
            trend[row, t] = values[row, t] - fitted[row, t] - steps[row, t]
            trend[row, t] -= seasonal[row, t] if seasonal.shape[1] else 0.0
        _interpolate_gaps(trend[row], count if series[row].missing else 0)
        for j in range(fits[row].jumps):
            _restore_ramp(found[row, j].position, count, fits[row].innovation, trend[row], steps[row])
