"""Spikes and wild innovations.

A spike is a value or two that the series leaves at once: its size is its distance from the median of five. A wild
innovation passes through the noise's filter. With q its square over s_t^2, and c the threshold, either costs

    rho(q) = c + k log(q / c),

which is the tail of Student's law, and a wild innovation has the weight rho'(q) = k / q in the regression.
"""

import math
from typing import Any

from kernels_jit.mean.gaps import take_innovations
from kernels_jit.mean.model import LEAD, Model
from kernels_jit.mean.scales import wildness
from kernels_jit.primitives.series import copy, dot, seal
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import rough_logarithm
from kernels_jit.runtime.simd import (
    LANES,
    above,
    bit_count,
    head,
    load,
    magnitude,
    maximum,
    minimum,
    root,
    splat,
    store,
    total,
    trailing_zeros,
    where_below,
)

_BESIDE_A_JUMP = 0.9  # of a usual increment: the spread of the distances from the median, where that straddles a jump
_STANDS_OUT = 0.7  # of the change across it: the first values of a shock overshoot what follows by less


@helper
def loss(square: float, model: Model, tuning: Record) -> float:
    """rho."""
    threshold = model.state.wildness
    return square if square <= threshold else float(threshold + tuning.wild_tail * math.log(square / threshold))


@helper
def _squares(t: int, model: Model) -> Any:
    return load(model.innovations, t) * load(model.innovations, t) * load(model.shares, t) * load(model.precisions, t)


@helper
def _set_threshold(model: Model, tuning: Record) -> None:
    """The more outliers there are, the less surprising is another."""
    state = model.state
    state.wild = 0
    for _ in range(2):
        state.wildness = wildness(state.wild + state.spikes, state.count, tuning)
        state.wild = 0
        for t in range(0, state.count, LANES):
            state.wild += bit_count(above(_squares(t, model), state.wildness, LANES))
        if state.wild == 0:
            return


@helper
def _median_of_five(value: Any, others: Floats, t: int, stride: int) -> Any:
    """Of a value and two others on each side of time t. The least and the greatest of those four cannot be it."""
    first = load(others, t - 2 * stride)
    second = load(others, t - stride)
    third = load(others, t + stride)
    fourth = load(others, t + 2 * stride)
    low = maximum(minimum(first, second), minimum(third, fourth))
    high = minimum(maximum(first, second), maximum(third, fourth))
    return maximum(minimum(low, high), minimum(maximum(low, high), value))


@helper
def _suits_filter(t: int, size: float, model: Model) -> bool:
    """Whether the innovations echo a spike as the filter would, but for what a second spike beside it could undo."""
    gain = 0.0
    for lag in range(min(model.noise.order + 1, model.state.count - t)):
        tap = model.noise.taps[lag]
        gain += size * tap * (2 * (model.innovations[t + lag] + tap * model.spikes[t]) - size * tap)
    return bool(gain > -2 * size * size)


@helper
def _is_spike(t: int, size: float, reach: int, model: Model) -> bool:
    """Whether a value that is far from its neighbours surprised the noise's model too, and left no lasting change."""
    state = model.state
    surprise = 0.0
    last = t + (t < reach)  # a later surprise may be a jump, but the first values have no forecast to surprise
    for time in range(max(t + 2 - reach, 0), last + 1):
        surprise = max(surprise, model.innovations[time] ** 2 * model.shares[time] * model.precisions[time])
    across = model.curve[LEAD + t + reach] - model.curve[LEAD + t - reach]
    if not reach <= t < state.count - reach:  # only one side tells whether the series is on its way somewhere
        way = 1 if t < reach else -1
        across = model.curve[LEAD + t + way * reach] - model.curve[LEAD + t + 3 * way * reach]
        across *= 8 if t == 0 or t == state.count - 1 else 4  # a quick decay has slowed that much by then
    lasting = abs(size) < _STANDS_OUT * abs(across)
    stands_out = model.spikes[t] != 0 or (surprise > state.wildness and not lasting)
    return bool(model.shares[t] > 0 and stands_out and _suits_filter(t, size, model))


@helper
def _own_distance(model: Model) -> float:
    """About the squared distance from the median that the noise has by itself, over s_t^2. Smooth noise has much."""
    count = model.state.count
    moves = splat(0.0)
    for t in range(1, count, LANES):
        move = load(model.residuals, t) - load(model.residuals, t - 1)
        moves += head(magnitude(move) * root(load(model.precisions, t)), count - t)
    return float((_BESIDE_A_JUMP * total(moves) / count) ** 2)


@helper
def _find_spikes(model: Model, tuning: Record) -> float:
    """Judge every value afresh, move the spikes out of the residuals, and return their cost.

    The more spikes there are, the longer a run of them can be and still cost less than two steps.
    """
    state = model.state
    count = state.count
    stride = min(int(state.price / (2 * math.log(count / (1 + state.spikes))) + 0.25), 4, count // 20)
    stride = max(stride, 1)
    others = model.curve
    copy(model.residuals, count, others[LEAD:])
    for k in range(1, 2 * stride + 1):
        others[LEAD - k] = others[LEAD + k + 1]
        others[LEAD + count - 1 + k] = others[LEAD + count - 2 - k]
    information = dot(model.noise.taps[:], model.noise.taps[:], model.noise.order + 1)
    least = state.wildness * max(1 / information, _own_distance(model))
    cost = 0.0
    state.spikes = 0
    sizes = model.spare
    distances = model.spare[LANES:]
    for start in range(0, count, LANES):
        raw = load(model.residuals, start) + load(model.spikes, start)
        distance = raw - _median_of_five(raw, others, LEAD + start, stride)
        lanes = above(distance * distance * load(model.precisions, start), least, count - start)
        store(sizes, 0, splat(0.0))
        store(distances, 0, distance)
        while lanes:
            lane = trailing_zeros(lanes)
            lanes &= lanes - 1
            if _is_spike(start + lane, distances[lane], 2 * stride, model):
                sizes[lane] = distances[lane]
                cost += loss(sizes[lane] ** 2 * model.precisions[start + lane] * information, model, tuning)
                state.spikes += 1
        store(model.residuals, start, raw - load(sizes, 0))
        store(model.spikes, start, load(sizes, 0))
    seal(model.residuals, count)
    return cost


@helper
def fit_outliers(model: Model, tuning: Record) -> float:
    """Find the spikes, and write the weights. Returns the sum of rho, and what the gaps add."""
    state = model.state
    cost = 0.0
    _set_threshold(model, tuning)
    if state.wild + state.spikes:
        cost = _find_spikes(model, tuning)
        take_innovations(model)
        _set_threshold(model, tuning)
    costs = second = fourth = splat(0.0)
    for t in range(0, state.count, LANES):
        squares = _squares(t, model)
        shares = load(model.shares, t)
        costs += where_below(squares, state.wildness)
        clipped = minimum(squares, state.wildness)
        second += clipped
        fourth += clipped * clipped
        if above(1.0 - shares, 0.0, state.count - t):
            costs -= head((rough_logarithm(shares + 1e-300) - 0.03) * minimum(1.0, shares * 1e300), state.count - t)
        store(model.weights, t, shares * load(model.precisions, t))
        lanes = above(squares, state.wildness, LANES)
        while lanes:
            time = t + trailing_zeros(lanes)
            lanes &= lanes - 1
            square = model.innovations[time] ** 2 * model.weights[time]
            cost += loss(square, model, tuning)
            model.weights[time] *= tuning.wild_tail / square
    seal(model.weights, state.count)
    present = state.count - state.missing
    kurtosis = total(fourth) * present / max(total(second) ** 2, 1e-300)
    state.excess = tuning.tail_weight * max(kurtosis - 3 - math.sqrt(24 / present), 0.0)
    return float(cost + total(costs))
