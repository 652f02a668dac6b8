"""The changes as they are reported, and how sure their dates are.

A date is in the 95% interval if moving the change there costs less than a bound on the deviance. For a kink that is
the normal law's. For a jump, or a change of scale, the limit law gives 7.35; a little more allows for the fitted size.
"""

import math

from kernels_jit.mean.events.moves import cost_times, reach_of
from kernels_jit.mean.events.scores import shift_of_kink, take_scores
from kernels_jit.mean.model.filtering import take_innovations
from kernels_jit.mean.model.gaps import next_present
from kernels_jit.mean.model.penalties import count_kind, same_shock
from kernels_jit.mean.model.state import Model, count_before, is_timed, precision_at, regime_end
from kernels_jit.mean.records import CHANGE, LEVEL, MEAN_FIT, SHOCK, SHORTEST_LEVEL, SLOPE, SPIKE, VARIANCE
from kernels_jit.primitives.series import copy
from kernels_jit.records import Record, Records
from kernels_jit.runtime.compiler import helper, separate

_BOUND = 8.0
_NORMAL_95 = 1.96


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
        if events[j].position > first + SHORTEST_LEVEL + 1 or events[j].kind >= SHOCK:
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
    place = count_before(event.position, model.spikes, model.state.spikes) - (way < 0)
    while event.kind == LEVEL and 0 <= place < model.state.spikes:
        spike = model.spikes[place]
        if spike.position != event.position - (way < 0) + way * length or not 0 < -way * spike.size / event.size < 1:
            break
        length += 1
        place += way
    return length


@helper
def absorb_transitions(model: Model) -> None:
    """Make those spikes part of the mean."""
    if model.state.spikes:
        for j in range(model.state.events):
            event = model.events[j]
            first = count_before(event.position, model.spikes, model.state.spikes)
            for place in range(first - _transition(event, -1, model), first + _transition(event, 1, model)):
                model.spikes[place].size = 0.0


@helper
def _date_jump(place: int, change: Record, model: Model) -> None:
    """The levels on either side would follow a distant date part of the way, which lowers its cost."""
    event = model.events[place]
    start, stop = cost_times(place, reach_of(event, model), model)
    for t in range(start, stop):
        cost = model.spare[t - start] - model.spare[event.position - start]
        if cost < _BOUND * (1 + abs(t - event.position) / (4 * event.span)) and model.weights[t] > 0:
            change.earliest = min(change.earliest, t)
            change.latest = max(change.latest, t)
    while change.earliest > 0 and model.weights[change.earliest - 1] == 0:  # it may have come at any time of a gap
        change.earliest -= 1


@helper
def _date_kink(event: Record, change: Record, model: Model) -> None:
    shift, precision = shift_of_kink(event, model.innovations, model)
    margin = _NORMAL_95 / math.sqrt(precision) + abs(shift)
    change.earliest = int(max(event.position - margin, 1.0))
    change.latest = math.ceil(min(event.position + margin, model.state.count - 1.0))


@helper
def _list_events(noisy: bool, model: Model, fit: Record, out: Records) -> None:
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
            change = _list(SLOPE, event.position, event.size, stderr, fit, out)
            if not model.plan.only_steps:
                _date_kink(event, change, model)
        elif place and same_shock(model.events[place - 1], event):
            out[max(fit.changes - 1, 0)].size += event.size * is_timed(event, model.state.count)
        elif is_timed(event, model.state.count):
            change = _list(event.kind, event.position, event.size, stderr, fit, out)
            if noisy:
                _date_jump(place, change, model)
                change.position -= _transition(event, -1, model)
                change.last += _transition(event, 1, model)
                change.earliest = min(change.earliest, change.position)
                change.latest = max(change.latest, change.last)
        place = last + 1


@helper
def _date_scale(change: Record, start: int, stop: int, model: Model) -> None:
    """Move a change of scale to its likeliest time between its neighbours, and bound that."""
    time = change.position
    before = precision_at(time - 1, model)
    after = precision_at(time, model)
    costs = model.spare
    costs[start] = least = 0.0
    for t in range(start, stop):
        square = model.innovations[t] ** 2
        early = min(square * before, model.state.threshold) - math.log(before)
        late = min(square * after, model.state.threshold) - math.log(after)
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
    for j in range(1, model.state.regimes):
        start = model.regimes[j - 1].position
        time = model.regimes[j].position
        stop = regime_end(j, model)
        ratio = math.sqrt(model.regimes[j - 1].precision / model.regimes[j].precision)
        change = _list(VARIANCE, time, ratio, ratio * math.sqrt(0.5 / (time - start) + 0.5 / (stop - time)), fit, out)
        _date_scale(change, (start + time) // 2, (time + stop) // 2, model)


@separate(fit=MEAN_FIT, out=CHANGE)
def list_changes(noisy: bool, model: Model, fit: Record, out: Records) -> None:
    """Write a `CHANGE` for each event in order of time, then for each change of scale, and then for each spike."""
    if noisy and count_kind(SLOPE, model) and not model.plan.only_steps:
        take_scores(model, model.curve)
        copy(model.curve, model.state.count + 2, model.innovations)  # dating a jump needs both scratch curves
    _list_events(noisy, model, fit, out)
    if not noisy or model.plan.only_steps:
        return
    absorb_transitions(model)
    if model.state.regimes > 1:
        take_innovations(model)
        _list_scales(model, fit, out)
    for j in range(model.state.spikes):
        spike = model.spikes[j]
        if spike.size != 0:
            _list(SPIKE, spike.position, spike.size, 1 / math.sqrt(precision_at(spike.position, model)), fit, out)
