"""Binary segmentation: cut a curve into pieces, always where that lowers the squares around their fits the most.

A piece of m values, with sum S and first moment M about its middle, explains S^2 / m of the squares by a level, and
12 M^2 / (m^3 - m) more by a slope.
"""

from typing import Any

from kernels_jit.mean.model import most_events
from kernels_jit.primitives.series import accumulate
from kernels_jit.records import Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, above, head, lane_numbers, largest, load, splat, trailing_zeros
from kernels_jit.runtime.workspace import Workspace, buffer, record

MOST_CUTS = 2048  # finding the best piece takes a pass over all of them

# Cutting a piece at `cut` would `gain` that much of the squares.
_PIECE = layout(whole="start stop cut", real="gain")


class Cuts(Workspace):
    """So many `pieces`, in the order they were made, of a curve with the running `sums`, and their running sums."""

    state: Record = record(layout(whole="pieces shortest", flags="sloped"))
    pieces: Records = buffer(_PIECE)
    sums: Floats = buffer()
    double_sums: Floats = buffer()

    def __init__(self, length: int) -> None:
        super().__init__(pieces=most_events(length) + MOST_CUTS + 2, sums=length, double_sums=length)


@helper
def _explained(size: Any, total: Any, area: Any, sloped: bool) -> Any:
    """The squares that a piece's fit explains. `area` is the sum of its running sums, from 0 on."""
    if not sloped:
        return total * total / size
    moment = total * (size - 1.0) * 0.5 - area
    spread = size * size - 1.0
    return (total * total * spread + moment * moment * 12.0) / (size * spread)


@helper
def line_of(start: int, stop: int, cuts: Cuts) -> tuple[float, float]:
    """The level of a piece at its middle, and its slope."""
    size = float(stop - start)
    total = cuts.sums[stop] - cuts.sums[start]
    if not cuts.state.sloped or size < 2:
        return total / size, 0.0
    area = cuts.double_sums[stop] - cuts.double_sums[start] - size * cuts.sums[start]
    return total / size, (total * (size - 1) / 2 - area) * 12 / (size * (size * size - 1))


@helper
def find_cut(piece: Record, cuts: Cuts) -> None:
    """Write the best place to cut a piece, and the gain."""
    start = piece.start
    stop = piece.stop
    sums = cuts.sums
    sloped = cuts.state.sloped
    level, slope = line_of(start, stop, cuts)
    size = float(stop - start)
    whole = level * level * size + slope * slope * size * (size * size - 1) / 12
    best = whole
    end = stop - cuts.state.shortest + 1
    for t in range(start + cuts.state.shortest, end, LANES):
        left = lane_numbers() + (t - start)
        right = size - left
        left_area = right_area = splat(0.0)
        if sloped:
            left_area = load(cuts.double_sums, t) - cuts.double_sums[start] - left * sums[start]
            right_area = cuts.double_sums[stop] - load(cuts.double_sums, t) - right * load(sums, t)
        explained = _explained(left, load(sums, t) - sums[start], left_area, sloped)
        explained += _explained(right, sums[stop] - load(sums, t), right_area, sloped)
        if above(explained, best, end - t):
            best = largest(head(explained, end - t))
            piece.cut = t + trailing_zeros(above(explained, best * (1 - 1e-15), LANES))
    piece.gain = best - whole


@helper
def start_cutting(values: Floats, count: int, shortest: int, sloped: bool, cuts: Cuts) -> None:
    """Take a sealed curve, as yet without pieces. No cut will leave fewer than `shortest` values."""
    accumulate(values, count, cuts.sums)
    if sloped:
        accumulate(cuts.sums, count, cuts.double_sums)
    cuts.state.pieces = 0
    cuts.state.shortest = shortest
    cuts.state.sloped = sloped


@helper
def add_piece(start: int, stop: int, cuts: Cuts) -> None:
    """Append a piece."""
    piece = cuts.pieces[cuts.state.pieces]
    piece.start = start
    piece.stop = stop
    find_cut(piece, cuts)
    cuts.state.pieces += 1


@helper
def best_piece(cuts: Cuts) -> Record:
    """The piece that gains most by a cut."""
    best = 0
    for j in range(1, cuts.state.pieces):
        if cuts.pieces[j].gain > cuts.pieces[best].gain:
            best = j
    return cuts.pieces[best]


@helper
def split(piece: Record, cuts: Cuts) -> None:
    """Make a piece's best cut. Its later part is appended."""
    add_piece(piece.cut, piece.stop, cuts)
    piece.stop = piece.cut
    find_cut(piece, cuts)
