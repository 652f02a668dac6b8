"""Binary segmentation (Scott and Knott, 1974): cut a curve where that lowers the squares around the pieces the most.

A piece of m values, with sum S and first moment M about its middle, explains S^2 / m of the squares by a level, and
12 M^2 / (m^3 - m) more by a slope. The best cut is sought on a coarse grid, and then ever more finely around the best
place so far, so a piece costs about the same whatever its length.
"""

from typing import Any

from kernels_jit.records import Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    head,
    lane_numbers,
    largest,
    load,
    load_every,
    maximum,
    minimum,
    splat,
    where_greater,
)
from kernels_jit.runtime.workspace import Workspace, buffer, record, shared

GRID = 15  # intervals, whose ends fill whole vectors
_ALL_AT_ONCE = 160  # level cuts that cost no more side by side than on grids; sloping ones cost double
_LONG = 1024

# Cutting a piece at `cut` would `gain` that much of the squares. The piece that is `next` in time has that place.
_PIECE = layout(whole="start stop cut next", real="gain")


class Cuts(Workspace):
    """So many `pieces`, in the order they were made, of a curve with the running `sums`, and their running sums."""

    state: Record = record(layout(whole="pieces shortest", flags="sloped"))
    pieces: Records = buffer(_PIECE)
    sums: Floats = shared()
    double_sums: Floats = shared()


@helper
def earliest_best(gains: Any, times: Any) -> tuple[float, int]:
    """The largest of the lanes' gains, and the first time that has it."""
    best = largest(gains)
    return float(best), -int(largest(where_greater(best, gains, -1e18, 0.0 - times)))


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
def _sloped_squares(sums: Any, double_sums: Any, left: Any, piece: Record, cuts: Cuts) -> Any:
    """The squares that two lines explain. The sum of running sums gives a moment."""
    right = (piece.stop - piece.start) - left
    early = sums - cuts.sums[piece.start]
    late = cuts.sums[piece.stop] - sums
    early_area = double_sums - cuts.double_sums[piece.start] - left * cuts.sums[piece.start]
    late_area = cuts.double_sums[piece.stop] - double_sums - right * sums
    early_moment = early * (left * 0.5 - 0.5) - early_area
    late_moment = late * (right * 0.5 - 0.5) - late_area
    early_spread = left * left - 1.0
    late_spread = right * right - 1.0
    first = (early * early * early_spread + early_moment * early_moment * 12.0) * (right * late_spread)
    second = (late * late * late_spread + late_moment * late_moment * 12.0) * (left * early_spread)
    return (first + second) / ((left * early_spread) * (right * late_spread))


@helper
def _values_at(values: Floats, t: int, stride: int, last: int) -> Any:
    return load(values, t) if stride == 1 else load_every(values, t, stride, last)


@helper
def _narrow_down(low: int, high: int, piece: Record, cuts: Cuts) -> None:
    """Make the best cut between two times the piece's, if it is better."""
    start = piece.start
    level, slope = line_of(start, piece.stop, cuts)
    size = float(piece.stop - start)
    whole = level * level * size + slope * slope * size * (size * size - 1) / 12
    best = places = splat(0.0)
    while low <= high:
        stride = 1 if high - low < _ALL_AT_ONCE // (1 + cuts.state.sloped) else (high - low) // GRID + 1
        for t in range(low, high + stride, stride * LANES):
            left = minimum(lane_numbers() * stride + (t - start), high - start)
            sums = _values_at(cuts.sums, t, stride, high)
            if cuts.state.sloped:
                gains = _sloped_squares(sums, _values_at(cuts.double_sums, t, stride, high), left, piece, cuts) - whole
            else:
                surplus = sums - (left * level + cuts.sums[start])
                gains = surplus * surplus * size / (left * (size - left))
            if stride == 1:
                gains = head(gains, high + 1 - t)
            places = where_greater(gains, best, left + start, places)
            best = maximum(best, gains)
        gain, cut = earliest_best(best, places)
        if gain > piece.gain:
            piece.gain = gain
            piece.cut = cut
        if stride == 1:
            return
        low = max(low, cut - stride + 1)
        high = min(high, cut + stride - 1)


@helper
def find_cut(piece: Record, cuts: Cuts) -> None:
    """Write the best place to cut a piece, and the gain."""
    low = piece.cut = piece.start + cuts.state.shortest
    high = piece.stop - cuts.state.shortest
    piece.gain = 0.0
    _narrow_down(low, high, piece, cuts)
    if high - low > _LONG and not cuts.state.sloped:  # among many steps up and down, only the outermost stand out
        _narrow_down(low, low + _LONG // 8, piece, cuts)


@helper
def start_cutting(count: int, shortest: int, sloped: bool, cuts: Cuts) -> None:
    """Take the curve whose sums have been written as one piece. No cut will leave fewer than `shortest` values."""
    cuts.state.pieces = 1
    cuts.state.shortest = shortest
    cuts.state.sloped = sloped
    piece = cuts.pieces[0]
    piece.start = piece.next = 0
    piece.stop = count
    find_cut(piece, cuts)


@helper
def split(piece: Record, cuts: Cuts) -> None:
    """Make a piece's best cut. Its later part is appended."""
    later = cuts.pieces[cuts.state.pieces]
    later.start = piece.cut
    later.stop = piece.stop
    later.next = piece.next
    piece.stop = piece.cut
    piece.next = cuts.state.pieces
    cuts.state.pieces += 1
    find_cut(piece, cuts)
    find_cut(later, cuts)
