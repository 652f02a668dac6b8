"""The long-run covariance matrix. The loops difference each series; BLAS does the rest."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit import records
from kernels_jit.records import AUTO_RULE, FIXED_RULE, MAX_TAPS, Floats, has_estimate
from tdfast._engine import batch, classical
from tdfast._engine.chunks import Execution
from tdfast._engine.gridding import aligned_on_grid
from tdfast._engine.keywords import Keywords, Options
from tdfast._engine.matrices import fit_vector_filter, nearest_definite, one_sided_products
from tdfast._engine.option_help import takes
from tdfast._engine.options import Specification, specify
from tdfast._engine.plan import Plan, make_plan, with_shared_sequence
from tdfast._engine.rows import Rows, copy_values
from tdfast._engine.run import check_length
from tdfast._engine.status import Status, refuse_gaps, report
from tdfast._engine.threads import worker_count
from tdfast._panel import as_panel
from tdfast._panel.panel import Panel, Ragged
from tdfast._results.estimates import LongRunCovariance
from tdfast._support import checks
from tdfast._support.alerts import warn
from tdfast._support.kinds import Axis, Curves, NanPolicy, Numbers

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_SERIES = 20_000
_CROSS_FLOOR = 1.3  # times n^(1/5)
_POOLING_POWER = 5  # l^5 is linear in the squared bias constant, which is what Andrews (1991) pools


class _Keywords(Keywords, total=False):
    psd: bool
    weights: ArrayLike | None


class _Found(NamedTuple):
    """The matrices of the series whose `statuses` have an estimate, and the `status` of the matrix itself."""

    whole: Floats
    one_sided: Floats
    bandwidth: float
    statuses: Any
    status: Status


def _common_times(panel: Panel) -> tuple[Floats, Any]:
    """The series at the times where all usable ones are present, and the status of each."""
    if isinstance(panel.values, Ragged):
        raise ValueError("by must be left out: a covariance pairs series by row, so pivot the frame to wide first")
    values = np.empty((math.prod(panel.labels.shape), panel.length))
    copy_values(values, panel.values.compute() if panel.lazy else panel.values)
    nan_policy = panel.nan_policy
    refused = np.zeros(len(values), bool)
    if panel.layout is not None and panel.slots is not None and len(values):
        values, refused = aligned_on_grid(values, panel.layout)
    present = ~np.isnan(values)
    counts = present.sum(axis=1)
    spans = values.shape[1] - present.argmax(axis=1) - present[:, ::-1].argmax(axis=1)
    gaps = refused | ((counts < spans) & (nan_policy not in ("omit", "pairwise")))
    faults = [(counts == 0) & ~refused, np.isinf(values).any(axis=1), gaps]
    statuses = np.select(faults, [Status.ALL_MISSING, Status.INFINITE, Status.GAP], Status.OK)
    shared = present[statuses == Status.OK].all(axis=0)
    if nan_policy == "pairwise":  # only the ends are cut
        usable = present[statuses == Status.OK]
        begun, unfinished = np.logical_or.accumulate(usable, axis=1), np.logical_or.accumulate(usable[:, ::-1], axis=1)
        shared = (begun & unfinished[:, ::-1]).all(axis=0)
    values[statuses != Status.OK] = np.nan
    return (values if shared.all() else np.ascontiguousarray(values[:, shared])), statuses


def _rule_weights(weights: Any, spec: Specification, panel: Panel) -> Floats:
    count = math.prod(panel.labels.shape)
    if weights is None:
        return np.ones(count)
    if not spec.classical:
        raise ValueError("weights must be left out unless bandwidth is 'newey-west' or 'andrews'")
    shares = checks.vector("weights", np.asarray(panel.labels.align("weights", weights)), count, count)
    if shares.min() < 0 or not shares.any():
        raise ValueError(f"weights must be at least 0 and not all 0, got {shares[:10].tolist()}")
    return shares


def _classical_bandwidth(spec: Specification, series: Floats, shares: Floats) -> float:
    """Newey and West take the weighted sum of the series, and Andrews pools their autoregressions."""
    whole = np.ascontiguousarray(series[:, ~np.isnan(series).any(axis=0)])
    whole = whole / np.abs(whole).max(initial=1e-300)
    whole = (shares @ whole)[None] if spec.rule == records.NEWEY_WEST_RULE else whole
    described = np.zeros(len(whole), records.SERIES)
    described["length"], described["status"] = whole.shape[1], records.TOO_SHORT * (whole.shape[1] < 3)
    alphas, variances = classical.alphas_of(spec, np.pad(whole, ((0, 0), (0, records.PADDING))), described)
    if spec.rule == records.ANDREWS_RULE:
        pooled = shares * variances**2
        alphas = np.array([alphas @ pooled / pooled.sum() if pooled.any() else 0.0])
    return float(classical.bandwidths_for(spec, alphas, np.array([whole.shape[1]]))[0])


def _pooled_bandwidth(rows: Rows, plan: Plan, how: Execution) -> int:
    spec, n, own = plan.spec, rows.longest, batch.estimate(rows, plan, batch.ZERO_FREQUENCY, None, how)
    chosen = own.bandwidths[has_estimate(own.summary["status"]), 0].astype(float)
    bandwidth: int = round(np.mean(chosen**_POOLING_POWER) ** (1 / _POOLING_POWER)) if chosen.size else 1
    if spec.rule == AUTO_RULE and rows.count > 1:  # a series' own filter says nothing of its leads and lags on others
        widest = int((n - MAX_TAPS if n > 4 * MAX_TAPS else 0.75 * n) / (2 + 2 * spec.order * spec.ratio))
        bandwidth = max(bandwidth, min(math.ceil(_CROSS_FLOOR * n**0.2), widest))
    return bandwidth


def _weighed(differences: Floats, plan: Plan, bandwidth: float, psd: bool) -> tuple[Floats, Floats, Status]:
    kernel, status = plan.spec.kernel, Status.OK
    lags = np.arange(math.ceil(bandwidth) if kernel._bounded else differences.shape[1])
    same_time = one_sided_products(differences, np.ones(1))
    one_sided = one_sided_products(differences, kernel(lags / bandwidth))
    if not (2 * np.diag(one_sided) > np.diag(same_time)).all():
        status = Status.FALLBACK if psd else Status.NEGATIVE
    if status == Status.FALLBACK:
        one_sided = one_sided_products(differences, 1 - lags[: math.ceil(bandwidth)] / bandwidth)
    whole = one_sided + one_sided.T - (same_time + same_time.T) / 2
    adjusted = nearest_definite(whole) if status == Status.OK else None
    if adjusted is None or not psd:
        return whole, one_sided, status if adjusted is None else Status.NEGATIVE
    return adjusted, one_sided + (adjusted - whole) / 2, Status.ADJUSTED


def _matrices(values: Floats, plan: Plan, shares: Floats, psd: bool, how: Execution) -> _Found:
    spec, rows = plan.spec, Rows(values, values.shape[1])
    bandwidth = spec.width or spec.bandwidth or (1.0 if spec.classical else _pooled_bandwidth(rows, plan, how))
    statuses, differences = batch.scaled_differences(rows, plan, bandwidth, how)
    usable = has_estimate(statuses)
    if spec.classical:
        bandwidth = _classical_bandwidth(spec, differences[usable, bool(spec.whitening) :], shares[usable])
    whole, one_sided, status = _weighed(differences[usable], plan, bandwidth, psd)
    if (
        spec.whitening
    ):  # each series' own filter shifts it in time, so leads and lags must come from the unfiltered ones
        plain = _matrices(
            values[usable], make_plan(spec._replace(whitening=records.NO_WHITENING)), shares[usable], psd, how
        )
        kept = has_estimate(plain.statuses).all()
        one_sided = plain.one_sided + (whole - plain.whole) / 2 if kept else np.full_like(whole, np.nan)
    return _Found(whole, one_sided, bandwidth, statuses, status)


def _vector_whitened(values: Floats, plan: Plan, shares: Floats, psd: bool, how: Execution) -> _Found:
    spec, n = plan.spec._replace(whitening=records.NO_WHITENING), values.shape[1]
    cleaning = spec._replace(order=0, ratio=0.0, sequence=(1.0,), rule=FIXED_RULE, bandwidth=1, trim=0, fractional=True)
    statuses, cleaned = batch.scaled_differences(Rows(values, n), make_plan(cleaning), 1.0, how)
    usable = has_estimate(statuses)
    fitted = fit_vector_filter(cleaned[usable] * math.sqrt(n))
    if spec.order == 0 and spec.fractional | bool(spec.bandwidth) and not spec.trim:
        # As sandwich has it, the residuals are not centred again, and their products are divided by n.
        residuals = fitted.residuals / math.sqrt(n)
        bandwidth = spec.width or spec.bandwidth or _classical_bandwidth(plan.spec, residuals, shares[usable])
        whole, one_sided, status = _weighed(residuals, plan, bandwidth, psd)
    else:
        after = make_plan(spec._replace(detrend="", periods=(), find_periods=False))
        whole, one_sided, bandwidth, left, status = _matrices(fitted.residuals, after, shares[usable], psd, how)
        if not has_estimate(left).all():
            raise ValueError("prewhiten='var' needs series that its filter does not predict exactly")
    return _Found(*fitted.recolour(whole, one_sided), bandwidth, statuses, status)


def matrices_of(values: Floats, plan: Plan, shares: Floats, psd: bool, how: Execution) -> _Found:
    """For series in rows, which have these `shares` in a classical rule."""
    return (_vector_whitened if plan.spec.whitening == records.VAR_WHITENING else _matrices)(
        values, plan, shares, psd, how
    )


_REMARKS = {
    Status.NEGATIVE: "the matrix is not positive semi-definite",
    Status.FALLBACK: "a variance was not positive, so the whole matrix uses Bartlett's kernel",
    Status.ADJUSTED: "the matrix was not positive semi-definite, so its negative eigenvalues were set to zero",
}


@overload
def long_run_covariance(x: Numbers, **options: Unpack[_Keywords]) -> LongRunCovariance[Curves]: ...
@overload
def long_run_covariance(x: object, **options: Unpack[_Keywords]) -> LongRunCovariance: ...
@takes(Options)
def long_run_covariance(
    x: object,
    *,
    psd: bool = True,
    weights: ArrayLike | None = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> LongRunCovariance:
    """The k x k long-run covariance matrix, robust to means that drift and jump.

    It uses the times at which all series are present. A rule's bandwidths are pooled into one.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`, with one axis of series and one bandwidth. A Dask array is computed. `prewhiten="var"` fits one
        VAR(1) to all series, as R's sandwich does.
    psd : bool
        Make an indefinite matrix positive semi-definite, keeping its diagonal. Either way it is flagged.
    weights : array_like, optional
        How much each series counts in the "newey-west" and "andrews" rules; by default all alike. For the scores of a
        regression, sandwich gives the intercept's 0.

    Returns
    -------
    LongRunCovariance

    Notes
    -----
    It is the sum over lags k of K(k / l) G_k, where G_k is the matrix of the differences' cross-covariances at lag k.

    Examples
    --------
    >>> first, second = np.random.default_rng(0).standard_normal((2, 500_000))
    >>> x = np.column_stack([first + np.linspace(0, 9, 500_000), first + second])
    >>> td.long_run_covariance(x).estimate.round(1).tolist()
    [[1.0, 1.0], [1.0, 2.0]]
    """
    panel, psd = as_panel(x, axis, options, nan_policy), checks.flag("psd", psd)
    spec, count = specify(options, 0, panel.nan_policy), math.prod(panel.labels.shape)
    if len(panel.labels.shape) > 1 or count > MAX_SERIES:
        raise ValueError(f"x must have one axis of at most {MAX_SERIES:,} series, got {panel.labels.shape}")
    if spec.rule == FIXED_RULE and not spec.bandwidth:
        raise ValueError("bandwidth must be one number or a rule for a covariance matrix, got an array")
    plan, how = make_plan(with_shared_sequence(spec)), Execution(worker_count(workers), progress)
    shares = _rule_weights(weights, spec, panel)
    check_length(panel, plan.least_length)
    if plan.doubt:
        warn(plan.doubt)
    values, statuses = _common_times(panel)
    if nan_policy == "raise":
        refuse_gaps(statuses, panel.labels)
    n = values.shape[1]
    if n < plan.least_length and count:
        raise ValueError(
            f"x must have at least n = {plan.least_length:,} times at which all series are present, got {n}"
        )

    found = matrices_of(values, plan, shares, psd, how)
    statuses = np.where(statuses, statuses, found.statuses * (found.statuses >= Status.CONSTANT))

    usable = has_estimate(statuses)
    broken = ~usable & (statuses != Status.CONSTANT)
    whole, one_sided = (np.where(broken | broken[:, None], np.nan, 0.0) for _ in range(2))
    whole[np.ix_(usable, usable)], one_sided[np.ix_(usable, usable)] = found.whole, found.one_sided
    report(statuses.reshape(panel.labels.shape), panel.labels, _REMARKS.get(found.status))
    worst = Status(statuses[~usable].max(initial=0) or statuses.max(initial=0)) or found.status
    matrices = {"estimate": panel.labels.matrix(whole), "one_sided": panel.labels.matrix(one_sided)}
    return LongRunCovariance(bandwidth=found.bandwidth, nobs=n, status=worst, _labels=panel.labels, **matrices)
