"""One long series in blocks, so that threads share it and nothing of its size is allocated."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.bandwidth.pilots import PilotWork, bandwidth_from_products, pilot_lags
from kernels_jit.estimate.fused import EstimateWork
from kernels_jit.estimate.streaming import block_products
from kernels_jit.estimate.weighing import SUMS, WeighWork, weigh_rows
from kernels_jit.primitives.loading import ROUNDING, scale_of
from kernels_jit.records import Floats, Integers, differencing_lag
from tdfast._panel.panel import Ragged
from tdfast._pipeline.last_stage import Outcome
from tdfast._pipeline.plan import Plan, length_for
from tdfast._run.rows import copy_values, is_native, read_only
from tdfast._run.threads import share

LEAST_LENGTH = 1 << 20
_STEP = 1 << 13  # values that stay in cache from one pass to the next
_LARGEST_BLOCK = 1 << 19
_PILOT_SEQUENCE = np.array([1.0, -1.0])


class _Frame(NamedTuple):
    """Values are taken as (value - origin - centre) / scale."""

    origin: float
    centre: float = 0.0
    scale: float = 1.0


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
        work = EstimateWork(step + overlap, lags, 0)

        def do(i: int) -> None:
            raw = _floats(series[i * block : (i + 1) * block + overlap])
            owned = min(block, len(raw))
            sums[i] = block_products(raw, owned, step, *frame, sequence, lag, work, products[i])

        return do

    share(count, start_worker, workers)
    with np.errstate(all="ignore"):
        return products.sum(axis=0), float(sums[:, 0].sum()), float(sums[:, 1].max())


def estimate(series: Any, plan: Plan, grid: Floats, bandwidths: Integers, workers: int, out: Outcome) -> float | None:
    """Write the estimate, and the one bandwidth if it is 0, and return the mean. The threads do not change it.

    Returns None if the series is short or has gaps or infinities.
    """
    spec, n = plan.spec, len(series)
    if n < max(LEAST_LENGTH, length_for(spec, int(bandwidths[0]))):
        return None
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

    size = out.values.shape[1]
    if bandwidths[0] == 0:
        lag, lags = pilot_lags(plan.record, n)
        pilot, work = products(_PILOT_SEQUENCE[: 2 if lag else 1], lag, lags), PilotWork(0, lags, size)
        if pilot is None:
            return None
        work.products[:lags] = pilot
        bandwidth_from_products(n, plan.record, grid, work, bandwidths)
    bandwidth = int(bandwidths[0])
    lag = differencing_lag(spec.ratio, bandwidth)
    found = products(plan.record[0]["sequences"][0, : spec.order + 1].copy(), lag, bandwidth)
    if found is None:
        return None
    count, whole = n - spec.order * lag, np.zeros(1, records.SERIES)
    whole["scale"], whole["rounding"] = frame.scale, ROUNDING * (abs(frame.origin) + spread) / frame.scale
    sums = np.array(
        [(records.OK, bandwidth, bandwidth, count, count, n if spec.divide_by_n else count, bandwidth)], SUMS
    )
    padded = np.pad(found, (0, records.PADDING))[None]
    weigh_rows(padded, sums, whole, plan.record, plan.pieces, grid, WeighWork(bandwidth, size), *out)
    return frame.origin + total / n
