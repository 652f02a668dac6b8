"""Proposals of a better time for an event that is fitted. Each is a rival, which the regression keeps or drops.

Moving a jump of size b from t to s gains b (2 z - b I), where z is the score of the box between them and I its
information. Moving a kink by d adds a step of -d times its size.
"""

from kernels_jit.mean.gaps import next_present, present_between
from kernels_jit.mean.model import Model, neighbour, propose
from kernels_jit.mean.records import LEVEL, SHORTEST_LEVEL, SLOPE
from kernels_jit.mean.scores import (
    Scores,
    gain_of_move,
    shift_of_kink,
    span_of,
)
from kernels_jit.runtime.compiler import helper

_WORTH_MOVING = 0.5  # deviance: the scores are no more exact than that


@helper
def propose_jump(kind: int, time: int, decay: float, promise: float, model: Model) -> None:
    """At the first value from a time on, unless that is too near an end."""
    time = next_present(time, model)
    if min(present_between(0, time, model), present_between(time, model.state.count, model)) >= SHORTEST_LEVEL:
        propose(kind, time, decay, promise, model)


@helper
def move_jump(place: int, model: Model, scores: Scores) -> None:
    """To its best time within the reach that its size leaves in doubt."""
    event = model.events[place]
    span = span_of(event, event.precision, model)
    sharpness = event.size * event.size * model.noise.level * model.precisions[event.position]
    reach = int(min(6 + 60 / sharpness, 4 * span)) if event.kind == LEVEL else SHORTEST_LEVEL
    best = _WORTH_MOVING
    time = event.position
    first = max(neighbour(place, -1, LEVEL, model) + 1, event.position - reach)
    for t in range(first, min(neighbour(place, 1, LEVEL, model), event.position + reach + 1)):
        gain = gain_of_move(event, t, span, model, scores)
        if gain > best:
            best = gain
            time = t
    # Values on the wrong side of a tall jump have been taken for spikes.
    for way in range(-1, 2, 2):
        t = event.position - (way < 0)
        while 0 < t < model.state.count and 0.5 < -way * model.spikes[t] / event.size < 1.5:
            model.spikes[t] += way * event.size
            model.residuals[t] -= way * event.size
            time = t + (way > 0)
            t += way
    if time != event.position:
        propose_jump(event.kind, time, event.decay, 0.0, model)


@helper
def move_kink(place: int, model: Model, scores: Scores) -> None:
    """By Newton's step, and to where it would stand for itself and a neighbour, as seen from afar."""
    event = model.events[place]
    shift, precision = shift_of_kink(event, model, scores)
    earliest = (event.position + neighbour(place, -1, SLOPE, model)) / 2
    latest = (event.position + neighbour(place, 1, SLOPE, model)) / 2
    if shift * shift * precision > _WORTH_MOVING and abs(shift) > 0.4:
        time = min(max(event.position + shift + 0.2 + 0.6 * (shift > 0), earliest), latest)
        propose_jump(SLOPE, int(time), 0.0, 0.0, model)
    for j in range(max(place - 1, 0), min(place + 2, model.state.events)):
        other = model.events[j]
        if other.kind == LEVEL and earliest < event.position - other.size / event.size < latest:
            propose_jump(SLOPE, int(event.position - other.size / event.size + 0.5), 0.0, 0.0, model)
        elif other.kind == SLOPE and j > place and other.size * event.size > 0:
            share = other.size / (other.size + event.size)
            propose_jump(SLOPE, int(event.position + share * (other.position - event.position) + 0.5), 0.0, 0.0, model)
