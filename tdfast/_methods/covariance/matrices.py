"""The matrices of series in rows. The loops difference each series; BLAS does the rest."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.records import AUTO_RULE, FIXED_RULE, MAX_TAPS, Floats, Integers, has_estimate
from tdfast._methods import kit
from tdfast._methods.covariance.products import fit_vector_filter, nearest_definite, one_sided_products
from tdfast._pipeline import classical, last_stage
from tdfast._pipeline.batch import estimate_chunk
from tdfast._pipeline.options import Specification

_CROSS_FLOOR = 1.3  # times n^(1/5)
_POOLING_POWER = 5  # l^5 is linear in the squared bias constant, which is what Andrews (1991) pools


class _Found(NamedTuple):
    """The matrices of the series whose `statuses` have an estimate, and the `status` of the matrix itself."""

    whole: Floats
    one_sided: Floats
    bandwidth: float
    statuses: Any
    status: kit.Status


def _scaled_differences(
    rows: kit.Rows, plan: kit.Plan, bandwidth: float, how: kit.Execution
) -> tuple[Integers, Floats]:
    """Each series' status, and its differences at the end of a row, with NaN where one is missing.

    They are scaled so that their lagged products are the recoloured autocovariances.
    """
    n = rows.longest
    given = np.full(rows.count, bandwidth)
    kept = np.zeros((rows.count, n))

    def step(stages: kit.Stages, source: kit.Source, out: kit.Estimates) -> None:
        chunk, filters, *_ = estimate_chunk(stages, source.loaded, out)
        values, sums = last_stage.differences(stages, chunk, given[source.part])
        gains = (1 - out.summary["whitening"]) ** -2.0
        if filters is not None and plan.default_variance:
            gains = filters["gain"]
        for i in np.flatnonzero(has_estimate(out.summary["status"])):
            factor = chunk.series["scale"][i] * np.sqrt(gains[i] / sums["divisor"][i])
            kept[source.part.start + i, n - sums["count"][i] :] = values[i, : sums["count"][i]] * factor

    return kit.estimate(rows, plan, given, how, step).summary["status"], kept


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


def _pooled_bandwidth(rows: kit.Rows, plan: kit.Plan, how: kit.Execution) -> int:
    spec, n, own = plan.spec, rows.longest, kit.estimate(rows, plan, None, how)
    chosen = own.bandwidths[has_estimate(own.summary["status"]), 0].astype(float)
    bandwidth: int = round(np.mean(chosen**_POOLING_POWER) ** (1 / _POOLING_POWER)) if chosen.size else 1
    if spec.rule == AUTO_RULE and rows.count > 1:  # a series' own filter says nothing of its leads and lags on others
        widest = int((n - MAX_TAPS if n > 4 * MAX_TAPS else 0.75 * n) / (2 + 2 * spec.order * spec.ratio))
        bandwidth = max(bandwidth, min(math.ceil(_CROSS_FLOOR * n**0.2), widest))
    return bandwidth


def _weighed(differences: Floats, plan: kit.Plan, bandwidth: float, psd: bool) -> tuple[Floats, Floats, kit.Status]:
    kernel, status = plan.spec.kernel, kit.Status.OK
    lags = np.arange(math.ceil(bandwidth) if kernel._bounded else differences.shape[1])
    same_time = one_sided_products(differences, np.ones(1))
    one_sided = one_sided_products(differences, kernel(lags / bandwidth))
    if not (2 * np.diag(one_sided) > np.diag(same_time)).all():
        status = kit.Status.FALLBACK if psd else kit.Status.NEGATIVE
    if status == kit.Status.FALLBACK:
        one_sided = one_sided_products(differences, 1 - lags[: math.ceil(bandwidth)] / bandwidth)
    whole = one_sided + one_sided.T - (same_time + same_time.T) / 2
    adjusted = nearest_definite(whole) if status == kit.Status.OK else None
    if adjusted is None or not psd:
        return whole, one_sided, status if adjusted is None else kit.Status.NEGATIVE
    return adjusted, one_sided + (adjusted - whole) / 2, kit.Status.ADJUSTED


def _matrices(values: Floats, plan: kit.Plan, shares: Floats, psd: bool, how: kit.Execution) -> _Found:
    spec, rows = plan.spec, kit.Rows(values, values.shape[1])
    bandwidth = spec.width or spec.bandwidth or (1.0 if spec.classical else _pooled_bandwidth(rows, plan, how))
    statuses, differences = _scaled_differences(rows, plan, bandwidth, how)
    usable = has_estimate(statuses)
    if spec.classical:
        bandwidth = _classical_bandwidth(spec, differences[usable, bool(spec.whitening) :], shares[usable])
    whole, one_sided, status = _weighed(differences[usable], plan, bandwidth, psd)
    # Each series' own filter shifts it in time, so leads and lags must come from the unfiltered ones.
    if spec.whitening:
        plain = _matrices(
            values[usable], kit.make_plan(spec._replace(whitening=records.NO_WHITENING)), shares[usable], psd, how
        )
        kept = has_estimate(plain.statuses).all()
        one_sided = plain.one_sided + (whole - plain.whole) / 2 if kept else np.full_like(whole, np.nan)
    return _Found(whole, one_sided, bandwidth, statuses, status)


def _vector_whitened(values: Floats, plan: kit.Plan, shares: Floats, psd: bool, how: kit.Execution) -> _Found:
    spec, n = plan.spec._replace(whitening=records.NO_WHITENING), values.shape[1]
    cleaning = spec._replace(order=0, ratio=0.0, sequence=(1.0,), rule=FIXED_RULE, bandwidth=1, trim=0, fractional=True)
    statuses, cleaned = _scaled_differences(kit.Rows(values, n), kit.make_plan(cleaning), 1.0, how)
    usable = has_estimate(statuses)
    fitted = fit_vector_filter(cleaned[usable] * math.sqrt(n))
    if spec.order == 0 and spec.fractional | bool(spec.bandwidth) and not spec.trim:
        # As sandwich has it, the residuals are not centred again, and their products are divided by n.
        residuals = fitted.residuals / math.sqrt(n)
        bandwidth = spec.width or spec.bandwidth or _classical_bandwidth(plan.spec, residuals, shares[usable])
        whole, one_sided, status = _weighed(residuals, plan, bandwidth, psd)
    else:
        after = kit.make_plan(spec._replace(detrend="", periods=(), find_periods=False))
        whole, one_sided, bandwidth, left, status = _matrices(fitted.residuals, after, shares[usable], psd, how)
        if not has_estimate(left).all():
            raise ValueError("prewhiten='var' needs series that its filter does not predict exactly")
    return _Found(*fitted.recolour(whole, one_sided), bandwidth, statuses, status)


def matrices_of(values: Floats, plan: kit.Plan, shares: Floats, psd: bool, how: kit.Execution) -> _Found:
    """For series in rows, which have these `shares` in a classical rule."""
    return (_vector_whitened if plan.spec.whitening == records.VAR_WHITENING else _matrices)(
        values, plan, shares, psd, how
    )
