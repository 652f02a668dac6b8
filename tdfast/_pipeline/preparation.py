"""The stages between loading a chunk and its last stage: the mean, the filter and the bandwidth."""

from typing import Any

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers
from tdfast._pipeline import classical
from tdfast._pipeline.loading import Chunk
from tdfast._pipeline.stages import Mean, Stages
from tdfast._run.lazy import Fields


def with_gaps_of(given: Chunk, residuals: Chunk) -> Chunk:
    """The mean stage fills gaps for its models, but the paper's estimator sums only what is present."""
    if not given.series["missing"].any():
        return residuals
    series = residuals.series.copy()
    series["missing"] = given.series["missing"]
    inside = np.arange(given.values.shape[1]) < series["length"][:, None]
    return Chunk(np.where(inside & np.isnan(given.values), np.nan, residuals.values), series)


def remove_mean(
    stages: Stages, chunk: Chunk, summary: Fields, seasonal: bool = False, levels: bool = False
) -> tuple[Chunk, Mean | None]:
    """The noise, and the mean if the plan has one. Writes what was taken for that to the chunk's `summary`."""
    spec = stages.plan.spec
    if not spec.fits_mean:
        return chunk, None
    mean = stages.fit_mean(chunk, seasonal, levels)
    for name in ("jumps", "degree", "period", "share"):
        summary[name][:] = mean.fits[name]
    summary["aside"][:] = mean.fits["aside"] * chunk.series["scale"] * chunk.series["scale"]
    return mean.residuals if spec.automatic else with_gaps_of(chunk, mean.residuals), mean


def choose(stages: Stages, chunk: Chunk, mean: Mean | None, grid: Floats, bandwidths: Integers) -> tuple[Chunk, Any]:
    """Write the bandwidths, and return the whitened series with their filters."""
    spec, filters, models = stages.plan.spec, None, None
    if spec.whitening in (records.GLOBAL_WHITENING, records.LOCAL_WHITENING, records.VAR_WHITENING):
        filters = stages.first_order_filters(chunk, grid)
    if mean is not None and stages.plan.default_spectrum:
        filters, bandwidths[:] = stages.choose_for_spectrum(mean), np.maximum(bandwidths, 1)
    elif mean is not None and spec.rule == records.AUTO_RULE:
        models = stages.fit_noise(mean)
        if stages.plan.default_variance:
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
