"""The residuals u_t: the series less every term of its mean."""

from typing import Any

from kernels_jit.mean.model.cosines import add_cosines
from kernels_jit.mean.model.drawn import add_drawn, extent
from kernels_jit.mean.model.gaps import bridge_gaps
from kernels_jit.mean.model.state import LEAD, Model, count_before
from kernels_jit.mean.records import LEVEL, SHOCK, SLOPE
from kernels_jit.primitives.series import fill, seal
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, lane_numbers, load, splat, store, total


@helper
def add_spikes(factor: float, start: int, stop: int, model: Model, out: Floats) -> None:
    """Add a multiple of the spikes between two times. `out` begins at the first of them."""
    for j in range(count_before(start, model.spikes, model.state.spikes), model.state.spikes):
        if model.spikes[j].position >= stop:
            return
        out[model.spikes[j].position - start] += factor * model.spikes[j].size


@helper
def without_seasons(values: Floats, t: int, model: Model) -> Any:
    """The values from time t on, less the seasons."""
    return load(values, t) - load(model.seasonal, t) if model.state.seasons else load(values, t)


@helper
def take_residuals(values: Floats, model: Model) -> None:
    """Write them, with lines across the gaps."""
    state = model.state
    residuals = model.residuals
    level = slope = 0.0
    start = event = line = 0
    while start < state.count:
        next_event = model.events[event].position if event < state.events else state.count
        next_line = model.lines[line].position if line < state.lines else state.count
        stop = min(next_event, next_line)
        for t in range(start, stop, LANES):
            value = without_seasons(values, t, model)
            store(residuals, t, value - ((lane_numbers() + (t - start)) * slope + level))
        level += slope * (stop - start)
        start = stop
        if next_line < next_event:
            level += model.lines[line].level
            slope += model.lines[line].slope
            line += 1
        elif event < state.events:
            level += model.events[event].size if model.events[event].kind == LEVEL else 0.0
            slope += model.events[event].size if model.events[event].kind == SLOPE else 0.0
            event += 1
    seal(residuals, state.count)
    for j in range(state.events):
        if model.events[j].kind >= SHOCK:
            start, stop = extent(model.events[j], state.count)
            add_drawn(model.events[j], -model.events[j].size, start, stop, state.count, residuals[start:])
    add_spikes(-1.0, 0, state.count, model, residuals)
    fill(model.led_residuals, LEAD, 0.0)
    add_cosines(state.trend[:], -1.0, state.count, model.led_residuals)
    bridge_gaps(residuals, model)


@helper
def level_residuals(sloping: bool, model: Model) -> None:
    """Move their mean to the model's line, and their least-squares slope too if that is `sloping`."""
    count = model.state.count
    residuals = model.residuals
    times = lane_numbers() - (count - 1) / 2
    sums = moments = splat(0.0)
    for t in range(0, count, LANES):
        sums += load(residuals, t)
        moments += (times + t) * load(residuals, t)
    level = total(sums) / count
    slope = total(moments) * 12 / (count * (float(count) ** 2 - 1)) if sloping else 0.0
    for t in range(0, count, LANES):
        store(residuals, t, load(residuals, t) - ((times + t) * slope + level))
    seal(residuals, count)
    model.lines[0].level += level - slope * (count - 1) / 2
    model.lines[0].slope += slope


@helper
def spike_squares(model: Model) -> float:
    """The sum of the squares of their sizes."""
    squares = 0.0
    for j in range(model.state.spikes):
        squares += model.spikes[j].size ** 2
    return squares
