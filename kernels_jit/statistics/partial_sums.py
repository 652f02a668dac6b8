"""What the tests take from the series itself: its partial sums and its least-squares slope. Gaps keep their place."""

import math

from kernels_jit.primitives.series import seal
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import CONSTANT, OK, Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import (
    LANES,
    head,
    lane_numbers,
    last_lane,
    load,
    running_sum,
    splat,
    store,
    total,
    where_present,
)

AROUND_ZERO, AROUND_LEVEL, AROUND_LINE = range(3)

# `energy` is KPSS's numerator: n^-2 times the sum of the squared partial sums. `spread` is the sum of the squared,
# times around their `centre`, and `variance` that of the residuals. All are in the data's units.
PARTIAL_SUMS = layout(whole="status", real="energy slope spread centre variance")


@helper
def _take_residuals(values: Floats, seasonal: Floats, series: Record, around: int, out: Floats, found: Record) -> float:
    """Write the series less its seasons, if given, and its level or line. Returns the sum of squares."""
    count, times = series.length, lane_numbers() - (series.length - 1) / 2
    sums = moment = time_sums = time_squares = splat(0.0)
    whole = 0 if series.missing else count - count % LANES  # these need no masks
    for t in range(0, whole, LANES):
        value, time = load(values, t) - load(seasonal, t) if len(seasonal) else load(values, t), times + t
        store(out, t, value)
        sums, moment, time_sums = sums + value, moment + value * time, time_sums + time
        time_squares += time * time
    for t in range(whole, count, LANES):
        value = load(values, t) - load(seasonal, t) if len(seasonal) else load(values, t)
        store(out, t, value)
        time, value = head(where_present(value, times + t), count - t), head(where_present(value, value), count - t)
        sums, moment, time_sums, time_squares = (
            sums + value,
            moment + value * time,
            time_sums + time,
            time_squares + time * time,
        )
    level, centre = total(sums) / series.nobs, total(time_sums) / series.nobs
    found.spread, found.centre = total(time_squares) - series.nobs * centre * centre, centre + (count - 1) / 2
    slope = (total(moment) - centre * total(sums)) / found.spread if around == AROUND_LINE else 0.0
    found.slope, squares = slope * series.scale, splat(0.0)
    for t in range(0, count, LANES):
        value = load(out, t) - level - (times + (t - centre)) * slope
        store(out, t, value)
        squares += value * value if t < whole else head(where_present(value, value * value), count - t)
    seal(out, count)
    return float(total(squares))


@loop
def partial_sum_rows(
    values: Floats, seasonal: Floats, series: Records, around: int, residuals: Floats, out: Records
) -> None:
    """Write each row's residuals `around` the null's mean, and its `PARTIAL_SUMS`.

    `seasonal` may have no columns. If `residuals` has one row, all series pass through that.
    """
    for row in range(len(series)):
        found, one, own = out[row], series[row], residuals[min(row, len(residuals) - 1)]
        found.status = OK
        found.energy = found.slope = found.spread = found.variance = math.nan
        if not usable(one.status):
            continue
        variance = _take_residuals(values[row], seasonal[row], one, around, own, found) / one.nobs
        found.status, found.variance = CONSTANT if variance <= one.rounding**2 else OK, variance * one.scale * one.scale
        level = one.mean / one.scale if around == AROUND_ZERO else 0.0
        carried = energy = splat(0.0)
        whole = 0 if one.missing else one.length - one.length % LANES
        for t in range(0, whole, LANES):
            sums = running_sum(load(own, t) + level)
            energy, carried = energy + (sums + carried) * (sums + carried), carried + last_lane(sums)
        for t in range(whole, one.length, LANES):
            value = load(own, t)
            sums = running_sum(where_present(value, value + level))
            energy += head(where_present(value, (sums + carried) * (sums + carried)), one.length - t)
            carried += last_lane(sums)
        found.energy = total(energy) / one.nobs / one.nobs * one.scale * one.scale
