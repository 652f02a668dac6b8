"""The changes as they are reported, and how sure their dates are.

A date is in the 95% interval if moving the change there costs less than a bound on the deviance. For a kink that is
the normal law's. For a jump, or a change of scale, the limit law gives 7.35; a little more allows for the fitted size.
"""

import math

from kernels_jit.mean.gaps import next_present, take_innovations
from kernels_jit.mean.model import Model, is_timed, neighbour, same_shock
from kernels_jit.mean.records import CHANGE, LEVEL, MEAN_FIT, SHOCK, SHORTEST_LEVEL, SLOPE, SPIKE, VARIANCE
from kernels_jit.mean.scores import Scores, gain_of_move, shift_of_kink, span_of, take_scores
from kernels_jit.records import Record, Records
from kernels_jit.runtime.compiler import helper, separate

_BOUND = 8.0


@helper
def _list(kind: int, position: int, size: float, stderr: float, fit: Record, out: Records) -> Record:
    """Append a change, whose date is taken to be exact. If there is no room, it replaces the last."""
    change = out[min(fit.changes, len(out) - 1)]
    fit.changes = min(fit.changes + 1, len(out))
    change.kind = kind
    change.position = change.last = change.earliest = change.latest = position
    change.size = size
    change.stderr = stderr
    return change


@helper
def sudden_end(place: int, model: Model) -> tuple[int, float]:
    """Steps and kinks that follow one another at once are one sudden change. Returns the last's place, and its height.

    The height is 0 unless the slope comes back to about what it was.
    """
    events = model.events
    first = events[place].position
    last = place
    height = slope = steepest = 0.0
    for j in range(place, model.state.events):
        if events[j].position > first + SHORTEST_LEVEL + 1 or events[j].kind == SHOCK:
            break
        height += slope * (events[j].position - events[max(j - 1, place)].position)
        if events[j].kind == LEVEL and height * events[j].size < 0 and events[j].position >= first + SHORTEST_LEVEL:
            break
        height += events[j].size if events[j].kind == LEVEL else 0.0
        slope += events[j].size if events[j].kind == SLOPE else 0.0
        steepest = max(steepest, abs(slope))
        last = j
    if last > place and 4 * abs(slope) <= steepest:
        return last, height
    return place, events[place].size if events[place].kind == LEVEL else 0.0


@helper
def _transition(event: Record, way: int, model: Model) -> int:
    """How many spikes on one side of a step lie between its two levels. They are the step itself, on its way."""
    length = 0
    t = event.position - (way < 0)
    while event.kind == LEVEL and 0 <= t < model.state.count and 0 < -way * model.spikes[t] / event.size < 1:
        length += 1
        t += way
    return length


@helper
def absorb_transitions(model: Model) -> None:
    """Make those spikes part of the mean."""
    for j in range(model.state.events if model.state.spikes else 0):
        event = model.events[j]
        for t in range(event.position - _transition(event, -1, model), event.position + _transition(event, 1, model)):
            model.spikes[t] = 0.0


@helper
def _date_jump(place: int, change: Record, model: Model, scores: Scores) -> None:
    event = model.events[place]
    span = span_of(event, event.precision, model)
    for way in range(-1, 2, 2):
        for t in range(event.position + way, neighbour(place, way, LEVEL, model), way):
            gain = gain_of_move(event, t, span, model, scores)
            if gain < -3 * _BOUND:
                break
            if gain > -_BOUND:
                change.earliest = min(change.earliest, t)
                change.latest = max(change.latest, t)


@helper
def _date_kink(event: Record, change: Record, model: Model, scores: Scores) -> None:
    shift, precision = shift_of_kink(event, model, scores)
    margin = 1.96 / math.sqrt(precision) + abs(shift)
    change.earliest = int(max(event.position - margin, 1.0))
    change.latest = math.ceil(min(event.position + margin, model.state.count - 1.0))


@helper
def _list_events(noisy: bool, model: Model, scores: Scores, fit: Record, out: Records) -> None:
    place = 0
    while place < model.state.events:
        event = model.events[place]
        last, height = sudden_end(place, model)
        stderr = 1 / math.sqrt(event.precision) if noisy else 0.0
        if last > place:
            change = _list(LEVEL, event.position + (event.kind == SLOPE), height, stderr, fit, out)
            change.last = change.latest = model.events[last].position
            change.position = next_present(change.position, model)
        elif event.kind == SLOPE:
            _date_kink(event, _list(SLOPE, event.position, event.size, stderr, fit, out), model, scores)
        elif place and same_shock(model.events[place - 1], event):
            out[max(fit.changes - 1, 0)].size += event.size * is_timed(event, model.state.count)
        elif is_timed(event, model.state.count):
            change = _list(event.kind, event.position, event.size, stderr, fit, out)
            if noisy:
                _date_jump(place, change, model, scores)
                change.position -= _transition(event, -1, model)
                change.last += _transition(event, 1, model)
                change.earliest = min(change.earliest, change.position)
                change.latest = max(change.latest, change.last)
        place = last + 1


@helper
def _date_scale(change: Record, start: int, stop: int, model: Model) -> None:
    """Move a change of scale to its likeliest time between its neighbours, and bound that."""
    time = change.position
    before = model.precisions[time - 1]
    after = model.precisions[time]
    costs = model.spare
    costs[start] = least = 0.0
    for t in range(start, stop):
        square = model.innovations[t] ** 2
        early = min(square * before, model.state.wildness) - math.log(before)
        late = min(square * after, model.state.wildness) - math.log(after)
        costs[t + 1] = costs[t] + (early - late) * (model.weights[t] > 0)
        if costs[t] <= least or t == start + 1:
            least = costs[t]
            change.position = change.last = change.earliest = change.latest = t
    for t in range(start + 1, stop):
        if costs[t] < least + _BOUND:
            change.earliest = min(change.earliest, t)
            change.latest = max(change.latest, t)


@helper
def _list_scales(model: Model, fit: Record, out: Records) -> None:
    precisions = model.precisions
    count = model.state.count
    start = time = 0
    for t in range(1, count + 1 if model.state.regimes > 1 else 0):
        if t < count and precisions[t] == precisions[t - 1]:
            continue
        if time:
            ratio = math.sqrt(precisions[time - 1] / precisions[time])
            change = _list(VARIANCE, time, ratio, ratio * math.sqrt(0.5 / (time - start) + 0.5 / (t - time)), fit, out)
            _date_scale(change, (start + time) // 2, (time + t) // 2, model)
        start = time
        time = t


@separate(fit=MEAN_FIT, out=CHANGE)
def list_changes(noisy: bool, model: Model, scores: Scores, fit: Record, out: Records) -> None:
    """Write a `CHANGE` for each event in order of time, then for each change of scale, and then for each spike."""
    if noisy and model.state.events:
        take_innovations(model)
        take_scores(model, scores)
    _list_events(noisy, model, scores, fit, out)
    if noisy:
        absorb_transitions(model)
        _list_scales(model, fit, out)
    for t in range(model.state.count if noisy and model.state.spikes else 0):
        if model.spikes[t] != 0:
            _list(SPIKE, t, model.spikes[t], 1 / math.sqrt(model.precisions[t]), fit, out)
