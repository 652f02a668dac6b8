"""Dropping the events that do not pay, the worst first.

With V the covariance of the coefficients, an event of size b = c' beta is worth b^2 / c'Vc. Dropping it is the update
of beta and V under the constraint b = 0. Two neighbours are judged together as well: they may prop each other up, as
the ends of a brief level do, or stand in for one proposal.
"""

import math

from kernels_jit.mean.equations import Equations, update
from kernels_jit.mean.gaps import present_between
from kernels_jit.mean.model import Model, count_kind, is_timed, price_of, same_shock, under_tails
from kernels_jit.mean.outliers import loss
from kernels_jit.mean.records import LEVEL, SHOCK, SHORTEST_LEVEL, SLOPE
from kernels_jit.mean.scores import span_of
from kernels_jit.primitives.series import fill
from kernels_jit.records import Record, Records
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, store

_WRONG_SIGN = 6.0  # deviance: what plainly does not pay goes first, as it leaves the decays' signs unsure
_SAME_SPAN = 0.97  # of the variance, which a drop can only lower
_NEIGHBOURS = 3  # later events that each is paired with: two rivals may lie between it and its partner


@helper
def covariance(first: Record, second: Record, work: Equations) -> float:
    """That of two events' sizes, from their contrasts."""
    total = 0.0
    for a in range(first.slots):
        for b in range(second.slots):
            entry = work.matrix[first.columns[a] * work.state.pitch + second.columns[b]]
            total -= first.factors[a] * second.factors[b] * entry
    return total


@helper
def size_of(event: Record, contrast: Record, work: Equations) -> float:
    """An event's size after the regression."""
    size = event.size
    for slot in range(contrast.slots):
        size += contrast.factors[slot] * work.matrix[work.state.target * work.state.pitch + contrast.columns[slot]]
    return float(size)


@helper
def _drop(event: Record, contrast: Record, work: Equations) -> None:
    pitch = work.state.pitch
    fill(work.pivot, pitch, 0.0)
    for slot in range(contrast.slots):
        for j in range(0, pitch, LANES):
            row = load(work.matrix, contrast.columns[slot] * pitch + j)
            store(work.pivot, j, load(work.pivot, j) + row * contrast.factors[slot])
    work.pivot[work.state.target] = size_of(event, contrast, work)
    update(work.state.splines, 1 / max(covariance(contrast, contrast, work), 1e-300), work)
    contrast.dropped = 1


@helper
def _robust(worth: float, square: float, jumps: int, allowed: float, model: Model, tuning: Record) -> float:
    """Without its `jumps`, their first values would be wild innovations, and cost less than the sum of their `square`.

    That is one allowance for heavy tails, and what the price has `allowed` is another: only the larger counts.
    """
    square = min(square, worth)
    return min(worth, worth - square + jumps * loss(square / jumps, model, tuning) + allowed)


@helper
def _appraise(events: Records, size: int, model: Model, tuning: Record, work: Equations) -> None:
    """Write the size, variance, worth and price of each of the events left."""
    step = -1
    for place in range(size):
        j = work.left[place]
        event = events[j]
        contrast = work.contrasts[j]
        variance = max(covariance(contrast, contrast, work), 1e-300)
        timed = is_timed(event, model.state.count)
        usual = work.prices[event.kind] if timed else tuning.decay_price
        step = j if event.kind == LEVEL else step
        if not variance > _SAME_SPAN * contrast.variance or event.kind == SHOCK:
            jump = max(model.noise.spike[0], 0.0) * (event.kind != SLOPE)
            span = span_of(event, 1 / variance, model)
            contrast.allowed = under_tails(usual, span, jump, model) - usual if timed else 0.0
        contrast.price = usual + contrast.allowed
        contrast.size = size_of(event, contrast, work)
        contrast.variance = variance
        contrast.square = 0.0
        contrast.held = 0
        if timed and event.kind != SLOPE:
            jump = max(abs(contrast.size), abs(event.size + model.innovations[event.position]))
            contrast.square = jump * jump * model.precisions[event.position]
        contrast.worth = _robust(contrast.size**2 / variance, contrast.square, 1, contrast.allowed, model, tuning)
        before = work.left[max(place - 1, 0)]
        other = work.contrasts[before]
        if place and same_shock(events[before], event):
            contrast.price = other.price = tuning.decay_price
            undecided = min(contrast.worth, other.worth) < tuning.decay_price or contrast.size * other.size < 0
            if undecided and step >= 0 and events[step].position == event.position:
                work.contrasts[step].held = 1


@helper
def _height(events: Records, place: int, work: Equations) -> float:
    """That of a shock, which is the sum of its decays."""
    height = 0.0
    for j in range(len(events)):
        height += (
            work.contrasts[j].size if same_shock(events[place], events[j]) and not work.contrasts[j].dropped else 0.0
        )
    return height


@helper
def _judge_pair(events: Records, i: int, j: int, model: Model, tuning: Record, work: Equations) -> tuple[float, bool]:
    """The joint worth of two events less their prices, if it may be negative, and whether the first is the one to drop.

    Two steps or kinks that only frame a spike are worth nothing. Of two decays that undo each other, one is wrong.
    """
    first = work.contrasts[i]
    second = work.contrasts[j]
    opposed = first.size * second.size < 0
    earlier = second.held or (not first.held and first.worth - first.price < second.worth - second.price)
    propped = first.worth > first.price and second.worth > second.price
    prices = first.price + second.price
    if same_shock(events[i], events[j]):
        timed = is_timed(events[i], model.state.count)
        if opposed:
            return -_WRONG_SIGN if timed else -math.inf, bool(first.size * _height(events, i, work) < 0)
        prices += (work.prices[SHOCK] - tuning.decay_price) * (timed and propped)
    framing = events[i].kind == events[j].kind and (events[i].kind == SLOPE or (events[i].kind == LEVEL and opposed))
    if framing and second.rank - first.rank < SHORTEST_LEVEL:
        return -1e-9, bool(earlier)
    if max(first.worth, second.worth) > prices or not (propped or min(events[i].precision, events[j].precision) > 0):
        return 0.0, False
    slope = covariance(first, second, work) / first.variance
    left = max(second.variance - slope * slope * first.variance, 1e-300)
    worth = first.size**2 / first.variance + (second.size - slope * first.size) ** 2 / left
    worth = _robust(worth, first.square + second.square, 2, first.allowed + second.allowed, model, tuning)
    return float(worth - prices), bool(earlier)


@helper
def _weakest(events: Records, size: int, model: Model, tuning: Record, work: Equations) -> int:
    """The place in `left` of the event that is worth the least beyond its price, alone or in a pair. -1 if all pay."""
    weakest = -1
    least = 0.0
    for place in range(size):
        contrast = work.contrasts[work.left[place]]
        if contrast.worth - contrast.price < least and not contrast.held:
            weakest = place
            least = contrast.worth - contrast.price
    for place in range(size - 1):
        i = work.left[place]
        first = work.contrasts[i]
        paired = 0
        for later in range(place + 1, size):
            j = work.left[later]
            second = work.contrasts[j]
            close = second.rank - first.rank < SHORTEST_LEVEL
            # A pair is worth at least as much as either, so most cannot be the weakest.
            if max(first.worth, second.worth) - first.price - second.price < least or close:
                joint, earlier = _judge_pair(events, i, j, model, tuning, work)
                if joint < least:
                    weakest = place if earlier else later
                    least = joint
            paired += events[j].precision > 0 or events[i].precision == 0
            if paired == _NEIGHBOURS:
                break
    return weakest


@helper
def prune(events: Records, decaying: bool, model: Model, tuning: Record, work: Equations) -> float:
    """Drop events from the solved equations until all that are left pay. Returns the squares plus their prices.

    Unless it is `decaying`, the new decays are dropped first.
    """
    size = 0
    for j in range(len(events)):
        work.contrasts[j].dropped = 0
        if events[j].kind == SHOCK and events[j].precision == 0 and not decaying:
            _drop(events[j], work.contrasts[j], work)
            continue
        work.left[size] = j
        size += 1
        work.contrasts[j].variance = math.inf
        work.contrasts[j].rank = present_between(0, events[j].position, model)
    for kind in range(LEVEL, SHOCK + 1):
        work.prices[kind] = price_of(kind, max(count_kind(kind, model) - 1, 0), model, tuning)
    while True:
        _appraise(events, size, model, tuning, work)
        weakest = _weakest(events, size, model, tuning, work)
        if weakest < 0:
            break
        _drop(events[work.left[weakest]], work.contrasts[work.left[weakest]], work)
        size -= 1
        for place in range(weakest, size):
            work.left[place] = work.left[place + 1]
    cost = work.matrix[work.state.target * (work.state.pitch + 1)]
    for place in range(size):
        cost += work.contrasts[work.left[place]].price
    return float(cost)
