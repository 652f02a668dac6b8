"""The long-run variance."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.records import Integers
from kernels_jit.tuning import INTERVAL_SKEW
from tdfast._methods import kit
from tdfast._panel.panel import Ragged
from tdfast._pipeline import long_series
from tdfast._pipeline.options import MAX_BANDWIDTH
from tdfast._pipeline.plan import length_for
from tdfast._results import drawing
from tdfast._results.intervals import interval
from tdfast._results.variances import VarianceEstimate
from tdfast._run.gridding import Laid
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


_BANDWIDTHS_DRAWN = 40


class _Keywords(kit.Keywords, total=False):
    p: int


@kit.result_class
class LongRunVariance(VarianceEstimate[Real, Whole]):
    """The result of `lrv`. Each field has one value a series.

    Attributes
    ----------
    estimate, stderr
        v, or v_p, and its standard error.
    bandwidth
        The l that was used; 0 where a rule had no series to choose for.
    nobs
        How many values were present.
    status
        A `Status`.
    jumps, trend_degree
        The number of steps that detrending removed, and the smooth part's degrees of freedom less one.
    prewhitening
        The first autoregressive coefficient of the filter that was applied, or 0.
    period
        The length of the season that was removed, or 0. Of several, the strongest found or the first given.
    mean_share
        The share of the series' variance that was taken for mean; 0 if no mean was fitted.
    p : int
    """

    estimate: Real
    stderr: Real

    _shown = ("estimate", "stderr", "bandwidth", "nobs", "status")
    _columns = (*_shown, "jumps", "trend_degree", "prewhitening", "period", "mean_share")

    def confidence_interval(self, level: float = 0.95) -> tuple[Real, Real]:
        """(low, high). For a named bandwidth or pilot it ignores the bias.

        For p = 0 it is normal in the logarithm, so never below 0, and a negative estimate gives (0, inf).
        The default's interval reaches further up than down, as a slow component can hide in a short series.
        """
        return self._interval(level)

    def plot(self, ax: Any = None) -> Any:
        """Draw each series' estimate with its 95% interval. Returns the axes."""
        result = self.compute()
        values = result._plain("estimate")
        bounds = interval(values, result._plain("stderr"), 0.95, self.p > 0, self._skew)
        return drawing.by_series(result, drawing.axes(ax), values, "long-run variance", bounds)


def summary_fields(found: kit.Estimates) -> kit.Fields:
    """What an estimate tells of each series besides its value."""
    summary = found.summary
    return {
        **found.basic_fields(),
        "jumps": summary["jumps"],
        "trend_degree": summary["degree"],
        "prewhitening": summary["whitening"],
    }


def variance_fields(plan: kit.Plan, rows: kit.Rows, given: Integers | None, how: kit.Execution) -> kit.Fields:
    """The fields of a `LongRunVariance`."""
    found = kit.estimate(rows, plan, given, how)
    return {"estimate": found.values[:, 0], "stderr": found.errors[:, 0], **summary_fields(found)}


@overload
def lrv(x: Numbers, **options: Unpack[_Keywords]) -> LongRunVariance[Reals, Wholes]: ...
@overload
def lrv(x: object, **options: Unpack[_Keywords]) -> LongRunVariance: ...
@kit.takes(kit.Options)
def lrv(
    x: object,
    *,
    p: int = 0,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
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
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    plan = kit.make_plan(kit.specify(options, p, panel.nan_policy))
    job = functools.partial(variance_fields, plan)
    fields = kit.run_plan(panel, plan, job, options, workers, progress, additive=True)
    skew = INTERVAL_SKEW if plan.default_variance else 0.0
    return LongRunVariance._of(kit.labelled_fields(panel.labels, fields), p=plan.spec.power, _skew=skew)


def bandwidth(
    x: object,
    bandwidths: ArrayLike | None = None,
    *,
    p: int = 0,
    nan_policy: NanPolicy = "propagate",
    level: float = 0.95,
    ax: Any = None,
    **options: Unpack[kit.Options],
) -> Any:
    """The long-run variance of one series against the bandwidth, with its band and the chosen bandwidth marked.

    The curve keeps the options of `lrv`, and the detrending and prewhitening that the chosen estimate used.
    """
    panel = kit.as_panel(x, 0, options, nan_policy)
    if math.prod(panel.labels.shape) != 1 or options.get("max_dependence") is not None:
        raise ValueError("x must be one series, and max_dependence left out, for a plot against the bandwidth")
    series = panel.values.values if isinstance(panel.values, Ragged) else np.asanyarray(panel.values).ravel()
    if panel.layout is not None and panel.slots is not None:
        series = Laid(kit.Rows(series[None], len(series)), panel.layout).rows.values.values
    nan_policy = cast(NanPolicy, panel.nan_policy)
    chosen, spec = lrv(series, p=p, nan_policy=nan_policy, **options), kit.specify(options, p, nan_policy)
    if bandwidths is None:
        bandwidths = np.geomspace(1, max(3 * chosen.bandwidth, math.sqrt(chosen.nobs), 2), _BANDWIDTHS_DRAWN).round()
    widths = {
        checks.integer("bandwidths", width, 1, MAX_BANDWIDTH) for width in checks.vector("bandwidths", bandwidths)
    }
    usable = np.array(sorted(w for w in widths | {chosen.bandwidth or 1} if length_for(spec, w) <= chosen.nobs), int)
    rows = kit.Rows(np.ma.filled(series.astype(float), np.nan)[None], len(series))
    found = [kit.estimate(rows, kit.make_plan(spec), w, kit.Execution(1)) for w in usable[:, None]]
    estimates, errors = np.array([(each.values[0, 0], each.errors[0, 0]) for each in found]).T
    ax = drawing.axes(ax)
    (line,) = ax.plot(usable, estimates, ".-", label="estimate")
    band = interval(estimates, errors, level, signed=p > 0)
    ax.fill_between(usable, *band, color=line.get_color(), alpha=0.2, linewidth=0, label=f"{100 * level:g}% interval")
    ax.plot([chosen.bandwidth], [chosen.estimate], "o", markersize=9, label=f"chosen: {chosen.bandwidth}")
    ax.set(xlabel="bandwidth", ylabel=f"$v_{p}$" if p else "long-run variance")
    ax.legend()
    return ax


def _draw(figure: Any, result: LongRunVariance, x: kit.Panel, options: dict[str, Any]) -> None:
    if result._labels.shape == (1,) and "max_dependence" not in options:
        kept = {key: value for key, value in options.items() if key not in ("workers", "progress")}
        bandwidth(x, ax=figure.subplots(), **kept)
    else:
        result._draw(figure)


_OTHER_RULES: list[dict[str, Any]] = [
    *({"bandwidth": rule} for rule in (4, "ar1", "newey-west", "andrews")),
    {"bandwidth": "ar1", "prewhiten": True},
    {"prewhiten": False},
    {"max_dependence": 2},
]
METHOD = kit.Method(
    lrv,
    LongRunVariance,
    kit.Options,
    kit.Command("lrv", "The long-run variance of each series.", draw=_draw),
    examples=(
        *(functools.partial(lrv, **options) for options in _OTHER_RULES),
        lambda x: lrv(np.resize(x, long_series.LEAST_LENGTH), bandwidth="ar1"),
        lambda x: lrv(x.astype(np.float32), bandwidth=4),
    ),
)
