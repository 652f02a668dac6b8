"""The estimator's sums over a stretch of time, which add up from one stretch to the next.

At each lag k < l a stretch keeps, over the pairs of differences that lie in it,

    P_k = sum D_t D_(t+k),    N_k = their number,    L_k = sum (D_t + D_(t+k)).

A pair spans at most m h + l values. So those that straddle two stretches lie in the seam of the last m h + l - 1 values
of one and as many of the next, and a stretch keeps those too. Without differencing D is x less the stretch's mean, and
raising that by d makes P_k - d L_k + d^2 N_k of P_k, as in the pairwise variance of Chan, Golub and LeVeque.
"""

import math

from kernels_jit.estimate.differences import lay_out
from kernels_jit.estimate.weighing import SUMS, WeighWork, weigh
from kernels_jit.primitives.fft import Fourier
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.lags import fourier_for, lagged_products
from kernels_jit.primitives.loading import ROUNDING, load_series, power_of_two
from kernels_jit.primitives.series import rescale, seal, sum_of
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import (
    ALL_MISSING,
    CLOSE_GAPS,
    GAP,
    INFINITE,
    OK,
    OUT_OF_RANGE,
    REFUSE_GAPS,
    SERIES,
    TOO_SHORT,
    Floats,
    Integers,
    Record,
    Records,
    layout,
)
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, load, store, where_present
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

# From its first value to its last a stretch has `length` times, and before and after them so many `leading` and
# `trailing` missing ones. Its `mean` is taken from the `origin`, and no value is further from that than `spread`.
STRETCH = layout(whole="status nobs length leading trailing", real="origin mean spread scale")

# Its row holds P, N and L in units of `scale`, and then its first and its last values less the origin.
_PRODUCTS, _PAIRS, _LINEAR, _EDGES = range(4)
_LEAST_STEP = 1 << 13  # values that stay in cache from one pass to the next


def row_length(lags: int, overlap: int) -> int:
    """For a bandwidth of so many `lags`, where the `overlap` is m h + l - 1."""
    return _EDGES * lags + 2 * overlap


_row_length = helper(row_length)


class StretchWork(Workspace):
    """For differences at a `lag`. `later` is the stretch that is being appended, and `row` its row."""

    shape: Record = record(layout(whole="lags lag overlap step"))
    series: Record = record(SERIES)
    sums: Record = record(SUMS)
    later: Records = buffer(STRETCH)
    row: Floats = buffer()
    values: Floats = buffer()
    present: Floats = buffer()
    seam: Floats = buffer()
    products: Floats = buffer()
    pairs: Floats = buffer()
    fourier: Fourier = part(Fourier)

    def __init__(self, lags: int, lag: int, overlap: int) -> None:
        step = max(_LEAST_STEP, 16 * overlap)
        curves = dict.fromkeys(("values", "present"), step)
        sums = dict.fromkeys(("products", "pairs"), lags)
        row = row_length(lags, overlap)
        super().__init__(**curves, **sums, later=1, row=row, seam=3 * overlap, fourier=fourier_for(lags))
        for name, value in {"lags": lags, "lag": lag, "overlap": overlap, "step": step}.items():
            self.shape[name] = value


@helper
def _add_linear(count: int, lags: int, sign: float, unit: float, work: StretchWork, out: Floats) -> None:
    """With gaps, which a `unit` above 0 says, L comes from the products of the values raised by that unit."""
    values = work.values
    if unit == 0:
        linear = 2 * sum_of(values, count)
        for k in range(lags):
            out[k] += sign * linear
            linear -= values[k] + values[count - 1 - k]
        return
    for k in range(lags):
        out[k] -= sign * (work.products[k] / unit + work.pairs[k] * unit)
    for t in range(0, count, LANES):
        store(values, t, load(values, t) + load(work.present, t) * unit)
    lagged_products(values, count, lags, work.products, 0, work.fourier)
    for k in range(lags):
        out[k] += sign * work.products[k] / unit


@helper
def _add_sums(
    plan: Record, count: int, sign: float, ahead: int, stretch: Record, work: StretchWork, row: Floats
) -> None:
    """Add those of the first so many `work.values` to a row, or take them from it."""
    shape = work.shape
    values = work.values
    if count <= plan.order * shape.lag:
        return
    count = apply_filter(values, count, plan.sequences[0][: plan.order + 1], shape.lag, values)
    lags = min(shape.lags, count)
    gapped = stretch.nobs < stretch.length
    if gapped:
        for t in range(0, count, LANES):
            store(work.present, t, where_present(load(values, t), 1.0))
            store(values, t, where_present(load(values, t), load(values, t)))
        seal(work.present, count)
        lagged_products(work.present, count, lags, work.pairs, 0, work.fourier)
    lagged_products(values, count, lags, work.products, ahead, work.fourier)
    for k in range(lags):
        work.pairs[k] = math.floor(work.pairs[k] + 0.5) if gapped else count - k
        row[_PRODUCTS * shape.lags + k] += sign * work.products[k]
        row[_PAIRS * shape.lags + k] += sign * work.pairs[k]
    if plan.order == 0:
        unit = stretch.spread / stretch.scale if stretch.spread else 1.0
        _add_linear(count, lags, sign, unit * gapped, work, row[_LINEAR * shape.lags :])


@helper
def _summarise(plan: Record, raw: Floats, work: StretchWork) -> None:
    """Write `work.later` and its row, for at most a step of values."""
    series = work.series
    stretch = work.later[0]
    load_series(raw, plan.gaps, 0, work.values, series)
    stretch.status = OK if series.nobs == 0 else series.status
    stretch.nobs = series.nobs
    stretch.length = series.length
    stretch.leading = series.first
    stretch.trailing = len(raw) - series.first - series.length
    stretch.origin = series.origin
    stretch.mean = series.offset * series.scale
    stretch.spread = series.spread
    stretch.scale = series.scale
    first = _EDGES * work.shape.lags
    kept = min(work.shape.overlap, series.length)
    for j in range(_row_length(work.shape.lags, work.shape.overlap)):
        work.row[j] = 0.0
    for t in range(kept):
        work.row[first + t] = work.values[t] * series.scale
        work.row[first + work.shape.overlap + t] = work.values[series.length - kept + t] * series.scale
    if series.status == OK:
        if plan.order == 0:
            rescale(work.values, series.length, series.offset, 1.0)
        _add_sums(plan, series.length, 1.0, int(raw.ctypes.data) + 8 * len(raw), stretch, work, work.row)


@helper
def _reframe(ratio: float, rise: float, lags: int, row: Floats) -> None:
    """Multiply the values of a row's sums by a ratio, and then raise the mean that they are taken from."""
    for k in range(lags):
        linear = row[_LINEAR * lags + k] * ratio
        pairs = row[_PAIRS * lags + k]
        row[_PRODUCTS * lags + k] = row[_PRODUCTS * lags + k] * ratio * ratio - rise * (linear - rise * pairs)
        row[_LINEAR * lags + k] = linear - 2 * rise * pairs


@helper
def _sew(plan: Record, earlier: int, gap: int, shift: float, whole: Record, work: StretchWork, row: Floats) -> None:
    """Add the pairs across the seam between so many `earlier` times and `work.later`, and renew the row's edges."""
    overlap = work.shape.overlap
    first = _EDGES * work.shape.lags
    last = first + overlap
    before = min(earlier, overlap)
    after = min(work.later[0].length, overlap)
    size = before + min(gap, overlap) + after
    for t in range(size):
        work.seam[t] = row[last + t] if t < before else math.nan
    for t in range(after):
        work.seam[size - after + t] = work.row[first + t] + shift
    centre = whole.mean if plan.order == 0 else 0.0
    for start, count, sign in ((0, size, 1.0), (0, before, -1.0), (size - after, after, -1.0)):
        for t in range(count):
            work.values[t] = (work.seam[start + t] - centre) / whole.scale
        seal(work.values, count)
        _add_sums(plan, count, sign, 0, whole, work, row)
    kept = min(size, overlap)
    for t in range(kept):
        row[first + t] = row[first + t] if before == overlap else work.seam[t]
        row[last + t] = work.row[last + t] + shift if after == overlap else work.seam[size - kept + t]


@helper
def _fault(first: int, second: int) -> int:
    """The status that loading both together would give."""
    for status in (INFINITE, GAP, OUT_OF_RANGE):
        if status in (first, second):
            return status
    return OK


@helper
def _append(plan: Record, stretches: Records, work: StretchWork, row: Floats) -> None:
    """Extend the first of the `stretches`, and its row, by `work.later`."""
    whole = stretches[0]
    later = work.later[0]
    if whole.nobs == 0:
        later.leading += whole.leading
        stretches[0] = later
        for j in range(len(row)):
            row[j] = work.row[j]
        return
    if later.nobs == 0:
        whole.trailing += later.leading
        return
    earlier = whole.length
    gap = 0 if plan.gaps == CLOSE_GAPS else whole.trailing + later.leading
    shift = later.origin - whole.origin
    whole.nobs += later.nobs
    whole.length += gap + later.length
    whole.trailing = later.trailing
    whole.spread = max(whole.spread, abs(shift) + later.spread)
    whole.status = _fault(_fault(whole.status, later.status), GAP if gap and plan.gaps == REFUSE_GAPS else OK)
    whole.status = _fault(whole.status, OK if math.isfinite(whole.spread) else OUT_OF_RANGE)
    if whole.status != OK:
        return
    scale = power_of_two(whole.spread)
    mean = whole.mean + (later.mean + shift - whole.mean) * (later.nobs / whole.nobs)
    centred = 1 / scale if plan.order == 0 else 0.0
    _reframe(whole.scale / scale, (mean - whole.mean) * centred, work.shape.lags, row)
    _reframe(later.scale / scale, (mean - shift - later.mean) * centred, work.shape.lags, work.row)
    whole.scale = scale
    whole.mean = mean
    for j in range(_EDGES * work.shape.lags):
        row[j] += work.row[j]
    _sew(plan, earlier, gap, shift, whole, work, row)


@loop
def extend_rows(
    raw: Floats, bounds: Integers, plans: Records, work: StretchWork, stretches: Records, rows: Floats
) -> None:
    """Extend each stretch by the values between its `bounds`."""
    for i in range(len(stretches)):
        for start in range(bounds[i], bounds[i + 1], work.shape.step):
            _summarise(plans[0], raw[start : min(start + work.shape.step, bounds[i + 1])], work)
            _append(plans[0], stretches[i:], work, rows[i])


@loop
def join_rows(
    later: Records, later_rows: Floats, plans: Records, work: StretchWork, stretches: Records, rows: Floats
) -> None:
    """Extend each stretch by a later one."""
    for i in range(len(stretches)):
        work.later[0] = later[i]
        for j in range(rows.shape[1]):
            work.row[j] = later_rows[i, j]
        _append(plans[0], stretches[i:], work, rows[i])


@loop
def finish_rows(
    stretches: Records,
    rows: Floats,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    width: float,
    work: StretchWork,
    weighing: WeighWork,
    statuses: Integers,
    estimates: Floats,
    errors: Floats,
) -> None:
    """Estimate 2 pi f on a grid from each stretch, with a kernel of that `width`."""
    plan = plans[0]
    series = work.series
    sums = work.sums
    lags = work.shape.lags
    for i in range(len(stretches)):
        stretch = stretches[i]
        series.status = stretch.status if stretch.nobs else ALL_MISSING if stretch.leading else TOO_SHORT
        series.status = TOO_SHORT if series.status == OK and stretch.nobs < plan.least_length else series.status
        series.length = stretch.length
        series.scale = stretch.scale
        series.rounding = ROUNDING * (abs(stretch.origin) / stretch.scale + stretch.spread / stretch.scale)
        lay_out(plan, series, lags, work.shape.lag, sums)
        sums.width = width
        sums.present = rows[i, _PAIRS * lags]
        if usable(sums.status):
            for k in range(lags):
                pairs = rows[i, _PAIRS * lags + k]
                work.products[k] = rows[i, _PRODUCTS * lags + k] * ((sums.count - k) / pairs)
                sums.status = sums.status if pairs else GAP
        statuses[i] = weigh(plan, pieces, grid, work.products, sums, series, weighing, estimates[i], errors[i])
