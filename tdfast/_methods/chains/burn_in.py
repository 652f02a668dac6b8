"""The burn-in of a simulation."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers
from kernels_jit.statistics.burn_in import LEAST_KEPT, SweepWork, burn_in_rows
from kernels_jit.statistics.partial_sums import PARTIAL_SUMS
from tdfast._methods import kit
from tdfast._methods.chains.compacting import compact
from tdfast._panel.calendar import NAN_POLICIES
from tdfast._pipeline import batch
from tdfast._pipeline.loading import most_rows, workspace
from tdfast._results import drawing
from tdfast._results.intervals import interval
from tdfast._run.advice import USUAL_GUIDE, Guide
from tdfast._run.chunks import Task, run_chunks
from tdfast._run.rows import read_only
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

# What is kept still drifts if its slope is this many standard errors; fewer, the more had to be discarded.
_DRIFT, _DRIFT_AT_THE_END = 4.0, 1.0
# Where the criterion is least, what is left of a transient biases the mean. That bias grows with the time that the
# transient took, so this many times the share discarded, over the share kept, is added to the relative variance.
_LEFTOVER = 1.7
_AT_THE_END = 0.04  # of the length: a best start this near the last one tried may lie beyond it


class _Keywords(kit.FrameOptions, kit.Running, total=False):
    pass


def _picture(result: Any, ax: Any) -> Any:
    """Each series with its start and the kept mean; or the starts of many."""
    ax, (starts, means) = drawing.axes(ax), (np.ravel(result._plain(name)) for name in ("start", "mean"))
    if not result._sample:
        return drawing.by_series(result, ax, np.where(starts < 0, np.nan, starts), "first observation kept")
    kept = []
    for i, line, times, colour in drawing.each_series(result, ax):
        if starts[i] >= 0:
            start = result._sample[i].rank(starts[i])
            ax.axvline(times[start], color=colour, linestyle="--", linewidth=1)
            ax.plot(times[[start, -1]], [means[i]] * 2, color=colour)
            kept += [np.nanmin(line.values[start:]), np.nanmax(line.values[start:])]
    if kept and (reach := 5 * np.ptp(kept)) > 0:  # a wild first value must not flatten the rest
        ax.set_ylim(np.clip(ax.get_ylim(), min(kept) - reach, max(kept) + reach))
    ax.set_title("start (dashed) and mean of what is kept", loc="left", fontsize="medium")
    return ax


@kit.result_class
class BurnIn(kit.Result[Real, Whole]):
    """The result of `burn_in`. Each field has one value a series.

    Attributes
    ----------
    start
        The index in x of the first value to keep, or -1 if the series cannot be used.
    mean, stderr
        The mean of what is kept, and its standard error.
    effective_size
        How many independent values that is worth.
    nobs
        How many values were present, kept or not.
    status
        A `Status`: UNRESOLVED if the series never settles, and PERSISTENT if what is kept is too short for its memory.
    """

    start: Whole
    mean: Real
    stderr: Real
    effective_size: Real
    _timeline: kit.Timeline
    _sample: tuple[kit.Line, ...]

    _columns = _shown = ("start", "mean", "stderr", "effective_size", "nobs", "status")
    _guide: ClassVar[Guide] = {
        **USUAL_GUIDE,
        kit.Status.PERSISTENT: kit.Advice(
            "what is kept is too short for its correlation time, so the start holds, but stderr may be too small",
            "run it for longer",
        ),
        kit.Status.UNRESOLVED: kit.Advice(
            "it never settles, or gets stuck, so the mean is no steady state",
            "td.change_points shows where it moves; run it for longer",
        ),
    }

    def confidence_interval(self, level: float = 0.95) -> tuple[Real, Real]:
        """(low, high) for the mean."""
        low, high = interval(self._plain("mean"), self._plain("stderr"), level, signed=True)
        return self._labelled("low", low), self._labelled("high", high)

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with the mean of what is kept, or for more each start. Returns the axes."""
        return _picture(self.compute(), ax)


def _job(close: bool, rows: kit.Rows, given: None, how: kit.Execution) -> kit.Fields:
    """The kept values get a trend test, for their variance and their drift."""
    n = rows.longest
    plan = kit.null_plan(kit.specify({"detrend": False}, 0, "propagate"), kit.AROUND_LINE, least_length=LEAST_KEPT)
    found = batch.blank(plan, rows.count, 1, None)
    sums = np.empty(rows.count, PARTIAL_SUMS)
    starts, late, counts, refusals = np.empty((4, rows.count), np.int64)

    def start_task(size: int) -> Task:
        stages, work = kit.Stages(plan, n, size), workspace(SweepWork)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            whole = compact(raw, bounds, part.stop - part.start, 1, close, 2 * LEAST_KEPT)
            kept, edges = np.empty_like(whole.values), np.empty_like(whole.edges)
            burn_in_rows(whole.values, whole.edges, raw, bounds, work, kept, edges, starts[part], late[part])
            counts[part], refusals[part] = whole.counts, whole.statuses
            loaded = stages.load(read_only(kept), edges, len(whole.counts))
            own = found.of(part)
            own.summary["nobs"][:] = loaded.series["nobs"]
            own.summary["mean"][:] = loaded.series["mean"]
            null = kit.take_null(stages, loaded, own.summary, kit.AROUND_LINE)
            sums[part] = null.sums
            kit.estimate_null(stages, null, own)

        return task

    run_chunks(rows, (n + 200) * 2 * batch.SEARCH_PASSES, most_rows(n), how, start_task)
    kept = found.summary["nobs"]
    variances = kit.cautious_variances(found, plan)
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


@overload
def burn_in(x: Numbers, **options: Unpack[_Keywords]) -> BurnIn[Reals, Wholes]: ...


@overload
def burn_in(x: object, **options: Unpack[_Keywords]) -> BurnIn: ...


@kit.takes(kit.FrameOptions)
def burn_in(
    x: object,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.FrameOptions],
) -> BurnIn:
    """How much of the start of each simulation to discard, and the mean of the rest with its standard error.

    Parameters
    ----------
    x, axis, workers, progress
        As for `lrv`.
    nan_policy : {"propagate", "raise", "omit", "pairwise"}
        As for `lrv`, but "pairwise" closes gaps as "omit" does.

    Returns
    -------
    BurnIn

    Notes
    -----
    Among the starts in the first 90% of the series, it takes the one that minimises max(v, variance) / N. Here N values
    are kept, and v is Bartlett's estimate at the bandwidth round(sqrt(N)). Choosing the least biases that variance
    down, so the standard error comes from the default estimator on what is kept, widened for what may be left of the
    transient.

    Nothing is discarded unless the first quarter of that part lies over three standard errors from the rest. A run of
    over 2,500 values is averaged in blocks for the search. One that gets stuck keeps what came before, and is flagged.

    A series never settles if its best start is among the last that were tried, or if what is kept still has a slope.

    References
    ----------
    F. Clark, D. J. Cole and J. Michel's package red-molsim, which defines the criterion.

    Examples
    --------
    >>> x = 5 + 40 * np.exp(-np.arange(5000) / 100) + td.simulate.arma(ar=[0.7]).sample(5000, rng=1)
    >>> result = td.burn_in(x)
    >>> low, high = result.confidence_interval()
    >>> 200 < result.start < 1000, low < 5 < high
    (True, True)
    """
    checks.choice("nan_policy", nan_policy, NAN_POLICIES)
    panel = kit.as_panel(x, axis, options, nan_policy)
    kit.check_names(options, frozenset(kit.FrameOptions.__annotations__))
    job = functools.partial(_job, panel.nan_policy in ("omit", "pairwise"))
    timed = kit.Timed(positions=("start",))
    fields = kit.run(panel, job, workers, progress, least=2 * LEAST_KEPT, guide=BurnIn._guide, timed=timed)
    return BurnIn(_timeline=panel.times, _sample=kit.sample_of(panel), **kit.labelled_fields(panel.labels, fields))


METHOD = kit.Method(
    burn_in,
    BurnIn,
    kit.FrameOptions,
    kit.Command("burn-in", "Where each simulation has settled, and its mean from there."),
)
