"""From a raw row to a usable series: cut its ends, judge its values, shift and scale it."""

import math

from kernels_jit.compiler import helper
from kernels_jit.records import ALL_MISSING, GAP, INFINITE, OK, OUT_OF_RANGE, Floats, Record
from kernels_jit.simd import LANES, head, lane_numbers, largest, load, magnitude, maximum, splat, store, total

ROUNDING = 4 * 2.0**-52  # relative to the values, what arithmetic alone can leave in a constant
_SAFE_SPREAD = 2.0**40  # within this factor of 1, fourth powers stay far from overflow and underflow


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
    return float(total(sums + head(load(values, whole), count - whole)))


@helper
def centre(values: Floats, count: int) -> None:
    """Subtract the mean."""
    rescale(values, count, sum_of(values, count) / count, 1.0)


@helper
def remove_line(values: Floats, count: int) -> None:
    """Subtract the least-squares line from a centred series."""
    times = lane_numbers() - (count - 1) / 2
    moment = splat(0.0)
    for t in range(0, count, LANES):
        moment += (times + t) * load(values, t)
    slope = total(moment) * 12 / (count * (float(count) ** 2 - 1))
    for t in range(0, count, LANES):
        store(values, t, load(values, t) - (times + t) * slope)
    seal(values, count)


@helper
def copy_shifted(raw: Floats, origin: float, out: Floats) -> tuple[float, float]:
    """Write raw - origin. Returns its sum, which a missing value makes NaN, and its largest magnitude."""
    count = len(raw)
    whole = count - count % LANES
    sums = spread = splat(0.0)
    for t in range(0, whole, LANES):
        shifted = load(raw, t) - origin
        store(out, t, shifted)
        sums += shifted
        spread = maximum(spread, magnitude(shifted))
    tail_sum, tail_spread = total(sums), largest(spread)
    for t in range(whole, count):
        value = raw[t] - origin
        out[t] = value
        tail_sum += value
        tail_spread = max(tail_spread, abs(value))
    seal(out, count)
    return tail_sum, tail_spread


@helper
def present_range(raw: Floats) -> tuple[int, int]:
    """The start and stop of `raw` without the missing values at its ends."""
    start, stop = 0, len(raw)
    while start < stop and math.isnan(raw[start]):
        start += 1
    while start < stop and math.isnan(raw[stop - 1]):
        stop -= 1
    return start, stop


def scale_of(spread: float) -> float:
    """A power of two to divide by, which is exact; 1 where none is needed."""
    if 1 / _SAFE_SPREAD < spread < _SAFE_SPREAD or spread == 0:
        return 1.0
    return 2.0 ** max(math.floor(math.log2(spread)), -1000)


_scale_of = helper(scale_of)


@helper
def load_series(raw: Floats, omit: bool, out: Floats, state: Record) -> int:
    """Write (raw - state.origin) / state.scale without missing values, and return a status."""
    start, stop = present_range(raw)
    count = state.count = stop - start
    if count == 0:
        return ALL_MISSING
    origin = raw[start]
    shifted_sum, spread = copy_shifted(raw[start:stop], origin, out)
    if not math.isfinite(shifted_sum):
        count, shifted_sum, infinite = 0, 0.0, False
        for t in range(start, stop):
            infinite |= math.isinf(raw[t])
            if not math.isnan(raw[t]):
                out[count] = raw[t] - origin
                shifted_sum += out[count]
                count += 1
        seal(out, count)
        state.count = count
        if infinite:
            return INFINITE
        if count < stop - start and not omit:
            return GAP
        if not math.isfinite(shifted_sum):
            return OUT_OF_RANGE
        spread = 0.0
        for t in range(count):
            spread = max(spread, abs(out[t]))
    scale = _scale_of(spread)
    if scale != 1:
        rescale(out, count, 0.0, 1 / scale)
    state.origin, state.scale, state.sum, state.model_error = origin, scale, shifted_sum / scale, 0.0
    state.rounding = ROUNDING * (abs(origin) / scale + spread / scale)
    return OK
