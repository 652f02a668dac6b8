"""A fit put aside, so that a move that proves worse can be undone."""

from kernels_jit.mean.background.scales import apply_scales
from kernels_jit.mean.model.filtering import take_innovations, weigh_gaps
from kernels_jit.mean.model.residuals import take_residuals
from kernels_jit.mean.model.state import EVENT, LINE, REGIME, SEASON, SPIKE_AT, STATE, Model, list_sizes
from kernels_jit.noise.autoregression import AUTOREGRESSION
from kernels_jit.noise.trends import LOW_POWERS
from kernels_jit.primitives.series import copy
from kernels_jit.records import Floats, Record, Records
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.workspace import Workspace, buffer, copy_record, record


class Checkpoint(Workspace):
    """The parameters of a `Model`, under the same names."""

    state: Record = record(STATE)
    noise: Record = record(AUTOREGRESSION)
    low: Record = record(LOW_POWERS)
    seasons: Records = buffer(SEASON)
    events: Records = buffer(EVENT)
    spikes: Records = buffer(SPIKE_AT)
    lines: Records = buffer(LINE)
    regimes: Records = buffer(REGIME)

    def __init__(self, room: int) -> None:
        super().__init__(**list_sizes(room))


@helper
def _copy_list(source: Records, size: int, target: Records) -> None:
    for j in range(size):
        target[j] = source[j]


@helper
def _copy_parameters(source: Model | Checkpoint, target: Model | Checkpoint) -> None:
    state = source.state
    copy_record(state, target.state)
    copy_record(source.noise, target.noise)
    copy_record(source.low, target.low)
    _copy_list(source.events, state.events, target.events)
    _copy_list(source.spikes, state.spikes, target.spikes)
    _copy_list(source.lines, state.lines, target.lines)
    _copy_list(source.regimes, state.regimes, target.regimes)
    _copy_list(source.seasons, state.seasons, target.seasons)


@helper
def save(model: Model, saved: Checkpoint, curve: Floats) -> None:
    """Put the fit aside, with the seasons' values in a `curve`."""
    _copy_parameters(model, saved)
    if model.state.seasons:
        copy(model.seasonal, model.state.count, curve)


@helper
def restore_parameters(model: Model, saved: Checkpoint) -> None:
    """Undo a move that has not touched the residuals, the weights or the seasons."""
    saved.state.cramped |= model.state.cramped
    _copy_parameters(saved, model)


@helper
def reweigh(model: Model) -> None:
    """Write the weights that the filter and the regimes imply."""
    weigh_gaps(model, model.weights)
    apply_scales(model)


@helper
def restore(values: Floats, model: Model, saved: Checkpoint, curve: Floats) -> None:
    """Undo any move."""
    restore_parameters(model, saved)
    if model.state.seasons:
        copy(curve, model.state.count, model.seasonal)
    take_residuals(values, model)
    take_innovations(model)
    reweigh(model)
