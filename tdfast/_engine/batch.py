"""A panel through the compiled loops, a chunk of series at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.estimate import autocovariance_rows, estimate_as_printed, estimate_by_default, estimate_in_any_way
from kernels_jit.lags import FFT_CROSSOVER
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.scratch import scratch_size
from kernels_jit.simd import LANES
from kernels_jit.windows import frequency_grid
from tdfast._engine import long_series
from tdfast._engine.options import Specification
from tdfast._engine.plan import Plan
from tdfast._engine.rows import Rows
from tdfast._engine.threads import progress_bar, share

ZERO_FREQUENCY = frequency_grid(np.zeros(1))

# Work is counted in passes over one value, each a fraction of a nanosecond.
_CHUNK_WORK = 1 << 20
_SLOW_WORK = 1 << 22  # of one series; a search for many jumps can take a hundred times the usual
_SEARCH_PASSES = 8
_NO_BANDWIDTHS = np.empty((1, 0), np.int64)
_NOT_KEPT = np.empty((1, 0))


class Estimates(NamedTuple):
    """A row for each series: its summary, then 2 pi f, its standard error and pointwise bandwidths on the grid."""

    summaries: Records
    values: Floats
    errors: Floats
    bandwidths: Integers

    def test_variances(self, plan: Plan) -> Floats:
        """v as a test divides by it. Under "auto" it is raised by its relative variance, which unbiases 1 / v."""
        values, errors = self.values[:, 0], self.errors[:, 0]
        if plan.spec.rule != records.AUTO_RULE:
            return values
        return values + errors * (errors / np.where(values > 0, values, 1.0))

    def basic_fields(self) -> dict[str, Any]:
        """The fields that every result has."""
        return {name: self.summaries[name] for name in ("bandwidth", "nobs", "status")}


class Execution(NamedTuple):
    """How to run."""

    workers: int
    progress: bool = False


def _run_chunks(rows: Rows, work: int, memory_size: int, how: Execution, loop: Callable[..., None]) -> None:
    """Call `loop(part, raw, bounds, memory, states)` for each chunk; `work` is the cost of one series."""
    size = rows.chunk_size(_CHUNK_WORK // work)
    if size >= rows.count > 0 and work < _SLOW_WORK and how.progress is False:
        raw, bounds = rows.reader(size)(0, rows.count)
        loop(slice(None), raw, bounds, np.empty(memory_size), np.zeros(1, records.STATE))
        return
    started: list[Records] = []

    def start_worker() -> Callable[[int], None]:
        read, memory, states = rows.reader(size), np.empty(memory_size), np.zeros(1, records.STATE)
        started.append(states)

        def do(chunk: int) -> None:
            start, stop = chunk * size, min((chunk + 1) * size, rows.count)
            loop(slice(start, stop), *read(start, stop), memory, states)
            advance(stop - start)

        return do

    try:
        with progress_bar(how.progress, rows.count, "series") as advance:
            share(-(-rows.count // size), start_worker, how.workers, slow=work >= _SLOW_WORK)
    except BaseException:
        for states in started:
            states["halt"] = 1
        raise


def _loop_for(spec: Specification, length: int, given: Integers | None) -> Callable[..., None]:
    """The smallest compiled loop that can follow a plan."""
    if spec.rule != records.AUTO_RULE:
        return estimate_in_any_way if spec.detrend else estimate_as_printed
    fitted = spec.whitening in (records.GLOBAL_WHITENING, records.LOCAL_WHITENING)
    spectral = spec.integrated or spec.pointwise
    widest = length**0.5 * (1 if spec.whitening == records.CHOSEN_WHITENING else 2)  # that the rule may choose for v
    may_need_fft = widest > FFT_CROSSOVER or not spec.kernel._bounded
    extras = fitted or spectral or may_need_fft or spec.trim or spec.statistic or given is not None
    return estimate_in_any_way if extras else estimate_by_default


def _most_lags(plan: Plan, length: int, given: Integers | None) -> tuple[int, int]:
    """The most lags that a series can need, and how many it usually does."""
    spec = plan.spec
    if not spec.kernel._bounded:
        return length, length
    fixed = min(spec.bandwidth if given is None else int(given.max(initial=1)), length)
    if spec.rule == records.FIXED_RULE:
        return max(fixed, 4 * spec.dependence + 1), fixed
    capped = min(int(length / (2 + 2 * spec.order * spec.ratio)) + 2, records.MAX_RULE_BANDWIDTH)
    return max(fixed, capped, int(length**0.5) + 8), int(length ** (1 / 3))


def estimate(
    rows: Rows, plan: Plan, grid: Floats, given: Integers | None, how: Execution, kept: Floats | None = None
) -> Estimates:
    """Estimate every series. `given` holds a bandwidth for each; `kernels_jit.estimate` describes `kept`."""
    count, n, size, spec = rows.count, rows.longest, grid.shape[1] - LANES, plan.spec
    if spec.pointwise:
        bandwidths = np.empty((count, size), np.int64)
    else:
        bandwidths = _NO_BANDWIDTHS if given is None else given.reshape(count, 1)
    out = Estimates(np.empty(count, records.SUMMARY), np.empty((count, size)), np.empty((count, size)), bandwidths)
    if count == 0:
        return out
    if kept is None and not rows.ragged and long_series.suits(spec, n):
        _estimate_long(rows, plan, grid, given, how, out)
        return out
    estimate_rows = _loop_for(spec, n, given)
    lags, usual = _most_lags(plan, n, given)
    searched = spec.detrend or spec.rule == records.AUTO_RULE or spec.trim != 0
    work = (n + 200) * (2 + min(usual // 16, 32) + _SEARCH_PASSES * searched) + size * (usual + 8)

    def loop(part: slice, raw: Floats, bounds: Integers, memory: Floats, states: Records) -> None:
        outputs = out.summaries[part], out.values[part], out.errors[part], _NOT_KEPT if kept is None else kept[part]
        widths = bandwidths[part] if bandwidths.size else bandwidths
        estimate_rows(raw, bounds, n, plan.record, plan.pieces, grid, widths, lags, memory, states, *outputs)

    _run_chunks(rows, work * (8 if spec.pointwise else 1), scratch_size(n, lags, size), how, loop)
    return out


def _estimate_long(rows: Rows, plan: Plan, grid: Floats, given: Any, how: Execution, out: Estimates) -> None:
    """One series after another, with the threads sharing each."""
    with progress_bar(how.progress, rows.count, "series") as advance:
        for i in range(rows.count):
            series, row = long_series.without_missing_ends(rows.series(i)), slice(i, i + 1)
            bandwidth = plan.spec.bandwidth if given is None else int(given[i])
            outputs = out.summaries[row], out.values[i], out.errors[i]
            if not long_series.estimate(series, plan, grid, bandwidth, how.workers, *outputs):
                whole = Rows(long_series.as_ragged(series), max(len(series), 1))
                found = estimate(whole, plan, grid, None if given is None else given[row], Execution(1))
                out.summaries[row], out.values[row], out.errors[row] = found[:3]
            advance(1)


def autocovariances(rows: Rows, plan: Plan, lag: int, lags: int, how: Execution) -> tuple[Records, Floats]:
    """The summary of each series, and the first autocovariances of its differences at `lag`."""
    n, summaries, out = rows.longest, np.empty(rows.count, records.SUMMARY), np.empty((rows.count, lags))

    def loop(part: slice, raw: Floats, bounds: Integers, memory: Floats, states: Records) -> None:
        autocovariance_rows(raw, bounds, n, plan.record, lag, memory, states, summaries[part], out[part])

    if rows.count:
        _run_chunks(rows, (n + 200) * (2 + min(lags // 16, 32)), scratch_size(n, lags, 0), how, loop)
    return summaries, out
