"""Proposals of kinks, and of better times for those that are fitted. They only read the fit."""

import math

from kernels_jit.mean.events.jumps import propose_inside
from kernels_jit.mean.events.scores import KINK_COSINES, shift_of_kink
from kernels_jit.mean.model.cuts import GRID, earliest_best
from kernels_jit.mean.model.state import Model, neighbour
from kernels_jit.mean.records import LEVEL, SHORTEST_LEVEL, SLOPE
from kernels_jit.noise.autoregression import slope_weight
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, lane_numbers, load_every, maximum, minimum, root, splat, where_greater

_WORTH_MOVING = 0.5  # deviance: the scores are no more exact than that
_PER_COSINE, _PER_STEP = 4.6, 2.0  # n over the L that each would leave a kink; fitted to the exact information
_LEAST_SHIFT = 0.4  # of a time step
_LEAN = 0.3  # rounding leans that much the way of the shift, so that the least one does move the kink


@helper
def best_kink(start: int, stop: int, bound: float, steps: int, kinks: Floats, model: Model) -> tuple[float, int]:
    """Its gain and its time. It is sought on ever finer grids while it comes near a bound.

    Beside another kink, a kink at the distance d is a step of height d, and has that step's information.
    """
    state = model.state
    size = float(stop - start)
    slope = (kinks[stop + 1] - kinks[start + 1]) / size
    # At an end of the series the score starts level too, as it would if the line were at its best.
    early = -slope / size if start == 0 else 0.0
    late = (slope - kinks[stop + 1] + kinks[stop]) / size if stop == state.count else 0.0
    cosines = ((_PER_COSINE * KINK_COSINES[state.shape] + _PER_STEP * steps) / state.count) ** 2
    middle = 0.5 / math.sqrt(16 / size**2 + cosines) / size
    increments = slope_weight(model.noise)
    low = start + 2
    high = stop - 2
    best = places = splat(0.0)
    while True:
        stride = (high - low) // (2 * GRID + 1) + 1
        for t in range(low, high + stride, stride * LANES):
            left = minimum(lane_numbers() * stride + (t - start), high - start)
            score = load_every(kinks, t + 1, stride, high + 1) - left * slope - kinks[start + 1]
            between = left * (size - left) * (1 / size)
            right = size - left
            score -= between * (
                right * early / (left * left * cosines + 1.0) + left * late / (right * right * cosines + 1.0)
            )
            span = between / root(between * between * cosines + 1.0)
            depth = maximum(span, (right * int(start > 0) + left * int(stop < state.count)) * middle)
            information = (span * depth * (model.noise.level / 3) + increments) * span + 0.5
            gains = score * score / information
            places = where_greater(gains, best, left + start, places)
            best = maximum(best, gains)
        gain, time = earliest_best(best, places)
        if stride == 1 or 2 * gain < bound:
            return gain, time
        low = max(low, time - stride + 1)
        high = min(high, time + stride - 1)


@helper
def propose_rivals(place: int, fitted: int, steps: Floats, model: Model) -> None:
    """A kink's: after Newton's step, and where it would stand for itself and a neighbour, as seen from afar.

    The selection then starts with the one for the two, as no move of its own could make that exchange.
    """
    event = model.events[place]
    shift, precision = shift_of_kink(event, steps, model)
    earliest = (event.position + neighbour(place, -1, SLOPE, fitted, model)) / 2
    latest = (event.position + neighbour(place, 1, SLOPE, fitted, model)) / 2
    if shift * shift * precision > _WORTH_MOVING and abs(shift) > _LEAST_SHIFT:
        time = min(max(event.position + shift + 0.5 + math.copysign(_LEAN, shift), earliest), latest)
        propose_inside(SLOPE, int(time), event.span, False, model)
    nearby = max(event.position - SHORTEST_LEVEL, 0)
    squares = 0.0
    for t in range(nearby, min(event.position + SHORTEST_LEVEL + 1, model.state.count)):
        squares = max(squares, model.innovations[t] ** 2 * model.weights[t])
    if squares > model.state.threshold:  # the scores are blind there
        for way in (-2, -1, 1, 2):
            propose_inside(SLOPE, event.position + way, event.span, False, model)
    for j in range(max(place - 1, 0), min(place + 2, fitted)):
        other = model.events[j]
        if other.kind == LEVEL and earliest < event.position - other.size / event.size < latest:
            propose_inside(SLOPE, int(event.position - other.size / event.size + 0.5), event.span, True, model)
            event.included = other.included = 0
        elif other.kind == SLOPE and j > place and other.size * event.size > 0:
            time = event.position + other.size / (other.size + event.size) * (other.position - event.position)
            propose_inside(SLOPE, int(time + 0.5), event.span, True, model)
            event.included = other.included = 0
