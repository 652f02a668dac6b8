"""How far the working model's innovations are from normal ones of one variance."""

import math

from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.series import dot
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, splat, total
from kernels_jit.runtime.workspace import Workspace, buffer, record

# `second` and `fourth` are the sums of those powers. `MEAN_FIT` describes the others, which `explain` leaves alone.
_MOMENTS = layout(whole="count", real="second fourth kurtosis clustering")


class Innovations(Workspace):
    """The innovation at time t is values[t - order]."""

    moments: Record = record(_MOMENTS)
    values: Floats = buffer()

    def __init__(self, length: int) -> None:
        super().__init__(values=length)


@helper
def measure_innovations(residuals: Floats, count: int, model: Record, work: Innovations) -> None:
    """Fill `work`."""
    values, moments = work.values, work.moments
    length = moments.count = apply_filter(residuals, count, model.taps[: model.order + 1], 1, values)
    second = fourth = adjacent = splat(0.0)
    for t in range(0, length, LANES):
        square, following, later = load(values, t) * load(values, t), load(values, t + 1), load(values, t + 2)
        second, fourth = second + square, fourth + square * square
        adjacent += square * (following * following + later * later)
    moments.second, moments.fourth = total(second), total(fourth)
    unit = length / max(moments.second**2, 1e-300)
    moments.kurtosis, moments.clustering = moments.fourth * unit, total(adjacent) * unit / 2


@helper
def explain(work: Innovations, model: Record, position: int, height: float) -> tuple[float, float]:
    """Take a step out of the innovations around it, and return what that takes from `second` and `fourth`."""
    second = fourth = shape = 0.0
    for j in range(model.order + 1):
        shape, t = shape + model.taps[j] * height, position - model.order + j
        if 0 <= t < work.moments.count:
            before, after = work.values[t] ** 2, (work.values[t] - shape) ** 2
            work.values[t] -= shape
            second, fourth = second + before - after, fourth + before * before - after * after
    work.moments.second -= second
    work.moments.fourth -= fourth
    return second, fourth


@helper
def excess_kurtosis(moments: Record) -> float:
    """As a multiple of the normal law's fourth moment."""
    return float(max(moments.fourth * moments.count / max(3 * moments.second**2, 1e-300) - 1, 0.0))


@helper
def normal_score_square(square: float, excess: float) -> float:
    """The square of the normal deviate that is as rare as an innovation of this `square`, under Student's t.

    A sample's kurtosis understates that of heavy tails, so the freedom is a little below the 4 + 2 / excess of theory.
    """
    freedom = 3.5 + 1.5 / max(excess, 1e-6)
    return (freedom - 0.5) * math.log(1 + square / (freedom - 2))


@helper
def local_variance(work: Innovations, centre: int, radius: int) -> float:
    """The innovations' variance around a time, over that of all."""
    count = work.moments.count
    start, stop = min(max(centre - radius, 0), count - 1), min(max(centre + radius, 1), count)
    near = work.values[start:]
    return float(dot(near, near, stop - start) * count / max((stop - start) * work.moments.second, 1e-300))
