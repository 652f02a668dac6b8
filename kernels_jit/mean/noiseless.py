"""Series without ordinary noise: they repeat, or stand still between jumps, which may be the mean's or the noise's."""

import math

from kernels_jit.mean.model.state import Model, propose
from kernels_jit.mean.records import LEVEL, SHORTEST_LEVEL
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, above, bit_count, load, magnitude

NOISY, STAIRCASE, CHAIN = range(3)
_TIED = 0.8  # with more moves than this share, ties are too rare to fill a stretch
_FEWEST_RETURNS = 3  # to the level before: one or two may be outages
_SHORTEST_EXCURSION = 8  # tosses of a coin leave a level and come back this soon
_FEW_STEPS = 12  # with more levels than this,
_LONGEST_HOLD = 16  # and briefer ones than this, it is a slower series that was carried forward


@helper
def repeats(values: Floats, count: int, period: int, sloping: bool, rounding: float) -> bool:
    """Whether each cycle is the one before, or that plus a constant if the series may be `sloping`."""
    rise = values[period] - values[0] if sloping else 0.0
    if period:
        for t in range(period, count):
            if not abs(values[t] - values[t - period] - rise) <= 4 * rounding:
                return False
    return period > 0


@helper
def resolution(values: Floats, count: int, rounding: float) -> float:
    """If many neighbours are tied, the geometric mean of the other changes: no finer detail can be seen. Else 0."""
    moves = 0
    for t in range(1, count, LANES):
        moves += bit_count(above(magnitude(load(values, t) - load(values, t - 1)), 4 * rounding, count - t))
    logs = 0.0
    if 0 < moves < _TIED * count:
        for t in range(1, count):
            change = abs(values[t] - values[t - 1])
            logs += math.log(change) if change > 4 * rounding else 0.0
    return math.exp(logs / moves) if 0 < moves < _TIED * count else 0.0


@helper
def classify(values: Floats, count: int, rounding: float, model: Model) -> int:
    """A `STAIRCASE`, whose steps are written, is nothing but steps on a line. A `CHAIN` moves by jumps alone, but
    briefly or back and forth, as a Markov chain does: those are its noise."""
    slope = values[1] - values[0]
    tolerance = 4 * rounding
    moves = 0
    if abs(values[2] - values[1] - slope) > tolerance:
        slope = values[4] - values[3] if abs(values[5] - 2 * values[4] + values[3]) <= tolerance else 0.0
    for t in range(1, count, LANES):
        moves += bit_count(above(magnitude(load(values, t) - load(values, t - 1) - slope), tolerance, count - t))
        if 2 * moves > count:
            return NOISY
    last = jumps = single = brief = returns = 0
    previous = 0.0
    for t in range(1, count + 1):
        height = values[t] - values[t - 1] - slope if t < count else 0.0
        if abs(height) > tolerance or t == count:
            back = t < count and abs(height + previous) <= 2 * tolerance
            single += t - last == 1
            returns += back
            brief += t - last < (_SHORTEST_EXCURSION if back else SHORTEST_LEVEL)
            if t < count and brief == 0:
                propose(LEVEL, t, 0.0, 0.0, True, model)
                model.events[model.state.events - 1].size = height
                jumps += 1
            last = t
            previous = height
    if brief == 0 and returns < _FEWEST_RETURNS and jumps <= max(_FEW_STEPS, count // _LONGEST_HOLD):
        return STAIRCASE
    model.state.events = 0
    return CHAIN if 3 * single < moves else NOISY
