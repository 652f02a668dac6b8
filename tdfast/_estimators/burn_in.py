"""The burn-in of a simulation."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, overload

from kernels_jit.records import Integers
from kernels_jit.statistics.burn_in import LEAST_KEPT
from kernels_jit.statistics.partial_sums import AROUND_LINE
from tdfast._engine import chains
from tdfast._engine.chunks import Execution
from tdfast._engine.gridding import Timed
from tdfast._engine.keywords import Running
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import check_names, specify
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.rows import Rows
from tdfast._engine.run import Errand, check_length, run_errand
from tdfast._panel import FrameOptions, as_panel
from tdfast._panel.calendar import NAN_POLICIES
from tdfast._results.base import labelled_fields
from tdfast._results.chains import BurnIn
from tdfast._results.sample import sample_of
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Keywords(FrameOptions, Running, total=False):
    pass


@functools.cache
def _plan() -> Plan:
    plan = make_plan(specify({"detrend": False}, 0, "propagate")._replace(around=AROUND_LINE, for_test=True))
    plan = plan._replace(record=plan.record.copy(), least_length=LEAST_KEPT)
    plan.record["least_length"] = LEAST_KEPT
    return plan


def _job(close: bool, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    return chains.burn_ins(rows, _plan(), close, how)


@overload
def burn_in(x: Numbers, **options: Unpack[_Keywords]) -> BurnIn[Reals, Wholes]: ...
@overload
def burn_in(x: object, **options: Unpack[_Keywords]) -> BurnIn: ...
@takes(FrameOptions)
def burn_in(
    x: object,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[FrameOptions],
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
    panel = as_panel(x, axis, options, nan_policy)
    check_names(options, frozenset(FrameOptions.__annotations__))
    check_length(panel, 2 * LEAST_KEPT)
    job = functools.partial(_job, panel.nan_policy in ("omit", "pairwise"))
    fields = run_errand(
        panel, Errand(job, nan_policy, advice=BurnIn._advice, timed=Timed(positions=("start",))), workers, progress
    )
    return BurnIn(_timeline=panel.times, _sample=sample_of(panel), **labelled_fields(panel.labels, fields))
