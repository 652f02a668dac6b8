"""Spikes that rule the noise. A test sets them aside, and an estimate keeps them away from the ends.

A sum is near normal only if no one term holds much of its variance. A test of a change or a trend leaves such values
out. A test of the mean cannot, and adds their squares over n to the v of the rest.
"""

from kernels_jit.mean.model.residuals import spike_squares
from kernels_jit.mean.model.state import Model
from kernels_jit.primitives.series import dot, fill
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES

_DOMINANT = 0.05  # of the noise's sum of squares
_TALL = 50.0  # times the innovations' variance: lower spikes come and go with the fit, and v must not jump with them
_MARGIN = 12  # values
_PASSES = 3  # a huge spike hides a large one


@helper
def set_aside(model: Model, out: Floats) -> float:
    """Move them from the model to `out`, and return what they would add to v."""
    count = model.state.count
    fill(out, count + LANES, 0.0)
    rest = dot(model.residuals, model.residuals, count)
    # Where the spikes are all the noise that there is, as with rare events, they stay.
    if rest > count * model.state.floor:
        for _ in range(_PASSES):
            squares = rest + spike_squares(model)
            for j in range(model.state.spikes):
                spike = model.spikes[j]
                if spike.size**2 > _DOMINANT * squares:
                    out[spike.position] = spike.size
                    spike.size = 0.0
    return float((dot(out, out, count) + 2 * max(dot(out, out[1:], count), 0.0)) / count)


@helper
def move_from_ends(model: Model) -> bool:
    """If the spikes near an end hold much of the noise, move them inwards together, and return True.

    A spike adds the same to v wherever it is. But at an end the cosines mirror it, and a filter cuts it off.
    This leaves the spikes out of order.
    """
    state = model.state
    margin = min(model.band.orders, _MARGIN)
    squares = 0.0
    for j in range(state.spikes):
        if not margin <= model.spikes[j].position < state.count - margin:
            squares += model.spikes[j].size ** 2
    if squares < _TALL * model.noise.innovation:
        return False
    if squares < _DOMINANT * (dot(model.residuals, model.residuals, state.count) + spike_squares(model)):
        return False
    for j in range(state.spikes):
        spike = model.spikes[j]
        if spike.position < margin:
            spike.position += state.count // 3
        elif spike.position >= state.count - margin:
            spike.position -= state.count // 3
    return True
