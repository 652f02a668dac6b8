"""A panel through the stages that its plan needs."""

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
from tdfast._engine.rows import Rows
from tdfast._engine.stages import Chunk, Stages, most_rows, pilot_lags_for
from tdfast._engine.threads import progress_bar

ZERO_FREQUENCY = frequency_grid(np.zeros(1))

SEARCH_PASSES = 24
_rehearsed: list[Plan] = []  # the first plan that fits a mean: later ones have too little left to compile
_WHOLE, _REAL = ("status", "nobs", "jumps", "degree"), ("mean", "period", "whitening", "share", "aside")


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
        return {
            "bandwidth": self.bandwidths[:, 0],
            **{name: self.summary[name] for name in ("nobs", "status", "period")},
            "mean_share": np.where(records.has_estimate(self.summary["status"]), self.summary["share"], np.nan),
            "_steps_removed": self.summary["jumps"],
            "_degree_removed": self.summary["degree"],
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
    summary: dict[str, Any] = dict(zip(_WHOLE, np.zeros((len(_WHOLE), count), np.int64), strict=True))
    summary.update(zip(_REAL, np.zeros((len(_REAL), count)), strict=True))
    if spec.hong:
        summary["distance"] = np.empty(count)
    if spec.around is not None:
        summary["partial_sums"] = np.empty(count, PARTIAL_SUMS)
    bandwidths: Any = np.empty((count, size if spec.pointwise else 1), np.float64 if spec.fractional else np.int64)
    bandwidths[:] = (spec.width or spec.bandwidth) if given is None else given[:, None]
    return Estimates(summary, np.empty((count, size)), np.empty((count, size)), bandwidths)


def _work(spec: Specification, length: int, size: int, given: Integers | None) -> int:
    """The cost of one series."""
    fixed = spec.bandwidth if given is None else int(given.max(initial=1))
    lags = min(fixed or int(length ** (1 / 3)), length) if spec.kernel._bounded else length
    passes = 2 + min(lags // 16, 32) + SEARCH_PASSES * spec.fits_mean + 8 * (spec.trim != 0)
    return ((length + 200) * passes + size * (lags + 8)) * (8 if spec.pointwise else 1)


def _plain_task(stages: Stages, grid: Floats, out: Estimates, chooses: bool) -> Task:
    """The paper's estimator with nothing before it, straight from the input. A pilot `chooses` the bandwidths."""
    plan, n, size = stages.plan, stages.length, out.values.shape[1]

    def task(part: slice, raw: Floats, bounds: Integers) -> None:
        widths, series = out.bandwidths[part, 0], stages.table("series", part.stop - part.start, records.SERIES)
        if chooses:
            done = 0
            while done < len(series):  # room for the widest bandwidth that a pilot may choose would be slow to set up
                both = stages.work(PilotedWork, n, pilot_lags_for(n), last_stage.lags_for(stages, widths), size)
                left = out.outcome(slice(part.start + done, part.stop))
                done += piloted_raw_rows(
                    raw, bounds[done:], plan.record, plan.pieces, grid, widths[done:], both, series[done:], *left
                )
        else:
            work = stages.work(EstimateWork, n, last_stage.lags_for(stages, widths), size)
            estimate_raw_rows(raw, bounds, plan.record, plan.pieces, grid, widths, work, series, *out.outcome(part))
        out.summary["nobs"][part], out.summary["mean"][part] = series["nobs"], series["mean"]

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
    out, work = blank(spec, rows.count, size, given), _work(spec, n, size, given)
    if spec.plain and spec.kernel._bounded and n >= long_series.LEAST_LENGTH and not rows.ragged:
        _estimate_long(rows, plan, grid, how, out)
        rows.warn_of_fill_values(out.summary["mean"])
        return out

    if spec.fits_mean and rows.count and not _rehearsed:
        _rehearse(plan, grid, how)

    def start_task(count: int) -> Task:
        stages = Stages(plan, n, count)
        if spec.plain:
            return _plain_task(stages, grid, out, spec.rule != records.FIXED_RULE and given is None)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            loaded, ready = estimate_chunk(stages, raw, bounds, grid, own := out.of(part), sequel is not None)
            if sequel is not None:
                sequel(stages, Source(part, raw, bounds, loaded), ready, own)

        return task

    most = rows.count if spec.plain else most_rows(n)  # the plain loops read each series once, so need no cache
    run_chunks(rows, work, most, how, start_task)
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

    run_chunks(rows, _work(spec, n, 1, given), most_rows(n), how, start_task)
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
