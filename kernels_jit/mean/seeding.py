"""The plain steps of a long series, found without a model of the noise.

Many steps in a long series pass for slow noise above the low band, and so hide from the working model. They cannot hide
from the contrast of two adjacent windows, judged against the typical contrast, which few windows share with a step.
"""

import math

from kernels_jit.mean.records import SHORTEST_SEGMENT
from kernels_jit.mean.scan import MARK, StepWork
from kernels_jit.primitives.series import accumulate, fill, sum_of
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, total

LEAST_LENGTH = 4096  # in a shorter series the low band is wide enough to unmask the steps
_FEWEST_WINDOWS = 64
_LOCAL = 1 / 256  # of the length: the most over which a trend is taken as straight


@helper
def _contrast(sums: Floats, time: int, width: int) -> float:
    return float((sums[time + width] - 2 * sums[time] + sums[time - width]) ** 2)


@helper
def _mark_steps(sums: Floats, count: int, width: int, threshold: float, floor: float, marks: Floats) -> int:
    """Write the position of each new step at its place in `marks`, and return how many there are."""
    typical, stride, found = math.inf, max(width, count // 4096), 0
    for _ in range(6):
        clipped = windows = 0.0
        for t in range(width, count - width + 1, stride):
            clipped, windows = clipped + min(_contrast(sums, t, width), 2 * typical), windows + 1
        typical = 1.35 * clipped / windows  # a chi-square, clipped at 2, has a mean of 1 / 1.35
    bound, peak, place = threshold * max(typical, width * floor), 0.0, 0
    for t in range(width, count - width + 1, width // 4):
        square = _contrast(sums, t, width)
        if square > max(bound, peak):
            peak, place = square, t
        elif place and t >= place + width:
            for near in range(max(place - width // 4, width), place + width // 4):
                if _contrast(sums, near, width) > peak:
                    peak, place = _contrast(sums, near, width), near
            if sum_of(marks[(place - width) // MARK :], 2 * width // MARK + 1) == 0:
                marks[place // MARK], found = place, found + 1
            peak, place = 0.0, 0
    return found


@helper
def _edge_level(sums: Floats, edge: int, reach: int) -> float:
    """The level at an edge, from the line through the means of two halves of `reach` values, before it if negative."""
    half = reach // 2 if reach > 0 else -(-reach // 2)
    near, far = (sums[edge + half] - sums[edge]) / half, (sums[edge + 2 * half] - sums[edge + half]) / half
    return float(1.5 * near - 0.5 * far if abs(reach) > 2 * MARK else (near + far) / 2)


@helper
def seed_steps(residuals: Floats, count: int, threshold: float, anyway: bool, sums: Floats, work: StepWork) -> bool:
    """Write the steps and any new ones as `columns`, each with the `change` of its height.

    Returns whether there are any. With no new step it writes none, unless asked to `anyway`.
    """
    accumulate(residuals, count, sums)
    squares, marks = splat(0.0), work.marks
    for t in range(1, count, LANES):
        increment = head(load(residuals, t) - load(residuals, t - 1), count - t)
        squares += increment * increment
    fill(marks, count // MARK + 2, 0.0)
    for j in range(work.state.jumps):
        marks[work.steps[j].position // MARK] = work.steps[j].position
    width, found = MARK, 0
    while width * _FEWEST_WINDOWS <= count:
        found += _mark_steps(sums, count, width, threshold, total(squares) / count / 2, marks)
        width *= 4
    size = old = 0
    for place in range(count // MARK + 1 if found or (anyway and work.state.jumps) else 0):
        new = int(marks[place])
        while old < work.state.jumps and work.steps[old].position // MARK == place:
            work.columns[size], size, old, new = work.steps[old], size + 1, old + 1, 0
        if new >= SHORTEST_SEGMENT:
            column, size = work.columns[size], size + 1
            column.position, column.height, column.precision = new, 0.0, 1.0
    for j in range(size):
        column, most = work.columns[j], int(_LOCAL * count)
        before = min(column.position - (work.columns[j - 1].position if j else 0), most)
        after = min((work.columns[j + 1].position if j + 1 < size else count) - column.position, most)
        column.change = _edge_level(sums, column.position, after) - _edge_level(sums, column.position, -before)
        column.proposed, column.kept = False, True
    work.state.columns = size
    return size > 0
