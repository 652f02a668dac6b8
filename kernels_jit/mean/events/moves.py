"""The best time for a jump of known size b, by the exact sum of rho over the innovations nearby.

Let e0 be the innovations without the jump, e1 those if it had come long before, and s the filter's response to a step.
With the jump at T, and p lags, the sum is

    sum_(t < T) rho(e0_t) + sum_(j < p) rho(e0_(T + j) - b s_j) + sum_(t >= T + p) rho(e1_t).

Spikes count as data here, as values on the wrong side of a tall jump have been taken for spikes.
"""

from typing import Any

from kernels_jit.mean.model.cuts import earliest_best
from kernels_jit.mean.model.filtering import whiten
from kernels_jit.mean.model.penalties import losses
from kernels_jit.mean.model.residuals import add_spikes
from kernels_jit.mean.model.state import LEAD, Model, count_before, neighbour, precision_at, sort_events
from kernels_jit.mean.records import LEVEL, SHORTEST_LEVEL
from kernels_jit.primitives.series import accumulate, seal
from kernels_jit.records import TINY, Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    head,
    lane_numbers,
    last_lane,
    load,
    maximum,
    running_sum,
    splat,
    store,
    where_greater,
)

_DOUBT = 60.0  # deviance, within which the best time is sure to lie
_NEAREST = 6  # times on either side that are always tried
_FURTHEST = 128  # and at most, in one round
_WORTH_MOVING = 0.1  # deviance


@helper
def _losses(innovations: Any, time: int, model: Model) -> Any:
    return losses(innovations * innovations * load(model.weights, time), model)


@helper
def _innovations_without(event: Record, lift: float, start: int, stop: int, model: Model, out: Floats) -> None:
    """Write those between two times, of the residuals with a jump and the spikes put back, less a `lift`."""
    first = max(start - model.noise.order, 0)
    curve = model.curve
    for t in range(start - LEAD, stop, LANES):
        times = lane_numbers() + t
        jump = where_greater(times, event.position - 0.5, event.size, 0.0)
        store(
            curve, LEAD + t - start, load(model.led_residuals, LEAD + t) + jump - where_greater(times, -0.5, lift, 0.0)
        )
    add_spikes(1.0, first, stop, model, curve[LEAD + first - start :])
    whiten(curve, start, stop, model, out)


@helper
def reach_of(event: Record, model: Model) -> int:
    """How far from its time a jump may belong."""
    sharpness = event.size * event.size * model.noise.level * precision_at(event.position, model)
    return int(min(_NEAREST + _DOUBT / (sharpness + TINY), model.state.count)) if event.kind == LEVEL else _NEAREST


@helper
def cost_times(place: int, reach: int, model: Model) -> tuple[int, int]:
    """Write to `model.spare` the sum for each time that a jump could have, and return the range of those times."""
    event = model.events[place]
    count = model.state.count
    order = model.noise.order
    earliest = neighbour(place, -1, LEVEL, model.state.events, model) + SHORTEST_LEVEL
    latest = neighbour(place, 1, LEVEL, model.state.events, model) - SHORTEST_LEVEL
    start = min(max(event.position - reach, earliest), event.position)
    stop = max(min(event.position + reach, latest), event.position) + 1
    end = min(stop + order, count)
    costs = model.spare
    _innovations_without(event, event.size, start, end, model, costs)
    for t in range(0, end - start, LANES):
        store(costs, t, _losses(load(costs, t), start + t, model))
    seal(costs, end - start)
    for t in range(end - start, stop - start + order + LANES, LANES):
        store(costs, t, splat(0.0))
    accumulate(costs, stop - start + order, costs)
    without = model.curve
    _innovations_without(event, 0.0, start, end, model, without)
    carried = splat(0.0)
    for t in range(0, stop - start, LANES):
        own = _losses(load(without, t), start + t, model)
        sums = running_sum(own) + carried
        carried = last_lane(sums)
        sums -= own + load(costs, t + order)
        response = 0.0
        for lag in range(min(order, end - start - t)):
            response += model.noise.taps[lag]
            heads = _losses(load(without, t + lag) - event.size * response, start + t + lag, model)
            sums += head(heads, end - start - t - lag)
        store(costs, t, sums)
    return start, stop


@helper
def _move(event: Record, time: int, model: Model) -> None:
    """A spike that the move explains shrinks, and leaves the residual as it is."""
    start = min(time, event.position)
    stop = max(time, event.position)
    change = event.size if time > event.position else -event.size
    for t in range(start, stop):
        model.residuals[t] += change
    for j in range(count_before(start, model.spikes, model.state.spikes), model.state.spikes):
        spike = model.spikes[j]
        if spike.position >= stop:
            break
        spike.size += change
        model.residuals[spike.position] -= change
    event.position = time


@helper
def move_steps(model: Model) -> bool:
    """Move each to its best time, and return whether any moved."""
    moved = False
    for place in range(model.state.events):
        event = model.events[place]
        if event.kind != LEVEL:
            continue
        start, stop = cost_times(place, min(reach_of(event, model), _FURTHEST), model)
        best = splat(_WORTH_MOVING)
        places = splat(event.position)
        for t in range(start, stop, LANES):
            gains = model.spare[event.position - start] - load(model.spare, t - start)
            gains = head(where_greater(load(model.weights, t), 0.0, gains, 0.0), stop - t)
            places = where_greater(gains, best, lane_numbers() + t, places)
            best = maximum(best, gains)
        time = earliest_best(best, places)[1]
        moved |= time != event.position
        _move(event, time, model)
    sort_events(model)
    return moved
