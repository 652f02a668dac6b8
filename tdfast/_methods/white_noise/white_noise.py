"""Hong's test of white noise, on the differenced series."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, ClassVar, overload

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers
from kernels_jit.statistics.hong import hong_rows
from tdfast._methods import kit
from tdfast._methods.simulated_null import (
    Simulation,
    SimulationKeywords,
    checked_simulation,
    null_sample,
    simulate_pvalues,
)
from tdfast._methods.white_noise.law import approximate_pvalues
from tdfast._pipeline import batch, last_stage
from tdfast._pipeline.nulls import closed_noise
from tdfast._pipeline.options import Specification
from tdfast._pipeline.plan import with_shared_sequence
from tdfast._pipeline.preparation import choose
from tdfast._run.threads import worker_count
from tdfast._support import checks
from tdfast._support.generators import GeneratorName
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Real, Reals, Seed, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


_CALIBRATION_SIZE = 20_000
_CALIBRATION_SEED = 1996
_LEAST_RANK = 50  # further into the tail the simulation is too noisy, and the last correction carries on
_SHORT = 256
_MOST_FITTED = 1000
_LONGEST_CALIBRATED = 4096


class _Keywords(SimulationKeywords, total=False):
    model_df: int


@kit.result_class
class WhiteNoiseTest(kit.Verdict[Real, Whole], kit.Estimated[Real, Whole]):
    """The result of `white_noise_test`.

    Attributes
    ----------
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    """

    _shown: ClassVar[tuple[str, ...]] = kit.TEST_COLUMNS
    _columns: ClassVar[tuple[str, ...]] = (*_shown, "period", "mean_share")

    def _null(self) -> str:
        return "the noise around the mean is white (serially uncorrelated)"


def _plan(spec: Specification, model_df: int) -> kit.Plan:
    return kit.make_plan(spec, integrated=True, least_bandwidth=2 + 2 * model_df)


def _approximate(plan: kit.Plan, fitted: int, rows: kit.Rows, given: Integers | None, how: kit.Execution) -> kit.Fields:
    spec = plan.spec
    distances = np.empty(rows.count)

    def step(stages: kit.Stages, source: kit.Source, out: kit.Estimates) -> None:
        noise, mean, _ = closed_noise(stages, source.loaded, out.summary)
        chunk = choose(stages, noise, mean, batch.ZERO_FREQUENCY, out.bandwidths)[0]
        lags = last_stage.lags_for(stages, out.bandwidths)
        values, sums = last_stage.differences(stages, chunk, out.bandwidths[:, 0])
        fourths = np.empty((len(sums), 0))
        if spec.rule == records.CUBE_ROOT_RULE:
            with np.errstate(all="ignore"):  # the padding holds anything
                fourths = last_stage.products(stages, chunk, values * values, sums.copy(), lags)
        summed = last_stage.products(stages, chunk, values, sums, lags)
        work = last_stage.weigh(stages, chunk, summed, sums, batch.ZERO_FREQUENCY, out.outcome)
        hong_rows(summed, fourths, sums, plan.record, plan.pieces, work.weights, distances[source.part])

    found = kit.estimate(rows, plan, given, how, step)
    fields = found.basic_fields()
    fields["statistic"] = np.where(records.has_estimate(fields["status"]), distances, np.nan)
    # The statistic takes only autocorrelations, so the sign of the estimate at frequency 0 says nothing of it.
    fields["status"] = fields["status"] * (fields["status"] >= records.CONSTANT)
    fields["pvalue"] = approximate_pvalues(spec, fitted, fields["statistic"], fields["nobs"], fields["bandwidth"])
    return fields


@functools.lru_cache(maxsize=256)
def _calibration(spec: Specification, model_df: int, n: int) -> tuple[Floats, Floats]:
    """Approximate p-values under the null, and the true ones that they stand for."""
    job = functools.partial(_approximate, _plan(spec, model_df), 0)
    how = kit.Execution(1)  # cached, so it cannot follow `workers`
    sample = null_sample(job, "pvalue", n, 0, Simulation(_CALIBRATION_SIZE, _CALIBRATION_SEED), how)
    ranks = np.arange(_LEAST_RANK, len(sample), _LEAST_RANK)
    return np.r_[0, sample[ranks - 1], 1], np.r_[0, ranks / len(sample), 1]


def _job(plan: kit.Plan, model_df: int, rows: kit.Rows, given: Integers | None, how: kit.Execution) -> kit.Fields:
    spec = plan.spec
    fields = _approximate(plan, model_df, rows, given, how)
    # The approximation is rough for short series, and ignores that a pilot picks its bandwidth from the very
    # autocorrelations under test. A simulation at the next length of a coarse ladder corrects both.
    piloted = spec.rule in (records.AR1_RULE, records.NONPARAMETRIC_RULE)
    pvalues, lengths = fields["pvalue"], np.clip(fields["nobs"], 1, _LONGEST_CALIBRATED)
    doubtful = ~np.isnan(pvalues) & (piloted | (lengths <= _SHORT)) & (given is None)
    rungs, least = np.ceil(2 * np.log2(lengths)), plan.least_length
    for rung in np.unique(rungs[doubtful]):
        same = doubtful & (rungs == rung)
        pvalues[same] = np.interp(pvalues[same], *_calibration(spec, model_df, max(math.ceil(2 ** (rung / 2)), least)))
    return fields


def _specification(options: kit.Options, nan_policy: str) -> Specification:
    spec = kit.specify({**options, "prewhiten": False}, 0, nan_policy, keeps_peaks=True)
    if options.get("prewhiten") not in (None, False):
        raise ValueError(f"prewhiten must be off in a white-noise test, got {options['prewhiten']!r}")
    if spec.fractional:
        raise ValueError(
            f"bandwidth must be whole, 'auto' or a pilot in a white-noise test, got {options['bandwidth']!r}"
        )
    if 0 < spec.ratio < 1:
        raise ValueError(f"differencing must be at least 1 in a white-noise test, got {spec.ratio}")
    rule = records.CUBE_ROOT_RULE if spec.rule == records.AUTO_RULE else spec.rule
    return with_shared_sequence(spec)._replace(rule=rule)


@overload
def white_noise_test(x: Numbers, **options: Unpack[_Keywords]) -> WhiteNoiseTest[Reals, Wholes]: ...
@overload
def white_noise_test(x: object, **options: Unpack[_Keywords]) -> WhiteNoiseTest: ...
@kit.takes(kit.Options, but="prewhiten")
def white_noise_test(
    x: object,
    *,
    model_df: int = 0,
    replications: int | None = None,
    rng: Seed = None,
    generator: GeneratorName = "numpy",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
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
    replications, rng, generator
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
    simulation = checked_simulation(replications, rng, generator)
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    spec = _specification(options, panel.nan_policy)
    fitted = checks.integer("model_df", model_df, 0, _MOST_FITTED)
    if simulation.replications and fitted:
        raise ValueError(f"replications must be left out with model_df, as they fit no model, got {replications}")
    plan = _plan(spec, fitted)
    job = functools.partial(_approximate if simulation.replications else _job, plan, fitted)
    fields = kit.run_plan(panel, plan, job, options, workers, progress, guide=WhiteNoiseTest._guide)
    if simulation.replications:
        fields, _ = simulate_pvalues(fields, plan, job, simulation, kit.Execution(worker_count(workers), progress))
    return WhiteNoiseTest(**kit.labelled_fields(panel.labels, fields))


METHOD = kit.Method(
    white_noise_test,
    WhiteNoiseTest,
    kit.Options,
    kit.Command(
        "white-noise",
        "Test the null that each series is white noise around its mean.",
        (kit.Flag("--model-df", "For the residuals of an ARMA(p, q) fit: p + q.", int),),
    ),
)
