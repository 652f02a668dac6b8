"""A panel through the stages that its plan needs."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.estimate.differences import autocovariance_rows
from kernels_jit.estimate.fused import EstimateWork, estimate_raw_rows
from kernels_jit.estimate.piloted import PilotedWork, piloted_raw_rows
from kernels_jit.primitives.windows import frequency_grid
from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import rehearse
from kernels_jit.runtime.simd import LANES
from kernels_jit.statistics.partial_sums import PARTIAL_SUMS
from tdfast._engine import last_stage, long_series
from tdfast._engine.chunks import Execution, Task, run_chunks
from tdfast._engine.last_stage import Outcome
from tdfast._engine.options import Specification
from tdfast._engine.placing import Source
from tdfast._engine.plan import Plan
from tdfast._engine.preparation import Prepared, prepare
from tdfast._engine.rows import Rows, read_only
from tdfast._engine.stages import Chunk, Stages, most_rows, pilot_lags_for
from tdfast._engine.stretches import SummedRows, write_estimates
from tdfast._engine.threads import progress_bar

ZERO_FREQUENCY = frequency_grid(np.zeros(1))

SEARCH_PASSES = 24
_rehearsed: list[Plan] = []  # the first plan that fits a mean: later ones have too little left to compile
_NO_DOUBLES = read_only(np.empty(0))
_NO_SINGLES = read_only(np.empty(0, np.float32))


class Estimates(NamedTuple):
    """A row for each series.

    `summary` has its status, nobs, jumps, degree, mean, period, whitening, share and aside, and what a test's plan asks
    for: Hong's `distance`, or the `partial_sums`. The rest have a column for each frequency; `bandwidths` only if
    pointwise.
    """

    summary: dict[str, Any]
    values: Floats
    errors: Floats
    bandwidths: Integers

    def test_variances(self, plan: Plan) -> Floats:
        """v as a test divides by it. Under "auto" it is raised to allow for its error, as Student's t allows."""
        relative = self.relative_variances() if plan.spec.rule == records.AUTO_RULE else 0.0
        aside = 0.0 if plan.spec.despiked else self.summary["aside"]
        return self.values[:, 0] * (1 + relative / 2 + 2 * relative**2) + aside

    def freedom(self, plan: Plan) -> Floats:
        """The degrees of freedom of the Student's law whose tail a test's small p-values follow."""
        if not plan.spec.automatic:
            return np.full(len(self.values), np.inf)
        return 3 / np.maximum(self.relative_variances(), 1e-9)  # 2 for a chi-square, but a v seldom errs far downwards

    def relative_variances(self) -> Floats:
        """The variance of each estimate of v over its square, up to 1."""
        values, errors = self.values[:, 0], self.errors[:, 0]
        return np.minimum(errors / np.where(values > 0, values, 1.0), 1.0) ** 2

    def basic_fields(self) -> dict[str, Any]:
        """The fields that every result has."""
        summary, share = self.summary, self.summary["share"]
        if np.count_nonzero(summary["status"]):
            share = np.where(records.has_estimate(summary["status"]), share, np.nan)
        return {
            "bandwidth": self.bandwidths[:, 0],
            "nobs": summary["nobs"],
            "status": summary["status"],
            "period": summary["period"],
            "mean_share": share,
            "_steps_removed": summary["jumps"],
            "_degree_removed": summary["degree"],
        }

    def of(self, part: slice) -> "Estimates":
        """A view of some series."""
        summary = {name: field[part] for name, field in self.summary.items()}
        return Estimates(summary, self.values[part], self.errors[part], self.bandwidths[part])

    def outcome(self, part: slice) -> Outcome:
        """Where the last stage writes some series."""
        return Outcome(self.summary["status"][part], self.values[part], self.errors[part])


Sequel = Callable[[Stages, Source, Prepared, Estimates], None]


def blank(spec: Specification, count: int, size: int, given: Integers | None) -> Estimates:
    """Room for the estimates at `size` frequencies, with any bandwidths that are known."""
    summary: dict[str, Any] = {
        "status": np.zeros(count, np.int64),
        "nobs": np.zeros(count, np.int64),
        "jumps": np.zeros(count, np.int64),
        "degree": np.zeros(count, np.int64),
        "mean": np.zeros(count),
        "period": np.zeros(count),
        "whitening": np.zeros(count),
        "share": np.zeros(count),
        "aside": np.zeros(count),
    }
    if spec.hong:
        summary["distance"] = np.empty(count)
    if spec.around is not None:
        summary["partial_sums"] = np.empty(count, PARTIAL_SUMS)
    bandwidths: Any = np.empty((count, size if spec.pointwise else 1), np.float64 if spec.fractional else np.int64)
    if given is None:
        bandwidths.fill(spec.width or spec.bandwidth)
    else:
        bandwidths[:] = given[:, None]
    return Estimates(summary, np.empty((count, size)), np.empty((count, size)), bandwidths)


@functools.lru_cache(maxsize=128)
def _kind_and_work(spec: Specification, length: int, size: int, fixed: int) -> tuple[bool, int]:
    """Whether the plain loops will do, and the cost of one series at the widest bandwidth that is `fixed`, if any."""
    lags = min(fixed or int(length ** (1 / 3)), length) if spec.kernel._bounded else length
    passes = 2 + min(lags // 16, 32) + SEARCH_PASSES * spec.fits_mean + 2 * (spec.trim != 0)
    return spec.plain, ((length + 200) * passes + size * (lags + 8)) * (8 if spec.pointwise else 1)


def _plain_task(stages: Stages, grid: Floats, out: Estimates, chooses: bool) -> Task:
    """The paper's estimator with nothing before it, straight from the input. A pilot `chooses` the bandwidths."""
    plan, n, size, summary = stages.plan, stages.length, out.values.shape[1], out.summary

    def task(part: slice, raw: Any, bounds: Integers) -> None:
        raw, singles = (raw, _NO_SINGLES) if raw.itemsize == 8 else (_NO_DOUBLES, raw)
        widths = out.bandwidths[part, 0]
        described = summary["nobs"][part], summary["mean"][part], summary["status"][part]
        written: Any = (*described, out.values[part], out.errors[part])
        if not chooses:
            work = stages.work(EstimateWork, n, last_stage.lags_for(stages, widths), size)
            estimate_raw_rows(raw, singles, bounds, plan.record, plan.pieces, grid, widths, work, *written)
            return
        while True:  # room for the widest bandwidth that a pilot may choose would be slow to set up
            both = stages.work(PilotedWork, n, pilot_lags_for(n), last_stage.lags_for(stages, widths[:1]), size)
            done = piloted_raw_rows(raw, singles, bounds, plan.record, plan.pieces, grid, widths, both, *written)
            if done == len(widths):
                return
            bounds, widths = bounds[done:], widths[done:]
            written = [each[done:] for each in written]

    return task


def estimate_chunk(
    stages: Stages, raw: Floats, bounds: Integers, grid: Floats, out: Estimates, keep_around: bool = False
) -> tuple[Chunk, Prepared]:
    """All stages for the series of `out`. Returns them as loaded and as prepared."""
    loaded, outcome = stages.load(raw, bounds, len(out.values)), out.outcome(slice(None))
    ready = prepare(stages, loaded, grid, out.summary, out.bandwidths, keep_around)
    last_stage.estimate(stages, ready.chunk, ready.filters, grid, out.bandwidths, outcome, out.summary.get("distance"))
    if stages.plan.spec.around is not None:
        flat = (out.summary["partial_sums"]["status"] == records.CONSTANT) & records.has_estimate(outcome.statuses)
        outcome.statuses[flat], out.values[flat], out.errors[flat] = records.CONSTANT, 0.0, 0.0
    return loaded, ready


def _rehearse(plan: Plan, grid: Floats, how: Execution) -> None:
    """Take no series through the stages, so that those not yet compiled are compiled side by side."""
    nothing, length = blank(plan.spec, 0, grid.shape[1] - LANES, None), records.PADDING
    raw, bounds = Rows(np.empty((0, length)), length).reader(0)(0, 0)
    rehearse(lambda: estimate_chunk(Stages(plan, length, 1), raw, bounds, grid, nothing), how.workers)
    _rehearsed.append(plan)


def estimate(
    rows: Rows, plan: Plan, grid: Floats, given: Integers | None, how: Execution, sequel: Sequel | None = None
) -> Estimates:
    """Estimate every series. `given` holds a bandwidth for each, and a `sequel` gets each chunk once it is done."""
    n, size, spec = rows.longest, grid.shape[1] - LANES, plan.spec
    out = blank(spec, rows.count, size, given)
    if isinstance(rows, SummedRows):
        write_estimates(plan, rows.stretches, grid, out.summary["nobs"], out.outcome(slice(None)))
        return out
    plain, work = _kind_and_work(spec, n, size, spec.bandwidth if given is None else int(given.max(initial=1)))
    if n >= long_series.LEAST_LENGTH and plain and spec.kernel._bounded and not (spec.trim or rows.ragged):
        _estimate_long(rows, plan, grid, how, out)
        rows.warn_of_fill_values(out.summary["mean"])
        return out

    if not (plain or _rehearsed) and spec.fits_mean and rows.count:
        _rehearse(plan, grid, how)

    def start_task(count: int) -> Task:
        stages = Stages(plan, n, count)
        if plain:
            return _plain_task(stages, grid, out, spec.rule != records.FIXED_RULE and given is None)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            loaded, ready = estimate_chunk(stages, raw, bounds, grid, own := out.of(part), sequel is not None)
            if sequel is not None:
                sequel(stages, Source(part, raw, bounds, loaded), ready, own)

        return task

    if plain:  # its loops read each series once, so need no buffers for a chunk
        run_chunks(rows.keeping_singles(), work, rows.count, how, start_task)
    else:
        run_chunks(rows, work, most_rows(n), how, start_task)
    rows.warn_of_fill_values(out.summary["mean"])
    return out


def _estimate_long(rows: Rows, plan: Plan, grid: Floats, how: Execution, out: Estimates) -> None:
    """One series after another, with the threads sharing each."""
    with progress_bar(how.progress, rows.count, "series") as advance:
        for i in range(rows.count):
            series, row = long_series.without_missing_ends(rows.series(i)), slice(i, i + 1)
            found = long_series.estimate(series, plan, grid, out.bandwidths[i], how.workers, out.outcome(row))
            if found is None:
                stages, whole = Stages(plan, max(len(series), 1), 1), long_series.as_ragged(series)
                _plain_task(stages, grid, out, out.bandwidths[i, 0] == 0)(row, *whole)
            else:
                out.summary["nobs"][i], out.summary["mean"][i] = len(series), found
            advance(1)


def scaled_differences(rows: Rows, plan: Plan, bandwidth: float, how: Execution) -> tuple[Integers, Floats]:
    """Each series' status, and its differences at the end of a row, with NaN where one is missing.

    They are scaled so that their lagged products are the recoloured autocovariances.
    """
    n, spec, given = rows.longest, plan.spec, np.full(rows.count, bandwidth)
    out, kept = blank(spec, rows.count, 1, given), np.zeros((rows.count, n))

    def start_task(count: int) -> Task:
        stages = Stages(plan, n, count)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            chunk, filters, *_ = estimate_chunk(stages, raw, bounds, ZERO_FREQUENCY, out.of(part))[1]
            values, sums = last_stage.differences(stages, chunk, given[part])
            gains = (1 - out.summary["whitening"][part]) ** -2.0
            if filters is not None and spec.default_variance:
                gains = filters["gain"]
            for i in np.flatnonzero(records.has_estimate(out.summary["status"][part])):
                factor = chunk.series["scale"][i] * np.sqrt(gains[i] / sums["divisor"][i])
                kept[part.start + i, n - sums["count"][i] :] = values[i, : sums["count"][i]] * factor

        return task

    run_chunks(rows, _kind_and_work(spec, n, 1, math.ceil(bandwidth))[1], most_rows(n), how, start_task)
    rows.warn_of_fill_values(out.summary["mean"] * bool(spec.bandwidth or spec.classical))  # a rule has warned already
    return out.summary["status"], kept


def autocovariances(rows: Rows, plan: Plan, lag: int, lags: int, how: Execution) -> tuple[Integers, Floats]:
    """The status of each series, and the first autocovariances of its differences at `lag`."""
    n, statuses, out = rows.longest, np.empty(rows.count, np.int64), np.empty((rows.count, lags))

    def start_task(count: int) -> Task:
        stages = Stages(plan, n, count)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            chunk = stages.load(raw, bounds, part.stop - part.start)
            values, sums = last_stage.differences(stages, chunk, np.full(len(chunk.series), lags), lag=lag)
            sums["lags"] = lags
            summed = last_stage.products(stages, chunk, values, sums, lags)
            autocovariance_rows(summed, sums, chunk.series, statuses[part], out[part])

        return task

    run_chunks(rows, (n + 200) * (2 + min(lags // 16, 32)), most_rows(n), how, start_task)
    return statuses, out
