"""The covariance of least-squares coordinates: n times the long-run covariance of the scores u_j = q_j e.

A score is 0 at a gap. At a fixed bandwidth the estimator is a quadratic form v, so that the covariance of two scores is
{v(u_i + u_j) - v(u_i) - v(u_j)} / 2.

The automatic estimator fits a noise model to each score, and takes their correlations from Bartlett's kernel. A fit
hides noise, the more so the longer its memory tau = v / gamma_0. So each residual is divided by sqrt(1 - tau h), with h
its leverage, as in MacKinnon and White's HC2. A score that rests on only m = 1 / sum q^4 times tells little, and that
of a brief dummy variable nothing. In proportion to tau / m it is raised to the variance that noise of one scale would
give: the residuals' spectrum, averaged over the periodogram of q_j.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.estimate.fused import EstimateWork
from kernels_jit.primitives.windows import frequency_grid
from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.simd import LANES
from kernels_jit.statistics.scores import score_variances
from tdfast._methods import kit
from tdfast._methods.regression.design import Design
from tdfast._pipeline import batch
from tdfast._pipeline.loading import workspace
from tdfast._run.status import gravest

ONE_THREAD = kit.Execution(1)
_CELLS = 128  # of frequency
MOST_LEVERAGE = 0.5
_HIDDEN = 5.0  # times tau / m, that the scores' own estimate is distrusted: it is noisy long before it is biased


class Errors(NamedTuple):
    """For each series, the coordinates' `covariance`, the `freedom` of their variances, a bandwidth and a status."""

    covariance: Floats
    freedom: Floats
    bandwidths: Any
    statuses: Integers


def gravest_of_scores(statuses: Integers) -> Integers:
    """Of each row. One score may well be 0 throughout, as that of a dummy variable for one time is."""
    varying = np.where(statuses == records.CONSTANT, records.OK, statuses)
    return np.where((statuses == records.CONSTANT).all(axis=1), records.CONSTANT, gravest(varying))


def quadratic_errors(plan: kit.Plan, design: Design, residuals: Floats, given: Integers | None) -> Errors:
    """For an estimator that is a quadratic form."""
    size = len(design.basis)
    first, second = np.triu_indices(size)
    mixed = design.spread(design.basis[first] + design.basis[second] * (first != second)[:, None], LANES)
    count, spec = len(residuals), plan.spec
    widths = np.full(count, spec.width or spec.bandwidth if given is None else given, np.float64)
    work = workspace(EstimateWork, design.span, min(math.ceil(widths.max()), design.span), 1)
    statuses, variances = np.empty((count, len(first)), np.int64), np.empty((count, len(first)))
    score_variances(residuals, mixed, plan.record, plan.pieces, batch.ZERO_FREQUENCY, widths, work, statuses, variances)
    forms = np.empty((count, size, size))
    forms[:, first, second] = forms[:, second, first] = variances * design.span
    own = np.diagonal(forms, axis1=1, axis2=2)
    covariance = np.where(np.eye(size, dtype=bool), forms, (forms - (own[:, None] + own[:, :, None])) / 2)
    return Errors(covariance, np.full(own.shape, np.inf), widths, gravest_of_scores(statuses))


def _variances_at_one_scale(design: Design, residuals: Floats) -> Floats:
    """Those of the coordinates if the noise has nothing to do with the regressors."""
    cycles = np.linspace(0, 0.5, _CELLS + 1)
    spec = kit.specify({"detrend": False}, 0, "propagate", keeps_peaks=True)
    grid = frequency_grid(cycles, 1.0, cycles[1])
    rows = kit.Rows(residuals[:, : design.span], design.span)
    spectra = kit.estimate(rows, kit.make_plan(spec, integrated=True), None, ONE_THREAD, grid=grid).values
    size = 2 * _CELLS * -(-design.span // _CELLS)
    powers = np.abs(np.fft.fft(design.spread(design.basis), size)) ** 2 / size
    cells = np.rint(np.abs(np.fft.fftfreq(size)) * 2 * _CELLS).astype(np.int64)
    shares = np.array([np.bincount(cells, power) for power in powers])
    return np.asarray((spectra[:, None] * shares).sum(axis=2) * (design.span / len(design.rows)))


def automatic_errors(plan: kit.Plan, design: Design, residuals: Floats) -> Errors:
    """By the noise models of a test."""
    size, n = design.basis.shape
    modelled = _variances_at_one_scale(design, residuals)
    squares = np.maximum((residuals[:, : design.span] ** 2).sum(axis=1, keepdims=True), 1e-300)
    memory = np.fmax(modelled / squares * n, 1.0)
    leverages = design.spread((design.basis**2).sum(axis=0, keepdims=True), LANES)
    restored = residuals / np.sqrt(1 - np.minimum(memory.max(axis=1, keepdims=True) * leverages, MOST_LEVERAGE))
    scores = kit.Rows(
        (restored[:, None, : design.span] * design.spread(design.basis)).reshape(-1, design.span), design.span
    )
    found = kit.estimate(scores, plan, None, ONE_THREAD)
    own = kit.cautious_variances(found, plan).reshape(-1, size) * design.span
    doubt = np.minimum(_HIDDEN * memory * (design.basis**4).sum(axis=1), 1.0)
    deviations = np.sqrt(own + doubt * np.maximum(modelled * (n / (n - size)) - own, 0.0))

    options = {"differencing": "none", "kernel": "bartlett", "bandwidth": int(np.sqrt(design.span))}
    classical = quadratic_errors(
        kit.make_plan(kit.specify(options, 0, "propagate")), design, residuals, None
    ).covariance
    units = np.sqrt((1 - doubt) / np.maximum(np.diagonal(classical, axis1=1, axis2=2), 1e-300))
    correlations = np.where(np.eye(size, dtype=bool), 1.0, classical * (units[:, None] * units[:, :, None]))
    statuses = gravest_of_scores(found.summary["status"].reshape(-1, size))
    covariance = np.nan_to_num(correlations * (deviations[:, None] * deviations[:, :, None]))
    return Errors(
        covariance,
        kit.freedom_of(found, plan).reshape(-1, size),
        found.bandwidths.reshape(-1, size).max(axis=1),
        statuses,
    )
