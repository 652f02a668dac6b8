"""Spikes and innovation outliers.

A spike is a value or two that the series leaves at once: its size is its distance from the median of five. An
innovation outlier passes through the noise's filter. Either costs the rho of `penalties`.
"""

import math
from typing import Any

from kernels_jit.mean.model.filtering import take_innovations
from kernels_jit.mean.model.penalties import loss, losses, outlier_threshold, squares_at
from kernels_jit.mean.model.residuals import add_spikes
from kernels_jit.mean.model.state import LEAD, Model, count_before
from kernels_jit.mean.records import SHOCK, SHORTEST_LEVEL, SLOPE
from kernels_jit.primitives.series import copy, dot, fill, seal
from kernels_jit.records import HUGE, TINY, Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    above,
    head,
    load,
    magnitude,
    maximum,
    minimum,
    splat,
    store,
    total,
    trailing_zeros,
)

_BESIDE_A_JUMP = 0.52  # of the increments' variance: that of the distances from a median that straddles a jump
_STANDS_OUT = 0.7  # of the change across it: the first values of a shock overshoot what follows by less
_PREFERENCE = 0.5  # of the threshold, in favour of a spike: in white noise the two kinds cost the same
_PLAINLY = 0.02  # of the squares: spikes that leave less pay, even if the rest of the fit is still far off
_WIDEST_STRIDE = 4  # between the five values, which lets a run of eight be spikes
_VALUES_PER_STRIDE = 20  # so that a median of strides is still local
_MOST_SHRUNK = 1.2  # how far the scales may be too large before the kurtosis stops allowing for it


@helper
def median_of_five(value: Any, others: Floats, t: int, stride: int) -> Any:
    """Of a value and two others on each side of time t. The least and the greatest of those four cannot be it."""
    first = load(others, t - 2 * stride)
    second = load(others, t - stride)
    third = load(others, t + stride)
    fourth = load(others, t + 2 * stride)
    low = maximum(minimum(first, second), minimum(third, fourth))
    high = minimum(maximum(first, second), maximum(third, fourth))
    return maximum(minimum(low, high), minimum(maximum(low, high), value))


@helper
def _is_beside_bend(t: int, model: Model) -> bool:
    """While a kink or a shock is not yet right, the values there would pass for spikes, and hide that."""
    for j in range(count_before(t - SHORTEST_LEVEL, model.events, model.state.events), model.state.events):
        if model.events[j].position > t + SHORTEST_LEVEL:
            break
        if SLOPE <= model.events[j].kind <= SHOCK:
            return True
    return False


@helper
def _cost_of_run(first: int, last: int, information: float, taps: Floats, model: Model) -> tuple[float, float]:
    """That of some spikes in a row, and by how much the innovations would cost more without them.

    The `taps` begin at place LANES, between zeros.
    """
    spikes = model.spikes
    order = model.noise.order
    start = spikes[first].position
    length = min(last - first + order, model.state.count - start)
    cost = 0.0
    for j in range(first, last):
        cost += loss(spikes[j].size ** 2 * model.weights[spikes[j].position] * information, model)
    surplus = lacking = splat(0.0)
    for t in range(0, length, LANES):
        raw = cleaned = head(load(model.innovations, start + t), length - t)
        for j in range(max(t - order, 0), min(t + LANES, last - first)):
            raw += head(load(taps, LANES + t - j), length - t) * spikes[first + j].size
        weights = load(model.weights, start + t)
        surplus += losses(raw * raw * weights, model) - losses(cleaned * cleaned * weights, model)
        lacking += cleaned * cleaned - raw * raw * _PLAINLY
    return cost, cost if total(lacking) < 0 else total(surplus)


@helper
def _keep_paying(information: float, model: Model) -> float:
    """Give back the runs of spikes that innovation outliers describe better, and return the cost of the others."""
    state = model.state
    spikes = model.spikes
    taps = model.spare
    fill(taps, LANES, 0.0)
    copy(model.noise.taps[:], model.noise.order + 1, taps[LANES:])
    seal(taps, LANES + model.noise.order + 1)
    costs = 0.0
    kept = first = 0
    while first < state.spikes:
        last = first + 1
        while last < state.spikes and spikes[last].position == spikes[last - 1].position + 1:
            last += 1
        cost, surplus = _cost_of_run(first, last, information, taps, model)
        pays = cost - surplus < _PREFERENCE * state.threshold
        costs += cost * pays
        for j in range(first, last):
            spikes[kept] = spikes[j]
            kept += pays
            if not pays:
                t = spikes[j].position
                model.residuals[t] += spikes[j].size
                for lag in range(min(model.noise.order + 1, state.count - t)):
                    model.innovations[t + lag] += spikes[j].size * model.noise.taps[lag]
        first = last
    if state.missing and kept < state.spikes:
        take_innovations(model)
    state.spikes = kept
    return costs


@helper
def _is_sudden(t: int, size: float, reach: int, model: Model) -> bool:
    """Whether a value that is far from its neighbours surprised the noise's model too, and left no lasting change."""
    state = model.state
    others = model.led_residuals
    surprise = 0.0
    last = t + (t < reach)  # a later surprise may be a jump, but the first values have no forecast to surprise
    for time in range(max(t + 2 - reach, 0), last + 1):
        surprise = max(surprise, model.innovations[time] ** 2 * model.weights[time])
    across = others[LEAD + t + reach] - others[LEAD + t - reach]
    if not reach <= t < state.count - reach:  # only one side tells whether the series is on its way somewhere
        way = 1 if t < reach else -1
        across = others[LEAD + t + way * reach] - others[LEAD + t + 3 * way * reach]
        across *= 8 if t == 0 or t == state.count - 1 else 4  # a quick decay has slowed that much by then
    return bool(surprise > state.threshold and abs(size) >= _STANDS_OUT * abs(across))


@helper
def _own_distance(model: Model) -> float:
    """About the squared distance from the median that the noise has by itself, over s_t^2. Smooth noise has much."""
    noise = model.noise
    increments = 2 / (1 + noise.reflections[1]) if noise.order else 2.0
    for j in range(2, noise.order + 1):
        increments /= 1 - noise.reflections[j] ** 2
    return float(_BESIDE_A_JUMP * increments)


@helper
def stride_of_medians(model: Model) -> int:
    """The more spikes there are, the longer a run of them can be and still cost less than two steps."""
    state = model.state
    stride = int(state.penalty / (2 * math.log(state.count / (1 + state.spikes))) + 0.25)
    return int(max(min(stride, _WIDEST_STRIDE, state.count // _VALUES_PER_STRIDE), 1))


@helper
def _find_spikes(model: Model) -> float:
    """Judge every value afresh, move the spikes out of the residuals, and return their cost."""
    state = model.state
    count = state.count
    stride = stride_of_medians(model)
    others = model.led_residuals
    for k in range(1, 2 * stride + 1):
        others[LEAD - k] = others[LEAD + k + 1]
        others[LEAD + count - 1 + k] = others[LEAD + count - 2 - k]
    former = model.spare
    distances = model.curve
    fill(former, count, 0.0)
    add_spikes(1.0, 0, count, model, former)
    information = dot(model.noise.taps[:], model.noise.taps[:], model.noise.order + 1)
    least = state.threshold * max(1 / information, _own_distance(model))
    cost = 0.0
    had_spikes = state.spikes > 0
    state.spikes = 0
    until = 2 * stride  # a spike is among the first values, was one before, or comes soon after an outlier
    for start in range(0, count, LANES):
        if above(squares_at(start, model) + magnitude(load(former, start)) * HUGE, state.threshold, LANES):
            until = start + LANES + 2 * stride
        elif start >= until:
            continue
        raw = load(model.residuals, start) + load(former, start)
        distance = raw - median_of_five(raw, others, LEAD + start, stride)
        lanes = above(distance * distance * load(model.weights, start), least, count - start)
        store(distances, 0, distance)
        while lanes and state.spikes < len(model.spikes):
            t = start + trailing_zeros(lanes)
            lanes &= lanes - 1
            size = distances[t - start]
            known = former[t] != 0
            settled = known and (t == 0 or t == count - 1)  # a decay that is fitted later must not take it up
            if settled or ((known or _is_sudden(t, size, 2 * stride, model)) and not _is_beside_bend(t, model)):
                model.spikes[state.spikes].position = t
                model.spikes[state.spikes].size = size
                state.spikes += 1
    state.cramped |= state.spikes == len(model.spikes)
    fill(others, LEAD, 0.0)
    seal(model.residuals, count)
    if had_spikes or state.spikes:
        add_spikes(-1.0, 0, count, model, model.residuals)
        if had_spikes:
            for t in range(0, count, LANES):
                store(model.residuals, t, load(model.residuals, t) + load(former, t))
        take_innovations(model)
        cost = _keep_paying(information, model)
    return cost


@helper
def _sum_losses(model: Model) -> float:
    """Return the sum of rho, and write the count of the outliers and the excess kurtosis.

    The more outliers there are, the less surprising is another, so the threshold goes by the last count.
    """
    state = model.state
    state.threshold = outlier_threshold(state.outliers + state.spikes, state.count, model)
    threshold = state.threshold
    cost = 0.0
    found = state.jumps = 0
    last = -LEAD
    second = fourth = splat(0.0)
    for t in range(0, state.count, LANES):
        squares = squares_at(t, model)
        clipped = minimum(squares, threshold)
        second += clipped
        fourth += clipped * clipped
        lanes = above(squares, threshold, LANES)
        while lanes:
            time = t + trailing_zeros(lanes)
            lanes &= lanes - 1
            cost += loss(model.innovations[time] ** 2 * model.weights[time], model) - threshold
            found += 1
            state.jumps += time > last + SHORTEST_LEVEL
            last = time
    state.outliers = found
    present = state.count - state.missing
    kurtosis = total(fourth) / max(total(second), TINY) * min(present / max(total(second), TINY), _MOST_SHRUNK)
    state.excess = model.tuning.tail_weight * max(kurtosis - 3 - math.sqrt(24 / present), 0.0)
    return float(cost + total(second))


@helper
def fit_outliers(model: Model) -> float:
    """Find the spikes and the innovation outliers. Returns the spikes' cost plus the sum of rho."""
    state = model.state
    if state.spikes == 0:
        state.outliers = 0
        cost = _sum_losses(model)
        if state.outliers == 0:
            return cost
    surprises = state.outliers + state.spikes
    state.threshold = outlier_threshold(surprises, state.count, model)
    cost = _find_spikes(model)
    state.outliers = max(surprises - state.spikes, 0)
    return cost + _sum_losses(model)
