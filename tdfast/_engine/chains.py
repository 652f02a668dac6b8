"""A panel of simulation output through the loops for its sample size or its burn-in."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.primitives.chains import compact_rows
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.statistics import burn_in, sample_size
from kernels_jit.statistics.ranks import RankWork
from tdfast._engine import batch
from tdfast._engine.chunks import Execution, Task, run_chunks
from tdfast._engine.lazy import Fields
from tdfast._engine.plan import Plan
from tdfast._engine.rows import Rows, read_only
from tdfast._engine.stages import Stages, most_rows, workspace

_MEAN_PASSES, _RANK_PASSES = 3, 40
# What is kept still drifts if its slope is this many standard errors; fewer, the more had to be discarded.
_DRIFT, _DRIFT_AT_THE_END = 4.0, 1.0
# Where the criterion is least, what is left of a transient biases the mean. That bias grows with the time that the
# transient took, so this many times the share discarded, over the share kept, is added to the relative variance.
_LEFTOVER = 1.7
_AT_THE_END = 0.04  # of the length: a best start this near the last one tried may lie beyond it


class _Compact(NamedTuple):
    """The output of `compact_rows`."""

    values: Floats
    edges: Integers
    counts: Integers
    statuses: Integers


def _compact(raw: Floats, bounds: Integers, count: int, chains: int, close: bool, least: int) -> _Compact:
    values, edges = np.empty(bounds[count] - bounds[0] + 1), np.empty(count + 1, np.int64)
    counts, statuses = np.empty((2, count), np.int64)
    compact_rows(raw, bounds, chains, close, least, values, edges, counts, statuses)
    return _Compact(read_only(values), edges, counts, statuses)


def _normal_scores(count: int) -> Floats:
    """Blom's score for each rank from 1 to `count`, in steps of one half."""
    from scipy.special import ndtri

    return np.asarray(ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4)))


def sample_sizes(rows: Rows, chains: int, method: int, close: bool, how: Execution) -> Fields:
    """Each row holds a parameter's `chains` end to end. Gaps are refused unless it may `close` them."""
    out, n = np.empty(rows.count, sample_size.SAMPLE_SIZE), rows.longest

    def start_task(size: int) -> Task:
        work, ranks = (
            workspace(sample_size.SampleWork, chains, n // chains),
            workspace(RankWork, n * (method != sample_size.MEAN)),
        )
        scores_for = functools.lru_cache(maxsize=4)(_normal_scores)

        def rank(raw: Floats, bounds: Integers, found: Records) -> None:
            kept = np.diff(bounds[: len(found) + 1]) // (2 * chains) * (2 * chains)
            runs = [0, *(np.flatnonzero(np.diff(kept)) + 1), len(found)]
            for start, stop in itertools.pairwise(runs):
                scores = scores_for(int(kept[start]))
                sample_size.rank_size_rows(raw, bounds[start:], chains, method, scores, work, ranks, found[start:stop])

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            found = out[part]
            sample_size.mean_size_rows(raw, bounds, chains, work, found)
            if np.count_nonzero(found["status"] == records.GAP):
                raw, bounds, counts, statuses = _compact(
                    raw, bounds, len(found), chains, close, sample_size.LEAST_DRAWS
                )
                sample_size.mean_size_rows(raw, bounds, chains, work, found)
                refused = statuses != records.OK
                found["status"][refused], found["nobs"][refused] = statuses[refused], counts[refused]
            if method != sample_size.MEAN:
                rank(raw, bounds, found)

        return task

    run_chunks(
        rows, (n + 200) * (_MEAN_PASSES if method == sample_size.MEAN else _RANK_PASSES), rows.count, how, start_task
    )
    rows.warn_of_fill_values(out["mean_stderr"])
    if chains == 1:  # R-hat compares chains
        out["rhat"] = np.nan
    return {name: out[name].copy() for name in ("estimate", "mean_stderr", "rhat", "nobs", "status")}


def burn_ins(rows: Rows, plan: Plan, close: bool, how: Execution) -> Fields:
    """`plan` is that of a trend test, which the kept values get for their variance and their drift."""
    n, found = rows.longest, batch.blank(plan.spec, rows.count, 1, None)
    starts, late, counts, refusals = np.empty((4, rows.count), np.int64)

    def start_task(size: int) -> Task:
        stages, work = Stages(plan, n, size), workspace(burn_in.SweepWork)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            whole = _compact(raw, bounds, part.stop - part.start, 1, close, 2 * burn_in.LEAST_KEPT)
            kept, edges = np.empty_like(whole.values), np.empty_like(whole.edges)
            burn_in.burn_in_rows(whole.values, whole.edges, raw, bounds, work, kept, edges, starts[part], late[part])
            counts[part], refusals[part] = whole.counts, whole.statuses
            batch.estimate_chunk(stages, read_only(kept), edges, batch.ZERO_FREQUENCY, found.of(part))

        return task

    run_chunks(rows, (n + 200) * 2 * batch.SEARCH_PASSES, most_rows(n), how, start_task)
    sums, kept, variances = found.summary["partial_sums"], found.summary["nobs"], found.test_variances(plan)
    rows.warn_of_fill_values(found.summary["mean"])
    statuses = np.where(refusals, refusals, found.summary["status"])
    with np.errstate(all="ignore"):
        rise = sums["slope"] ** 2 * sums["spread"]
        share = kept / counts
        limit = _DRIFT_AT_THE_END + (_DRIFT - _DRIFT_AT_THE_END) * share
        drifting = (rise > limit**2 * variances) | (late < _AT_THE_END * counts)
        ramp = (statuses == records.CONSTANT) & (rise > 0) & (late <= 0)  # no noise, and still moving
        statuses[(drifting & records.has_estimate(statuses)) | ramp] = records.UNRESOLVED
        sizes = np.where(variances > 0, (kept * sums["variance"] + rise) / found.values[:, 0], np.nan)
        errors = np.sqrt(variances / kept * (1 + _LEFTOVER * (1 / share - 1)))
    fields = {"start": starts, "mean": found.summary["mean"], "stderr": errors}
    return {**fields, "effective_size": sizes, "nobs": counts, "status": statuses}
