"""What tests share: the residuals from the null's mean, their partial sums, and a variance to divide those by.

A test's sums run over the values that are present, end to end, once the seasons are out. So does its variance.
"""

from typing import NamedTuple

import numpy as np

from kernels_jit import records, tuning
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.statistics.partial_sums import AROUND_LINE, PARTIAL_SUMS, partial_sum_rows
from kernels_jit.tuning import Tuning
from tdfast._pipeline.batch import Estimates, estimate, estimate_noise
from tdfast._pipeline.loading import Chunk, Source
from tdfast._pipeline.options import Specification
from tdfast._pipeline.plan import Plan, make_plan
from tdfast._pipeline.preparation import remove_mean
from tdfast._pipeline.stages import Mean, Stages
from tdfast._run.chunks import Execution
from tdfast._run.lazy import Fields
from tdfast._run.rows import Rows


class Null(NamedTuple):
    """The `noise` whose variance is wanted, and its `mean`. If they were kept, the `residuals` are those from the null.

    They lack the `seasonal` curves, and `sums` has their `PARTIAL_SUMS`.
    """

    noise: Chunk
    mean: Mean | None
    seasonal: Floats
    residuals: Floats
    sums: Records


def null_plan(
    spec: Specification, around: int, despike: bool = False, tuned: Tuning = tuning.FOR_TESTS, least_length: int = 0
) -> Plan:
    """That of a test `around` a null's mean. Under "auto" it may `despike`: leave out spikes that rule its sums."""
    automatic = spec.automatic
    mean = {"line": automatic and around == AROUND_LINE, "set_aside": automatic, "despike": automatic and despike}
    return make_plan(spec, fall_back=True, tuned=tuned, least_length=least_length, **mean)


def _partial_sums(
    stages: Stages, chunk: Chunk, seasonal: Floats, around: int, keep: bool = True
) -> tuple[Chunk, Records]:
    count = len(chunk.series)
    residuals = stages.rows("around null", count) if keep else stages.rows("passing", 1)
    found = stages.table("partial sums", count, PARTIAL_SUMS)
    partial_sum_rows(chunk.values, seasonal, chunk.series, around, residuals, found)
    return Chunk(residuals, chunk.series), found


def closed_noise(
    stages: Stages, chunk: Chunk, summary: Fields, sloping: bool = False, seasonal: bool = False
) -> tuple[Chunk, Mean | None, Floats]:
    """`remove_mean` with any gaps closed, and the seasons at their own times. A null may be `sloping`."""
    spec = stages.plan.spec
    seasons = nothing = stages.rows("", len(chunk.series), False)
    if not (stages.gapped and chunk.series["missing"].any()):
        noise, mean = remove_mean(stages, chunk, summary, seasonal)
        return noise, mean, seasons if mean is None else mean.seasonal
    placed = None
    if spec.seasonal or stages.plan.mean["despike"][0]:
        placed = stages.fit_mean(chunk, seasonal=True, name="mean with gaps")
        seasons = placed.seasonal
    if spec.automatic and sloping:  # closing a gap would put a step in the line
        around_line = _partial_sums(stages, chunk, seasons, AROUND_LINE)[0]
        whole = chunk.series["missing"] == 0
        around_line.values[whole] = chunk.values[whole]
        closed = stages.close_gaps(around_line, nothing)
    else:
        closed = stages.close_gaps(chunk, seasons)
    noise, mean = remove_mean(stages, closed, summary)
    if placed is not None:
        summary["period"][:] = placed.fits["period"]
        summary["share"][:] = placed.fits["share"]
    return noise, mean, seasons


def take_null(stages: Stages, loaded: Chunk, summary: Fields, around: int, keep: bool = False) -> Null:
    """Fit the null's mean, and the mean that the variance is taken around. It may `keep` the residuals."""
    spec = stages.plan.spec
    chunk = loaded
    # Under the null the line is mean, and the variance must not hold it where nothing else would take it out.
    if around == AROUND_LINE and spec.order == 0 and not spec.automatic:
        chunk = _partial_sums(stages, loaded, stages.rows("", len(loaded.series), False), AROUND_LINE)[0]
    noise, mean, seasons = closed_noise(stages, chunk, summary, around == AROUND_LINE, seasonal=True)
    residuals, sums = _partial_sums(stages, loaded, seasons, around, keep)
    return Null(noise, mean, seasons, residuals.values, sums)


def estimate_null(stages: Stages, null: Null, out: Estimates) -> None:
    """Write the variances. A series that its null describes exactly has none."""
    estimate_noise(stages, null.noise, null.mean, out)
    statuses = out.summary["status"]
    flat = (null.sums["status"] == records.CONSTANT) & records.has_estimate(statuses)
    statuses[flat] = records.CONSTANT
    out.values[flat] = out.errors[flat] = 0.0


def estimate_present(rows: Rows, plan: Plan, given: Integers | None, how: Execution) -> Estimates:
    """`estimate`, for the values that are present."""

    def step(stages: Stages, source: Source, out: Estimates) -> None:
        estimate_noise(stages, *closed_noise(stages, source.loaded, out.summary)[:2], out)

    return estimate(rows, plan, given, how, None if plan.plain else step)


def cautious_variances(found: Estimates, plan: Plan) -> Floats:
    """v as a test divides by it. Under "auto" it is raised to allow for its error, as Student's t allows."""
    relative = found.relative_variances() if plan.spec.automatic else 0.0
    aside = 0.0 if plan.mean["despike"][0] else found.summary["aside"]
    return np.asarray(found.values[:, 0] * (1 + relative / 2 + 2 * relative**2) + aside)


def freedom_of(found: Estimates, plan: Plan) -> Floats:
    """The degrees of freedom of the Student's law whose tail a test's small p-values follow."""
    if not plan.spec.automatic:
        return np.full(len(found.values), np.inf)
    return 3 / np.maximum(found.relative_variances(), 1e-9)  # 2 for a chi-square, but a v seldom errs far downwards
