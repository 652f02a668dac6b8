"""What one more event would gain at any time: its score squared, over its information.

With e the standardised innovations and z = A'e, the score of a column h is h'z. That of a step at t is the sum of
z from t on, and that of a kink is the sum of those. The information comes from |a|^2 = level + |1 - z|^2 b(z): the
noise tells of the mean's level as white noise of variance v would, and of its increments through b. With L values'
worth of level on either side,

    a step has level L + b_0,    a kink has level L^3 / 3 + b(1) L.

These only rank proposals and date kinks; the regression judges them exactly.
"""

import math

import numpy as np

from kernels_jit.mean.model.filtering import whiten_backwards
from kernels_jit.mean.model.penalties import standardise
from kernels_jit.mean.model.state import Model, precision_at
from kernels_jit.noise.autoregression import slope_weight
from kernels_jit.noise.band import TERMS
from kernels_jit.noise.trends import BIN_OF_TERM, INVERSE_SHAPES
from kernels_jit.primitives.series import accumulate
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper


def _effective_cosines(power: int) -> Floats:
    """For each shape of trend: how many whole cosines would take as much from an event whose own fall as k^-power/2."""
    k = np.arange(2, TERMS + 1.0)
    left = k**-power @ INVERSE_SHAPES[BIN_OF_TERM[1:]] + (TERMS + 0.5) ** (1 - power) / (power - 1)
    cosines = ((power - 1) * left) ** (1 / (1 - power))
    return np.sqrt(cosines**2 - cosines[0] ** 2)  # type: ignore[no-any-return]


STEP_COSINES = _effective_cosines(2)
KINK_COSINES = _effective_cosines(4)


@helper
def take_scores(model: Model, steps: Floats) -> None:
    """Write the sums of z before each time. A step scores minus that."""
    standardise(1.0, model, steps)
    whiten_backwards(steps, 0, model.state.count, model)
    accumulate(steps, model.state.count, steps)


@helper
def shift_of_kink(event: Record, steps: Floats, model: Model) -> tuple[float, float]:
    """How far a kink should move, by one step of Newton's method, and the precision of its time.

    Moving it by d adds a step of -d times its size. Beside a kink a step has about a third of the kink's L.
    """
    noise = model.noise
    t = event.position
    precision = precision_at(t, model)
    own = event.precision / precision
    inverse = (noise.level / (3 * own)) ** (2 / 3) + (slope_weight(noise) / own) ** 2
    span = min(max(1 / math.sqrt(inverse), 1.0), model.state.count)
    information = precision * (noise.level * span / 3 + max(noise.spike[0], 0.0))
    score = (steps[t] + steps[t + 1]) / 2 * math.sqrt(precision)
    return score / (event.size * information), event.size * event.size * information
