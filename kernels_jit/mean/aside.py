"""Spikes that are too large for the central limit theorem, which a test sets aside.

A sum is near normal only if no one term holds much of its variance. A test of a change or a trend leaves such values
out. A test of the mean cannot, and adds their squares over n to the v of the rest.
"""

from kernels_jit.mean.model import Model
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
    spikes = model.spikes
    fill(out, count + LANES, 0.0)
    rest = dot(model.residuals, model.residuals, count)
    # Where the spikes are all the noise that there is, as with rare events, they stay.
    for _ in range(_PASSES if rest > count * model.state.floor else 0):
        bound = _DOMINANT * (rest + dot(spikes, spikes, count))
        for t in range(count):
            if spikes[t] * spikes[t] > bound:
                out[t] = spikes[t]
                spikes[t] = 0.0
    return float((dot(out, out, count) + 2 * max(dot(out, out[1:], count), 0.0)) / count)
