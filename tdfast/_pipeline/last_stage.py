"""The paper's estimator on a chunk whose bandwidths are chosen: in one pass where it can be, else loop by loop."""

import math
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.estimate.dependent import DependentWork, dependent_error_rows, sequence_rows
from kernels_jit.estimate.differences import difference_rows, product_rows
from kernels_jit.estimate.fused import EstimateWork, estimate_rows
from kernels_jit.estimate.pointwise import PointwiseWork, pointwise_rows
from kernels_jit.estimate.weighing import SUMS, WeighWork, weigh_rows
from kernels_jit.estimate.whitening import recolour_first_order_rows, recolour_rows
from kernels_jit.primitives.pairwise import PairWork
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.simd import LANES
from tdfast._pipeline.loading import Chunk
from tdfast._pipeline.stages import Stages

_LEAST_LAGS = 64


class Outcome(NamedTuple):
    """For each series: its status, and 2 pi f with its standard error on the grid."""

    statuses: Integers
    values: Floats
    errors: Floats


def _whole(bandwidths: Any) -> Integers:
    """A fractional bandwidth spans the lags of the next whole one."""
    return bandwidths if bandwidths.dtype.kind == "i" else np.ceil(bandwidths).astype(np.int64)  # type: ignore[no-any-return]


def lags_for(stages: Stages, bandwidths: Integers) -> int:
    """Room for the lags of any series, rounded up so that a workspace serves many chunks."""
    if not stages.plan.spec.kernel._bounded:
        return stages.length
    widest = bandwidths.item() if bandwidths.size == 1 else bandwidths.max(initial=1)
    needed = min(math.ceil(widest), stages.length)
    return max(1 << (needed - 1).bit_length(), _LEAST_LAGS)


def differences(
    stages: Stages, chunk: Chunk, bandwidths: Integers, sequences: Integers | None = None, lag: int = -1
) -> tuple[Floats, Records]:
    """Each series' differences, trimmed as planned, and their `SUMS`. By default the lag is the bandwidth's."""
    count, trims = len(chunk.series), stages.plan.spec.trim != 0
    out, sums = stages.rows("differences", count), stages.table("sums", count, SUMS)
    sequences = np.zeros(count, np.int64) if sequences is None else sequences
    extremes = np.empty(stages.length * trims, np.int64)
    difference_rows(*chunk, stages.plan.record, _whole(bandwidths), sequences, lag, extremes, out, sums)
    sums["width"] = bandwidths
    return out, sums


def products(stages: Stages, chunk: Chunk, values: Floats, sums: Records, lags: int) -> Floats:
    """The lagged products of the output of `differences`, which this uses up."""
    out = np.empty((len(sums), lags + records.PADDING))
    product_rows(values, chunk.series, sums, stages.work(PairWork, stages.gapped, lags), out)
    return out


def _recolour(stages: Stages, chunk: Chunk, filters: Records, grid: Floats, bandwidths: Integers, out: Outcome) -> None:
    plan, spec = stages.plan, stages.plan.spec
    work = stages.work(WeighWork, lags_for(stages, bandwidths), grid.shape[1] - LANES)
    if plan.default_spectrum:
        recolour_rows(filters, chunk.series, grid, work, out.values, out.errors)
    else:
        counts = chunk.series["length"] - spec.order * np.ceil(spec.ratio * bandwidths * (1 - 1e-13)).astype(np.int64)
        recolour_first_order_rows(
            filters, chunk.series, plan.record, plan.pieces, grid, _whole(bandwidths), counts, work, *out[1:]
        )


def weigh(stages: Stages, chunk: Chunk, summed: Floats, sums: Records, grid: Floats, out: Outcome) -> WeighWork:
    """Write the estimates from the lagged products."""
    work = stages.work(WeighWork, summed.shape[1] - records.PADDING, grid.shape[1] - LANES)
    weigh_rows(summed, sums, chunk.series, stages.plan.record, stages.plan.pieces, grid, work, *out)
    return work


def _estimate_once(
    stages: Stages, chunk: Chunk, grid: Floats, bandwidths: Integers, sequences: Integers | None, out: Outcome
) -> None:
    plan = stages.plan
    lags = lags_for(stages, bandwidths)
    gaps = stages.gapped and chunk.series["missing"].any()
    classical = plan.spec.fractional or plan.spec.whitening == records.VAR_WHITENING
    if not (gaps or classical or plan.spec.dependence >= 0):
        work = stages.work(EstimateWork, stages.length, lags, grid.shape[1] - LANES)
        estimate_rows(chunk.values, chunk.series, plan.record, plan.pieces, grid, bandwidths, work, *out)
        return
    values, sums = differences(stages, chunk, bandwidths, sequences)
    summed = products(stages, chunk, values, sums, lags)
    weigh(stages, chunk, summed, sums, grid, out)
    if plan.spec.dependence >= 0:
        rows = np.zeros(len(sums), np.int64) if sequences is None else sequences
        exact = stages.work(DependentWork, stages.length, plan.spec.dependence)
        dependent_error_rows(summed, sums, chunk.series, plan.record, grid, rows, out.statuses, exact, out.errors)


def _estimate_pointwise(
    stages: Stages, chunk: Chunk, filters: Records | None, grid: Floats, choices: Integers, out: Outcome
) -> None:
    """`choices` holds each frequency's bandwidth or sequence."""
    plan, spec = stages.plan, stages.plan.spec
    shared = spec.bandwidth if plan.adaptive_sequence else 0
    lags = lags_for(stages, np.array([shared]) if shared else choices)
    work = stages.work(PointwiseWork, stages.length, stages.gapped, lags, grid.shape[1] - LANES, spec.dependence)
    filters = np.empty(0, records.WHITENING) if filters is None else filters
    served = np.zeros(grid.shape)
    pointwise_rows(
        chunk.values, chunk.series, filters, plan.record, plan.pieces, grid, choices, shared, served, work, *out
    )


def estimate(
    stages: Stages, chunk: Chunk, filters: Records | None, grid: Floats, bandwidths: Integers, out: Outcome
) -> None:
    """Estimate a chunk that `filters` have whitened, and recolour it."""
    plan, sequences = stages.plan, None
    if plan.adaptive_sequence:
        sequences = np.zeros_like(bandwidths)
        work = stages.work(DependentWork, stages.length, plan.spec.dependence)
        sequence_rows(*chunk, plan.record, grid, work, sequences)
    if plan.pointwise:
        _estimate_pointwise(stages, chunk, filters, grid, bandwidths if sequences is None else sequences, out)
        bandwidths[~records.has_estimate(out.statuses)] = 0
        return
    _estimate_once(stages, chunk, grid, bandwidths[:, 0], None if sequences is None else sequences[:, 0], out)
    if filters is not None and plan.default_variance:
        out.errors[:, 0] = np.hypot(out.errors[:, 0], out.values[:, 0] * np.sqrt(filters["variance"])) * filters["gain"]
        out.values[:, 0] *= filters["gain"]
    elif filters is not None:
        _recolour(stages, chunk, filters, grid, bandwidths[:, 0], out)
