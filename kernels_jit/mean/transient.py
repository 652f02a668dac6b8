"""A transient: a mean that starts far off and decays too fast or too steeply for the low band.

It is a sum of decays exp(-t / time) whose times double from one rung to the next. The regression fits their heights.
"""

import math

from kernels_jit.mean.scan import spike_at
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import seal
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import exponential
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, total

RUNGS = 32
MOST_DECAYS = 8
_SHORTEST, _LONGEST = 0.4, 1 / 7  # decay times: in observations, and as a share of the length
_NEIGHBOURS = 2  # rungs on each side of the best, which between them span any decay near it

# The `size` rungs from `first` are in the regression. For `count` times, each of the `rungs` has its `factor`
# exp(-1 / time), what is left of it at the `end` of the series, and its `height`.
TRANSIENT = layout(whole="count rungs first size", factors=RUNGS, ends=RUNGS, heights=RUNGS)


@helper
def decay_score(rung: int, count: int, scores: Floats) -> float:
    """From those of steps, of which a decay is a sum."""
    time = _SHORTEST * (1 << rung)
    weights, fading, sums = exponential(lane_numbers() / -time), math.exp(-LANES / time), splat(0.0)
    for t in range(1, min(int(25 * time) + 2, count), LANES):
        sums += weights * load(scores, t)
        weights *= fading
    return float(total(sums) * math.expm1(-1 / time))


@helper
def decay_cosines(transient: Record, rung: int, band: Record, out: Floats) -> None:
    """Write a decay's coefficients in the band."""
    p, end = transient.factors[rung], transient.ends[rung]
    for index in range(0, TERMS, LANES):
        distance = 0.0 - load(band.grid, index)
        slopes = load(band.parabola, index) * (1 - end) - load(band.line, index) * (1 + end)
        store(out, index, slopes * distance * (band.count * (1 - p) / 2) / (distance * p + (1 - p) ** 2))


@helper
def decay_overlap(transient: Record, first: int, second: int, count: int, model: Record) -> float:
    """The inner product of two decays under the autoregression alone."""
    p, q = transient.factors[first], transient.factors[second]
    spikes, p_power, q_power, mixed = model.spike[0] / (1 - p * q), 1.0, 1.0, 0.0
    for j in range(1, model.order):
        spikes += model.spike[j] * ((p_power * p + q_power * q) / (1 - p * q) - mixed)
        mixed, p_power, q_power = mixed * p + q_power, p_power * p, q_power * q
    p_end, q_end = transient.ends[first], transient.ends[second]
    plain = (1 - p_end * q_end) / (1 - p * q) - (1 - p_end) * (1 - q_end) / ((1 - p) * (1 - q) * count)
    return float(model.level * plain + (1 - p) * (1 - q) * spikes)


@helper
def step_overlap(transient: Record, rung: int, position: int, count: int, model: Record) -> float:
    """As `decay_overlap`, of a decay and a step."""
    p, end, time = transient.factors[rung], transient.ends[rung], _SHORTEST * (1 << rung)
    start, spikes, here = max(position - model.order, 1), 0.0, 0.0
    power = math.exp((1 - start) / time) if start < 30 * time else 0.0
    for t in range(start, position + model.order + 1 if power else 0):
        spikes += (spike_at(model, position - t) - spike_at(model, position + t)) * power
        power *= p
        here = power if t == position else here
    return float(model.level * (here - end - (1 - position / count) * (1 - end)) / (1 - p) - (1 - p) * spikes)


@helper
def propose_decays(smooth: SmoothWork, scores: Floats, threshold: float, transient: Record) -> None:
    """Widen the rungs in the regression to those around the decay that gains most, if it gains `threshold`."""
    band, best, place, rungs = smooth.band, threshold * smooth.model.innovation, -1, transient.rungs
    if transient.count != band.count:
        transient.count, rungs = band.count, 0
        while _SHORTEST * (1 << rungs) < _LONGEST * band.count:
            time = _SHORTEST * (1 << rungs)
            transient.factors[rungs], transient.ends[rungs] = (
                math.exp(-1 / time),
                math.exp(-min(band.count / time, 99.0)),
            )
            transient.rungs = rungs = rungs + 1
    for rung in range(1, rungs, 2):
        decay_cosines(transient, rung, band, smooth.squares)
        taken = splat(0.0)
        for index in range(0, TERMS, LANES):
            share, cosines = load(smooth.share, index), load(smooth.squares, index)
            share += (1.0 - share) * load(smooth.lost, index)
            taken += head(cosines * cosines * share * load(smooth.response, index), band.terms - index)
        whole = decay_overlap(transient, rung, rung, band.count, smooth.model)
        gain = decay_score(rung, band.count, scores) ** 2 / max(whole - total(taken), 0.01 * whole)
        best, place = max(gain, best), rung if gain > best else place
    if place >= 0:
        first, stop = max(place - _NEIGHBOURS, 0), min(place + _NEIGHBOURS + 1, rungs)
        if transient.size:
            first, stop = min(first, transient.first), max(stop, transient.first + transient.size)
        if stop - first <= MOST_DECAYS:
            transient.first, transient.size = first, stop - first


@helper
def subtract_decays(residuals: Floats, count: int, changes: Floats, transient: Record) -> float:
    """Raise the heights of the rungs by `changes`, and return what that takes from the residuals' mean."""
    mean, active = 0.0, False
    for j in range(len(changes)):
        rung = transient.first + j
        time = _SHORTEST * (1 << rung)
        weights, fading = exponential(lane_numbers() / -time) * changes[j], math.exp(-LANES / time)
        for t in range(0, min(int(36 * time), count) if changes[j] else 0, LANES):
            store(residuals, t, load(residuals, t) - weights)
            weights *= fading
        transient.heights[rung] += changes[j]
        mean += changes[j] * (1 - transient.ends[rung]) / ((1 - transient.factors[rung]) * count)
        active |= transient.heights[rung] != 0
    transient.size *= active or len(changes) == 0
    seal(residuals, count)
    return mean
