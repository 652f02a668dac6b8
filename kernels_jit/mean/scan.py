"""Where a step would help: its score at every time under the working model, and the peaks of that.

A filter has |a|^2 = level + |1 - z|^2 b(z). A step therefore scores `level` times the residuals' tail sum, plus their
first differences filtered with b; no matrix of length n is needed.
"""

import math
from typing import Any

from kernels_jit.mean.records import SHORTEST_SEGMENT, STEP
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.primitives.series import fill
from kernels_jit.records import MAX_TAPS, Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    above,
    delayed,
    head,
    lane_numbers,
    largest,
    load,
    maximum,
    minimum,
    store,
    trailing_zeros,
)
from kernels_jit.runtime.workspace import Workspace, buffer, record

_STRETCH = 16  # times that yield at most one proposal a round
OUTLIER = 0.85  # the share of what an outlier would gain that a step must
MARK = 8


class StepWork(Workspace):
    """`steps` are the `state.jumps` fitted ones, and `columns` those with the proposals among them.

    `contrasts` are the squared differences of adjacent windows. `marks` has a step's position, or 0, for every
    `MARK` times.
    """

    state: Record = record(layout(whole="jumps columns best_jumps"))
    steps: Records = buffer(STEP)
    columns: Records = buffer(STEP)
    best: Records = buffer(STEP)
    scores: Floats = buffer()
    increments: Floats = buffer()
    contrasts: Floats = buffer()
    marks: Floats = buffer()

    def __init__(self, length: int) -> None:
        most = length // SHORTEST_SEGMENT + 1
        super().__init__(
            steps=most,
            columns=most,
            best=most,
            scores=length,
            increments=length + 2 * MAX_TAPS,
            contrasts=length,
            marks=length // MARK + 2,
        )


@helper
def lane_of(gains: Any, peak: float) -> int:
    """The first lane of a vector that holds its largest value, which is `peak` and positive."""
    return int(trailing_zeros(above(gains, peak * (1 - 1e-15), LANES)))


@helper
def spike_at(model: Record, distance: int) -> float:
    """The coefficient of b at a lag."""
    return float(model.spike[min(abs(distance), model.order)])


@helper
def score_steps(residuals: Floats, smooth: SmoothWork, work: StepWork) -> None:
    """Write the score of a step at each time, from the residuals and their running sums."""
    count, model, increments, scores = smooth.band.count, smooth.model, work.increments, work.scores
    order, spike, level = model.order, model.spike, model.level
    if order > 1:
        for start in range(0, count, LANES):
            t = max(start, 1)  # the rest are aligned
            store(increments, MAX_TAPS + t, load(residuals, t) - load(residuals, t - 1))
        increments[MAX_TAPS] = increments[MAX_TAPS + count] = 0.0
        for t in range(1, order):
            increments[MAX_TAPS - t] = -increments[MAX_TAPS + t]
            increments[MAX_TAPS + count + t] = -increments[MAX_TAPS + count - t]
    sums, first, mean = smooth.sums, spike[0], smooth.sums[count] / count
    expected = lane_numbers() * mean
    for t in range(0, count, LANES):
        if order > 1:
            score = load(increments, MAX_TAPS + t) * first
            for j in range(1, order):
                score += (load(increments, MAX_TAPS + t + j) + load(increments, MAX_TAPS + t - j)) * spike[j]
        else:
            score = (load(residuals, t) - (load(residuals, t - 1) if t else delayed(load(residuals, 0)))) * first
        store(scores, t, score + (expected - load(sums, t)) * level)
        expected += LANES * mean
    scores[0] = 0.0
    fill(scores[count:], 2 * LANES, 0.0)


@helper
def _open_norm(smooth: SmoothWork) -> float:
    """What the smooth part leaves of a step's norm, less its spike, far from other steps and the ends."""
    norm = smooth.model.level * smooth.band.count / 6
    for index in range(smooth.band.terms if smooth.state.trend else 1):
        share = smooth.share[index] if index else max(smooth.share[0], smooth.lost[0])
        norm -= share * smooth.response[index] * smooth.band.step[index] ** 2 / 2
    return float(norm)


@helper
def move_steps(residuals: Floats, smooth: SmoothWork, work: StepWork) -> float:
    """Move each step to the best position nearby for its height, and return the deviance gained."""
    count, model, steps, scores, gained = smooth.band.count, smooth.model, work.steps, work.scores, 0.0
    reach = 2 * max(_open_norm(smooth) / model.level, 2.0) if work.state.jumps else 0.0
    for j in range(work.state.jumps):
        old, height, best = steps[j].position, steps[j].height, 1e-3 * model.innovation
        left = (steps[j - 1].position if j > 0 else 0) + SHORTEST_SEGMENT
        right = (steps[j + 1].position if j + 1 < work.state.jumps else count) - SHORTEST_SEGMENT
        radius = int(min(6 + 60 * model.innovation / (model.level * height * height), reach + 4))
        for t in range(max(left, old - radius), min(right, old + radius) + 1):
            distance = abs(t - old)
            norm = model.level * distance / (1 + distance / (2 * reach)) + 2 * (
                model.spike[0] - spike_at(model, distance)
            )
            gain = height * (2 * (scores[t] - scores[old]) - height * norm)
            if gain > best:
                best, steps[j].position = gain, t
        new = steps[j].position
        for t in range(min(old, new), max(old, new)):
            residuals[t] += height if new > old else -height
        gained += best / model.innovation if new != old else 0.0
    return gained


@helper
def largest_innovation(residuals: Floats, time: int, model: Record) -> float:
    """Its square, at a time or beside it: what an outlier there would gain. Tsay's rule takes the better of the two."""
    square = 0.0
    for t in range(time - 1, time + 2):
        innovation = 0.0
        for j in range(model.order + 1):
            innovation += model.taps[j] * residuals[t - j if t >= j else j - t - 1]
        square = max(square, innovation * innovation)
    return square


@helper
def _propose(work: StepWork, position: int, gain: float) -> None:
    size = work.state.columns
    if size > 0 and position < work.columns[size - 1].position + SHORTEST_SEGMENT:
        if not work.columns[size - 1].proposed or gain <= work.columns[size - 1].precision:
            return
        size -= 1
    column, work.state.columns = work.columns[size], size + 1
    column.position, column.height, column.precision, column.proposed = position, 0.0, gain, True


@helper
def propose_steps(residuals: Floats, smooth: SmoothWork, threshold: float, work: StepWork) -> None:
    """Write `columns`: the steps, and the peak of each run of times at which one more would gain `threshold`.

    Until the regression has run, a proposal's `precision` holds that gain.
    """
    count, model, state, scores = smooth.band.count, smooth.model, work.state, work.scores
    state.columns, left, ceiling = 0, 0, _open_norm(smooth)
    bound, whole, spike = threshold * model.innovation, model.level, model.spike[0]
    for segment in range(state.jumps + 1):
        right = work.steps[segment].position if segment < state.jumps else count
        stop, inverse = right - SHORTEST_SEGMENT + 1, model.level / (right - left)
        best, place, stretch = 0.0, 0, left + SHORTEST_SEGMENT if threshold < math.inf else stop
        while stretch < stop:
            peak, top, behind = 0.0, 0, lane_numbers() + (stretch - left)
            for t in range(stretch, min(stretch + _STRETCH, stop), LANES):
                score, norm = (
                    load(scores, t),
                    maximum(0.5, minimum(ceiling, behind * (whole - behind * inverse)) + spike),
                )
                lanes, behind = above(score * score - norm * (0.7 * bound), 0.0, LANES), behind + LANES
                lanes &= (1 << min(stop - t, LANES)) - 1
                if lanes:
                    gains = head(score * score / norm, stop - t)
                    if largest(gains) > peak:
                        peak = largest(gains)
                        top = t + lane_of(gains, peak)
            stretch += _STRETCH
            if peak + best == 0:
                continue
            if peak > bound and peak < OUTLIER * largest_innovation(residuals, top, model):
                peak = 0.0
            # A run ends where the score has fallen to half of its peak, or of the next one.
            between = scores[(top + place) // 2 if peak else stretch - _STRETCH] * scores[place]
            lower = min(scores[top] * scores[place], scores[place] ** 2) if peak else scores[place] ** 2
            if best > 0 and (between < lower / 2 or lower < 0):
                if best > bound:
                    _propose(work, place, best / model.innovation)
                best = 0.0
            if peak > best:
                best, place = peak, top
        if best > bound:
            _propose(work, place, best / model.innovation)
        if segment < state.jumps:
            work.columns[state.columns] = work.steps[segment]
            work.columns[state.columns].proposed = False
            state.columns += 1
        left = right
