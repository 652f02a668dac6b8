"""A transient: a mean that starts far off and decays exponentially, too fast or too steeply for the low band."""

import math

from kernels_jit.mean.scan import StepWork
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import seal
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import exponential
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, total

_SHORTEST, _LONGEST = 0.4, 1 / 8  # decay times: in observations, and as a share of the length
_SPREAD = 1.2  # two decay times this far on each side span those between them


@helper
def _score(time: float, count: int, scores: Floats) -> float:
    """Of exp(-t / time), which is a sum of steps."""
    weights, decay, sums = exponential(lane_numbers() / -time), math.exp(-LANES / time), splat(0.0)
    for t in range(1, min(int(16 * time) + 2, count), LANES):
        sums += weights * load(scores, t)
        weights *= decay
    return float(total(sums) * math.expm1(-1 / time))


@helper
def _overlap(first: float, second: float, smooth: SmoothWork) -> float:
    """The inner product of two decays under the working model, less what the rest of the mean takes."""
    band, model, p, q = smooth.band, smooth.model, math.exp(-1 / first), math.exp(-1 / second)
    spikes, p_power, q_power, mixed = model.spike[0] / (1 - p * q), 1.0, 1.0, 0.0
    for j in range(1, model.order):
        spikes += model.spike[j] * ((p_power * p + q_power * q) / (1 - p * q) - mixed)
        mixed, p_power, q_power = mixed * p + q_power, p_power * p, q_power * q
    taken = splat(0.0)
    for index in range(0, TERMS, LANES):
        distance, share = 0.0 - load(band.grid, index), load(smooth.share, index)
        share += (1.0 - share) * load(smooth.lost, index)
        square = (1.0 - distance / 4.0) / ((distance * p + (1 - p) ** 2) * (distance * q + (1 - q) ** 2))
        taken += head(square * share * load(smooth.response, index), band.terms - index)
    plain = 1 / (1 - p * q) - 1 / ((1 - p) * (1 - q) * band.count)
    return float(model.level * plain + (1 - p) * (1 - q) * (spikes - 2 * total(taken) / band.count))


@helper
def remove_transient(residuals: Floats, smooth: SmoothWork, steps: StepWork, penalty: float) -> bool:
    """Subtract the best transient if it gains `penalty`, and more than any step proposed within it."""
    count, unit = smooth.band.count, smooth.model.innovation
    time, best, place, before, previous, after = _SHORTEST, 0.0, 0.0, 0.0, 0.0, 0.0
    while time < _LONGEST * count:
        gain = _score(time, count, steps.scores) ** 2 / (max(_overlap(time, time, smooth), 1e-3) * unit)
        if gain > best:
            best, place, before, after = gain, time, previous, gain
        elif previous == best:
            after = gain
        time, previous = 2 * time, gain
    for j in range(steps.state.columns):
        column = steps.columns[j]
        if column.proposed and column.position < 4 * place + 4:
            penalty = max(penalty, column.precision)
    if best <= penalty:
        return False
    place *= 2 ** ((after - before) / (2 * (2 * best - before - after))) if before > 0 else 1.0
    fast, slow = place / _SPREAD, place * _SPREAD
    a, b, c = _overlap(fast, fast, smooth), _overlap(fast, slow, smooth), _overlap(slow, slow, smooth)
    u, v, ridge = _score(fast, count, steps.scores), _score(slow, count, steps.scores), 1.0005
    determinant = a * c * ridge * ridge - b * b
    if not (a > 0 and determinant > 0):
        return False
    for time, height in ((fast, (c * ridge * u - b * v) / determinant), (slow, (a * ridge * v - b * u) / determinant)):
        weights, decay = exponential(lane_numbers() / -time) * height, math.exp(-LANES / time)
        for t in range(0, min(int(40 * time), count), LANES):
            store(residuals, t, load(residuals, t) - weights)
            weights *= decay
    seal(residuals, count)
    return True
