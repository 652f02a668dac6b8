"""The second start's pieces, appraised once more under the fit's scales and rho. This only reads the fit.

They were cut by plain squares, so they may only follow a loud stretch or a run of outliers.
"""

from kernels_jit.mean.model.cuts import Cuts, line_of
from kernels_jit.mean.model.penalties import losses
from kernels_jit.mean.model.state import Model
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, total


@helper
def losses_around_pieces(correlation: float, model: Model, cuts: Cuts) -> float:
    """The sum of rho over the first-order innovations, within the pieces between the proposals."""
    state = model.state
    sums = cuts.sums
    cuts.state.sloped = state.sloping
    costs = splat(0.0)
    start = 0
    for j in range(state.events + 1):
        stop = model.events[j].position if j < state.events else state.count
        if stop > start:
            level, slope = line_of(start, stop, cuts)
            for t in range(start + 1, stop, LANES):
                line = (lane_numbers() + (t - (start + stop - 1) / 2)) * slope + level
                before = load(sums, t) - load(sums, t - 1) - (line - slope)
                innovations = load(sums, t + 1) - load(sums, t) - line - before * correlation
                costs += losses(head(innovations * innovations * load(model.weights, t), stop - t), model)
        start = stop
    return float(total(costs))


@helper
def losses_around_fit(correlation: float, model: Model) -> float:
    """The same for the fit's residuals."""
    costs = splat(0.0)
    for t in range(1, model.state.count, LANES):
        innovations = load(model.residuals, t) - load(model.residuals, t - 1) * correlation
        costs += losses(innovations * innovations * load(model.weights, t), model)
    return float(total(costs))
