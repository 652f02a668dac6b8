"""The KPSS test of stationarity."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, ClassVar, Literal, overload

import numpy as np

from kernels_jit.records import PERSISTENT, Integers
from kernels_jit.statistics.partial_sums import PARTIAL_SUMS
from tdfast._methods import kit
from tdfast._methods.kpss.law import LEVELS, limiting_critical_values, limiting_pvalues
from tdfast._methods.simulated_null import SimulationKeywords, checked_simulation, simulate_pvalues
from tdfast._results.base import labelled
from tdfast._results.hypotheses import GUIDE_OF_TESTS
from tdfast._results.intervals import cautious_pvalues
from tdfast._run.advice import CUT_THE_START, DIFFERENCE, Guide
from tdfast._run.threads import worker_count
from tdfast._support import checks
from tdfast._support.generators import GeneratorName
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Real, Reals, Seed, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


_TRENDS = {"n": kit.AROUND_ZERO, "c": kit.AROUND_LEVEL, "ct": kit.AROUND_LINE}
_LONGEST_MEMORY = 0.75  # times the root of the length: the most that v over the variance may be under the null
_LEAST_BOUND = 6.0


class _Keywords(SimulationKeywords, total=False):
    trend: Literal["n", "c", "ct"]


@kit.result_class
class KPSSTest(kit.Verdict[Real, Whole], kit.Estimated[Real, Whole]):
    """The result of `kpss_test`.

    Attributes
    ----------
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    critical_values : dict
        At "10%", "5%", "2.5%" and "1%". Simulated ones are given for each series if they differ.
    trend : str
        As given.
    """

    critical_values: dict[str, Real]
    trend: str
    _shown: ClassVar[tuple[str, ...]] = kit.TEST_COLUMNS
    _columns: ClassVar[tuple[str, ...]] = (*_shown, "period", "mean_share")
    _guide: ClassVar[Guide] = {
        **GUIDE_OF_TESTS,
        kit.Status.PERSISTENT: kit.Advice(
            "too persistent to tell from a random walk, so a rejection holds against a short memory, but a large "
            "p-value says little",
            f"{CUT_THE_START}, or see what moves with td.change_points",
            DIFFERENCE,
        ),
    }

    def _null(self) -> str:
        centre = {"n": "zero", "c": "a constant level", "ct": "a linear trend"}[self.trend]
        return f"the series is stationary around {centre}"


def _job(
    plan: kit.Plan, trend: str, limiting: bool, rows: kit.Rows, given: Integers | None, how: kit.Execution
) -> kit.Fields:
    """Unless they are to be `limiting` ones, the p-values are left to a simulation."""
    sums = np.empty(rows.count, PARTIAL_SUMS)

    def step(stages: kit.Stages, source: kit.Source, out: kit.Estimates) -> None:
        null = kit.take_null(stages, source.loaded, out.summary, _TRENDS[trend])
        sums[source.part] = null.sums
        kit.estimate_null(stages, null, out)

    found = kit.estimate(rows, plan, given, how, step)
    variances = kit.cautious_variances(found, plan)
    # A random walk's v grows with n as fast as its partial sums do, so the test is consistent only under a bound
    # that grows more slowly.
    bound = sums["variance"] * np.maximum(_LONGEST_MEMORY * np.sqrt(found.summary["nobs"]), _LEAST_BOUND)
    variances = np.where(found.summary["status"] == PERSISTENT, np.minimum(variances, bound), variances)
    statistics = sums["energy"] / np.where(variances > 0, variances, np.nan)
    fields = {"statistic": statistics, **found.basic_fields()}
    if limiting:
        fields["pvalue"] = cautious_pvalues(limiting_pvalues(trend, statistics), kit.freedom_of(found, plan))
    return fields


@overload
def kpss_test(x: Numbers, **options: Unpack[_Keywords]) -> KPSSTest[Reals, Wholes]: ...


@overload
def kpss_test(x: object, **options: Unpack[_Keywords]) -> KPSSTest: ...


@kit.takes(kit.Options)
def kpss_test(
    x: object,
    *,
    trend: Literal["n", "c", "ct"] = "c",
    replications: int | None = None,
    rng: Seed = None,
    generator: GeneratorName = "numpy",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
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
    generator : {"numpy", "fast"}
        What draws those series, as in `simulate.study`.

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
    simulation = checked_simulation(replications, rng, generator)
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    despike = trend != "n"  # leaving values out could shift the mean from zero
    plan = kit.null_plan(kit.specify(options, 0, panel.nan_policy), around, despike)
    job = functools.partial(_job, plan, trend, True)
    fields = kit.run_plan(panel, plan, job, options, workers, progress, guide=KPSSTest._guide)
    critical: dict[str, Any] = dict(limiting_critical_values(trend))
    if simulation.replications:
        job, how = functools.partial(_job, plan, trend, False), kit.Execution(worker_count(workers), progress)
        fields, simulated = simulate_pvalues(fields, plan, job, simulation, how, list(LEVELS.values()))
        for name, values in zip(LEVELS, np.moveaxis(simulated, -1, 0), strict=True):
            distinct = np.unique(values[~np.isnan(values)])
            critical[name] = float(distinct[0]) if len(distinct) == 1 else labelled(panel.labels, name, values)
    return KPSSTest(critical_values=critical, trend=trend, **kit.labelled_fields(panel.labels, fields))


METHOD = kit.Method(
    kpss_test,
    KPSSTest,
    kit.Options,
    kit.Command(
        "kpss",
        "Test the null that each series is stationary.",
        (kit.Flag("--trend", "Stationary around: n (zero), c (a level; default) or ct (a line)."),),
    ),
    examples=(
        lambda x: kpss_test(np.where(x > 2, np.nan, x), nan_policy="pairwise", replications=2, generator="fast"),
    ),
)
