"""The stages between loading a chunk and its last stage: the mean, a test's sums, the filter and the bandwidth."""

from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.statistics.partial_sums import AROUND_LINE
from kernels_jit.statistics.slopes import level_rows, score_rows
from tdfast._engine import classical
from tdfast._engine.plan import make_plan
from tdfast._engine.stages import Chunk, Mean, Stages


class Prepared(NamedTuple):
    """`chunk` is ready to be differenced. If they were kept, `around` holds the residuals from a test's null."""

    chunk: Chunk
    filters: Records | None
    seasonal: Floats
    around: Floats
    mean: Mean | None


def with_gaps_of(given: Chunk, residuals: Chunk) -> Chunk:
    """The mean stage fills gaps for its models, but the paper's estimator sums only what is present."""
    if not given.series["missing"].any():
        return residuals
    series = residuals.series.copy()
    series["missing"] = given.series["missing"]
    inside = np.arange(given.values.shape[1]) < series["length"][:, None]
    return Chunk(np.where(inside & np.isnan(given.values), np.nan, residuals.values), series)


def _without_steps(stages: Stages, loaded: Chunk) -> tuple[Chunk, Mean, Floats]:
    """The series less their steps, the fit that found those, and the spread of the times between them."""
    count, search = len(loaded.series), make_plan(stages.plan.spec._replace(detrend="all")).mean
    mean = stages.fit_mean(loaded, seasonal=True, changes=True, name="mean with steps", parts=search)
    levelled, spreads = stages.rows("levelled", count), np.empty(count)
    level_rows(loaded.values, mean.seasonal, loaded.series, mean.fits, mean.changes, levelled, spreads)
    return Chunk(levelled, loaded.series), mean, spreads


def _choose(stages: Stages, chunk: Chunk, mean: Mean | None, grid: Floats, bandwidths: Integers) -> tuple[Chunk, Any]:
    """Write the bandwidths, and return the whitened series with their filters."""
    spec, filters, models = stages.plan.spec, None, None
    if spec.whitening in (records.GLOBAL_WHITENING, records.LOCAL_WHITENING, records.VAR_WHITENING):
        filters = stages.first_order_filters(chunk, grid)
    if mean is not None and spec.default_spectrum:
        filters, bandwidths[:] = stages.choose_for_spectrum(mean), np.maximum(bandwidths, 1)
    elif mean is not None and spec.rule == records.AUTO_RULE:
        models = stages.fit_noise(mean)
        if spec.default_variance:
            filters = stages.choose_for_variance(mean, models, bandwidths[:, 0])
        else:
            filters = stages.choose_by_risk(mean, models, grid, filters, bandwidths)
    if filters is not None:
        chunk = stages.whiten(chunk, filters)
    if models is not None:
        chunk.series["status"] = models["status"]
    elif spec.classical and not bandwidths.any():
        whole = (
            stages.close_gaps(chunk, stages.rows("", len(bandwidths), False), "closed for rule")
            if stages.gapped
            else chunk
        )
        chosen = classical.bandwidths_for(spec, classical.alphas_of(spec, *whole)[0], whole.series["length"])
        bandwidths[:, 0] = chosen * records.has_estimate(whole.series["status"])
    elif spec.rule not in (records.FIXED_RULE, records.AUTO_RULE) and not bandwidths.any():
        stages.choose_by_pilot(chunk, grid, bandwidths)
    return chunk, filters


def _describe(placed: Records, fits: Records, series: Records, summary: dict[str, Any]) -> None:
    """Write what was taken for mean. The seasons are those of the fit with any gaps in their `placed` times."""
    summary["jumps"][:] = fits["jumps"]
    summary["degree"][:] = fits["degree"]
    summary["aside"][:] = fits["aside"] * series["scale"] * series["scale"]
    summary["period"][:] = placed["period"]
    summary["share"][:] = placed["share"]


def prepare(
    stages: Stages, loaded: Chunk, grid: Floats, summary: dict[str, Any], bandwidths: Integers, keep_around: bool
) -> Prepared:
    """Write the chunk's part of `Estimates.summary`, and its bandwidths."""
    spec, count, mean = stages.plan.spec, len(loaded.series), None
    placed = None
    around = seasonal = nothing = stages.rows("", count, False)
    summary["nobs"][:], summary["mean"][:] = loaded.series["nobs"], loaded.series["mean"]
    if spec.beside_steps:
        loaded, stepped, spreads = _without_steps(stages, loaded)
    chunk, automatic = loaded, spec.rule == records.AUTO_RULE
    # Under the null the line is mean, and the variance must not hold it where nothing else would take it out.
    if spec.around == AROUND_LINE and spec.order == 0 and not automatic:
        chunk, sums = stages.partial_sums(chunk, seasonal, AROUND_LINE)
    closing = spec.closes_gaps and stages.gapped and chunk.series["missing"].any()
    if closing:  # a test's sums run over what is present, once the seasons are out
        if spec.seasonal or spec.despiked:
            placed = stages.fit_mean(chunk, seasonal=True, name="mean with gaps")
            seasonal = placed.seasonal
        if automatic and spec.around == AROUND_LINE:  # closing a gap would put a step in the line
            around_line = stages.partial_sums(chunk, seasonal, AROUND_LINE)[0]
            whole = chunk.series["missing"] == 0
            around_line.values[whole] = chunk.values[whole]
            chunk = stages.close_gaps(around_line, nothing)
        else:
            chunk = stages.close_gaps(chunk, seasonal)
    if spec.fits_mean:
        mean = stages.fit_mean(chunk, seasonal=spec.keeps_seasonal and not closing)
        seasonal = seasonal if closing else mean.seasonal
        _describe((placed or mean).fits, mean.fits, loaded.series, summary)
        chunk = mean.residuals if automatic else with_gaps_of(chunk, mean.residuals)
    if spec.around is not None:
        (around, _), sums = stages.partial_sums(loaded, seasonal, spec.around, keep_around or spec.of_scores)
        summary["partial_sums"][:] = sums
    if spec.of_scores:
        chunk = Chunk(stages.rows("scores", count), loaded.series)
        score_rows(around, loaded.series, sums, chunk.values)
        chunk = stages.close_gaps(chunk, nothing) if closing else chunk
    if spec.beside_steps:
        summary["partial_sums"]["spread"], summary["jumps"][:] = spreads, stepped.fits["jumps"]

    chunk, filters = _choose(stages, chunk, mean, grid, bandwidths)
    if filters is not None:
        summary["whitening"][:] = 0.0 - filters["taps"][:, 1]
    return Prepared(chunk, filters, seasonal, around, mean)
