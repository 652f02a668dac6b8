"""Series without ordinary noise: they repeat, or stand still between jumps, which may be the mean's or the noise's."""

from kernels_jit.mean.records import SHORTEST_SEGMENT
from kernels_jit.mean.scan import StepWork
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, above, bit_count, load, magnitude

NOISY, STAIRCASE, CHAIN = range(3)
_FEWEST_RETURNS = 3
_SHORTEST_EXCURSION = 8  # tosses of a coin leave a level and come back this soon
_FEW_STEPS, _LONGEST_HOLD = 12, 16  # more and briefer levels than these are a slower series, carried forward


@helper
def repeats(values: Floats, count: int, period: int, sloping: bool, rounding: float) -> bool:
    """Whether each cycle is the one before, or that plus a constant if the series may be `sloping`."""
    rise = values[period] - values[0] if sloping else 0.0
    for t in range(period, count if period else 0):
        if not abs(values[t] - values[t - period] - rise) <= 4 * rounding:
            return False
    return period > 0


@helper
def classify(values: Floats, count: int, rounding: float, work: StepWork) -> int:
    """A `STAIRCASE`, whose steps are written, is nothing but steps on a line. A `CHAIN` moves by jumps alone, but
    briefly or back and forth, as a Markov chain does: those are its noise."""
    slope, tolerance, moves = values[1] - values[0], 4 * rounding, 0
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
            single, returns = single + (t - last == 1), returns + back
            brief += t - last < (_SHORTEST_EXCURSION if back else SHORTEST_SEGMENT)
            if t < count and brief == 0:
                step, jumps = work.steps[jumps], jumps + 1
                step.position, step.height, step.precision = t, height, 1.0
            last, previous = t, height
    if brief == 0 and returns < _FEWEST_RETURNS and jumps <= max(_FEW_STEPS, count // _LONGEST_HOLD):
        work.state.jumps = jumps
        return STAIRCASE
    return CHAIN if 3 * single < moves else NOISY
