"""One long series in blocks, so that threads share it and nothing of its size is allocated."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Records, differencing_lag
from kernels_jit.scratch import scratch_size
from kernels_jit.series import scale_of
from kernels_jit.streaming import bandwidth_from_products, block_products, estimate_from_products, pilot_lags
from tdfast._engine.options import Specification
from tdfast._engine.plan import Plan, length_for
from tdfast._engine.rows import copy_values, is_native, read_only
from tdfast._engine.threads import share
from tdfast._panel.panel import Ragged

LEAST_LENGTH = 1 << 20
_STEP = 1 << 13  # values that stay in cache from one pass to the next
_LARGEST_BLOCK = 1 << 19
_PILOT_SEQUENCE = np.array([1.0, -1.0])


class _Frame(NamedTuple):
    """Values are taken as (value - origin - centre) / scale."""

    origin: float
    centre: float = 0.0
    scale: float = 1.0


def suits(spec: Specification, length: int) -> bool:
    """Whether the estimate follows from sums over blocks. It does not depend on the number of threads."""
    return (
        length >= LEAST_LENGTH
        and spec.rule in (records.FIXED_RULE, records.AR1_RULE, records.NONPARAMETRIC_RULE)
        and spec.kernel._bounded
        and spec.dependence < 0
        and not (spec.detrend or spec.whitening or spec.trim or spec.pointwise or spec.statistic)
    )


def _floats(values: Any) -> Floats:
    if not is_native(values):
        values, source = np.empty(len(values)), values
        copy_values(values, source)
    floats: Floats = read_only(values)
    return floats


def as_ragged(series: Any) -> Ragged:
    """The series as a panel that the ordinary path takes whole."""
    return Ragged(_floats(series), np.array([0, len(series)], dtype=np.int64))


def _leading_missing(series: Any) -> int:
    for start in range(0, len(series), _STEP):
        present = ~np.isnan(_floats(series[start : start + _STEP]))
        if present.any():
            return start + int(present.argmax())
    return len(series)


def without_missing_ends(series: Any) -> Any:
    """A view."""
    series = series[_leading_missing(series) :]
    return series[: len(series) - _leading_missing(series[::-1])]


def _products(
    series: Any, frame: _Frame, sequence: Floats, lag: int, lags: int, workers: int
) -> tuple[Floats, float, float]:
    """The lagged products of the differences, and the sum and largest magnitude of series - origin."""
    overlap = (len(sequence) - 1) * lag + lags
    step = max(_STEP, 8 * overlap)
    block = max(min(_LARGEST_BLOCK, len(series) // 64) // step, 1) * step
    count = -(-len(series) // block)
    products, sums = np.empty((count, lags)), np.empty((count, 2))

    def start_worker() -> Callable[[int], None]:
        memory, states = np.empty(scratch_size(step + overlap, lags, 0)), np.zeros(1, records.STATE)

        def do(i: int) -> None:
            raw = _floats(series[i * block : (i + 1) * block + overlap])
            owned = min(block, len(raw))
            sums[i] = block_products(raw, owned, step, *frame, sequence, lag, memory, states, products[i])

        return do

    share(count, start_worker, workers)
    with np.errstate(all="ignore"):
        return products.sum(axis=0), float(sums[:, 0].sum()), float(sums[:, 1].max())


def estimate(
    series: Any,
    plan: Plan,
    grid: Floats,
    bandwidth: int,
    workers: int,
    summaries: Records,
    values: Floats,
    errors: Floats,
) -> bool:
    """Write the estimate and return True, unless the series is short or has gaps or infinities."""
    spec, n = plan.spec, len(series)
    if n < max(LEAST_LENGTH, length_for(spec, bandwidth)):
        return False
    frame = _Frame(float(series[0]))
    total = spread = 0.0

    def products(sequence: Floats, lag: int, lags: int) -> Floats | None:
        """The first pass also finds the mean and the scale, and is done again if it needed them."""
        nonlocal frame, total, spread
        found, total, spread = _products(series, frame, sequence, lag, lags, workers)
        if not math.isfinite(total):
            return None
        exact = _Frame(frame.origin, total / n if spec.order == 0 else 0.0, scale_of(spread))
        if exact == frame:
            return found
        frame = exact
        return _products(series, frame, sequence, lag, lags, workers)[0]

    size = len(values)
    if bandwidth == 0:
        lag, lags = pilot_lags(plan.record, n)
        pilot = products(_PILOT_SEQUENCE[: 2 if lag else 1], lag, lags)
        if pilot is None:
            return False
        bandwidth = bandwidth_from_products(pilot, n, plan.record, grid, np.empty(scratch_size(0, lags, size)))
    lag = differencing_lag(spec.ratio, bandwidth)
    found = products(plan.record[0]["sequences"][0, : spec.order + 1].copy(), lag, bandwidth)
    if found is None:
        return False
    buffers = np.empty(scratch_size(0, bandwidth, size)), np.zeros(1, records.STATE), summaries, values, errors
    magnitude = abs(frame.origin) + spread
    estimate_from_products(found, n, lag, frame.scale, magnitude, plan.record, plan.pieces, grid, *buffers)
    summaries["mean"] = frame.origin + total / n
    return True
