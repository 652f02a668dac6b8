"""A second start for the search: steps alone, over noise with a short memory.

Many steps together pass for a trend or for persistence, and then no one of them pays its way in. Binary segmentation
assumes nothing of the noise, so they cannot hide from it. It is used only if it beats the search by the same objective.
"""

import math

from kernels_jit.mean.scan import lane_of
from kernels_jit.mean.updates import MeanWork, update_innovations
from kernels_jit.primitives.series import accumulate, dot
from kernels_jit.records import Floats, Record, Records
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    above,
    bit_count,
    head,
    lane_numbers,
    largest,
    load,
    maximum,
    minimum,
    splat,
    total,
)

_MOST_STEPS, _MOST_CYCLES = 64, 16
_SHORTEST = 6  # of a segment: briefer ones are mostly the tails of large shocks
_SEASONAL_PENALTY = 3.0  # for each coefficient
_ORDER_PENALTY = 5.0  # with log(n / 4), about what the working model pays for an autoregressive one
_LEAST_GAIN, _STEP_LIKE = 6.0, 12.0  # in innovations' variances: the gain of a split, and a squared increment
_LEAST_TURNS = 0.54  # the share of values that are peaks or troughs: 2/3 in white noise, and 1/2 in a random walk

# While a series is being cut, each of `work.columns` is a segment: it starts at `position` and has the mean `height`.
# Its best split would be at `change`, and would take `score` from the squares. The last only marks the end.


@helper
def _measure(sums: Floats, segment: Record, right: int) -> None:
    """Write a segment's mean and its best split."""
    left = segment.position
    segment.height, segment.score = (sums[right] - sums[left]) / (right - left), 0.0
    stop, behind = right - _SHORTEST + 1, lane_numbers() + _SHORTEST
    for t in range(left + _SHORTEST, stop, LANES):
        excess = load(sums, t) - (behind * segment.height + sums[left])
        gains = head(excess * excess / maximum(0.5, behind - behind * behind * (1 / (right - left))), stop - t)
        if above(gains, segment.score, LANES):
            segment.score = largest(gains)
            segment.change = t + lane_of(gains, segment.score)
        behind += LANES


@helper
def _split(sums: Floats, count: int, least_gain: float, most: int, segments: Records) -> int:
    """Make the best split again and again, and return the number of segments."""
    segments[0].position, segments[1].position, size, best = 0, count, 1, 0
    _measure(sums, segments[0], count)
    while size <= most and segments[best].score > least_gain:
        for j in range(size, best, -1):
            segments[j + 1] = segments[j]
        segments[best + 1].position, size = int(segments[best].change), size + 1
        for j in range(best, best + 2):
            _measure(sums, segments[j], segments[j + 1].position)
        for j in range(size):
            best = j if segments[j].score > segments[best].score else best
    return size


@helper
def _merge_weakest(size: int, segments: Records) -> None:
    weakest, least, mean = 1, math.inf, 0.0
    for j in range(1, size):
        before, after = segments[j].position - segments[j - 1].position, segments[j + 1].position - segments[j].position
        height, share = segments[j].height - segments[j - 1].height, after / (before + after)
        if height * height * before * share < least:
            weakest, least, mean = j, height * height * before * share, segments[j - 1].height + height * share
    segments[weakest - 1].height = mean
    for j in range(weakest, size):
        segments[j] = segments[j + 1]


@helper
def _deviance(values: Floats, squares: float, increments: float, size: int, segments: Records) -> float:
    """That of an AR(1) around the segments' means, from the sums of the series' squares and squared increments."""
    for j in range(size):
        t = segments[j].position
        squares -= (segments[j + 1].position - t) * segments[j].height ** 2
        if j:
            height = segments[j].height - segments[j - 1].height
            increments += height * (height - 2 * (values[t] - values[t - 1]))
    correlation = min(max(1 - increments / max(2 * squares, 1e-300), -0.99), 0.99)
    count = segments[size].position
    plain = count * math.log(max(squares, 1e-300))
    return float(plain + min(count * math.log(1 - correlation**2) + _ORDER_PENALTY + math.log(count / 4), 0.0))


@helper
def may_hide_steps(plan: Record, work: MeanWork) -> bool:
    """Whether the fit has what steps would make: a trend, a memory as long as a segment, or a season of few cycles.

    Where no trend may be fitted, they may leave no sign.
    """
    smooth, seasons, count = work.smooth, work.seasons, work.smooth.band.count
    if seasons.state.count:
        suspect = plan.given == 0 and seasons.seasons[0].period * _MOST_CYCLES > count
    else:
        suspect = smooth.state.trend > 0 or not plan.smooth or smooth.state.leverage * _MOST_STEPS > 1
    return bool(suspect and work.state.steps and work.steps.state.jumps < _MOST_STEPS and smooth.state.variance > 0)


@helper
def _increments(values: Floats, count: int, ceiling: float) -> tuple[float, float, bool]:
    """The sum of their squares, that with each cut at `ceiling`, and whether they turn as short-lived noise does."""
    squares, clipped, turns = splat(0.0), splat(0.0), 0
    for t in range(1, count, LANES):
        increment = head(load(values, t) - load(values, t - 1), count - t)
        squares, clipped = squares + increment * increment, clipped + minimum(increment * increment, ceiling)
        turns += bit_count(above(increment * (load(values, t) - load(values, t + 1)), -1e-300, count - 1 - t))
    return total(squares), total(clipped), turns > _LEAST_TURNS * count


@helper
def propose_segments(values: Floats, residuals: Floats, penalty: float, work: MeanWork) -> bool:
    """If more steps, alone, beat the present fit, write the best such as `work.steps.columns` and return True."""
    smooth, steps, count = work.smooth, work.steps, work.smooth.band.count
    update_innovations(residuals, work)
    # Steps would be drawn to where the variance is high. Each also takes one innovation, and a spanned gap has none.
    penalty = penalty * max(work.innovations.moments.clustering - 4 / math.sqrt(count), 1.0) + 1
    rival = smooth.state.deviance + penalty * steps.state.jumps - 1.5 * work.state.missing
    for i in range(work.seasons.state.count):
        season = work.seasons.seasons[i]
        rival += penalty + _SEASONAL_PENALTY * (season.whole if season.whole else 2 * bit_count(season.harmonics))
    increments, clipped, turning = _increments(values, count, _STEP_LIKE * smooth.model.innovation)
    # At best the steps leave white noise, whose squares are half those of its increments.
    affordable = int(min((rival - count * math.log(max(clipped / 2, 1e-300))) / penalty + 2, _MOST_STEPS))
    if affordable <= steps.state.jumps or not turning:
        return False
    accumulate(values, count, work.bridged_sums)
    segments, most = steps.columns, min(affordable + affordable // 2, _MOST_STEPS, count // _SHORTEST)
    size = _split(work.bridged_sums, count, _LEAST_GAIN * smooth.model.innovation, most, segments)
    jumps, squares = 0, dot(values, values, count)
    for kept in range(size, steps.state.jumps + 1, -1):
        cost = _deviance(values, squares, increments, kept, segments) + penalty * (kept - 1)
        if cost < rival:
            rival, jumps = cost, kept - 1
            for j in range(jumps):
                steps.best[j].position = segments[j + 1].position
                steps.best[j].change = segments[j + 1].height - segments[j].height
        _merge_weakest(kept, segments)
    for j in range(jumps):
        column = steps.columns[j]
        column.position, column.change = steps.best[j].position, steps.best[j].change
        column.height, column.precision, column.proposed, column.kept = 0.0, 1.0, False, True
    steps.state.columns = jumps
    return jumps > 0
