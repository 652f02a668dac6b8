"""The test of a linear trend."""

from __future__ import annotations

import datetime
import functools
import math
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np

from kernels_jit.records import Floats, Integers
from kernels_jit.statistics.partial_sums import PARTIAL_SUMS
from kernels_jit.statistics.slopes import level_rows, score_rows
from tdfast._methods import kit
from tdfast._panel.calendar import steps_in
from tdfast._pipeline.loading import Chunk
from tdfast._pipeline.nulls import Null
from tdfast._pipeline.plan import LEAST_FOR_MEAN
from tdfast._results import drawing
from tdfast._results.hypotheses import GUIDE_OF_TESTS
from tdfast._results.intervals import ALTERNATIVES, z_test
from tdfast._results.sample import is_drawn
from tdfast._run.advice import Guide
from tdfast._support import checks
from tdfast._support.kinds import Alternative, Axis, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


# A wave or a step tilts the line by chance, though it may add nothing to v. The variance of that tilt is as if v were
# this many times KPSS's numerator, which for mere noise is a fifteenth of v.
_SWAY = 6.0


class _Keywords(kit.Keywords, total=False):
    steps: bool
    per: str | datetime.timedelta | np.timedelta64 | None
    alternative: Alternative


def slope_picture(result: Any, ax: Any) -> Any:
    """Each series under its line; or the slopes of many, as a map or with their intervals."""
    ax = drawing.axes(ax)
    if drawing.is_grid(result) and not result._sample:
        return drawing.by_series(result, ax, result._plain("slope"), f"slope per {result.per}")
    bounds = result._bounds(0.95)
    if not result._sample:
        ax.axvline(0, color="0.5", linewidth=0.8)
        return drawing.by_series(result, ax, result._plain("slope"), f"slope per {result.per}", bounds)
    for _, line, times, colour in drawing.each_series(result, ax):
        ax.plot(times, line.fitted, color=colour)
    if len(result._sample) == 1:
        slope, low, high, pvalue = (
            np.ravel(each)[0] for each in (result._plain("slope"), *bounds, result._plain("pvalue"))
        )
        ax.set_title(
            f"slope {slope:.3g} (95%: {low:.3g} to {high:.3g}), p = {pvalue:.2g}", loc="left", fontsize="medium"
        )
    return ax


@kit.result_class
class TrendTest(kit.VerdictOnValue[Real, Whole], kit.Estimated[Real, Whole]):
    """The result of `trend_test`.

    Attributes
    ----------
    slope, stderr
        The least-squares slope, and its standard error.
    per : str
        Their unit of time: the one asked for, or else the step of the times, or "step" if that has no name.
    jumps
        How many steps were fitted beside the line.
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    alternative : str
        As given.
    """

    slope: Real
    jumps: Whole
    per: str = "step"
    _timeline: kit.Timeline
    _sample: tuple[kit.Line, ...]

    _shown = ("slope", "stderr", *kit.TEST_COLUMNS)
    _columns = (*_shown, "period", "jumps", "mean_share")
    _guide: ClassVar[Guide] = {
        **GUIDE_OF_TESTS,
        kit.Status.PERSISTENT: GUIDE_OF_TESTS[kit.Status.PERSISTENT]._replace(
            remedy="pass detrend=True if its steps and curves are mean, and not noise",
            if_wandering="td.mean_test of its differences tests for a drift",
        ),
        kit.Status.UNRESOLVED: GUIDE_OF_TESTS[kit.Status.UNRESOLVED]._replace(
            remedy="td.decompose shows what moves, and detrend=True takes that for mean",
            if_wandering="td.mean_test of its differences tests for a drift",
        ),
    }

    def _written(self, adjusted: bool) -> dict[str, Any]:
        unit = {} if self.per == "step" else {"per": np.full(math.prod(self._labels.shape), self.per)}
        return super()._written(adjusted) | unit

    def _written_dataset(self, adjusted: bool) -> Any:
        dataset = super()._written_dataset(adjusted)
        dataset["slope"].attrs["per"] = self.per
        return dataset

    def _null(self) -> str:
        return f"the slope{'' if self.per == 'step' else ' per ' + self.per} is {self._relation()}0"

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with their lines, for a grid a map, and else each slope with its interval."""
        return slope_picture(self.compute(), ax)


def _without_steps(stages: kit.Stages, loaded: Chunk) -> tuple[Chunk, Integers, Floats]:
    """The series less their steps, how many those are, and the spread of the times between them."""
    count = len(loaded.series)
    search = kit.null_plan(stages.plan.spec._replace(detrend="all"), kit.AROUND_LINE, despike=True).mean
    mean = stages.fit_mean(loaded, seasonal=True, changes=True, name="mean with steps", parts=search)
    levelled = stages.rows("levelled", count)
    spreads = np.empty(count)
    level_rows(loaded.values, mean.seasonal, loaded.series, mean.fits, mean.changes, levelled, spreads)
    return Chunk(levelled, loaded.series), mean.fits["jumps"], spreads


def _with_scores(stages: kit.Stages, loaded: Chunk, null: Null) -> Null:
    """With the slope's scores for its noise, as in a classical regression."""
    count = len(loaded.series)
    scores = Chunk(stages.rows("scores", count), loaded.series)
    score_rows(null.residuals, loaded.series, null.sums, scores.values)
    if stages.gapped and loaded.series["missing"].any():
        scores = stages.close_gaps(scores, stages.rows("", count, False))
    return null._replace(noise=scores)


def slope_fields(
    plan: kit.Plan, steps: bool, drawn: bool, rows: kit.Rows, given: Integers | None, how: kit.Execution
) -> kit.Fields:
    """Each series' least-squares slope per step, with its standard error."""
    spec = plan.spec
    classical = spec.order == 0 and not (spec.automatic or spec.detrend)
    sums = np.empty(rows.count, PARTIAL_SUMS)
    jumps = np.zeros(rows.count, np.int64)
    fitted = np.empty((rows.count, rows.longest * drawn))

    def step(stages: kit.Stages, source: kit.Source, out: kit.Estimates) -> None:
        loaded = source.loaded
        if steps:
            loaded, jumps[source.part], spreads = _without_steps(stages, loaded)
        null = kit.take_null(stages, loaded, out.summary, kit.AROUND_LINE, keep=drawn or classical)
        sums[source.part] = null.sums
        if steps:
            sums["spread"][source.part] = spreads
            out.summary["jumps"][:] = jumps[source.part]
        kit.estimate_null(stages, _with_scores(stages, loaded, null) if classical else null, out)
        if drawn:
            with np.errstate(all="ignore"):  # the padding holds anything
                line = source.loaded.values - null.residuals - (null.seasonal if null.seasonal.size else 0.0)
            source.place(line, fitted, centred=True)

    found = kit.estimate(rows, plan, given, how, step)
    variances = kit.cautious_variances(found, plan)
    if spec.automatic and not spec.detrend:
        variances = np.where(variances > 0, np.maximum(variances, _SWAY * sums["energy"]), variances)
    fields = {"slope": sums["slope"].copy(), "stderr": np.sqrt(variances / sums["spread"]), "jumps": jumps}
    return {
        **fields,
        "_variance": variances,
        "_freedom": kit.freedom_of(found, plan),
        **found.basic_fields(),
        **({"fitted": fitted} if drawn else {}),
    }


@overload
def trend_test(x: Numbers, **options: Unpack[_Keywords]) -> TrendTest[Reals, Wholes]: ...


@overload
def trend_test(x: object, **options: Unpack[_Keywords]) -> TrendTest: ...


@kit.takes(kit.Options)
def trend_test(
    x: object,
    *,
    steps: bool = False,
    per: str | datetime.timedelta | np.timedelta64 | None = None,
    alternative: Alternative = "two-sided",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> TrendTest:
    """Test whether each series has a linear trend, with a standard error that allows for correlated noise.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`. The options shape the variance. A season that is removed is left out of the slope too.
    steps : bool
        Find steps and fit a level between each two, so that they do not count as trend.
    per : str or timedelta, optional
        The slope's unit of time: "second", "minute", "hour", "day", "week", "month", "quarter", "year" or "decade". It
        needs x to have times, and switches the calendar on. By default the slope is per step.
    alternative : {"two-sided", "less", "greater"}
        What the slope is, if it is not 0.

    Returns
    -------
    TrendTest

    Notes
    -----
    The slope is that of least squares, and its variance is v / sum (t - mean t)^2. With `differencing="none"` and a
    named bandwidth, v is the long-run variance of the regression's scores, as in Newey and West's standard error.

    Under "auto", whatever the line and the seasons do not describe counts as noise; `detrend=True` takes steps and
    curves for mean instead. A spike that holds over 5% of the noise's variance is left out of both the slope and v.

    Examples
    --------
    >>> x = 0.01 * np.arange(500) + td.simulate.arma(ar=[0.6]).sample(500, rng=1)
    >>> low, high = td.trend_test(x).confidence_interval()
    >>> 0.005 < low < 0.01 < high < 0.015
    True
    """
    checks.choice("alternative", alternative, ALTERNATIVES)
    panel = kit.as_panel(x, axis, options, nan_policy, dated=None if per is None else True, uneven=kit.Uneven.TRUE_TIME)
    steps_per = 1.0 if per is None else steps_in("per", per, panel)
    spec = kit.specify(options, 0, panel.nan_policy)
    if spec.automatic and options.get("detrend") is None:
        spec = spec._replace(detrend="")
    plan = kit.null_plan(spec, kit.AROUND_LINE, despike=True)
    if checks.flag("steps", steps):
        plan = kit.null_plan(spec, kit.AROUND_LINE, despike=True, least_length=max(plan.least_length, LEAST_FOR_MEAN))
    job = functools.partial(slope_fields, plan, steps, is_drawn(panel))
    line = kit.make_plan(spec._replace(detrend="steps" if steps else ""), line=True)
    timed = kit.Timed(("fitted",), trend="fitted", slope=True)
    fields = kit.run_plan(panel, plan, job, options, workers, progress, guide=TrendTest._guide, timed=timed, mean=line)
    del fields["_variance"]
    fields |= {name: fields[name] * steps_per for name in ("slope", "stderr")}
    unit = (panel.layout.step if panel.layout else "") if per is None else str(per)
    sample = kit.sample_of(panel, fields.pop("fitted", None))
    labelled = kit.labelled_fields(
        panel.labels, fields | z_test(fields["slope"], fields["stderr"], fields["_freedom"], alternative)
    )
    return TrendTest(alternative=alternative, per=unit or "step", _timeline=panel.times, _sample=sample, **labelled)


METHOD = kit.Method(
    trend_test,
    TrendTest,
    kit.Options,
    kit.Command(
        "trend",
        "Test the null that each series has no slope.",
        (
            kit.Flag("--steps", "Fit steps beside the line.", bool),
            kit.Flag("--per", "The slope's unit of time, from second to decade; default the step."),
        ),
    ),
    examples=(lambda x: trend_test(x[:, 0], steps=True, bandwidth="newey-west"),),
)
