"""How far the working model's innovations are from normal ones of one variance."""

from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.series import accumulate
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, record


class Innovations(Workspace):
    """`squares` of the `state.count` innovations, and their running `sums`. `MEAN_FIT` describes the rest."""

    state: Record = record(layout(whole="count", real="kurtosis clustering"))
    squares: Floats = buffer()
    sums: Floats = buffer()

    def __init__(self, length: int) -> None:
        super().__init__(squares=length, sums=length)


@helper
def measure_innovations(residuals: Floats, count: int, model: Record, work: Innovations) -> None:
    """Fill `work`."""
    squares, state = work.squares, work.state
    length = state.count = apply_filter(residuals, count, model.taps[: model.order + 1], 1, squares)
    for t in range(0, length, LANES):
        store(squares, t, load(squares, t) * load(squares, t))
    accumulate(squares, length, work.sums)
    fourth = adjacent = splat(0.0)
    for t in range(0, length, LANES):
        square = load(squares, t)
        fourth += square * square
        adjacent += square * (load(squares, t + 1) + load(squares, t + 2) + load(squares, t + 3))
    unit = length / max(work.sums[length] ** 2, 1e-300)
    state.kurtosis, state.clustering = total(fourth) * unit, total(adjacent) * unit / 3


@helper
def local_variance(work: Innovations, centre: int, radius: int) -> float:
    """The innovations' variance around a time, over that of all."""
    count = work.state.count
    start, stop = max(centre - radius, 0), min(centre + radius, count)
    return float((work.sums[stop] - work.sums[start]) * count / max((stop - start) * work.sums[count], 1e-300))
