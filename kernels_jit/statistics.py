"""The parts of the test statistics that pass over a series or its autocovariances."""

from kernels_jit.compiler import helper
from kernels_jit.records import Floats
from kernels_jit.simd import LANES, head, last_lane, load, running_sum, splat, total


@helper
def partial_sum_energy(values: Floats, count: int, level: float) -> float:
    """n^-2 times the sum of the squared partial sums of values + level: KPSS's numerator."""
    carried = energy = splat(0.0)
    for t in range(0, count, LANES):
        sums = running_sum(load(values, t) + level)
        squares = head(sums + carried, count - t)
        energy += squares * squares
        carried += last_lane(sums)
    return float(total(energy)) / count / count


@helper
def hong_distance(weights: Floats, autocovariances: Floats, lags: int) -> float:
    """The sum of the squared, kernel-weighted autocorrelations."""
    distance = 0.0
    for k in range(1, lags):
        distance += (weights[k] * autocovariances[k] / autocovariances[0]) ** 2
    return distance
