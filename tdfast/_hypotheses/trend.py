"""The test of a linear trend."""

from __future__ import annotations

import datetime
import functools
from typing import TYPE_CHECKING, overload

import numpy as np

from kernels_jit.records import AUTO_RULE, Integers
from kernels_jit.statistics.partial_sums import AROUND_LINE
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.gridding import Timed
from tdfast._engine.keywords import Keywords, Options
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import specify
from tdfast._engine.placing import Source
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.preparation import Prepared
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._engine.stages import Stages
from tdfast._hypotheses.normal_law import ALTERNATIVES, z_test
from tdfast._panel import as_panel
from tdfast._panel.calendar import steps_in
from tdfast._results.base import labelled_fields
from tdfast._results.sample import is_drawn, sample_of
from tdfast._results.verdicts import TrendTest
from tdfast._support import checks
from tdfast._support.kinds import Alternative, Axis, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A wave or a step tilts the line by chance, though it may add nothing to v. The variance of that tilt is as if v were
# this many times KPSS's numerator, which for mere noise is a fifteenth of v.
_SWAY = 6.0


class _Keywords(Keywords, total=False):
    steps: bool
    per: str | datetime.timedelta | np.timedelta64 | None
    alternative: Alternative


def _job(plan: Plan, drawn: bool, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    fitted = np.empty((rows.count, rows.longest * drawn))

    def keep_the_fit(stages: Stages, source: Source, ready: Prepared, found: batch.Estimates) -> None:
        with np.errstate(all="ignore"):  # the padding holds anything
            line = source.loaded.values - ready.around - (ready.seasonal if ready.seasonal.size else 0.0)
        source.place(line, fitted, centred=True)

    found = batch.estimate(rows, plan, batch.ZERO_FREQUENCY, given, how, keep_the_fit if drawn else None)
    sums, jumps = found.summary["partial_sums"], found.summary["jumps"] * plan.spec.beside_steps
    variances = found.test_variances(plan)
    if plan.spec.automatic and not plan.spec.detrend:
        variances = np.where(variances > 0, np.maximum(variances, _SWAY * sums["energy"]), variances)
    stderr = np.sqrt(variances / sums["spread"])
    fields = {"slope": sums["slope"].copy(), "stderr": stderr, "_freedom": found.freedom(plan)}
    return {**fields, "jumps": jumps, **found.basic_fields(), **({"fitted": fitted} if drawn else {})}


@overload
def trend_test(x: Numbers, **options: Unpack[_Keywords]) -> TrendTest[Reals, Wholes]: ...
@overload
def trend_test(x: object, **options: Unpack[_Keywords]) -> TrendTest: ...
@takes(Options)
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
    **options: Unpack[Options],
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
    panel = as_panel(x, axis, options, nan_policy, dated=None if per is None else True)
    steps_per = 1.0 if per is None else steps_in("per", per, panel)
    spec = specify(options, 0, panel.nan_policy)._replace(around=AROUND_LINE, fall_back=True, for_test=True)
    if spec.automatic:
        spec = spec._replace(despiked=True, detrend="" if options.get("detrend") is None else spec.detrend)
    classical = spec.order == 0 and spec.rule != AUTO_RULE and not spec.detrend
    plan = make_plan(spec._replace(beside_steps=checks.flag("steps", steps), of_scores=classical))
    fields = run(
        panel,
        plan,
        functools.partial(_job, plan, is_drawn(panel)),
        options.get("bandwidth"),
        workers,
        progress,
        timed=Timed(("fitted",)),
    )
    fields |= {name: fields[name] * steps_per for name in ("slope", "stderr")}
    unit = (panel.layout.step if panel.layout else "") if per is None else str(per)
    sample = sample_of(panel, fields.pop("fitted", None))
    labelled = labelled_fields(
        panel.labels, fields | z_test(fields["slope"], fields["stderr"], fields["_freedom"], alternative)
    )
    return TrendTest(alternative=alternative, per=unit or "step", _timeline=panel.times, _sample=sample, **labelled)
