"""Proposals of steps, wherever one promises to pay. They only read the fit.

A step's L, in `scores`, is limited by the steps on either side, at distances l and r, and by a trend of F cosines:
1 / L = 1 / l + 1 / r + pi^2 F / n. Scores are taken less the line between those neighbours.
"""

import math

from kernels_jit.mean.events.scores import STEP_COSINES
from kernels_jit.mean.model.cuts import earliest_best
from kernels_jit.mean.model.gaps import next_present, present_between
from kernels_jit.mean.model.penalties import loss, squares_at, under_tails
from kernels_jit.mean.model.state import LEAD, Model, propose
from kernels_jit.mean.records import LEVEL, SHORTEST_LEVEL
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    above,
    head,
    lane_numbers,
    load,
    magnitude,
    maximum,
    splat,
    trailing_zeros,
    where_greater,
)

_WIDEST_BOX = 64  # a wider one shows as a single step
_LASTING = 0.5  # of an outlier, by which the level must differ around it
_RINGING = 0.9  # of the innovations' squares, that a step must explain


@helper
def propose_inside(kind: int, time: int, span: float, included: bool, model: Model) -> None:
    """At the first value from a time on, unless that is too near an end."""
    time = next_present(time, model)
    if min(present_between(0, time, model), present_between(time, model.state.count, model)) >= SHORTEST_LEVEL:
        propose(kind, time, 0.0, span, included, model)


@helper
def best_step(start: int, stop: int, bound: float, kinks: int, steps: Floats, model: Model) -> tuple[float, int]:
    """Its gain, if that is above a bound, and its time."""
    state = model.state
    noise = model.noise
    size = float(stop - start)
    slope = (steps[stop] - steps[start]) / size
    cosines = (STEP_COSINES[state.shape] + kinks + state.line) * math.pi**2 / state.count
    level = noise.level * present_between(start, stop, model) / size
    jump = noise.spike[0]
    best = splat(bound)
    places = splat(0.0)
    left = lane_numbers() + 1.0
    for t in range(start + 1, stop, LANES):
        score = load(steps, t) - (left * slope + steps[start])
        between = left * (size - left)
        spread = between * cosines + size
        information = maximum(spread * 0.5, between * level + spread * jump)
        squares = score * score * spread
        if above(squares - information * best, 0.0, stop - t):
            gains = head(squares / information, stop - t)
            places = where_greater(gains, best, left + start, places)
            best = maximum(best, gains)
        left += LANES
    return earliest_best(best, places)


@helper
def _propose_box(start: int, width: int, model: Model) -> None:
    propose_inside(LEVEL, start, float(width), False, model)
    propose_inside(LEVEL, start + width, float(width), False, model)


@helper
def _scan_width(width: int, least: float, steps: Floats, model: Model) -> None:
    """Propose the best box of each run of boxes whose scores are above the `least`."""
    count = model.state.count - width
    best = 0.0
    peak = last = -1
    for first in range(0, count, 2 * LANES):
        early = magnitude(load(steps, first) - load(steps, first + width))
        late = magnitude(load(steps, first + LANES) - load(steps, first + LANES + width))
        if not above(maximum(early, late), least, LANES):
            continue
        lanes = above(early, least, count - first) | above(late, least, count - first - LANES) << LANES
        while lanes:
            t = first + trailing_zeros(lanes)
            lanes &= lanes - 1
            if peak >= 0 and t > last + width + SHORTEST_LEVEL:
                _propose_box(peak, width, model)
                best = 0.0
            height = abs(steps[t] - steps[t + width])
            if height > best:
                best = height
                peak = t
            last = t
    if peak >= 0:
        _propose_box(peak, width, model)


@helper
def scan_boxes(penalty: float, strictness: float, steps: Floats, model: Model) -> None:
    """Brief levels, whose two steps gain little on their own."""
    noise = model.noise
    count = model.state.count
    width = SHORTEST_LEVEL + 1
    while width <= min(_WIDEST_BOX, count // 8):
        edges = 2 * (noise.spike[0] - noise.spike[min(width, noise.order)])
        lasting = width * noise.level / (1 + width * STEP_COSINES[model.state.shape] / count)
        if 4 * lasting > edges:  # else there is nothing to a box but its jumps
            bound = 2 * strictness * under_tails(penalty, width, LEVEL, model)
            _scan_width(width, math.sqrt(bound * max(lasting + edges, 0.5)), steps, model)
        width *= 2


@helper
def _next_run(time: int, model: Model) -> int:
    """The first innovation outlier from a time on that does not closely follow another, or else the length."""
    for start in range(time, model.state.count, LANES):
        lanes = above(squares_at(start, model), model.state.threshold, model.state.count - start)
        while lanes:
            t = start + trailing_zeros(lanes)
            lanes &= lanes - 1
            if time == 0 or t >= time + SHORTEST_LEVEL:
                return int(t)
            time = t + 1
    return int(model.state.count)


@helper
def _lasts(time: int, later: int, model: Model) -> bool:
    """Whether the series is still away at a later time."""
    return bool((model.residuals[later] - model.led_residuals[LEAD + time - 2]) / model.innovations[time] > _LASTING)


@helper
def _rings_as_step(time: int, model: Model) -> bool:
    """Whether the innovations follow the filter's response to a step. Smooth noise can hide that it lasts."""
    response = products = responses = squares = 0.0
    for lag in range(min(model.noise.order + 1, model.state.count - time)):
        response += model.noise.taps[lag]
        products += response * model.innovations[time + lag]
        responses += response * response
        squares += model.innovations[time + lag] ** 2
    return bool(model.noise.order > 1 and products * products > _RINGING * responses * squares)


@helper
def _may_be_step(t: int, half: int, penalty: float, steps: Floats, model: Model) -> bool:
    """Whether an innovation outlier promises to pay as a step, by the values that far on either side."""
    noise = model.noise
    allowance = under_tails(penalty, half / 2, LEVEL, model) - penalty
    jump = model.innovations[t] * math.sqrt(model.weights[t])
    if model.innovations[t + 1] ** 2 * model.weights[t + 1] > model.state.threshold:  # the scores are blind then
        return _lasts(t, t + 2, model) or _rings_as_step(t, model)
    cost = min(loss(jump * jump, model) + allowance, jump * jump)
    score = (steps[t - half] + steps[t + half]) / 2 - steps[t] + cost / jump
    information = max(noise.level * half / 2 + noise.spike[0] - 1, 0.0) + cost / (jump * jump)
    return bool(score * jump > 0 and score * score > (penalty + allowance) * information)


@helper
def scan_outliers(penalty: float, steps: Floats, model: Model) -> None:
    """An innovation outlier has next to no part in the scores, so they are joined with what explaining it gains."""
    state = model.state
    reach = 1 + int(state.count / (2 + state.events + math.pi**2 / 2 * STEP_COSINES[state.shape]))
    before = 0
    time = _next_run(0, model)
    while time < state.count:
        after = _next_run(time + 1, model)
        half = min(reach, time - before, after - time)
        back = -model.innovations[after] / model.innovations[time] if after < state.count else 0.0
        if after - time <= _WIDEST_BOX and _LASTING < back < 1 / _LASTING and _lasts(time, after - 1, model):
            _propose_box(time, after - time, model)
        elif half >= SHORTEST_LEVEL and _may_be_step(time, half, penalty, steps, model):
            propose_inside(LEVEL, time, half / 2, False, model)
        before = time
        time = after
