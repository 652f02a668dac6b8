"""From a raw row to a usable series: cut its ends, judge its values, shift and scale it."""

import math

from kernels_jit.primitives.series import centre, rescale, seal
from kernels_jit.records import (
    ALL_MISSING,
    CLOSE_GAPS,
    GAP,
    INFINITE,
    OK,
    OUT_OF_RANGE,
    REFUSE_GAPS,
    TOO_SHORT,
    Floats,
    Integers,
    Record,
    Records,
)
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, largest, load, magnitude, maximum, splat, store, total

ROUNDING = 4 * 2.0**-52  # relative to the values, what arithmetic alone can leave in a constant
_SAFE_SPREAD = 2.0**40  # within this factor of 1, fourth powers stay far from overflow and underflow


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


power_of_two = helper(scale_of)


@helper
def load_series(raw: Floats, gaps: int, least_length: int, out: Floats, series: Record) -> None:
    """Write (raw - origin) / scale and its `SERIES` record. Gaps that are kept stay NaN."""
    start, stop = present_range(raw)
    length = nobs = stop - start
    status, origin = (OK, raw[start]) if length else (ALL_MISSING, 0.0)
    shifted_sum, spread = copy_shifted(raw[start:stop], origin, out)
    if not math.isfinite(shifted_sum):
        length, nobs, shifted_sum, spread = 0, 0, 0.0, 0.0
        for t in range(start, stop):
            value = out[length] = raw[t] - origin
            if not math.isnan(raw[t]):
                status = INFINITE if math.isinf(raw[t]) else status
                nobs, shifted_sum, spread = nobs + 1, shifted_sum + value, max(spread, abs(value))
            length += gaps != CLOSE_GAPS or not math.isnan(raw[t])
        seal(out, length)
        if status == OK and nobs < length and gaps == REFUSE_GAPS:
            status = GAP
        if status == OK and not math.isfinite(shifted_sum):
            status = OUT_OF_RANGE
    scale = power_of_two(spread) if status == OK else 1.0
    if scale != 1:
        rescale(out, length, 0.0, 1 / scale)
    series.status = TOO_SHORT if status == OK and nobs < least_length else status
    series.nobs, series.first, series.length, series.missing = nobs, start, length, length - nobs
    series.scale, series.offset = scale, shifted_sum / scale / nobs
    series.mean = origin + series.offset * scale if series.status == OK else math.nan
    series.origin = origin
    series.spread = spread
    series.rounding = ROUNDING * (abs(origin) / scale + spread / scale)


@loop
def load_rows(raw: Floats, bounds: Integers, gaps: int, least_length: int, values: Floats, series: Records) -> None:
    """Write each row, raw[bounds[row] : bounds[row + 1]], scaled and centred."""
    for row in range(len(series)):
        load_series(raw[bounds[row] : bounds[row + 1]], gaps, least_length, values[row], series[row])
        rescale(values[row], series[row].length, series[row].offset, 1.0)


@loop
def close_rows(values: Floats, seasonal: Floats, series: Records, out: Floats, closed: Records) -> None:
    """Write each row that has gaps without them and its seasons, and the others as they are."""
    for row in range(len(series)):
        closed[row], length, missing = series[row], 0, series[row].missing
        for t in range(series[row].length):
            out[row, length] = values[row, t] - (seasonal[row, t] if missing and seasonal.shape[1] else 0.0)
            length += not math.isnan(values[row, t])
        seal(out[row], length)
        closed[row].length, closed[row].missing = length, 0
        if missing:
            centre(out[row], length)
