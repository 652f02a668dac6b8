"""Steps in the mean, found and fitted by generalised least squares under the autoregression.

A whitening filter a has |a(z)|^2 = a(1)^2 + |1 - z|^2 b(z). A step therefore scores `level` = a(1)^2 times the
residuals' tail sum, plus their first differences filtered with `spike` = b; no matrix of length n is needed.
"""

import math

from kernels_jit.compiler import helper
from kernels_jit.records import MAX_AR_ORDER, Floats, Record
from kernels_jit.series import seal
from kernels_jit.simd import (
    LANES,
    head,
    lane_numbers,
    largest,
    last_lane,
    load,
    maximum,
    running_sum,
    splat,
    store,
)

SHORTEST_SEGMENT = 3  # anything briefer is an outlier, which belongs to the noise
_STRETCH = 128  # times whose gains are compared at once
_MARGIN = MAX_AR_ORDER + 1


@helper
def split_filter(state: Record) -> None:
    """Set `level` and `spike` from the fitted filter."""
    taps, order = state.filter, state.fitted_order
    slope = height = 0.0
    state.spike[order] = 0.0
    for k in range(order, 0, -1):
        for j in range(order + 1 - k):
            slope += taps[j] * taps[j + k]
        height -= slope
        state.spike[k - 1] = height
    gain = 0.0
    for j in range(order + 1):
        gain += taps[j]
    state.level = gain * gain


@helper
def _spike_at(state: Record, distance: int) -> float:
    return float(state.spike[min(abs(distance), state.fitted_order)])


@helper
def tail_sums(residuals: Floats, count: int, out: Floats) -> None:
    """Write the sums from each time on of residuals that sum to zero."""
    carried = splat(0.0)
    for t in range(0, count, LANES):
        values = load(residuals, t)
        sums = running_sum(values)
        store(out, t, values - sums - carried)
        carried += last_lane(sums)
    out[count] = 0.0


@helper
def add_spikes(residuals: Floats, level: float, scores: Floats, spare: Floats, state: Record) -> None:
    """Turn tail sums into the score of a step at each time."""
    count, order, spike = state.count, state.fitted_order, state.spike
    for t in range(0, order + 1, LANES):
        store(spare, _MARGIN - order + t, splat(0.0))
    for t in range(1, count, LANES):
        store(spare, _MARGIN + t, load(residuals, t) - load(residuals, t - 1))
    for t in range(0, order + LANES, LANES):
        store(spare, _MARGIN + count + t, splat(0.0))
    for t in range(0, count, LANES):
        score = load(scores, t) * level + load(spare, _MARGIN + t) * spike[0]
        for j in range(1, order):
            score += (load(spare, _MARGIN + t + j) + load(spare, _MARGIN + t - j)) * spike[j]
        store(scores, t, score)


@helper
def strongest_step(scores: Floats, level: float, gains: Floats, state: Record) -> tuple[int, float]:
    """The position at which a new step lowers the whitened sum of squares most, and by how much."""
    count = state.count
    # What the polynomial leaves of a step's norm: a parabola close to sqrt(t (n - t)) / (pi (degree + 1)).
    width = count / (2 * math.pi * (state.degree + 1))
    curvature = 2.6 * width / count / count
    start, best, left, spike = 0, 0.0, 0, state.spike[0]
    for segment in range(state.jumps + 1):
        right = state.positions[segment] if segment < state.jumps else count
        stop, inverse = right - SHORTEST_SEGMENT + 1, 1 / (right - left)
        for stretch in range(left + SHORTEST_SEGMENT, stop, _STRETCH):
            peak, time = splat(0.0), lane_numbers() + stretch
            for t in range(stretch, min(stretch + _STRETCH, stop), LANES):
                beside = (time - left) * (time - right) * inverse
                norm = spike - maximum(time * (time - count) * curvature - 0.35 * width, beside) * level
                score = load(scores, t)
                score = score * score / maximum(splat(1.0), norm)
                store(gains, t, score)
                peak = maximum(peak, score if t + LANES <= stop else head(score, stop - t))
                time += LANES
            if largest(peak) > best:
                best, start = largest(peak), stretch
                while gains[start] != best:
                    start += 1
        left = right
    return start, best


@helper
def insert_step(state: Record, position: int) -> None:
    """Add a step of height zero, keeping the positions in order."""
    place = state.jumps
    while place > 0 and state.positions[place - 1] > position:
        state.positions[place], state.heights[place] = state.positions[place - 1], state.heights[place - 1]
        place -= 1
    state.positions[place], state.heights[place] = position, 0.0
    state.jumps += 1


@helper
def delete_step(state: Record, place: int) -> None:
    """Drop a step."""
    state.jumps -= 1
    for j in range(place, state.jumps):
        state.positions[j], state.heights[j] = state.positions[j + 1], state.heights[j + 1]


@helper
def subtract_steps(values: Floats, state: Record, out: Floats) -> None:
    """Write the series without its steps."""
    left, level = 0, 0.0
    for segment in range(state.jumps + 1):
        right = state.positions[segment] if segment < state.jumps else state.count
        for t in range(left, right, LANES):
            store(out, t, load(values, t) - level)
        level += state.heights[segment] if segment < state.jumps else 0.0
        left = right
    seal(out, state.count)


@helper
def solve_heights(scores: Floats, state: Record) -> float:
    """Write the joint correction of the heights to `solution`, and its precisions to `strengths`; return its gain.

    `state.tails` holds the polynomial coefficients of each step.
    """
    count, jumps, positions, factor, tails = state.count, state.jumps, state.positions, state.factor, state.tails
    for i in range(jumps):
        for j in range(i + 1):
            overlap = float(count - positions[i])
            for k in range(state.degree + 1):
                overlap -= tails[i, k] * tails[j, k]
            entry = state.level * overlap + _spike_at(state, positions[i] - positions[j])
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            # The split of the filter is approximate beside a polynomial; the floor keeps the matrix definite.
            factor[i, j] = entry / factor[j, j] if j < i else math.sqrt(max(entry, 1.0))
    for j in range(jumps):  # invert the Cholesky factor in place
        factor[j, j] = 1 / factor[j, j]
        for i in range(j + 1, jumps):
            entry = 0.0
            for k in range(j, i):
                entry -= factor[i, k] * factor[k, j]
            factor[i, j] = entry / factor[i, i]
        state.solution[j] = state.strengths[j] = 0.0
    gain = 0.0
    for i in range(jumps):
        whitened = 0.0
        for j in range(i + 1):
            whitened += factor[i, j] * scores[positions[j]]
        gain += whitened * whitened
        for j in range(i + 1):
            state.solution[j] += factor[i, j] * whitened
            state.strengths[j] += factor[i, j] ** 2
    for j in range(jumps):
        state.strengths[j] = 1 / state.strengths[j]
    return gain


@helper
def move_steps(scores: Floats, state: Record) -> bool:
    """Move each step to the best position nearby for its height; return whether any moved."""
    count, positions, moved = state.count, state.positions, False
    radius = min(count // (4 * state.degree + 4), 1000)
    for j in range(state.jumps):
        old, height, best = positions[j], state.heights[j], 0.0
        left = (positions[j - 1] if j > 0 else 0) + SHORTEST_SEGMENT
        right = (positions[j + 1] if j + 1 < state.jumps else count) - SHORTEST_SEGMENT
        for t in range(max(left, old - radius), min(right, old + radius) + 1):
            distance = abs(t - old)
            norm = state.level * distance * (1 - distance * (state.degree + 1) / count)
            norm += 2 * (state.spike[0] - _spike_at(state, distance))
            gain = 2 * height * (scores[t] - scores[old]) - height * height * norm
            if gain > best:
                best, positions[j], moved = gain, t, True
    return moved
