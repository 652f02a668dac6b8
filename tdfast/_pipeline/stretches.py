"""A panel as the estimator's sums over a stretch of time. No function here changes the sums that it is given."""

import functools
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.estimate.stretches import STRETCH, StretchWork, extend_rows, finish_rows, join_rows, row_length
from kernels_jit.estimate.weighing import WeighWork
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.simd import LANES
from tdfast._panel.arrays import real_array
from tdfast._pipeline.last_stage import Outcome
from tdfast._pipeline.loading import workspace
from tdfast._pipeline.options import Specification
from tdfast._pipeline.plan import Plan
from tdfast._run.chunks import Execution, Task, run_chunks
from tdfast._run.rows import Rows
from tdfast._run.threads import share
from tdfast._support.extras import require

_BLOCK = 1 << 19  # times of a long series that one thread takes


class Stretches(NamedTuple):
    """A `STRETCH` and a row for each series."""

    described: Records
    rows: Floats


class SummedRows(Rows):
    """Series of which only the sums are left. `batch.estimate` alone can take them."""

    def __init__(self, stretches: Stretches) -> None:
        super().__init__(np.empty((len(stretches.rows), 0)), 0)
        self.stretches = stretches


def obstacle(spec: Specification) -> str | None:
    """Why the estimator is not a sum over time, if it is not."""
    if spec.dependence >= 0:
        return "max_dependence must be left out"
    if spec.rule != records.FIXED_RULE or not spec.bandwidth:
        return "bandwidth must be one number"
    if not spec.kernel._bounded:
        return f"kernel must be 0 from 1 on, unlike {spec.kernel!r}"
    used = {"detrend": spec.detrend, "period": spec.seasonal, "prewhiten": spec.whitening, "trim": spec.trim}
    return next((f"{name} must be left out" for name, value in used.items() if value), None)


def _shape(spec: Specification) -> tuple[int, int, int]:
    lag = records.differencing_lag(spec.ratio, spec.bandwidth)
    return spec.bandwidth, lag, spec.order * lag + spec.bandwidth - 1


def row_size(spec: Specification) -> int:
    """How many numbers the sums of one series take."""
    lags, _, overlap = _shape(spec)
    return row_length(lags, overlap)


def empty(spec: Specification, count: int) -> Stretches:
    """Stretches of no time."""
    return Stretches(np.zeros(count, STRETCH), np.zeros((count, row_size(spec))))


def joined(plan: Plan, earlier: Stretches, later: Stretches) -> Stretches:
    """The sums over both."""
    whole = Stretches(earlier.described.copy(), earlier.rows.copy())
    join_rows(later.described, later.rows, plan.record, workspace(StretchWork, *_shape(plan.spec)), *whole)
    return whole


def _extended_at_once(plan: Plan, earlier: Stretches, rows: Rows, how: Execution) -> Stretches:
    whole = Stretches(earlier.described.copy(), earlier.rows.copy())
    shape = _shape(plan.spec)

    def start_task(size: int) -> Task:
        work = workspace(StretchWork, *shape)
        return lambda part, raw, bounds: extend_rows(
            raw, bounds, plan.record, work, whole.described[part], whole.rows[part]
        )

    run_chunks(rows, (rows.longest + 4 * shape[2] + 200) * (2 + min(shape[0] // 16, 32)), rows.count, how, start_task)
    rows.warn_of_fill_values(whole.described["origin"] + whole.described["spread"])
    return whole


def extended(plan: Plan, earlier: Stretches, values: Any, how: Execution) -> Stretches:
    """The sums with more values, which have time last. Threads share a long series in blocks."""
    length = values.shape[-1]
    if length < 2 * _BLOCK:
        return _extended_at_once(plan, earlier, Rows(values, length), how) if length else earlier
    nothing = empty(plan.spec, len(earlier.rows))
    blocks = [nothing] * -(-length // _BLOCK)

    def summarise(number: int) -> None:
        blocks[number] = extended(plan, nothing, values[..., number * _BLOCK : (number + 1) * _BLOCK], Execution(1))

    share(len(blocks), lambda: summarise, how.workers)
    return functools.reduce(functools.partial(joined, plan), blocks, earlier)


def write_estimates(plan: Plan, stretches: Stretches, grid: Floats, counts: Integers, out: Outcome) -> None:
    """Write what the one-shot call would."""
    spec = plan.spec
    work = workspace(StretchWork, *_shape(spec))
    weighing = workspace(WeighWork, spec.bandwidth, grid.shape[1] - LANES)
    width = float(spec.width or spec.bandwidth)
    finish_rows(stretches.described, stretches.rows, plan.record, plan.pieces, grid, width, work, weighing, *out)
    counts[:] = stretches.described["nobs"]


class _Block:
    """The sums of a block of a Dask array, as an object that Dask does not look into."""

    dtype = np.dtype(object)

    def __init__(self, stretches: Stretches, shape: tuple[int, ...]) -> None:
        self.stretches = stretches
        self.rows = SummedRows(stretches)
        self.shape = shape
        self.ndim = len(shape)


def _summarise_block(plan: Plan, how: Execution, block: Any, **unused: Any) -> _Block:
    nothing = empty(plan.spec, int(np.prod(block.shape[:-1])))
    return _Block(extended(plan, nothing, real_array(block), how), block.shape[:-1])


def _join_blocks(plan: Plan, blocks: Any, **unused: Any) -> _Block:
    blocks = blocks if isinstance(blocks, list) else [blocks]
    whole = functools.reduce(functools.partial(joined, plan), (block.stretches for block in blocks))
    return _Block(whole, blocks[0].shape)


def reduced_in_time(plan: Plan, values: Any, how: Execution) -> Any:
    """A Dask array with one object for each block of series, which has their `stretches` and `shape`."""
    return require("dask.array", "dask").reduction(
        values,
        functools.partial(_summarise_block, plan, how),
        functools.partial(_join_blocks, plan),
        axis=values.ndim - 1,
        dtype=object,
        concatenate=False,
        name="sums",
        meta=np.empty((0,) * (values.ndim - 1), object),
    )
