"""A panel through the stages that its plan needs."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.estimate.fused import EstimateWork, estimate_raw_rows
from kernels_jit.estimate.piloted import PilotedWork, piloted_raw_rows
from kernels_jit.estimate.time_major import LONGEST_TILED, TILE, estimate_columns
from kernels_jit.primitives.windows import frequency_grid
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.compiler import rehearse
from kernels_jit.runtime.simd import LANES
from tdfast._pipeline import last_stage, long_series
from tdfast._pipeline.last_stage import Outcome
from tdfast._pipeline.loading import Chunk, Source, borrowed, each_loaded
from tdfast._pipeline.options import Specification
from tdfast._pipeline.plan import Plan
from tdfast._pipeline.preparation import choose, remove_mean
from tdfast._pipeline.stages import Mean, Stages, pilot_lags_for
from tdfast._pipeline.stretches import SummedRows, write_estimates
from tdfast._run.chunks import Execution, Task, run_chunks
from tdfast._run.rows import Rows, read_only
from tdfast._run.threads import progress_bar

ZERO_FREQUENCY = frequency_grid(np.zeros(1))

SEARCH_PASSES = 24
_rehearsed: list[Plan] = []  # the first plan that fits a mean: later ones have too little left to compile
_NO_DOUBLES = read_only(np.empty(0))
_NO_SINGLES = read_only(np.empty(0, np.float32))


class Estimates(NamedTuple):
    """A row for each series.

    `summary` has its status, nobs, jumps, degree, mean, period, whitening, share and aside. The rest have a column for
    each frequency; `bandwidths` only if pointwise.
    """

    summary: dict[str, Any]
    values: Floats
    errors: Floats
    bandwidths: Integers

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

    @property
    def outcome(self) -> Outcome:
        """Where the last stage writes."""
        return Outcome(self.summary["status"], self.values, self.errors)


class Prepared(NamedTuple):
    """A `chunk` as it was differenced, after its `filters` and less its `mean`, whose seasons may have been kept."""

    chunk: Chunk
    filters: Records | None
    mean: Mean | None
    seasonal: Floats


# What a method does with each chunk in place of `estimate_chunk`. It gets that chunk's part of the estimates.
Step = Callable[[Stages, Source, Estimates], Any]


def blank(plan: Plan, count: int, size: int, given: Integers | None) -> Estimates:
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
    spec = plan.spec
    bandwidths: Any = np.empty((count, size if plan.pointwise else 1), np.float64 if spec.fractional else np.int64)
    if given is None:
        bandwidths.fill(spec.width or spec.bandwidth)
    else:
        bandwidths[:] = given[:, None]
    return Estimates(summary, np.empty((count, size)), np.empty((count, size)), bandwidths)


@functools.lru_cache(maxsize=128)
def work_of(spec: Specification, length: int, size: int = 1, fixed: int = 0) -> int:
    """The cost of one series at so many frequencies, and at the widest bandwidth that is `fixed`, if any."""
    lags = min(fixed or int(length ** (1 / 3)), length) if spec.kernel._bounded else length
    passes = 2 + min(lags // 16, 32) + SEARCH_PASSES * spec.fits_mean + 2 * (spec.trim != 0)
    return (length + 200) * passes + size * (lags + 8)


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


def _columns_task(stages: Stages, grid: Floats, out: Estimates) -> Task:
    """The same from time-major input, at known bandwidths."""
    plan, n, summary = stages.plan, stages.length, out.summary

    def task(part: slice, columns: Any, bounds: Integers) -> None:
        widths = out.bandwidths[part, 0]
        work = stages.work(EstimateWork, n, last_stage.lags_for(stages, widths), out.values.shape[1])
        described = summary["nobs"][part], summary["mean"][part], summary["status"][part]
        written: Any = (*described, out.values[part], out.errors[part])
        with borrowed("tile", (TILE, n)) as tile:
            estimate_columns(columns, part.start, tile, plan.record, plan.pieces, grid, widths, work, *written)

    return task


def estimate_noise(
    stages: Stages, noise: Chunk, mean: Mean | None, out: Estimates, grid: Floats = ZERO_FREQUENCY
) -> Prepared:
    """The stages after the mean: choose the filters and the bandwidths, and write the estimates."""
    chunk, filters = choose(stages, noise, mean, grid, out.bandwidths)
    if filters is not None:
        out.summary["whitening"][:] = 0.0 - filters["taps"][:, 1]
    last_stage.estimate(stages, chunk, filters, grid, out.bandwidths, out.outcome)
    return Prepared(chunk, filters, mean, stages.rows("", len(out.values), False) if mean is None else mean.seasonal)


def estimate_chunk(
    stages: Stages,
    loaded: Chunk,
    out: Estimates,
    grid: Floats = ZERO_FREQUENCY,
    seasonal: bool = False,
    levels: bool = False,
) -> Prepared:
    """All stages. The mean keeps its `seasonal` curves and its `levels` if they are wanted."""
    return estimate_noise(stages, *remove_mean(stages, loaded, out.summary, seasonal, levels), out, grid)


def _rehearse(plan: Plan, grid: Floats, how: Execution) -> None:
    """Take no series through the stages, so that those not yet compiled are compiled side by side."""
    nothing = blank(plan, 0, grid.shape[1] - LANES, None)
    stages = Stages(plan, records.PADDING, 1)
    raw, bounds = Rows(np.empty((0, stages.length)), stages.length).reader(0)(0, 0)
    rehearse(lambda: estimate_chunk(stages, stages.load(raw, bounds, 0), nothing, grid), how.workers)
    _rehearsed.append(plan)


def estimate(
    rows: Rows,
    plan: Plan,
    given: Integers | None,
    how: Execution,
    step: Step | None = None,
    grid: Floats = ZERO_FREQUENCY,
) -> Estimates:
    """Estimate every series. `given` holds a bandwidth for each."""
    n = rows.longest
    size = grid.shape[1] - LANES
    spec = plan.spec
    out = blank(plan, rows.count, size, given)
    if isinstance(rows, SummedRows):
        write_estimates(plan, rows.stretches, grid, out.summary["nobs"], out.outcome)
        return out
    work = work_of(spec, n, size, spec.bandwidth if given is None else int(given.max(initial=1)))
    if plan.plain and step is None:
        chooses = spec.rule != records.FIXED_RULE and given is None
        if n >= long_series.LEAST_LENGTH and spec.kernel._bounded and not (spec.trim or rows.ragged):
            _estimate_long(rows, plan, grid, how, out)
        elif not chooses and n <= LONGEST_TILED and (columns := rows.keeping_columns()):
            run_chunks(columns, work, rows.count, how, lambda count: _columns_task(Stages(plan, n, count), grid, out))
        else:  # these loops read each series once, so they need no buffers for a chunk
            run_chunks(
                rows.keeping_singles(),
                work,
                rows.count,
                how,
                lambda count: _plain_task(Stages(plan, n, count), grid, out, chooses),
            )
        rows.warn_of_fill_values(out.summary["mean"])
        return out
    if spec.fits_mean and rows.count and not _rehearsed:
        _rehearse(plan, grid, how)

    def take(stages: Stages, source: Source) -> Any:
        own = out.of(source.part)
        return estimate_chunk(stages, source.loaded, own, grid) if step is None else step(stages, source, own)

    work *= 8 if plan.pointwise else 1
    out.summary.update(each_loaded(rows, functools.partial(Stages, plan), take, work, how))
    return out


def _estimate_long(rows: Rows, plan: Plan, grid: Floats, how: Execution, out: Estimates) -> None:
    """One series after another, with the threads sharing each."""
    with progress_bar(how.progress, rows.count, "series") as advance:
        for i in range(rows.count):
            series, row = long_series.without_missing_ends(rows.series(i)), slice(i, i + 1)
            found = long_series.estimate(series, plan, grid, out.bandwidths[i], how.workers, out.of(row).outcome)
            if found is None:
                stages, whole = Stages(plan, max(len(series), 1), 1), long_series.as_ragged(series)
                _plain_task(stages, grid, out, out.bandwidths[i, 0] == 0)(row, *whole)
            else:
                out.summary["nobs"][i], out.summary["mean"][i] = len(series), found
            advance(1)
