"""The effective sample size of Markov chains."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, Literal, overload

from kernels_jit.records import Integers
from kernels_jit.statistics.sample_size import BULK, LEAST_DRAWS, MEAN, TAIL
from tdfast._engine import chains
from tdfast._engine.chunks import Execution
from tdfast._engine.keywords import Running
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import check_names
from tdfast._engine.rows import Rows
from tdfast._engine.run import Errand, check_length, run_errand
from tdfast._panel import FrameOptions, as_panel
from tdfast._panel.calendar import NAN_POLICIES
from tdfast._results.base import labelled_fields
from tdfast._results.chains import EffectiveSampleSize
from tdfast._support import checks
from tdfast._support.extras import is_instance
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

_METHODS = {"bulk": BULK, "tail": TAIL, "mean": MEAN}


class _Keywords(FrameOptions, Running, total=False):
    chain_axis: Axis | None
    method: Literal["bulk", "tail", "mean"]


def _job(count: int, method: int, close: bool, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    return chains.sample_sizes(rows, count, method, close, how)


def _as_posterior(x: Any) -> tuple[Any, Axis, Axis | None]:
    """x with its axes of draws and of chains, which those of xarray may name."""
    if type(x).__name__ in ("DataTree", "InferenceData") and hasattr(x, "posterior"):
        x = x.posterior
    labelled = is_instance(x, "xarray", "DataArray", "Dataset", "DataTree")
    return (x, "draw", "chain") if labelled and {"chain", "draw"} <= set(x.dims) else (x, 0, None)


@overload
def effective_sample_size(x: Numbers, **options: Unpack[_Keywords]) -> EffectiveSampleSize[Reals, Wholes]: ...
@overload
def effective_sample_size(x: object, **options: Unpack[_Keywords]) -> EffectiveSampleSize: ...
@takes(FrameOptions)
def effective_sample_size(
    x: object,
    *,
    chain_axis: Axis | None = None,
    method: Literal["bulk", "tail", "mean"] = "bulk",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[FrameOptions],
) -> EffectiveSampleSize:
    """How many independent draws some Markov chains are worth, with R-hat and the mean's standard error, as in Stan.

    Unlike the rest of this package it is not robust to a moving mean. That is on purpose: a chain that drifts has not
    converged, and must get a small sample size.

    Parameters
    ----------
    x, workers, progress
        As for `lrv`.
    chain_axis : int or str, optional
        The axis of the chains, or for xarray its name. By default each series is one chain. In a data frame it is 1:
        the columns, or the series that `by` names, are the chains of one parameter.
    method : {"bulk", "tail", "mean"}
        For the centre of the distribution, from the draws' ranks; for its 5% and 95% quantiles; or for the mean.
    axis : int or str
        The axis of the draws.
    nan_policy : {"propagate", "raise", "omit", "pairwise"}
        As for `lrv`, but "pairwise" closes gaps as "omit" does. Chains are then cut to the length of the shortest.

    Returns
    -------
    EffectiveSampleSize

    Notes
    -----
    For S draws it is S / (1 + 2 sum_k rho_k). The autocorrelations rho_k are pooled over the halves of all chains, and
    summed in pairs for as long as those are positive, each no larger than the one before.

    References
    ----------
    A. Vehtari, A. Gelman, D. Simpson, B. Carpenter and P.-C. Buerkner, "Rank-normalization, folding, and localization:
    an improved R-hat for assessing convergence of MCMC", Bayesian Analysis 16 (2021).

    Examples
    --------
    >>> draws = td.simulate.arma(ar=[0.5]).sample(3000, 4, rng=1)
    >>> result = td.effective_sample_size(draws, chain_axis=1)
    >>> round(result.estimate, -3), result.rhat < 1.01
    (4000.0, True)
    """
    checks.choice("nan_policy", nan_policy, NAN_POLICIES)
    if chain_axis is None and axis == 0:
        x, axis, chain_axis = _as_posterior(x)
    kind, panel = (
        _METHODS[checks.choice("method", method, _METHODS)],
        as_panel(x, axis, options, nan_policy, chain_axis),
    )
    check_names(options, frozenset(FrameOptions.__annotations__))
    check_length(panel._replace(length=panel.length // panel.chains), LEAST_DRAWS)
    job = functools.partial(_job, panel.chains, kind, panel.nan_policy in ("omit", "pairwise"))
    fields = run_errand(panel, Errand(job, nan_policy, advice=EffectiveSampleSize._advice), workers, progress)
    return EffectiveSampleSize(method=method, **labelled_fields(panel.labels, fields))
