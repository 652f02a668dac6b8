"""Tall steps that take a few observations, as when a month's average straddles a change.

Each piece of such a step looks like an outlier beside the others, so the search would take the whole for a random walk.
"""

from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, above, head, load, magnitude, splat, total, trailing_zeros

LONGEST_RAMP = 12
_STEEP = 2.0  # each increment of a ramp, in mean increments
_TALL = 6.0  # its rise, over that of most stretches as long
_CALM = 8  # observations on each side that must move little
_SAMPLES = 32


@helper
def mean_increment(values: Floats, count: int) -> float:
    """The mean magnitude of the increments."""
    sums, whole = splat(0.0), (count - 1) // LANES * LANES
    for t in range(0, whole, LANES):
        sums += magnitude(load(values, t + 1) - load(values, t))
    return float(
        total(sums + head(magnitude(load(values, whole + 1) - load(values, whole)), count - 1 - whole)) / count
    )


@helper
def outruns(values: Floats, count: int, left: int, right: int, factor: float) -> bool:
    """Whether the series moves `factor` times as far from `left` to `right` as it does in most stretches as long."""
    length, rise, smaller = right - left, abs(values[right] - values[left]), 0
    for sample in range(_SAMPLES):
        t = sample * (count - length) // _SAMPLES
        smaller += factor * abs(values[t + length] - values[t]) < rise
    return 3 * smaller > 2 * _SAMPLES


@helper
def _sharpen(residuals: Floats, count: int, inside: int, unit: float) -> bool:
    """Make the ramp around a time one step, if it is a tall one between two calm stretches."""
    left, right, way = inside, inside, 1.0 if residuals[inside + 1] > residuals[inside - 1] else -1.0
    while left > _CALM and way * (residuals[left] - residuals[left - 1]) > _STEEP * unit:
        left -= 1
    while right < count - _CALM - 1 and way * (residuals[right + 1] - residuals[right]) > _STEEP * unit:
        right += 1
    rise, steepest, wander = way * (residuals[right] - residuals[left]), 0.0, 0.0
    if not 1 < right - left <= LONGEST_RAMP:
        return False
    for t in range(left, right):
        steepest = max(steepest, way * (residuals[t + 1] - residuals[t]))
    for j in range(1, _CALM + 1):
        wander += abs(residuals[left - j] - residuals[left]) + abs(residuals[right + j] - residuals[right])
    if (
        wander > _CALM * rise / 2
        or rise - steepest < 2 * _STEEP * unit
        or not outruns(residuals, count, left, right, _TALL)
    ):
        return False
    middle = (residuals[left] + residuals[right]) / 2
    for t in range(left + 1, right):
        residuals[t] = residuals[left if way * (residuals[t] - middle) < 0 else right]
    return True


@helper
def sharpen_ramps(residuals: Floats, count: int) -> bool:
    """Make each ramp one step, and return whether there was any."""
    unit, found, stop = mean_increment(residuals, count), False, count - _CALM - 1
    for t in range(_CALM + 1, stop, LANES):
        lanes = above(magnitude(load(residuals, t + 1) - load(residuals, t - 1)), 3 * _STEEP * unit, LANES)
        while lanes and t + trailing_zeros(lanes) < stop:
            found |= _sharpen(residuals, count, t + trailing_zeros(lanes), unit)
            lanes &= lanes - 1
    return found
