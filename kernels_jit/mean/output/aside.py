"""Spikes that are too large for the central limit theorem, which a test sets aside.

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
