"""Binary segmentation: cut a curve into pieces, always where that lowers the squares around their fits the most.

A piece of m values, with sum S and first moment M about its middle, explains S^2 / m of the squares by a level, and
12 M^2 / (m^3 - m) more by a slope.
"""

from typing import Any

from kernels_jit.mean.model import most_events
from kernels_jit.primitives.series import accumulate
from kernels_jit.records import Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, lane_numbers, largest, load, maximum, splat, where_greater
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
def line_of(start: int, stop: int, cuts: Cuts) -> tuple[float, float]:
    """The level of a piece at its middle, and its slope."""
    size = float(stop - start)
    total = cuts.sums[stop] - cuts.sums[start]
    if not cuts.state.sloped or size < 2:
        return total / size, 0.0
    area = cuts.double_sums[stop] - cuts.double_sums[start] - size * cuts.sums[start]
    return total / size, (total * (size - 1) / 2 - area) * 12 / (size * (size * size - 1))


@helper
def _sloped_gains(t: int, left: Any, right: Any, piece: Record, cuts: Cuts) -> Any:
    """The squares that two lines explain, for cuts from time t on. The sum of running sums gives a moment."""
    sums = load(cuts.sums, t)
    early = sums - cuts.sums[piece.start]
    late = cuts.sums[piece.stop] - sums
    early_area = load(cuts.double_sums, t) - cuts.double_sums[piece.start] - left * cuts.sums[piece.start]
    late_area = cuts.double_sums[piece.stop] - load(cuts.double_sums, t) - right * sums
    early_moment = early * (left * 0.5 - 0.5) - early_area
    late_moment = late * (right * 0.5 - 0.5) - late_area
    early_spread = left * left - 1.0
    late_spread = right * right - 1.0
    first = (early * early * early_spread + early_moment * early_moment * 12.0) * (right * late_spread)
    second = (late * late * late_spread + late_moment * late_moment * 12.0) * (left * early_spread)
    return (first + second) / ((left * early_spread) * (right * late_spread))


@helper
def find_cut(piece: Record, cuts: Cuts) -> None:
    """Write the best place to cut a piece, and the gain."""
    start = piece.start
    level, slope = line_of(start, piece.stop, cuts)
    size = float(piece.stop - start)
    whole = level * level * size + slope * slope * size * (size * size - 1) / 12
    best = places = splat(0.0)
    left = lane_numbers() + cuts.state.shortest
    for t in range(start + cuts.state.shortest, piece.stop - cuts.state.shortest + 1, LANES):
        right = size - left
        if cuts.state.sloped:
            gains = _sloped_gains(t, left, right, piece, cuts) - whole
        else:
            surplus = load(cuts.sums, t) - (left * level + cuts.sums[start])
            gains = surplus * surplus * size / (left * right)
        gains = where_greater(cuts.state.shortest, right, 0.0, gains)
        places = where_greater(gains, best, left, places)
        best = maximum(best, gains)
        left += LANES
    piece.gain = largest(best)
    piece.cut = start - int(largest(where_greater(piece.gain, best, -size, 0.0 - places)))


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
