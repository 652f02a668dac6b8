"""The scale s_t of the innovations: constant between a few changes.

A change of scale is a step in the logarithm of a running mean of the squared innovations, where outliers do little
harm. It is judged against the spread that those logarithms have, so heavy tails make no false changes. Within a regime
s^2 is the mean of the squares that are not wild, less the square of the innovations' own mean.
"""

import math

from kernels_jit.mean.cuts import MOST_CUTS, Cuts, add_piece, best_piece, find_cut, split, start_cutting
from kernels_jit.mean.model import Model
from kernels_jit.primitives.series import fill, seal
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import rough_logarithm
from kernels_jit.runtime.simd import (
    LANES,
    above,
    bit_count,
    head,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where_below,
)

SHORTEST_REGIME = 12  # values; fewer tell too little of a variance
_WINDOW = 4  # squares in the running mean: the logarithm of one alone would lose 60% of their information
_CLIPPED = 2.0  # standard deviations, so that no outlier moves a regime's mean
_BY_CHANCE = 2.0  # times its variance, that the square of that mean may be


@helper
def take_squares(model: Model, out: Floats) -> int:
    """Write the weighted squares of the innovations that are present, end to end, and return their number."""
    count = model.state.count
    for t in range(0, count, LANES):
        store(out, t, load(model.innovations, t) * load(model.innovations, t) * load(model.shares, t))
    present = model.gaps[0] if model.state.missing else count
    for t in range(present, count):
        out[present] = out[t]
        present += model.shares[t] > 0
    seal(out, present)
    return int(present)


@helper
def wildness(wild: int, count: int, tuning: Record) -> float:
    """The price of a wild value among so many, which is the square at which it pays."""
    return float(tuning.wild_price + 2 * math.log(count / (1 + wild)))


@helper
def _core_variance(squares: Floats, count: int, floor: float, tuning: Record) -> float:
    """The mean of the squares that are not wild by that mean. Each pass sheds the wildest that are left."""
    bound = variance = math.inf
    wild = -1
    while True:
        sums = splat(0.0)
        found = 0
        for t in range(0, count, LANES):
            sums += where_below(head(load(squares, t), count - t), bound)
            found += bit_count(above(load(squares, t), bound, count - t))
        if found <= wild * 1.1 or 4 * found > count:
            return variance
        wild = found
        variance = max(total(sums) / (count - wild), floor)
        bound = variance * wildness(wild, count, tuning)


@helper
def _around_own_mean(variance: float, start: int, stop: int, model: Model) -> float:
    """A brief level would otherwise pass for a loud stretch, within which it is no longer a surprise."""
    bound = _CLIPPED * math.sqrt(variance)
    sums = splat(0.0)
    for t in range(start, stop, LANES):
        sums += head(maximum(minimum(load(model.innovations, t), bound), -bound), stop - t)
    size = stop - start
    return float(max(variance - max((total(sums) / size) ** 2 - _BY_CHANCE * variance / size, 0.0), variance / 8))


@helper
def _cut_regimes(squares: Floats, present: int, price: float, model: Model, cuts: Cuts) -> None:
    """Leave the regimes as the pieces of `cuts`, which start half a window early."""
    logs = model.spare
    size = present - _WINDOW + 1
    for t in range(0, size, LANES):
        sums = load(squares, t) + load(squares, t + 1) + load(squares, t + 2) + load(squares, t + 3)
        store(logs, t, rough_logarithm(sums + _WINDOW * model.state.floor))
    seal(logs, size)
    spread = splat(0.0)
    for t in range(0, size - _WINDOW, LANES):
        change = head(load(logs, t + _WINDOW) - load(logs, t), size - _WINDOW - t)
        spread += change * change
    threshold = price * _WINDOW * max(total(spread) / (2 * size), 2 / _WINDOW)
    start_cutting(logs, size, SHORTEST_REGIME, False, cuts)
    add_piece(0, size, cuts)
    while best_piece(cuts).gain > threshold and cuts.state.pieces < MOST_CUTS:
        split(best_piece(cuts), cuts)
    _recut(threshold, cuts)


@helper
def _recut(threshold: float, cuts: Cuts) -> None:
    """Sort the pieces, and make each cut again between its neighbours, as an early one was made without them."""
    pieces = cuts.pieces
    size = cuts.state.pieces
    for j in range(1, size):
        for later in range(j, size):
            if pieces[later].start == pieces[j - 1].stop:
                pieces[size] = pieces[later]
                pieces[later] = pieces[j]
                pieces[j] = pieces[size]
    cuts.state.pieces = 1
    for j in range(1, size):
        both = pieces[cuts.state.pieces - 1]
        both.stop = pieces[j].stop
        find_cut(both, cuts)
        if both.gain > threshold:
            split(both, cuts)


@helper
def time_of(rank: int, model: Model) -> int:
    """The time of the value that has so many before it."""
    place = 0
    while place < model.state.missing and model.gaps[place] <= rank + place:
        place += 1
    return rank + place


@helper
def fit_scales(model: Model, tuning: Record, cuts: Cuts) -> float:
    """Write the `precisions`, given the innovations and the gaps' weights. Returns the sum of log s_t^2 and prices."""
    state = model.state
    squares = model.curve
    present = take_squares(model, squares)
    price = state.price + tuning.variance_surcharge
    _cut_regimes(squares, present, price, model, cuts)
    state.regimes = cuts.state.pieces
    cost = price * (state.regimes - 1)
    start = 0
    for j in range(state.regimes):
        stop = cuts.pieces[j].stop + _WINDOW // 2 if j < state.regimes - 1 else present
        variance = _core_variance(squares[start:], stop - start, state.floor, tuning)
        first = time_of(start, model)
        last = time_of(stop, model)
        if state.steps and state.regimes > 1:
            variance = _around_own_mean(variance, first, last, model)
        fill(model.precisions[first:], last - first + LANES, 1 / variance)
        cost += (stop - start) * math.log(variance)
        start = stop
    return float(cost)
