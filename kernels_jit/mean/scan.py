"""Proposals of steps and kinks, wherever one promises to pay.

An event's L, in `scores`, is limited by the events of its kind on either side, at distances l and r, and by a trend of
F cosines: 1 / L = 1 / l + 1 / r + pi^2 F / n for a step. Scores are taken less the line between those neighbours.
"""

import math

from kernels_jit.mean.model import (
    LEAD,
    Model,
    count_kind,
    is_timed,
    price_of,
    sort_events,
    under_tails,
)
from kernels_jit.mean.moves import move_jump, move_kink, propose_jump
from kernels_jit.mean.records import LEVEL, SHOCK, SHORTEST_LEVEL, SLOPE
from kernels_jit.mean.scores import (
    Scores,
    box_weight,
    slope_weight,
    take_scores,
)
from kernels_jit.mean.shocks import scan_shocks
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import (
    LANES,
    above,
    head,
    lane_numbers,
    largest,
    load,
    magnitude,
    maximum,
    root,
    splat,
    store,
    trailing_zeros,
)
from kernels_jit.tuning import TUNING

_MOST_PROPOSALS = 16  # in a first round, as the regression's cost grows as their cube
_WIDEST_BOX = 64  # a wider one shows as a single step


@helper
def _propose_peaks(gains: Floats, start: int, stop: int, bound: float, kind: int, width: int, model: Model) -> None:
    """Propose the best time of each run of gains above a bound, and another a `width` later if that is not 0."""
    peak = last = -1
    for first in range(start, stop + LANES, LANES):
        lanes = above(load(gains, first), bound, stop - first) if first < stop else 1
        while lanes:
            t = first + trailing_zeros(lanes)
            lanes &= lanes - 1
            if peak >= 0 and (t >= stop or t > last + SHORTEST_LEVEL + width):
                propose_jump(kind, peak, 0.0, gains[peak] / bound, model)
                if width:
                    propose_jump(kind, peak + width, 0.0, gains[peak] / bound, model)
                peak = -1
            if t < stop and (peak < 0 or gains[t] > gains[peak]):
                peak = t
            last = t


@helper
def _scan_steps(start: int, stop: int, bound: float, model: Model, scores: Scores) -> None:
    state = model.state
    noise = model.noise
    mass = scores.masses[stop] - scores.masses[start]
    slope = (scores.steps[stop] - scores.steps[start]) / mass
    cosines = (state.freedom + count_kind(SLOPE, model) + state.line) * math.pi**2 / state.count
    bound = under_tails(bound, 1 / (1 / (stop - start) + cosines / 4), max(noise.spike[0], 0.0), model)
    for t in range(start, stop, LANES):
        left = load(scores.masses, t) - scores.masses[start]
        score = load(scores.steps, t) - left * slope - scores.steps[start]
        between = left * (mass - left)
        precision = load(model.precisions, t)
        spread = precision * mass + between * cosines
        information = maximum(spread * 0.5, between * noise.level + spread * noise.spike[0]) * precision
        store(model.spare, t, score * score * spread / information)
    _propose_peaks(model.spare, start + 1, stop, bound, LEVEL, 0, model)


@helper
def _largest_change(sums: Floats, count: int, width: int) -> float:
    """Under even weights this tells whether any box can pay, at a quarter of the cost of their gains."""
    changes = splat(0.0)
    whole = (count - width) // LANES * LANES
    for t in range(0, whole, LANES):
        changes = maximum(changes, magnitude(load(sums, t) - load(sums, t + width)))
    last = head(magnitude(load(sums, whole) - load(sums, whole + width)), count - width - whole)
    return float(largest(maximum(changes, last)))


@helper
def _scan_boxes(bound: float, model: Model, scores: Scores) -> None:
    """A brief level, whose two steps gain little on their own."""
    count = model.state.count
    width = SHORTEST_LEVEL + 1
    while width <= min(_WIDEST_BOX, count // 8):
        edges = box_weight(model.noise, width)
        level = model.noise.level / (1 + width * model.state.freedom / count)
        worth = 2 * under_tails(bound, width, max(edges / 2, 0.0), model)
        lanes = 0
        least = worth * (width * level + edges) * model.precisions[0]
        even = model.state.regimes == 1 and model.state.missing + model.state.wild == 0
        for t in range(
            0, 0 if even and _largest_change(scores.steps, count, width) ** 2 <= least else count - width, LANES
        ):
            score = load(scores.steps, t) - load(scores.steps, t + width)
            mass = load(scores.masses, t + width) - load(scores.masses, t)
            information = mass * level + maximum(load(model.precisions, t), load(model.precisions, t + width)) * edges
            store(model.spare, t, score * score / information)
            lanes |= above(load(model.spare, t), worth, count - width - t)
        if lanes:
            _propose_peaks(model.spare, 0, count - width, worth, LEVEL, width, model)
        width *= 2


@helper
def _scan_kinks(start: int, stop: int, bound: float, model: Model, scores: Scores) -> None:
    """Beside another kink, a kink at the distance d is a step of height d, and has that step's information."""
    state = model.state
    size = float(stop - start)
    slope = (scores.kinks[stop] - scores.kinks[start + 1]) / (size - 1)
    cosines = ((4.6 * state.freedom + 2 * count_kind(LEVEL, model)) / state.count) ** 2
    middle = 0.5 / math.sqrt(16 / size**2 + cosines) / size
    increments = slope_weight(model.noise)
    for t in range(start, stop, LANES):
        left = lane_numbers() + (t - start)
        score = load(scores.kinks, t + 1) - left * slope - scores.kinks[start + 1]
        between = left * (size - left) * (1 / size)
        span = between / root(between * between * cosines + 1.0)
        depth = maximum(span, ((size - left) * int(start > 0) + left * int(stop < state.count)) * middle)
        information = (span * depth * (model.noise.level / 3) + increments) * span + 0.5
        store(model.spare, t, score * score / (information * load(model.precisions, t)))
    bound = under_tails(bound, size / 4, 0.0, model)
    _propose_peaks(model.spare, start + 2, stop - 1, bound, SLOPE, 0, model)


@helper
def _scan_kind(kind: int, bound: float, fitted: int, model: Model, scores: Scores) -> None:
    start = 0
    for j in range(fitted + 1):
        if j == fitted or model.events[j].kind == kind:
            stop = model.events[j].position if j < fitted else model.state.count
            if stop - start > SHORTEST_LEVEL and kind == LEVEL:
                _scan_steps(start, stop, bound, model, scores)
            elif stop - start > SHORTEST_LEVEL:
                _scan_kinks(start, stop, bound, model, scores)
            start = stop


@helper
def _scan_wild(bound: float, model: Model) -> None:
    """A wild innovation has next to no weight, so the scores cannot tell that it is a jump."""
    state = model.state
    bound = max(under_tails(bound, state.count / 8, max(model.noise.spike[0], 0.0), model) / 2, state.wildness)
    last = -LEAD
    for start in range(0, state.count, LANES):
        squares = load(model.innovations, start) * load(model.innovations, start) * load(model.precisions, start)
        lanes = above(squares, bound, state.count - start)
        while lanes:
            t = start + trailing_zeros(lanes)
            lanes &= lanes - 1
            if t > last + SHORTEST_LEVEL:  # the filter spreads a jump over the values that follow
                propose_jump(LEVEL, t, 0.0, model.innovations[t] ** 2 * model.precisions[t] / bound, model)
            last = t


@helper
def _keep_promising(fitted: int, tuning: Record, model: Model) -> None:
    """A large misfit lifts the scores of every kind around it, so the faint proposals wait for a later round."""
    events = model.events
    best = 0.0
    for j in range(fitted, model.state.events):
        best = max(best, events[j].price)
    least = 0.0
    promising = model.state.events
    while promising > _MOST_PROPOSALS + fitted // 2:
        least = max(1.25 * least, 1.0)
        promising = 0
        for j in range(fitted, model.state.events):
            promising += events[j].price > least and events[j].kind != SHOCK
    kept = fitted
    for j in range(fitted, model.state.events):
        events[kept] = events[j]
        kept += not 0 < events[j].price < (least if events[j].kind == LEVEL else max(least, tuning.greed * best))
    model.state.events = kept


@helper
def _heed_jump(time: int, model: Model) -> None:
    """Wild innovations have next to no weight, but those of a proposed jump are what tells its size and its time."""
    if model.innovations[time] ** 2 * model.precisions[time] > model.state.wildness:
        for t in range(time, min(time + model.noise.order + 1, model.state.count)):
            model.weights[t] = model.precisions[t] * model.shares[t]


@helper
def _heed_misfit(event: Record, model: Model) -> None:
    """Likewise those around a fitted step, where the filter would spread the error of a wrong time over several."""
    reach = min(model.noise.order - 1, 2 * SHORTEST_LEVEL) if event.kind == LEVEL else 0
    for t in range(max(event.position - reach, 0), min(event.position + 2 * reach, model.state.count)):
        model.weights[t] = model.precisions[t] * model.shares[t]


@separate(tuning=TUNING)
def scan(tuning: Record, model: Model, scores: Scores) -> int:
    """Add proposals to the events, and return how many."""
    state = model.state
    fitted = state.events
    for j in range(fitted if state.wild else 0):
        _heed_misfit(model.events[j], model)
    take_scores(model, scores)
    for j in range(fitted):
        if model.events[j].kind == SLOPE:
            move_kink(j, model, scores)
        elif is_timed(model.events[j], state.count):
            move_jump(j, model, scores)
    if state.steps:
        bound = tuning.promise * price_of(LEVEL, count_kind(LEVEL, model), model, tuning)
        _scan_kind(LEVEL, bound, fitted, model, scores)
        _scan_boxes(bound, model, scores)
        if state.wild:
            _scan_wild(bound, model)
    if state.smooth:
        _scan_kind(
            SLOPE, tuning.promise * price_of(SLOPE, count_kind(SLOPE, model), model, tuning), fitted, model, scores
        )
        scan_shocks(fitted, tuning, model, scores)
    _keep_promising(fitted, tuning, model)
    for j in range(fitted, state.events if state.wild else 0):
        if model.events[j].kind == LEVEL:
            _heed_jump(model.events[j].position, model)
    sort_events(model)
    return int(state.events - fitted)
