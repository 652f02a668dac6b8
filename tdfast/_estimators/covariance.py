"""The long-run covariance matrix. The loops difference each series; BLAS does the rest."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels_jit.records import AUTO_RULE, FIXED_RULE, MAX_TAPS, Floats, has_estimate
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.keywords import Options
from tdfast._engine.options import specify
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

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_SERIES = 20_000
_BAND = 64  # times smoothed by one matrix product
_LARGEST_BANDED = 256  # beyond this many lags the FFT smooths faster
_CROSS_FLOOR = 1.3  # times n^(1/5)
_POOLING_POWER = 5  # l^5 is linear in the squared bias constant, which is what Andrews (1991) pools


def _common_times(panel: Panel, nan_policy: str) -> tuple[Floats, Any]:
    """The series at the times where all usable ones are present, and the status of each."""
    if isinstance(panel.values, Ragged):
        raise ValueError("by must be left out: a covariance pairs series by row, so pivot the frame to wide first")
    values = np.empty((math.prod(panel.labels.shape), panel.length))
    copy_values(values, panel.values.compute() if panel.lazy else panel.values)
    present = ~np.isnan(values)
    counts = present.sum(axis=1)
    spans = panel.length - present.argmax(axis=1) - present[:, ::-1].argmax(axis=1)
    gaps = (counts < spans) & (nan_policy not in ("omit", "pairwise"))
    faults = [counts == 0, np.isinf(values).any(axis=1), gaps]
    statuses = np.select(faults, [Status.ALL_MISSING, Status.INFINITE, Status.GAP], Status.OK)
    shared = present[statuses == Status.OK].all(axis=0)
    if nan_policy == "pairwise":  # only the ends are cut
        usable = present[statuses == Status.OK]
        begun, unfinished = np.logical_or.accumulate(usable, axis=1), np.logical_or.accumulate(usable[:, ::-1], axis=1)
        shared = (begun & unfinished[:, ::-1]).all(axis=0)
    values[statuses != Status.OK] = np.nan
    return (values if shared.all() else np.ascontiguousarray(values[:, shared])), statuses


def _smoothed(differences: Floats, weights: Floats) -> Floats:
    """At each time, the sum over lags k of weights[k] times the value k earlier."""
    lags, n = len(weights), differences.shape[1]
    if lags > _LARGEST_BANDED:
        from scipy.signal import oaconvolve

        return np.asarray(oaconvolve(differences, weights[None], axes=1)[:, :n])
    gaps = np.arange(_BAND) - np.arange(1 - lags, _BAND)[:, None]
    band = np.where((gaps >= 0) & (gaps < lags), weights[gaps % lags], 0.0)
    smoothed = np.empty_like(differences)
    for start in range(0, n, _BAND):
        first, stop = max(start + 1 - lags, 0), min(start + _BAND, n)
        part = band[first - start + lags - 1 : stop - start + lags - 1, : stop - start]
        smoothed[:, start:stop] = differences[:, first:stop] @ part
    return smoothed


def _pairwise_half(differences: Floats, weights: Floats) -> Floats:
    """Lag by lag, with each sum over the pairs that are present scaled up to all pairs."""
    present, n = ~np.isnan(differences), differences.shape[1]
    values, half = np.where(present, differences, 0.0), np.zeros((len(differences),) * 2)
    begun = np.logical_or.accumulate(differences != 0, axis=1)
    spans, counts = begun.astype(float), (present & begun).astype(float)
    for k, weight in enumerate(weights):
        sums, pairs, wanted = (rows[:, k:] @ rows[:, : n - k].T for rows in (values, counts, spans))
        half += weight * sums * wanted / np.maximum(pairs, 1)
    return half


def _weighted_products(differences: Floats, weights: Floats) -> Floats:
    weights = np.r_[weights[0] / 2, weights[1:]]
    gaps = np.isnan(differences).any()
    half = _pairwise_half(differences, weights) if gaps else differences @ _smoothed(differences, weights).T
    return half + half.T


def _nearest_definite(matrix: Floats) -> Floats | None:
    """None if the matrix is positive semi-definite; else one with the same positive diagonal that is."""
    deviations = np.sqrt(np.diag(matrix))
    scales = np.outer(deviations, deviations)
    correlations, slack = matrix / scales, 1e-13 * len(matrix)
    try:
        np.linalg.cholesky(correlations + slack * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlations)
        roots = vectors * np.sqrt(np.maximum(values, 0))
        roots *= (deviations / np.linalg.norm(roots, axis=1))[:, None]
        return np.asarray(roots @ roots.T)
    return None


def _matrix(differences: Floats, plan: Plan, bandwidth: int, psd: bool) -> tuple[Floats, Status]:
    kernel = plan.spec.kernel
    lags = np.arange(bandwidth if kernel._bounded else differences.shape[1])
    matrix = _weighted_products(differences, kernel(lags / bandwidth))
    if not (np.diag(matrix) > 0).all():
        if not psd:
            return matrix, Status.NEGATIVE
        return _weighted_products(differences, 1 - lags[:bandwidth] / bandwidth), Status.FALLBACK
    adjusted = _nearest_definite(matrix)
    if adjusted is None:
        return matrix, Status.OK
    return (adjusted, Status.ADJUSTED) if psd else (matrix, Status.NEGATIVE)


_REMARKS = {
    Status.NEGATIVE: "the matrix is not positive semi-definite",
    Status.FALLBACK: "a variance was not positive, so the whole matrix uses Bartlett's kernel",
    Status.ADJUSTED: "the matrix was not positive semi-definite, so its negative eigenvalues were set to zero",
}


def long_run_covariance(
    x: Any,
    *,
    psd: bool = True,
    axis: int | str = 0,
    nan_policy: str = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> LongRunCovariance:
    """The k x k long-run covariance matrix, robust to means that drift and jump.

    It uses the times at which all series are present. A rule's bandwidths are pooled into one.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`, with one axis of series and one bandwidth. A Dask array is computed.
    psd : bool
        Make an indefinite matrix positive semi-definite, keeping its diagonal. Either way it is flagged.

    Returns
    -------
    LongRunCovariance

    Examples
    --------
    >>> first, second = np.random.default_rng(0).standard_normal((2, 500_000))
    >>> x = np.column_stack([first + np.linspace(0, 9, 500_000), first + second])
    >>> td.long_run_covariance(x).estimate.round(1).tolist()
    [[1.0, 1.0], [1.0, 2.0]]
    """
    panel, psd = as_panel(x, axis, options), checks.flag("psd", psd)
    spec, count = specify(options, 0, nan_policy), math.prod(panel.labels.shape)
    if len(panel.labels.shape) > 1 or count > MAX_SERIES:
        raise ValueError(f"x must have one axis of at most {MAX_SERIES:,} series, got {panel.labels.shape}")
    if spec.rule == FIXED_RULE and not spec.bandwidth:
        raise ValueError("bandwidth must be one integer or a rule for a covariance matrix, got an array")
    plan, how = make_plan(with_shared_sequence(spec)), Execution(worker_count(workers), progress)
    check_length(panel, plan.least_length)
    if plan.doubt:
        warn(plan.doubt)
    values, statuses = _common_times(panel, nan_policy)
    if nan_policy == "raise":
        refuse_gaps(statuses, panel.labels)
    n = values.shape[1]
    if n < plan.least_length and count:
        raise ValueError(
            f"x must have at least n = {plan.least_length:,} times at which all series are present, got {n}"
        )

    rows, bandwidth = Rows(values, n), spec.bandwidth
    if not bandwidth:
        own = batch.estimate(rows, plan, batch.ZERO_FREQUENCY, None, how)
        chosen = own.bandwidths[has_estimate(own.summary["status"]), 0].astype(float)
        bandwidth = round(np.mean(chosen**_POOLING_POWER) ** (1 / _POOLING_POWER)) if chosen.size else 1
        if spec.rule == AUTO_RULE and count > 1:  # a series' own filter says nothing of its leads and lags on others
            widest = int((n - MAX_TAPS if n > 4 * MAX_TAPS else 0.75 * n) / (2 + 2 * spec.order * spec.ratio))
            bandwidth = max(bandwidth, min(math.ceil(_CROSS_FLOOR * n**0.2), widest))
    found, differences = batch.scaled_differences(rows, plan, bandwidth, how)
    statuses = np.where(statuses, statuses, found * (found >= Status.CONSTANT))

    usable = has_estimate(statuses)
    broken = ~usable & (statuses != Status.CONSTANT)
    matrix = np.where(broken | broken[:, None], np.nan, 0.0)
    matrix[np.ix_(usable, usable)], status = _matrix(differences[usable], plan, bandwidth, psd)
    report(statuses, panel.labels, _REMARKS.get(status))
    worst = Status(statuses[~usable].max(initial=0) or statuses.max(initial=0)) or status
    return LongRunCovariance(
        estimate=panel.labels.matrix(matrix), bandwidth=bandwidth, nobs=n, status=worst, _labels=panel.labels
    )
