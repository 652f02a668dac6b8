"""Hong's test of white noise, on the differenced series."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, overload

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.keywords import Keywords, Options
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import Specification, specify
from tdfast._engine.plan import make_plan, with_shared_sequence
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._engine.threads import worker_count
from tdfast._hypotheses.hong_law import approximate_pvalues
from tdfast._hypotheses.simulated_null import checked_replications, null_sample, simulate_pvalues
from tdfast._panel import as_panel
from tdfast._results.base import labelled_fields
from tdfast._results.verdicts import WhiteNoiseTest
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Reals, Seed, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

_CALIBRATION_SIZE = 20_000
_CALIBRATION_SEED = 1996
_LEAST_RANK = 50  # further into the tail the simulation is too noisy, and the last correction carries on
_SHORT = 256
_MOST_FITTED = 1000
_LONGEST_CALIBRATED = 4096


class _Keywords(Keywords, total=False):
    model_df: int
    replications: int | None
    rng: Seed


def _approximate(spec: Specification, fitted: int, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    found = batch.estimate(rows, make_plan(spec), batch.ZERO_FREQUENCY, given, how)
    fields = found.basic_fields()
    fields["statistic"] = np.where(records.has_estimate(fields["status"]), found.summary["distance"], np.nan)
    # The statistic takes only autocorrelations, so the sign of the estimate at frequency 0 says nothing of it.
    fields["status"] = fields["status"] * (fields["status"] >= records.CONSTANT)
    fields["pvalue"] = approximate_pvalues(spec, fitted, fields["statistic"], fields["nobs"], fields["bandwidth"])
    return fields


@functools.lru_cache(maxsize=256)
def _calibration(spec: Specification, n: int) -> tuple[Floats, Floats]:
    """Approximate p-values under the null, and the true ones that they stand for."""
    job, how = functools.partial(_approximate, spec, 0), Execution(1)  # cached, so it cannot follow `workers`
    sample = null_sample(job, "pvalue", n, 0, _CALIBRATION_SIZE, _CALIBRATION_SEED, how)
    ranks = np.arange(_LEAST_RANK, len(sample), _LEAST_RANK)
    return np.r_[0, sample[ranks - 1], 1], np.r_[0, ranks / len(sample), 1]


def _job(spec: Specification, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    fields = _approximate(spec, spec.model_df, rows, given, how)
    # The approximation is rough for short series, and ignores that a pilot picks its bandwidth from the very
    # autocorrelations under test. A simulation at the next length of a coarse ladder corrects both.
    piloted = spec.rule in (records.AR1_RULE, records.NONPARAMETRIC_RULE)
    pvalues, lengths = fields["pvalue"], np.clip(fields["nobs"], 1, _LONGEST_CALIBRATED)
    doubtful = ~np.isnan(pvalues) & (piloted | (lengths <= _SHORT)) & (given is None)
    rungs, least = np.ceil(2 * np.log2(lengths)), make_plan(spec).least_length
    for rung in np.unique(rungs[doubtful]):
        same = doubtful & (rungs == rung)
        pvalues[same] = np.interp(pvalues[same], *_calibration(spec, max(math.ceil(2 ** (rung / 2)), least)))
    return fields


def _specification(options: Options, nan_policy: str) -> Specification:
    spec = specify({**options, "prewhiten": False}, 0, nan_policy, keeps_peaks=True)
    if options.get("prewhiten") not in (None, False):
        raise ValueError(f"prewhiten must be off in a white-noise test, got {options['prewhiten']!r}")
    if spec.fractional:
        raise ValueError(
            f"bandwidth must be whole, 'auto' or a pilot in a white-noise test, got {options['bandwidth']!r}"
        )
    if 0 < spec.ratio < 1:
        raise ValueError(f"differencing must be at least 1 in a white-noise test, got {spec.ratio}")
    rule = records.CUBE_ROOT_RULE if spec.rule == records.AUTO_RULE else spec.rule
    return with_shared_sequence(spec)._replace(rule=rule, hong=True, integrated=True, fall_back=False)


@overload
def white_noise_test(x: Numbers, **options: Unpack[_Keywords]) -> WhiteNoiseTest[Reals, Wholes]: ...
@overload
def white_noise_test(x: object, **options: Unpack[_Keywords]) -> WhiteNoiseTest: ...
@takes(Options, but="prewhiten")
def white_noise_test(
    x: object,
    *,
    model_df: int = 0,
    replications: int | None = None,
    rng: Seed = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> WhiteNoiseTest:
    """Test that the noise of each series is serially uncorrelated, whatever its mean does.

    The statistic is Hong's: the sum over k > 0 of K(k / l)^2 times the squared autocorrelations of the differences.
    Under "auto" each is first divided by its own standard deviation, so a changing variance does not pass for one.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`, without prewhitening. Here "auto" detrends and takes l = ceil(n^(1/3)).
    model_df : int
        If x holds the residuals of a fitted ARMA(p, q) model, p + q. The null law then allows for the fit, and "auto"
        takes l of at least 4 model_df + 8 if the series is long enough.
    replications, rng
        As for `kpss_test`.

    Returns
    -------
    WhiteNoiseTest

    References
    ----------
    Y. Hong, "Consistent testing for serial correlation of unknown form", Econometrica 64 (1996).

    Examples
    --------
    >>> trend = np.linspace(0, 20, 1000)
    >>> td.white_noise_test(trend + td.simulate.arma().sample(1000, rng=1)).pvalue < 0.05
    False
    >>> td.white_noise_test(trend + td.simulate.arma(ar=[0.3]).sample(1000, rng=1)).pvalue < 0.05
    True
    """
    count, seed = checked_replications(replications, rng)
    panel = as_panel(x, axis, options, nan_policy)
    spec = _specification(options, panel.nan_policy)._replace(
        model_df=checks.integer("model_df", model_df, 0, _MOST_FITTED)
    )
    if count and spec.model_df:
        raise ValueError(f"replications must be left out with model_df, as they fit no model, got {replications}")
    plan, job = make_plan(spec), functools.partial(_approximate, spec, 0) if count else functools.partial(_job, spec)
    fields = run(panel, plan, job, options.get("bandwidth"), workers, progress)
    if count:
        fields, _ = simulate_pvalues(fields, plan, job, count, seed, Execution(worker_count(workers), progress))
    return WhiteNoiseTest(**labelled_fields(panel.labels, fields))
