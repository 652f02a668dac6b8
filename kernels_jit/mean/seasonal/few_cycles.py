"""A whole period in a series that is too short for a periodogram, or that holds only about three cycles.

It shows in the seasonal differences x_t - x_(t-p), which vary much less than the series and its increments do.
"""

from kernels_jit.mean.model.state import Model
from kernels_jit.mean.seasonal.periods import LEAST_CYCLES, LEAST_LENGTH
from kernels_jit.mean.seasonal.powers import LONGEST_COMB
from kernels_jit.primitives.series import dot
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, total

_FEWEST_CYCLES = 2.7  # three, less a few values
_STEADY = 0.4  # of the increments' variance: white noise has less at one of its lags in about one series in twenty
_MULTIPLE = 0.5  # of a period's variance, that a multiple of it must have to take its place


@helper
def _variance_of_differences(values: Floats, count: int, lag: int) -> float:
    sums = squares = splat(0.0)
    for t in range(lag, count, LANES):
        differences = head(load(values, t) - load(values, t - lag), count - t)
        sums += differences
        squares += differences * differences
    return float((total(squares) - total(sums) ** 2 / (count - lag)) / (count - lag - 1))


@helper
def period_of_few_cycles(model: Model) -> tuple[int, float]:
    """The period at which the residuals repeat best, or 0 if they plainly repeat at none, and its noise's variance."""
    count = model.state.count
    values = model.residuals
    shortest = 2 if count < LEAST_LENGTH else int(count / LEAST_CYCLES) - 1
    longest = min(int(count / _FEWEST_CYCLES), LONGEST_COMB)
    if shortest > longest or not model.plan.find_periods:
        return 0, 0.0
    least = _STEADY * min(_variance_of_differences(values, count, 1), 2 * dot(values, values, count) / count)
    period = 0
    for lag in range(shortest, longest + 1):
        variance = (
            _variance_of_differences(values, count, lag) + 3 * model.state.floor
        )  # coarse values repeat by chance
        if variance < least * (_MULTIPLE if period and lag % period == 0 else 1.0):
            least = variance
            period = lag
    return period, least / 2
