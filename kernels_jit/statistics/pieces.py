"""The straight pieces that fit a series best, exactly, by dynamic programming.

With C(s, t) the squares that a line leaves of the values from s to t, the least cost of the first t values is

    F(t) = min_s F(s) + C(s, t) + penalty.

A start s with F(s) + C(s, t) > F(t) can never win later, as splitting a piece cannot raise its squares. That leaves
few starts to try, unless the pieces are long. For a given number of pieces, F has that number as a second argument.

The penalty is 3 log n times the larger of the residuals' variance and a tenth of the series' variance.
"""

import math

import numpy as np

from kernels_jit.primitives.statuses import usable
from kernels_jit.records import Floats, Integers, Record, Records, layout
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.workspace import Workspace, buffer, record

SHORTEST_PIECE = 3  # values: a line fits any two
_PARAMETERS = 3  # of a piece: its start, level and slope
_LEAST_SHARE = 0.1  # of the series' variance: finer detail than that is not what a person would draw
_MOST_PASSES = 5  # the residuals' variance settles in two or three
_FINEST_GRID = 2048  # places for a cut; the cuts of a longer series are then moved to their best times one by one

# It holds the values from `start` to `stop`, and has that `level` at its start.
PIECE = layout(whole="start stop", real="level slope")

# Sums over the values that are present before a time: of 1, t, t^2, x, t x and x^2.
_SUMS = layout(real="size times time_squares values products squares")


class PieceWork(Workspace):
    """For series of up to `length` values, in up to `layers` pieces if their number is given.

    `grid` has so many `places` for the times that a cut may have, and `starts` for each the place in it of the
    last piece's best start.
    """

    state: Record = record(layout(whole="places"))
    sums: Records = buffer(_SUMS)
    grid: Integers = buffer(np.int64)
    costs: Floats = buffer()
    starts: Integers = buffer(np.int64)
    alive: Integers = buffer(np.int64)

    def __init__(self, length: int, layers: int) -> None:
        places = min(length, max(_FINEST_GRID, 2 * SHORTEST_PIECE * layers)) + 2
        table = places * (layers + 1)
        super().__init__(sums=length + 1, grid=places, costs=table, starts=table, alive=places)
        self.state["places"] = places


@helper
def _accumulate(values: Floats, count: int, sums: Records) -> None:
    first = sums[0]
    first.size = first.times = first.time_squares = first.values = first.products = first.squares = 0.0
    for t in range(count):
        sums[t + 1] = sums[t]
        if not math.isnan(values[t]):
            after = sums[t + 1]
            time = float(t - count // 2)
            after.size += 1
            after.times += time
            after.time_squares += time * time
            after.values += values[t]
            after.products += time * values[t]
            after.squares += values[t] * values[t]


@helper
def _squares(start: int, stop: int, sums: Records) -> float:
    """C(start, stop), or infinity for too few values."""
    before = sums[start]
    after = sums[stop]
    size = after.size - before.size
    if size < SHORTEST_PIECE:
        return math.inf
    times = after.times - before.times
    values = after.values - before.values
    spread = max(after.time_squares - before.time_squares - times * times / size, 2.0)
    moment = after.products - before.products - times * values / size
    return float(max(after.squares - before.squares - values * values / size - moment * moment / spread, 0.0))


@helper
def _lay_grid(values: Floats, count: int, work: PieceWork) -> int:
    """Spread it evenly over the values that are present, and return the place of the series' end."""
    stride = math.ceil(work.sums[count].size / (work.state.places - 2))
    last = 0
    for t in range(count):
        if not math.isnan(values[t]) and int(work.sums[t].size) % stride == 0:
            work.grid[last] = t
            last += 1
    work.grid[last] = count
    return last


@helper
def _cut_at_penalty(last: int, penalty: float, work: PieceWork) -> int:
    """Fill `starts`, and return the number of pieces."""
    grid = work.grid
    costs = work.costs
    costs[0] = 0.0
    alive = 0
    for stop in range(1, last + 1):
        work.alive[alive] = stop - 1
        alive += 1
        costs[stop] = math.inf
        kept = 0
        # A start is beaten by an earlier time only once a piece from that time is long enough.
        earlier = max(stop - SHORTEST_PIECE, 0)
        for i in range(alive):
            start = work.alive[i]
            cost = costs[start] + _squares(grid[start], grid[stop], work.sums)
            if cost + penalty < costs[stop]:
                costs[stop] = cost + penalty
                work.starts[stop] = start
            work.alive[kept] = start
            judged = start + SHORTEST_PIECE <= earlier and cost > costs[earlier]
            kept += not (judged and costs[start] + _squares(grid[start], grid[earlier], work.sums) > costs[earlier])
        alive = kept
    pieces = 0
    while last > 0:
        last = work.starts[last]
        pieces += 1
    return pieces


@helper
def _cut_into(last: int, pieces: int, work: PieceWork) -> None:
    """Fill a layer of `starts` for each number of pieces."""
    pitch = last + 1
    for stop in range(pitch):
        work.costs[stop] = math.inf if stop else 0.0
    for layer in range(1, pieces + 1):
        for stop in range(last if layer == pieces else 0, pitch):
            place = layer * pitch + stop
            work.costs[place] = math.inf
            for start in range(stop):
                cost = work.costs[place - pitch - stop + start] + _squares(work.grid[start], work.grid[stop], work.sums)
                if cost < work.costs[place]:
                    work.costs[place] = cost
                    work.starts[place] = start


@helper
def _trace(last: int, pieces: int, pitch: int, work: PieceWork, out: Records) -> None:
    for j in range(pieces - 1, -1, -1):
        out[j].stop = work.grid[last]
        last = work.starts[(j + 1) * pitch + last]
        out[j].start = work.grid[last]


@helper
def _best_cut(values: Floats, start: int, stop: int, low: int, high: int, work: PieceWork) -> tuple[int, float]:
    """Of a stretch into two pieces, among the times from `low` to `high`, and their squares."""
    least = math.inf
    cut = low
    for t in range(low, high):
        cost = _squares(start, t, work.sums) + _squares(t, stop, work.sums)
        if cost < least and not math.isnan(values[t]):
            least = cost
            cut = t
    return cut, least


@helper
def _refine(values: Floats, pieces: int, work: PieceWork, out: Records) -> None:
    """Move each cut to its best time between its neighbours."""
    for j in range(1, pieces):
        start = out[j - 1].start
        out[j].start = out[j - 1].stop = _best_cut(values, start, out[j].stop, start, out[j].stop, work)[0]


@helper
def _merge(values: Floats, pieces: int, penalty: float, work: PieceWork, out: Records) -> int:
    """A jump between two places of the grid takes two cuts to frame. Make those one where that pays, and recount."""
    kept = 0
    for j in range(1, pieces - 1):
        start = out[kept].start
        stop = out[j + 1].stop
        apart = _squares(start, out[j].start, work.sums) + _squares(out[j].start, out[j].stop, work.sums)
        apart += _squares(out[j].stop, stop, work.sums)
        cut, joined = _best_cut(values, start, stop, out[j].start, out[j].stop + 1, work)
        if joined - apart < penalty:
            out[kept].stop = out[j + 1].start = cut
        else:
            kept += 1
            out[kept] = out[j]
    kept += pieces > 1
    out[kept] = out[pieces - 1]
    return kept + 1


@helper
def _fit_line(values: Floats, piece: Record) -> float:
    """Write a piece's line, and return its squares. The running sums would lose digits far along a long series."""
    size = times = time_squares = total = products = squares = 0.0
    first = values[piece.start]
    for t in range(piece.stop - piece.start):
        value = values[piece.start + t] - first
        if not math.isnan(value):
            size += 1
            times += t
            time_squares += float(t) * t
            total += value
            products += t * value
            squares += value * value
    moment = products - times * total / size
    piece.slope = moment / (time_squares - times * times / size)
    piece.level = first + (total - piece.slope * times) / size
    return float(squares - total * total / size - moment * piece.slope)


@helper
def find_pieces(values: Floats, count: int, wanted: int, work: PieceWork, out: Records) -> int:
    """Write so many `wanted` pieces of a centred series, or for 0 as many as pay, and return their number."""
    _accumulate(values, count, work.sums)
    last = _lay_grid(values, count, work)
    present = work.sums[count].size
    least = _LEAST_SHARE * work.sums[count].squares / present
    variance = least
    pieces = 0
    for _ in range(_MOST_PASSES):
        before = pieces
        if wanted:
            _cut_into(last, wanted, work)
        penalty = _PARAMETERS * math.log(present) * variance + 1e-300
        pieces = wanted if wanted else _cut_at_penalty(last, penalty, work)
        _trace(last, pieces, (last + 1) * (wanted > 0), work, out)
        if last < present:
            _refine(values, pieces, work, out)
            pieces = pieces if wanted else _merge(values, pieces, penalty, work, out)
        squares = 0.0
        for j in range(pieces):
            squares += _fit_line(values, out[j])
        variance = squares / max(present - _PARAMETERS * pieces + 1, 1.0)
        if wanted or pieces == before or variance <= least:
            break
    return pieces


@loop
def piece_rows(values: Floats, series: Records, wanted: int, work: PieceWork, counts: Integers, out: Records) -> None:
    """`find_pieces` for each row."""
    for row in range(len(series)):
        counts[row] = 0
        if usable(series[row].status):
            counts[row] = find_pieces(values[row], series[row].length, wanted, work, out[row])
