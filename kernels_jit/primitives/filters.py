"""Short filters: differences and prewhitening."""

from kernels_jit.primitives.series import seal
from kernels_jit.records import Floats, differencing_lag
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, store

lag_for = helper(differencing_lag)


@helper
def whole_part(value: float) -> int:
    """The floor of a root, which may have been rounded to just below an integer."""
    return int(value * (1 + 1e-13))


@helper
def apply_filter(values: Floats, count: int, taps: Floats, lag: int, out: Floats) -> int:
    """Write the sums of taps[j] * values[t - j lag] and return how many there are. `out` may be `values`."""
    reach = (len(taps) - 1) * lag
    length = count - reach
    if len(taps) == 4:  # the default order: with its taps in registers this pass takes half the time
        first, second, third, fourth = taps[0], taps[1], taps[2], taps[3]
        for t in range(0, length, LANES):
            recent = load(values, t + reach) * first + load(values, t + 2 * lag) * second
            store(out, t, recent + load(values, t + lag) * third + load(values, t) * fourth)
    else:
        for t in range(0, length, LANES):
            sums = load(values, t + reach) * taps[0]
            for j in range(1, len(taps)):
                sums += load(values, t + reach - j * lag) * taps[j]
            store(out, t, sums)
    seal(out, length)
    return length


@helper
def add_dither(values: Floats, count: int, size: float, out: Floats) -> None:
    """Write the values plus white noise of that standard deviation, always the same, from Lehmer's generator."""
    state = 1
    for t in range(count):
        state = state * 48271 % 2147483647
        out[t] = values[t] + (state / 2147483647 - 0.5) * (size * 12**0.5)
    seal(out, count)
