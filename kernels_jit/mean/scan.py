"""Where a step would help: its score at every time under the working model, and the peaks of that.

A filter has |a|^2 = level + |1 - z|^2 b(z). A step therefore scores `level` times the residuals' tail sum, plus their
first differences filtered with b; no matrix of length n is needed.
"""

import math

from kernels_jit.mean.records import SHORTEST_SEGMENT, STEP
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.primitives.series import fill
from kernels_jit.records import MAX_TAPS, Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    above,
    lane_numbers,
    load,
    maximum,
    minimum,
    store,
    trailing_zeros,
)
from kernels_jit.runtime.workspace import Workspace, buffer, record

_STRETCH = 16  # times that yield at most one proposal a round
_NARROWEST_WINDOW, _FEWEST_WINDOWS = 32, 64
_OUTLIER = 0.85
GRACE = 2


class StepWork(Workspace):
    """`steps` are the `state.jumps` fitted ones, and `columns` those with the proposals among them.

    `hints` has, for each stretch, the position of a step that only a wide window sees, or 0.
    """

    state: Record = record(layout(whole="jumps columns best_jumps", real="strongest"))
    steps: Records = buffer(STEP)
    columns: Records = buffer(STEP)
    best: Records = buffer(STEP)
    scores: Floats = buffer()
    increments: Floats = buffer()
    gains: Floats = buffer()
    hints: Floats = buffer()

    def __init__(self, length: int) -> None:
        most = length // SHORTEST_SEGMENT + 1
        super().__init__(
            steps=most,
            columns=most,
            best=most,
            scores=length,
            increments=length + 2 * MAX_TAPS,
            gains=_STRETCH,
            hints=length // _STRETCH,
        )


@helper
def spike_at(model: Record, distance: int) -> float:
    """The coefficient of b at a lag."""
    return float(model.spike[min(abs(distance), model.order)])


@helper
def score_steps(residuals: Floats, smooth: SmoothWork, work: StepWork) -> None:
    """Write the score of a step at each time, from the residuals and their running sums."""
    count, model, increments, scores = smooth.band.count, smooth.model, work.increments, work.scores
    order, spike, level = model.order, model.spike, model.level
    for t in range(1, count, LANES):
        store(increments, MAX_TAPS + t, load(residuals, t) - load(residuals, t - 1))
    increments[MAX_TAPS] = increments[MAX_TAPS + count] = 0.0
    for t in range(1, order):
        increments[MAX_TAPS - t] = -increments[MAX_TAPS + t]
        increments[MAX_TAPS + count + t] = -increments[MAX_TAPS + count - t]
    mean = smooth.sums[count] / count
    for t in range(0, count, LANES):
        score = ((lane_numbers() + t) * mean - load(smooth.sums, t)) * level + load(increments, MAX_TAPS + t) * spike[0]
        for j in range(1, order):
            score += (load(increments, MAX_TAPS + t + j) + load(increments, MAX_TAPS + t - j)) * spike[j]
        store(scores, t, score)
    fill(scores[count:], 2 * LANES, 0.0)


@helper
def _open_norm(smooth: SmoothWork) -> float:
    """What the smooth part leaves of a step's norm, less its spike, far from other steps and the ends."""
    norm = smooth.model.level * smooth.band.count / 6
    for index in range(smooth.band.terms):
        share = smooth.share[index] if index else max(smooth.share[0], smooth.lost[0])
        norm -= share * smooth.response[index] * smooth.band.step[index] ** 2 / 2
    return float(norm)


@helper
def move_steps(residuals: Floats, smooth: SmoothWork, work: StepWork) -> float:
    """Move each step to the best position nearby for its height, and return the deviance gained."""
    count, model, steps, scores, gained = smooth.band.count, smooth.model, work.steps, work.scores, 0.0
    reach = 2 * max(_open_norm(smooth) / model.level, 2.0)
    for j in range(work.state.jumps):
        old, height, best = steps[j].position, steps[j].height, 1e-3 * model.innovation
        left = (steps[j - 1].position if j > 0 else 0) + SHORTEST_SEGMENT
        right = (steps[j + 1].position if j + 1 < work.state.jumps else count) - SHORTEST_SEGMENT
        radius = int(min(6 + 60 * model.innovation / (model.level * height * height), reach + 4))
        for t in range(max(left, old - radius), min(right, old + radius) + 1):
            distance = abs(t - old)
            norm = model.level * distance / (1 + distance / (2 * reach)) + 2 * (model.spike[0] - spike_at(model, distance))
            gain = height * (2 * (scores[t] - scores[old]) - height * norm)
            if gain > best:
                best, steps[j].position = gain, t
        new = steps[j].position
        for t in range(min(old, new), max(old, new)):
            residuals[t] += height if new > old else -height
        gained += best / model.innovation if new != old else 0.0
    return gained


@helper
def hint_steps(smooth: SmoothWork, threshold: float, work: StepWork) -> None:
    """Mark the steps that stand out among the contrasts of adjacent windows, at widths 32, 128, ...

    Many small steps in a long series pass for slow noise, and so hide from the working model. They cannot hide from
    the typical contrast, which few windows share with a step.
    """
    count, sums, width = smooth.band.count, smooth.sums, _NARROWEST_WINDOW
    while width * _FEWEST_WINDOWS <= count:
        typical = math.inf
        for _ in range(4):
            clipped = 0.0
            for t in range(width, count - width + 1, width):
                clipped += min((sums[t + width] - 2 * sums[t] + sums[t - width]) ** 2, 3 * typical)
            typical = 1.2 * clipped / (count // width - 1)
        bound, peak, place = threshold * max(typical, width * smooth.model.innovation), 0.0, 0
        for t in range(width, count - width + 1, width // 4):
            square = (sums[t + width] - 2 * sums[t] + sums[t - width]) ** 2
            if square > max(bound, peak):
                peak, place = square, t
            elif place and t >= place + width:
                for near in range(max(place - width // 4, width), place + width // 4):
                    square = (sums[near + width] - 2 * sums[near] + sums[near - width]) ** 2
                    if square > peak:
                        peak, place = square, near
                unseen = True
                for stretch in range((place - width) // _STRETCH, (place + width) // _STRETCH):
                    unseen &= work.hints[stretch] == 0
                if unseen:
                    work.hints[place // _STRETCH] = place
                peak, place = 0.0, 0
        width *= 4


@helper
def _largest_innovation(residuals: Floats, time: int, model: Record) -> float:
    """Its square, at a time or beside it: what an outlier there would gain. Tsay's rule takes the better of the two."""
    square = 0.0
    for t in range(time - 1, time + 2):
        innovation = 0.0
        for j in range(model.order + 1):
            innovation += model.taps[j] * residuals[t - j if t >= j else j - t - 1]
        square = max(square, innovation * innovation)
    return square


@helper
def _propose(work: StepWork, position: int, gain: float, hinted: bool) -> None:
    size = work.state.columns
    if size > 0 and position < work.columns[size - 1].position + SHORTEST_SEGMENT:
        if not work.columns[size - 1].proposed or gain <= work.columns[size - 1].precision:
            return
        size -= 1
    column, work.state.columns = work.columns[size], size + 1
    column.position, column.height, column.precision, column.proposed = position, 0.0, gain, True
    column.grace, work.state.strongest = GRACE if hinted else 0, max(work.state.strongest, gain)


@helper
def propose_steps(residuals: Floats, smooth: SmoothWork, threshold: float, widely: bool, penalty: float, work: StepWork) -> None:
    """Write `columns`: the steps, and the peak of each run of times at which one more would gain `threshold`.

    Until the regression has run, a proposal's `precision` holds that gain.
    """
    count, model, state, scores, gains = smooth.band.count, smooth.model, work.state, work.scores, work.gains
    fill(work.hints, count // _STRETCH + 1, 0.0)
    if widely:
        hint_steps(smooth, penalty, work)
    state.columns, state.strongest, left, ceiling = 0, 0.0, 0, _open_norm(smooth)
    bound = threshold * model.innovation
    for segment in range(state.jumps + 1):
        right = work.steps[segment].position if segment < state.jumps else count
        stop, inverse = right - SHORTEST_SEGMENT + 1, model.level / (right - left)
        best, place, hinted = 0.0, 0, False
        for stretch in range(left + SHORTEST_SEGMENT, stop if threshold < math.inf else 0, _STRETCH):
            peak, top = 0.0, 0
            for t in range(stretch, min(stretch + _STRETCH, stop), LANES):
                time, score = lane_numbers() + t, load(scores, t)
                norm = maximum(0.5, minimum(ceiling, (time - left) * (right - time) * inverse) + model.spike[0])
                lanes = above(score * score - norm * (bound / 2), 0.0, stop - t)
                if lanes:
                    store(gains, 0, score * score / norm)
                while lanes:
                    lane = trailing_zeros(lanes)
                    if gains[lane] > peak:
                        peak, top = gains[lane], t + lane
                    lanes &= lanes - 1
            if peak > bound and peak < _OUTLIER * _largest_innovation(residuals, top, model):
                peak = 0.0
            hint = int(work.hints[stretch // _STRETCH])
            hint = hint if left + _STRETCH < hint < right - _STRETCH else 0
            if hint and peak <= bound:
                peak, top = 1.01 * bound, hint
            valley = scores[(top + place) // 2] * scores[place] < 0.5 * min(scores[top] * scores[place], scores[place] ** 2)
            if best > 0 and (peak == 0 or valley or scores[top] * scores[place] < 0):
                if best > bound:
                    _propose(work, place, best / model.innovation, hinted)
                best, hinted = 0.0, False
            hinted |= hint > 0
            if peak > best:
                best, place = peak, top
        if best > bound:
            _propose(work, place, best / model.innovation, hinted)
        if segment < state.jumps:
            work.columns[state.columns] = work.steps[segment]
            work.columns[state.columns].proposed = False
            state.columns += 1
        left = right
