"""The test of the overall mean."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.records import MOVING, OK, Floats, Integers
from tdfast._methods import kit
from tdfast._panel.labels import Labels
from tdfast._pipeline.nulls import estimate_present
from tdfast._results.intervals import ALTERNATIVES, z_test
from tdfast._support import checks
from tdfast._support.kinds import Alternative, Axis, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


_MOVING = 1.5  # the ratio of the two standard errors at which a 95% interval covers only four times in five


class _Keywords(kit.Keywords, total=False):
    alternative: Alternative


@kit.result_class
class MeanTest(kit.VerdictOnValue[Real, Whole], kit.Estimated[Real, Whole]):
    """The result of `mean_test`.

    Attributes
    ----------
    mean, stderr
        The sample mean and its standard error, sqrt(v / n).
    stationary_stderr
        The standard error if all movement but the seasons is noise, as with `detrend=False`. It is NaN where a named
        bandwidth differences or detrends.
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    popmean, alternative
        As given.
    """

    mean: Real
    popmean: Reals
    stationary_stderr: Real = math.nan  # type: ignore[assignment]

    _shown = ("mean", "stderr", *kit.TEST_COLUMNS)
    _columns = (*_shown, "period", "mean_share", "stationary_stderr")
    _added: ClassVar[dict[str, float]] = {"stationary_stderr": math.nan}

    def _written(self, adjusted: bool) -> dict[str, Any]:
        return {**super()._written(adjusted), "stationary_stderr": np.ravel(self._plain("stationary_stderr"))}

    def _footing(self) -> str:
        moving = not self._labels.shape and self.status == kit.Status.MOVING
        return super()._footing() + (f"\nIf that is noise, stderr is {self.stationary_stderr:.6g}." if moving else "")

    def _null(self) -> str:
        return f"the mean is {self._relation()}" + ("popmean" if np.ndim(self.popmean) else f"{self.popmean:g}")


def _standard_errors(plan: kit.Plan, found: kit.Estimates) -> Floats:
    return np.asarray(np.sqrt(kit.cautious_variances(found, plan) / np.maximum(found.summary["nobs"], 1)))


def mean_fields(plan: kit.Plan, flags: bool, rows: kit.Rows, given: Integers | None, how: kit.Execution) -> kit.Fields:
    """If it `flags`, a series whose two standard errors differ much is MOVING."""
    spec = plan.spec
    found = estimate_present(rows, plan, given, how)
    stderr = _standard_errors(plan, found)
    if spec.automatic and spec.detrend:
        still = kit.null_plan(spec._replace(detrend=""), kit.AROUND_LEVEL)
        again = estimate_present(rows, still, given, how._replace(progress=False))
        stationary = _standard_errors(still, again)
    else:
        stationary = stderr * (1.0 if spec.automatic or not (spec.order or spec.detrend) else np.nan)
    statuses = found.summary["status"]
    statuses[flags & (statuses == OK) & (stationary > _MOVING * stderr)] = MOVING
    errors = {"stderr": stderr, "stationary_stderr": stationary, "_freedom": kit.freedom_of(found, plan)}
    return {"mean": found.summary["mean"], **errors, **found.basic_fields()}


def _null_means(popmean: Any, labels: Labels) -> Any:
    if np.ndim(popmean) == 0:
        return checks.real("popmean", np.asarray(popmean).item())
    values = np.asarray(labels.align("popmean", popmean))
    if values.shape != labels.shape:
        raise ValueError(f"popmean must be one number or one a series, shape {labels.shape}, got {values.shape}")
    return checks.vector("popmean", values.ravel(), 0).reshape(labels.shape)


@overload
def mean_test(x: Numbers, popmean: ArrayLike = 0.0, **options: Unpack[_Keywords]) -> MeanTest[Reals, Wholes]: ...
@overload
def mean_test(x: object, popmean: ArrayLike = 0.0, **options: Unpack[_Keywords]) -> MeanTest: ...
@kit.takes(kit.Options)
def mean_test(
    x: object,
    popmean: ArrayLike = 0.0,
    *,
    alternative: Alternative = "two-sided",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> MeanTest:
    """Test the average over time of each series' mean, which may itself move, under serial dependence.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`. The options shape only the variance. The paper's prewhitening is "global" for a constant
        mean and "local" for a moving one.
    popmean : float or array
        The mean under the null, for all series or for each.
    alternative : {"two-sided", "less", "greater"}

    Returns
    -------
    MeanTest

    Notes
    -----
    The statistic is (mean - popmean) / sqrt(v / n), which is standard normal under the null. Under "auto", v is raised
    for its own error, and p-values below 0.05 follow the tail of Student's law.

    There are two questions. What was the average over this stretch of time? Then steps and trend are mean, and `stderr`
    answers. What is the long-run mean of the system? Then they are noise, and `stationary_stderr` answers. Where the
    second is 1.5 times the first, the status is MOVING, unless `detrend` says which question is yours.

    Examples
    --------
    >>> x = 3 + td.simulate.arma(ar=[0.8]).sample(2000, rng=1)
    >>> low, high = td.mean_test(x).confidence_interval()
    >>> 2.5 < low < 3 < high < 3.5
    True
    """
    checks.choice("alternative", alternative, ALTERNATIVES)
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    null = _null_means(popmean, panel.labels)
    plan = kit.null_plan(kit.specify(options, 0, panel.nan_policy), kit.AROUND_LEVEL)
    job = functools.partial(mean_fields, plan, options.get("detrend") is None)
    fields = kit.run_plan(panel, plan, job, options, workers, progress, guide=MeanTest._guide)
    fields |= z_test(fields["mean"] - null, fields["stderr"], fields["_freedom"], alternative)
    return MeanTest(popmean=null, alternative=alternative, **kit.labelled_fields(panel.labels, fields))


METHOD = kit.Method(
    mean_test,
    MeanTest,
    kit.Options,
    kit.Command(
        "mean", "Test the mean of each series.", (kit.Flag("--popmean", "The mean under the null; default 0.", float),)
    ),
)
