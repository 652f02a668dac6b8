"""The long-run variance."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, overload

from kernels_jit.records import Integers
from kernels_jit.tuning import INTERVAL_SKEW
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.keywords import Keywords, Options
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import specify
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._panel import as_panel
from tdfast._results.base import labelled_fields
from tdfast._results.estimates import LongRunVariance
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Keywords(Keywords, total=False):
    p: int


def summary_fields(found: batch.Estimates) -> Fields:
    """What an estimate tells of each series besides its value."""
    summary = found.summary
    return {
        **found.basic_fields(),
        "jumps": summary["jumps"],
        "trend_degree": summary["degree"],
        "prewhitening": summary["whitening"],
    }


def variance_fields(plan: Plan, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    """The fields of a `LongRunVariance`."""
    found = batch.estimate(rows, plan, batch.ZERO_FREQUENCY, given, how)
    return {"estimate": found.values[:, 0], "stderr": found.errors[:, 0], **summary_fields(found)}


@overload
def lrv(x: Numbers, **options: Unpack[_Keywords]) -> LongRunVariance[Reals, Wholes]: ...
@overload
def lrv(x: object, **options: Unpack[_Keywords]) -> LongRunVariance: ...
@takes(Options)
def lrv(
    x: object,
    *,
    p: int = 0,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> LongRunVariance:
    """The long-run variance of each series, robust to a mean that drifts and jumps.

    There are three estimators. The bare call is tdfast's own, and the most accurate: it fits the mean, and averages
    over models of the noise. Naming a bandwidth or a pilot gives Wang and Chan's and nothing else, the fastest and the
    one with theorems. `prewhiten=False` runs theirs on the series less tdfast's fitted mean.

    Parameters
    ----------
    x : array_like, data frame, DataArray or Dask array
        One series or many. It is never modified.
    p : int
        Estimate v_p, the sum of abs(k)^p gamma_k, for p up to 4.
    axis : int or str
        The time axis, or for xarray its name. Every other axis counts series.
    nan_policy : {"propagate", "raise", "omit", "pairwise"}
        What a gap does: give NaN and a status, raise, get closed, or keep its place in time while each sum uses what
        is present. Missing ends are always cut.
    workers : int, optional
        Threads; by default the CPUs that this process may use. The result is the same for any number.
    progress : bool
        Show a progress bar.

    Returns
    -------
    LongRunVariance

    Notes
    -----
    The long-run variance is v = sum_k gamma_k, over the noise's autocovariances at all lags. Wang and Chan's estimate
    is sum_k K(k / l) g_k, where g_k are the autocovariances of the differences D_t = sum_j d_j x_(t - j h). They are
    divided by the number of differences; for the formula as printed, pass `divisor="n"`.

    References
    ----------
    Y. Wang and K. W. Chan, "Tight differencing in spectral density estimation with centrosymmetric kernels". It does
    not describe the bare call, for which cite tdfast itself.

    Examples
    --------
    >>> noise = td.simulate.arma(ar=[0.5])
    >>> x = noise.sample(20_000, rng=1) + np.repeat([0, 10], 10_000)
    >>> result = td.lrv(x)
    >>> noise.long_run_variance, round(result.estimate), result.jumps
    (4.0, 4, 1)
    """
    panel = as_panel(x, axis, options, nan_policy)
    plan = make_plan(specify(options, p, panel.nan_policy))
    job = functools.partial(variance_fields, plan)
    fields = run(panel, plan, job, options.get("bandwidth"), workers, progress, additive=True)
    skew = INTERVAL_SKEW if plan.spec.default_variance else 0.0
    return LongRunVariance._of(labelled_fields(panel.labels, fields), p=plan.spec.power, _skew=skew)
