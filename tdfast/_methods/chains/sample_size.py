"""The effective sample size of Markov chains."""

from __future__ import annotations

import functools
import itertools
from typing import TYPE_CHECKING, Any, ClassVar, Literal, overload

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.statistics.ranks import RankWork
from kernels_jit.statistics.sample_size import (
    BULK,
    LEAST_DRAWS,
    MEAN,
    SAMPLE_SIZE,
    TAIL,
    SampleWork,
    mean_size_rows,
    rank_size_rows,
)
from tdfast._methods import kit
from tdfast._methods.chains.compacting import compact
from tdfast._panel.calendar import NAN_POLICIES
from tdfast._pipeline.loading import workspace
from tdfast._results import drawing
from tdfast._run.advice import USUAL_GUIDE, Guide
from tdfast._run.chunks import Task, run_chunks
from tdfast._support import checks
from tdfast._support.extras import is_instance
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


_METHODS = {"bulk": BULK, "tail": TAIL, "mean": MEAN}

_MEAN_PASSES, _RANK_PASSES = 3, 40


class _Keywords(kit.FrameOptions, kit.Running, total=False):
    chain_axis: Axis | None
    method: Literal["bulk", "tail", "mean"]


@kit.result_class
class EffectiveSampleSize(kit.Result[Real, Whole]):
    """The result of `effective_sample_size`. Each field has one value a parameter.

    Attributes
    ----------
    estimate
        How many independent draws the chains are worth, for the `method`'s purpose.
    mean_stderr
        The Monte Carlo standard error of the mean of all draws.
    rhat
        Near 1 if the chains agree, and NaN for a single chain. It is the rank-normalised split R-hat, except that
        `method="mean"` ranks nothing and gives the plain split R-hat.
    nobs
        How many draws were used, over all chains.
    status
        A `Status`: CONSTANT if all draws are equal, and PERSISTENT if some chain never moves.
    method : str
        As given.
    """

    estimate: Real
    mean_stderr: Real
    rhat: Real
    method: str

    _columns = _shown = ("estimate", "mean_stderr", "rhat", "nobs", "status")
    _guide: ClassVar[Guide] = {
        **USUAL_GUIDE,
        kit.Status.PERSISTENT: kit.Advice(
            "a chain is stuck at one value, so no figure holds", "run it again from another start"
        ),
    }

    def plot(self, ax: Any = None) -> Any:
        """Draw each parameter's sample size. Returns the axes."""
        result = self.compute()
        return drawing.by_series(result, drawing.axes(ax), result._plain("estimate"), "effective sample size")


def _normal_scores(count: int) -> Floats:
    """Blom's score for each rank from 1 to `count`, in steps of one half."""
    from scipy.special import ndtri

    return np.asarray(ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4)))


def _job(chains: int, method: int, close: bool, rows: kit.Rows, given: None, how: kit.Execution) -> kit.Fields:
    """Each row holds a parameter's `chains` end to end. Gaps are refused unless it may `close` them."""
    out, n = np.empty(rows.count, SAMPLE_SIZE), rows.longest

    def start_task(size: int) -> Task:
        work, ranks = (
            workspace(SampleWork, chains, n // chains),
            workspace(RankWork, n * (method != MEAN)),
        )
        scores_for = functools.lru_cache(maxsize=4)(_normal_scores)

        def rank(raw: Floats, bounds: Integers, found: Records) -> None:
            kept = np.diff(bounds[: len(found) + 1]) // (2 * chains) * (2 * chains)
            runs = [0, *(np.flatnonzero(np.diff(kept)) + 1), len(found)]
            for start, stop in itertools.pairwise(runs):
                scores = scores_for(int(kept[start]))
                rank_size_rows(raw, bounds[start:], chains, method, scores, work, ranks, found[start:stop])

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            found = out[part]
            mean_size_rows(raw, bounds, chains, work, found)
            if np.count_nonzero(found["status"] == records.GAP):
                raw, bounds, counts, statuses = compact(raw, bounds, len(found), chains, close, LEAST_DRAWS)
                mean_size_rows(raw, bounds, chains, work, found)
                refused = statuses != records.OK
                found["status"][refused], found["nobs"][refused] = statuses[refused], counts[refused]
            if method != MEAN:
                rank(raw, bounds, found)

        return task

    run_chunks(rows, (n + 200) * (_MEAN_PASSES if method == MEAN else _RANK_PASSES), rows.count, how, start_task)
    rows.warn_of_fill_values(out["mean_stderr"])
    if chains == 1:  # R-hat compares chains
        out["rhat"] = np.nan
    return {name: out[name].copy() for name in ("estimate", "mean_stderr", "rhat", "nobs", "status")}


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


@kit.takes(kit.FrameOptions)
def effective_sample_size(
    x: object,
    *,
    chain_axis: Axis | None = None,
    method: Literal["bulk", "tail", "mean"] = "bulk",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.FrameOptions],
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
        kit.as_panel(x, axis, options, nan_policy, chain_axis),
    )
    kit.check_names(options, frozenset(kit.FrameOptions.__annotations__))
    job = functools.partial(_job, panel.chains, kind, panel.nan_policy in ("omit", "pairwise"))
    fields = kit.run(panel, job, workers, progress, least=LEAST_DRAWS, guide=EffectiveSampleSize._guide)
    return EffectiveSampleSize(method=method, **kit.labelled_fields(panel.labels, fields))


METHOD = kit.Method(
    effective_sample_size,
    EffectiveSampleSize,
    kit.FrameOptions,
    kit.Command(
        "ess",
        "The effective sample size of Markov chains, with R-hat.",
        (
            kit.Flag("--method", "bulk (default), tail or mean."),
            kit.Flag("--chain-axis", "1 if the columns are chains, or a dimension's name.", object),
        ),
    ),
)
