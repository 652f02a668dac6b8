"""The scale s_t of the innovations: constant between a few changes.

A change of scale is a step in the logarithms of sums of four squared innovations, where outliers do little harm. It is
judged against the spread that those logarithms have, so heavy tails make no false changes. Within a regime s^2 is the
mean of the squares that are no outliers, less the square of the innovations' own mean.
"""

import math

from kernels_jit.mean.model.cuts import Cuts, find_cut, split, start_cutting
from kernels_jit.mean.model.filtering import weigh_gaps
from kernels_jit.mean.model.penalties import outlier_threshold, squares_at
from kernels_jit.mean.model.state import Model, regime_end
from kernels_jit.primitives.series import accumulate, fill, seal, squared_increments
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import rough_logarithm
from kernels_jit.runtime.simd import (
    LANES,
    above,
    bit_count,
    head,
    largest,
    load,
    maximum,
    minimum,
    pair_sums,
    splat,
    store,
    total,
    where_greater,
)

_BLOCK = 4  # squares in a sum: the logarithm of one alone would lose 60% of their information
_SHORTEST = 3  # blocks; fewer tell too little of a variance
_LEAST_SPREAD = 0.5  # of those logarithms, whose variance is 0.64 for normal noise
_CLIPPED = 2.0  # standard deviations, so that no outlier moves a regime's mean
_BY_CHANCE = 2.0  # times its variance, that the square of that mean may be
_BRIEF = 24  # values
_SMOOTH = 0.3  # half of von Neumann's ratio: twelve independent values have less about once in 500
_LEAST_OWN = 1 / 8  # of a regime's mean square, that is its variance
_SETTLED = 1.1  # trimming ends when a pass finds no more than so many times the outliers


@helper
def _take_squares(model: Model, out: Floats) -> int:
    """Write the weighted squares of the innovations that are present, end to end, and return their number."""
    count = model.state.count
    for t in range(0, count, LANES):
        store(out, t, squares_at(t, model))
    present = model.gaps[0] if model.state.missing else count
    for t in range(present, count):
        out[present] = out[t]
        present += model.weights[t] > 0
    fill(out[present:], _BLOCK * LANES, 0.0)
    return int(present)


@helper
def _core_variance(squares: Floats, count: int, model: Model) -> float:
    """The mean of the squares that are no outliers by that mean. Each pass sheds the largest that are left."""
    whole = count - count % LANES
    sums = peaks = tail = head(load(squares, whole), count - whole)
    for t in range(0, whole, LANES):
        sums += load(squares, t)
        peaks = maximum(peaks, load(squares, t))
    outliers = 0
    while True:
        variance = max(total(sums) / (count - outliers), model.state.floor)
        bound = variance * outlier_threshold(outliers, count, model)
        if not largest(peaks) > bound:
            return float(variance)
        sums = where_greater(tail, bound, 0.0, tail)
        found = bit_count(above(tail, bound, LANES))
        for t in range(0, whole, LANES):
            sums += where_greater(load(squares, t), bound, 0.0, load(squares, t))
            found += bit_count(above(load(squares, t), bound, LANES))
        if found <= outliers * _SETTLED or 4 * found > count:
            return float(variance)
        outliers = found


@helper
def _around_own_mean(variance: float, start: int, stop: int, model: Model) -> float:
    """A brief level would otherwise pass for a loud stretch, within which it is no longer a surprise."""
    bound = _CLIPPED * math.sqrt(variance)
    sums = splat(0.0)
    for t in range(start, stop, LANES):
        sums += head(maximum(minimum(load(model.innovations, t), bound), -bound), stop - t)
    size = stop - start
    surplus = max((total(sums) / size) ** 2 - _BY_CHANCE * variance / size, 0.0)
    if size <= _BRIEF:  # the level may fill only a part of it, as no regime can be shorter
        rough = squared_increments(model.innovations[start:], size) / (2 * size)
        surplus = max(surplus, variance - rough) if rough < _SMOOTH * variance else surplus
    return float(max(variance - surplus, variance * _LEAST_OWN))


@helper
def _cut_regimes(squares: Floats, blocks: int, penalty: float, model: Model, cuts: Cuts) -> None:
    """Leave the regimes as pieces of the blocks."""
    logs = cuts.sums
    for b in range(0, blocks, LANES):
        t = _BLOCK * b
        early = pair_sums(load(squares, t), load(squares, t + LANES))
        late = pair_sums(load(squares, t + 2 * LANES), load(squares, t + 3 * LANES))
        store(logs, b, rough_logarithm(pair_sums(early, late) + _BLOCK * model.state.floor))
    seal(logs, blocks)
    threshold = penalty * max(squared_increments(logs, blocks) / (2 * blocks), _LEAST_SPREAD)
    accumulate(logs, blocks, logs)
    start_cutting(blocks, _SHORTEST, False, cuts)
    place = 0
    while place < cuts.state.pieces < len(model.regimes):
        if cuts.pieces[place].gain > threshold:
            split(cuts.pieces[place], cuts)
        else:
            place += 1
    model.state.cramped |= cuts.state.pieces == len(model.regimes)
    # Each cut is made again between its neighbours, as an early one was made without them.
    piece = cuts.pieces[0]
    while piece.next:
        later = cuts.pieces[piece.next]
        piece.stop = later.stop
        find_cut(piece, cuts)
        if piece.gain > threshold:
            piece.stop = later.start = piece.cut
            piece = later
        else:
            piece.next = later.next


@helper
def apply_scales(model: Model) -> None:
    """Turn what `weigh_gaps` has written to the weights into the weights."""
    for j in range(model.state.regimes):
        stop = regime_end(j, model)
        change = splat(model.regimes[j].precision)
        for t in range(model.regimes[j].position, stop, LANES):
            weights = load(model.weights, t)
            if t + LANES > stop:
                change = head(change, stop - t) + (1.0 - head(splat(1.0), stop - t))
            store(model.weights, t, weights * change)


@helper
def fit_scales(model: Model, cuts: Cuts) -> float:
    """Write the regimes and the weights. Returns the sum of log s_t^2, the changes' penalties and what the gaps add."""
    state = model.state
    cost = weigh_gaps(model, model.weights)
    squares = model.curve
    present = _take_squares(model, squares)
    penalty = state.penalty + model.tuning.variance_surcharge
    _cut_regimes(squares, present // _BLOCK, penalty, model, cuts)
    state.regimes = start = first = passed = 0
    piece = cuts.pieces[0]
    while start < present:
        stop = piece.stop * _BLOCK if piece.next else present
        while passed < state.missing and model.gaps[passed] <= stop + passed:
            passed += 1
        variance = _core_variance(squares[start:], stop - start, model)
        if state.steps and stop - start < present:
            variance = _around_own_mean(variance, first, stop + passed, model)
        model.regimes[state.regimes].position = first
        model.regimes[state.regimes].precision = 1 / variance
        state.regimes += 1
        cost += (stop - start) * math.log(variance)
        start = stop
        first = stop + passed
        piece = cuts.pieces[piece.next]
    apply_scales(model)
    return float(cost + penalty * (state.regimes - 1))
