"""Plain passes over a series. It is sealed when the two vectors after its last value are zero."""

from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, last_lane, load, running_sum, splat, store, total


@helper
def seal(values: Floats, count: int) -> None:
    """Zero what vector loops may read after the last value."""
    store(values, count, splat(0.0))
    store(values, count + LANES, splat(0.0))


@helper
def rescale(values: Floats, count: int, shift: float, factor: float) -> None:
    """Replace each value by (value - shift) * factor."""
    for t in range(0, count, LANES):
        store(values, t, (load(values, t) - shift) * factor)
    seal(values, count)


@helper
def sum_of(values: Floats, count: int) -> float:
    """The sum of the first `count` values."""
    sums = splat(0.0)
    whole = count - count % LANES
    for t in range(0, whole, LANES):
        sums += load(values, t)
    if whole < count:
        sums += head(load(values, whole), count - whole)
    return float(total(sums))


@helper
def centre(values: Floats, count: int) -> None:
    """Subtract the mean."""
    rescale(values, count, sum_of(values, count) / count, 1.0)


@helper
def fill(values: Floats, count: int, value: float) -> None:
    """Set the first `count` values, and any that share their last vector."""
    for t in range(0, count, LANES):
        store(values, t, splat(value))


@helper
def copy(values: Floats, count: int, out: Floats) -> None:
    """Copy the first `count` values, and any that share their last vector."""
    for t in range(0, count, LANES):
        store(out, t, load(values, t))


@helper
def dot(left: Floats, right: Floats, count: int) -> float:
    """The sum of the first `count` products."""
    sums = others = splat(0.0)
    whole = count - count % (2 * LANES)
    for t in range(0, whole, 2 * LANES):
        sums += load(left, t) * load(right, t)
        others += load(left, t + LANES) * load(right, t + LANES)
    for t in range(whole, count, LANES):
        sums += head(load(left, t) * load(right, t), count - t)
    return float(total(sums + others))


@helper
def accumulate(values: Floats, count: int, out: Floats) -> None:
    """Write the sum of the values before each t, for t up to `count` + 1. `values` must be sealed, and may be `out`."""
    carried = splat(0.0)
    for t in range(0, count + 2, LANES):
        vector = load(values, t)
        sums = running_sum(vector)
        store(out, t, (sums - vector) + carried)
        carried += last_lane(sums)


@helper
def squared_increments(values: Floats, count: int) -> float:
    """The sum of the squares of the changes from each of the first `count` values to the next."""
    squares = splat(0.0)
    for t in range(1, count, LANES):
        change = head(load(values, t) - load(values, t - 1), count - t)
        squares += change * change
    return float(total(squares))
