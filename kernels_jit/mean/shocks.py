"""Proposals of decays, exp(-t / T), on a ladder of times T. The regression keeps one or two for each shock."""

import math

from kernels_jit.mean.equations import MOST_TOGETHER
from kernels_jit.mean.model import (
    Model,
    is_timed,
    neighbour,
    propose,
)
from kernels_jit.mean.moves import propose_jump
from kernels_jit.mean.records import LEVEL, SHOCK, SHORTEST_LEVEL
from kernels_jit.mean.scores import (
    Scores,
    gain_of_decay,
)
from kernels_jit.primitives.series import dot, sum_of
from kernels_jit.records import Record
from kernels_jit.runtime.compiler import helper

_DECAY_RATIO = 2.0  # from one T to the next: two neighbours draw any decay between them to 1%
_SHORTEST_DECAY = 1.5  # a quicker one is a spike
_LONGEST_SHOCK = 1 / 8  # of the length: a slower decay would not be over, and could not be told from a step
_LONGEST_TRANSIENT = 3 / 8  # a slower one is nearly a line


@helper
def _propose_decays(time: int, longest: float, promise: float, model: Model) -> None:
    """Of all lengths, since a tall shock needs two. Only at an end can the quickest be told from a spike."""
    decay = _SHORTEST_DECAY * (_DECAY_RATIO if 0 < time < model.state.count else 1.0)
    while decay <= longest:
        propose(SHOCK, time, decay, promise, model)
        decay *= _DECAY_RATIO


@helper
def _scan_decays(time: int, longest: float, bound: float, model: Model, scores: Scores) -> None:
    decay = _SHORTEST_DECAY * _DECAY_RATIO
    promise = 0.0
    while decay <= longest:
        promise = max(promise, gain_of_decay(time, decay, model, scores) / bound)
        decay *= _DECAY_RATIO
    if promise > 1:
        _propose_decays(time, longest, promise, model)


@helper
def _release_onset(time: int, size: float, model: Model) -> None:
    """While its decay is not yet right, the first values of a shock pass for outliers. They must have their say."""
    for t in range(time, min(time + 2 * SHORTEST_LEVEL, model.state.count)):
        if model.weights[t] > 0 and abs(model.spikes[t]) < abs(size):
            model.residuals[t] += model.spikes[t]
            model.spikes[t] = 0.0
            model.weights[t] = model.precisions[t] * model.shares[t]


@helper
def propose_transients(tuning: Record, model: Model) -> None:
    """At an end that stands apart from the rest. The scores may miss that, as the filter has been fitted to it."""
    count = model.state.count
    squares = dot(model.residuals, model.residuals, count)
    for end in range(2):
        t = end * (count - SHORTEST_LEVEL)
        outset = sum_of(model.residuals[t:], SHORTEST_LEVEL) + sum_of(model.trend[t:], SHORTEST_LEVEL)
        if outset * outset * count > tuning.apart * squares:
            _propose_decays(end * count, _LONGEST_TRANSIENT * count, 0.0, model)
            _release_onset(end * (count - 2 * SHORTEST_LEVEL), math.inf, model)


@helper
def scan_shocks(fitted: int, tuning: Record, model: Model, scores: Scores) -> None:
    """At the ends, and at each jump. A shock and a step start alike, so each is proposed as the other's rival."""
    state = model.state
    longest = state.count * _LONGEST_SHOCK
    for end in range(2):
        known = fitted > 0 and not is_timed(model.events[(fitted - 1) * end], state.count)
        _scan_decays(
            end * state.count, _LONGEST_TRANSIENT * state.count, tuning.decay_price / (8 if known else 1), model, scores
        )
    propose_transients(tuning, model)
    for j in range(fitted):
        event = model.events[j]
        following = model.events[min(j + 1, fitted - 1)]
        if state.events > MOST_TOGETHER - 8:  # among so many events none has room to decay
            return
        if event.kind == SHOCK and is_timed(event, state.count):
            _propose_decays(event.position, longest, 0.0, model)
            propose_jump(LEVEL, event.position, 0.0, 0.0, model)
            _release_onset(event.position, event.size, model)
        elif event.kind == LEVEL:
            # The decay may have been taken for a slope, or for a step part of the way back.
            back = -following.size / event.size if following.position < event.position + longest else 0.0
            mimicked = following.kind != SHOCK and 0 < back < 0.7
            if mimicked:
                _propose_decays(event.position, longest, 0.0, model)
                _release_onset(event.position, event.size, model)
            else:
                room = min(neighbour(j, 1, LEVEL, model) - event.position, longest)
                _scan_decays(event.position, room, tuning.decay_price / 2, model, scores)
