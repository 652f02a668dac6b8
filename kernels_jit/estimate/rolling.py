"""The estimator on every window of a series, at a cost that does not depend on their length.

A window with the differences D_s..D_e needs Q = sum_k c_k sum_t D_t D_(t+k). Take a pivot b that lies in many windows,
at least l - 1 places before their ends. The pairs that start before b, and the rest, give

    Q = sum_(t=s..b-1) D_t sum_k c_k D_(t+k)  +  sum_(t=b..e) D_t sum_(k<=t-b) c_k D_(t-k).

These are running sums outwards from b, as in the running maximum of van Herk. Nothing is ever taken out of a sum, so a
value leaves no trace in a window that does not hold it. Without differencing, D is x less the window's mean d, and Q is
that of x, less d times the same sum over x_t + x_(t+k), plus d^2 sum_k c_k (n - k).
"""

import math

from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.loading import ROUNDING, copy_shifted
from kernels_jit.primitives.series import fill
from kernels_jit.records import GAP, OK, REFUSE_GAPS, Floats, Integers, Record, Records, layout
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, load, splat, store
from kernels_jit.runtime.workspace import Workspace, buffer

DOUBTFUL = -1  # the status of a window that must be estimated on its own
_SAFE = 1e200  # variances beyond this or its inverse need scaling

# Over a part of a window: Q, the sum over x_t + x_(t+k), those of D and D^2, and of the values the `largest` magnitude
# and how many are `missing`.
_PART = layout(whole="missing", real="quadratic linear total squares largest")


class RollingWork(Workspace):
    """For windows of that length. `parts` run from each start to the pivot, and the last from the pivot on."""

    values: Floats = buffer()
    differences: Floats = buffer()
    padded: Floats = buffer()
    ahead: Floats = buffer()
    behind: Floats = buffer()
    parts: Records = buffer(_PART)

    def __init__(self, window: int) -> None:
        longer = dict.fromkeys(("values", "differences", "padded"), 2 * window)
        super().__init__(**longer, ahead=window, behind=window, parts=window + 2)


@helper
def _smooth(values: Floats, first: int, count: int, weights: Floats, way: int, out: Floats) -> None:
    """Write sum_k weights[k] values[t + way k], for so many t from `first` on."""
    for t in range(0, count, LANES):
        sums = splat(0.0)
        for k in range(len(weights)):
            sums += load(values, first + t + way * k) * weights[k]
        store(out, t, sums)


@helper
def _include(difference: float, smoothed: float, weight: float, value: float, part: Record) -> None:
    """Add one time, whose pairs have that total `weight`."""
    part.quadratic += difference * smoothed
    part.linear += difference * weight + smoothed
    part.total += difference
    part.squares += difference * difference
    part.largest = max(part.largest, abs(value))
    part.missing += math.isnan(value)


@helper
def _clear(part: Record) -> None:
    part.missing = 0
    part.quadratic = part.linear = part.total = part.squares = part.largest = 0.0


@helper
def _status(variance: float, raw: Floats, early: Record, late: Record, refusing: bool) -> int:
    largest = max(early.largest, late.largest)
    if early.missing + late.missing:
        inside = not (math.isnan(raw[0]) or math.isnan(raw[len(raw) - 1]))
        return GAP if refusing and inside and largest < math.inf else DOUBTFUL
    return OK if max((4 * ROUNDING * largest) ** 2, 1 / _SAFE) < variance < _SAFE else DOUBTFUL


@loop
def rolling_sums(
    raw: Floats,
    window: int,
    step: int,
    lag: int,
    weights: Floats,
    plans: Records,
    work: RollingWork,
    statuses: Integers,
    counts: Integers,
    out: Floats,
) -> None:
    """Write Q for the windows of one series that start `step` apart, with their statuses and `counts` of values."""
    plan = plans[0]
    lags = len(weights)
    reach = plan.order * lag
    size = window - reach
    weight = pairs = 0.0
    for k in range(lags):
        weight += weights[k]
        pairs += weights[k] * (size - k)
    late = work.parts[window + 1]
    number = 0
    while number < len(out):
        first = number * step
        pivot = min(size - lags, len(raw) - window - first)
        own = raw[first : first + pivot + window]
        copy_shifted(own, own[pivot] if math.isfinite(own[pivot]) else 0.0, work.values)
        apply_filter(work.values, len(own), plan.sequences[0][: plan.order + 1], lag, work.differences)
        differences = work.differences
        _smooth(differences, 0, pivot, weights, 1, work.ahead)
        fill(work.padded, lags, 0.0)
        for t in range(0, size, LANES):
            store(work.padded, lags + t, load(differences, pivot + t))
        _smooth(work.padded, lags, size, weights, -1, work.behind)
        _clear(work.parts[pivot])
        for t in range(pivot - 1, -1, -1):
            work.parts[t] = work.parts[t + 1]
            _include(differences[t], work.ahead[t], weight, own[t], work.parts[t])
        _clear(late)
        for t in range(pivot, pivot + reach):
            _include(0.0, 0.0, 0.0, own[t], late)
        reached = 0.0
        for t in range(size):
            reached += weights[t] if t < lags else 0.0
            _include(differences[pivot + t], work.behind[t], reached, own[pivot + t + reach], late)
            start = pivot + t + 1 - size
            if start != number * step - first or number == len(out):
                continue
            early = work.parts[start]
            mean = (early.total + late.total) / size if plan.order == 0 else 0.0
            variance = (early.squares + late.squares) / size - mean * mean
            out[number] = early.quadratic + late.quadratic - mean * (early.linear + late.linear - mean * pairs)
            counts[number] = window - early.missing - late.missing
            statuses[number] = _status(variance, own[start : start + window], early, late, plan.gaps == REFUSE_GAPS)
            number += 1
