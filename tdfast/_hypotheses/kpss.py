"""The KPSS test of stationarity."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from kernels_jit.records import PERSISTENT, Integers
from kernels_jit.statistics.partial_sums import AROUND_LEVEL, AROUND_LINE, AROUND_ZERO
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.keywords import Keywords, Options
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import specify
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._engine.threads import worker_count
from tdfast._hypotheses.kpss_law import LEVELS, limiting_critical_values, limiting_pvalues
from tdfast._hypotheses.normal_law import cautious_pvalues
from tdfast._hypotheses.simulated_null import checked_replications, simulate_pvalues
from tdfast._panel import as_panel
from tdfast._results.base import labelled, labelled_fields
from tdfast._results.verdicts import KPSSTest
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Reals, Seed, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

_TRENDS = {"n": AROUND_ZERO, "c": AROUND_LEVEL, "ct": AROUND_LINE}
_LONGEST_MEMORY = 0.75  # times the root of the length: the most that v over the variance may be under the null
_LEAST_BOUND = 6.0


class _Keywords(Keywords, total=False):
    trend: Literal["n", "c", "ct"]
    replications: int | None
    rng: Seed


def _job(plan: Plan, trend: str, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    """With no `trend`, the p-values are left to a simulation."""
    found = batch.estimate(rows, plan, batch.ZERO_FREQUENCY, given, how)
    variances, sums = found.test_variances(plan), found.summary["partial_sums"]
    # A random walk's v grows with n as fast as its partial sums do, so the test is consistent only under a bound
    # that grows more slowly.
    bound = sums["variance"] * np.maximum(_LONGEST_MEMORY * np.sqrt(found.summary["nobs"]), _LEAST_BOUND)
    variances = np.where(found.summary["status"] == PERSISTENT, np.minimum(variances, bound), variances)
    statistics = sums["energy"] / np.where(variances > 0, variances, np.nan)
    fields = {"statistic": statistics, **found.basic_fields()}
    if trend:
        fields["pvalue"] = cautious_pvalues(limiting_pvalues(trend, statistics), found.freedom(plan))
    return fields


@overload
def kpss_test(x: Numbers, **options: Unpack[_Keywords]) -> KPSSTest[Reals, Wholes]: ...
@overload
def kpss_test(x: object, **options: Unpack[_Keywords]) -> KPSSTest: ...
@takes(Options)
def kpss_test(
    x: object,
    *,
    trend: Literal["n", "c", "ct"] = "c",
    replications: int | None = None,
    rng: Seed = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> KPSSTest:
    """Test that each series is stationary, with a long-run variance that a moving mean does not inflate.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`. The options shape only the variance: the partial sums come from the series as given,
        less its seasons.
    trend : {"n", "c", "ct"}
        The null: stationary around zero, around a level, or around a line.
    replications : int, optional
        Simulate the p-values from this many independent normal series of each length, as the paper does,
        instead of taking them from the limiting law. A Dask array is then computed.
    rng : seed or Generator, optional

    Returns
    -------
    KPSSTest

    Notes
    -----
    The statistic is sum_k S_k^2 / (n^2 v), where S_k is the sum of the first k residuals from the null's mean.

    References
    ----------
    D. Kwiatkowski, P. C. B. Phillips, P. Schmidt and Y. Shin, "Testing the null hypothesis of stationarity against the
    alternative of a unit root", Journal of Econometrics 54 (1992).

    Examples
    --------
    >>> td.kpss_test(np.arange(100), differencing="none", kernel="bartlett", bandwidth=5)
    KPSSTest(statistic=2.10101, pvalue=7.58...e-06, bandwidth=5, nobs=100, status=OK)
    Null hypothesis: the series is stationary around a constant level. Rejected at the 5% level.
    """
    around = _TRENDS[checks.choice("trend", trend, _TRENDS)]
    count, seed = checked_replications(replications, rng)
    panel = as_panel(x, axis, options, nan_policy)
    spec = specify(options, 0, panel.nan_policy)
    despiked = spec.automatic and trend != "n"  # leaving values out could shift the mean from zero
    plan = make_plan(spec._replace(around=around, fall_back=True, for_test=True, despiked=despiked))
    fields = run(panel, plan, functools.partial(_job, plan, trend), options.get("bandwidth"), workers, progress)
    critical: dict[str, Any] = dict(limiting_critical_values(trend))
    if count:
        job, how = functools.partial(_job, plan, ""), Execution(worker_count(workers), progress)
        fields, simulated = simulate_pvalues(fields, plan, job, count, seed, how, list(LEVELS.values()))
        for name, values in zip(LEVELS, np.moveaxis(simulated, -1, 0), strict=True):
            distinct = np.unique(values[~np.isnan(values)])
            critical[name] = float(distinct[0]) if len(distinct) == 1 else labelled(panel.labels, name, values)
    return KPSSTest(critical_values=critical, trend=trend, **labelled_fields(panel.labels, fields))
