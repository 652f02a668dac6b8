"""The long-run variance that the working models give, averaged by their evidence rather than selected.

Four families compete: each smooth trend times an autoregression, the ladder of zeros, moving averages, and long memory.
"""

import math

from kernels_jit.noise.band import BAND, DENSE_STEPS, LOW_BINS, LOW_EDGES, TERMS, set_length
from kernels_jit.noise.bins import BINNING, BINS, bin_periodogram, set_bins
from kernels_jit.noise.calibration import WORKING_MODEL, calibrate
from kernels_jit.noise.candidates import SHAPES, best_candidate, fit_candidates
from kernels_jit.noise.ladder import SHORT_ORDER, LadderWork, climb_ladder
from kernels_jit.noise.long_memory import MEMORIES, MEMORY_SHAPES, propose_memories
from kernels_jit.noise.moving_averages import AVERAGES, MOVING_AVERAGES, propose_averages
from kernels_jit.noise.posterior import POSTERIOR, add_candidates
from kernels_jit.noise.trends import FREEDOM, INVERSE_SHAPES, TRENDS, propose_trends
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.periodogram import Periodogram, take_periodogram
from kernels_jit.primitives.series import copy, fill, sum_of
from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import cosine_sums
from kernels_jit.records import MAX_TAPS, TINY, Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

# `log_variance` is the estimate of log v and `uncertainty` its variance. The best single model is the filter `taps` on
# (1 - zero B) times innovations of that variance. Above `misfit`, in radians, the spectrum follows it.
NOISE_MODEL = layout(whole="status order", real="log_variance uncertainty zero innovation misfit", taps=MAX_TAPS)

_UNIT_ROOT = 0.6  # a leverage beside which no finer model matters
_TOWERING = 1e-3  # 1 / g at the first cosine, for a trend that no slow noise can stand in for
_MANY_STEPS = 4
_OUTVOTED = 1e9  # deviance that leaves a family no weight
_LEAST_POWER = 0.8  # of what is expected, in a bin that a tall trend has emptied
_EMPTIED = 8  # times 1 / g: that bound falls away as the trend's share of a bin does
_LOWEST_ZERO = 5  # cosines, below which a zero would only stand in for the mean
_PER_ABSORBED = 1.5  # and so many more for each that the mean has taken
_VALUES_PER_COSINE = 10  # a short series cannot be asked for many


class NoiseWork(Workspace):
    """`binned` is the spectrum after the working filter, or none, whose lagged products are `inverse`."""

    band: Record = record(BAND)
    binning: Record = record(BINNING)
    averages: Record = record(MOVING_AVERAGES)
    memories: Record = record(MEMORY_SHAPES)
    posterior: Record = record(POSTERIOR)
    working: Record = record(WORKING_MODEL)
    binned_products: Floats = buffer()
    binned: Floats = buffer()
    response: Floats = buffer()
    inverse: Floats = buffer()
    whitened: Floats = buffer()
    ladder: LadderWork = part(LadderWork)
    periodogram: Periodogram = part(Periodogram)

    def __init__(self, length: int) -> None:
        super().__init__(
            binned_products=LOW_BINS * MAX_TAPS,
            binned=BINS,
            response=TERMS,
            inverse=MAX_TAPS,
            whitened=length,
            ladder=LadderWork(),
            periodogram=Periodogram(length),
        )


@helper
def _take_out_trend(trend: int, jumps: int, level: float, leverage: float, work: NoiseWork) -> float:
    """Write the ladder's powers. Returns the deviance of what it puts back at the noise's `level`.

    A trend that is too tall or too low for its cosines would leave a dip or a rise that the noise does not have. Many
    steps spoil a few cosines each, by what they absorb and by the small ones among them that go unseen.
    """
    edges, powers, restored = work.binning.edges, work.ladder.powers, 0.0
    copy(work.binned, work.binning.size, powers)
    for b in range(work.binning.size if jumps >= _MANY_STEPS else LOW_BINS if trend else 0):
        k, size = (edges[b] + edges[b + 1] + 1) / 2, edges[b + 1] - edges[b]
        expected = level / (1 + (k * leverage * math.pi / 4) ** 2)
        if b < LOW_BINS:
            powers[b] *= INVERSE_SHAPES[b, trend]
            powers[b] = min(powers[b], size * expected) if INVERSE_SHAPES[b, trend] < _TOWERING else powers[b]
            lacking = max(size * (_LEAST_POWER - _EMPTIED * INVERSE_SHAPES[b, trend]) - powers[b] / expected, 0.0)
            powers[b], restored = powers[b] + lacking * expected, restored + lacking
        if jumps >= _MANY_STEPS:
            powers[b] += (size * expected - powers[b]) / (1 + (k / (3 * jumps)) ** 4)
    return restored


@helper
def _bin_spectrum(residuals: Floats, fit: Record, filtered: int, work: NoiseWork) -> float:
    """Write `work.binned` for the series after that many lags of the working filter, and return its gain at zero."""
    band, binning = work.band, work.binning
    copy(fit.binned[:], binning.size, work.binned)
    fill(work.response, band.terms, 1.0)
    if filtered:
        length = apply_filter(residuals, band.count, fit.taps[: filtered + 1], 1, work.whitened)
        take_periodogram(work.whitened, length, work.periodogram)
        bin_periodogram(work.periodogram, binning, work.binned)
        for b in range(LOW_BINS, binning.size):
            work.binned[b] /= 1 - fit.seasonal_share
        for k in range(filtered + 1):
            work.inverse[k] = 0.0
            for j in range(filtered + 1 - k):
                work.inverse[k] += fit.taps[j] * fit.taps[j + k]
        cosine_sums(work.inverse, filtered + 1, band.grid, work.response)
    for b in range(LOW_BINS):
        work.binned[b] = 0.0
        for index in range(LOW_EDGES[b], min(LOW_EDGES[b + 1], band.terms)):
            work.binned[b] += fit.low.powers[index] * max(work.response[index], 0.0)
    return sum_of(fit.taps[:], filtered + 1) ** 2 if filtered else 1.0


@helper
def _add_moving_averages(offset: float, tuning: Record, work: NoiseWork) -> None:
    ladder, found, posterior = work.ladder, work.ladder.candidates, work.posterior
    propose_averages(work.inverse, ladder.run.filtered, ladder.powers, work.binning, ladder.model, work.averages, found)
    fit_candidates(found, AVERAGES, SHORT_ORDER, work.band.count, ladder.run.clustering, tuning.order_penalty)
    copy(work.averages.gain[:], AVERAGES, posterior.gains[:])
    copy(work.averages.leverage[:], AVERAGES, posterior.leverages[:])
    least = best_candidate(found, AVERAGES, SHORT_ORDER)[2]
    add_candidates(found, AVERAGES, SHORT_ORDER, least, offset, posterior)
    work.averages.least = min(work.averages.least, least + offset)


@helper
def _add_long_memory(tuning: Record, work: NoiseWork) -> None:
    ladder = work.ladder
    found = ladder.candidates
    propose_memories(ladder.powers, work.binning, tuning.memory_penalty, work.memories, work.posterior, found)
    fit_candidates(found, MEMORIES, 1, work.band.count, ladder.run.clustering, tuning.order_penalty)
    least = best_candidate(found, MEMORIES, 1)[2]
    add_candidates(found, MEMORIES, 1, least, ladder.run.offset, work.posterior)


@helper
def _add_rivals(residuals: Floats, fit: Record, trend: int, tuning: Record, work: NoiseWork, out: Record) -> None:
    """Add the other families to the trends that have just been fitted: under the best `trend`, and under none."""
    found, run, count, terms = work.ladder.candidates, work.ladder.run, work.band.count, work.band.terms
    plain, own = found.deviance[1, trend], found.deviance[fit.order, trend]
    level, leverage = found.level[fit.order, trend], found.leverage[fit.order, trend]
    trend_cost = found.log_shape[trend] / run.clustering + found.penalty[trend]
    absorbed = max(terms - sum_of(fit.low.kept[:], terms), 2.0 * fit.terms)
    last = 0 if INVERSE_SHAPES[0, trend] > _TOWERING and fit.terms < _MANY_STEPS else trend
    # The dip that dense steps leave is made up for in the lagged products, but not in the bins.
    dense = fit.terms > DENSE_STEPS
    refined, run.best = fit.order > SHORT_ORDER and leverage < _UNIT_ROOT, math.inf
    for filtered in range(0, fit.order + 1 if refined else 1, max(fit.order, 1)):
        run.filtered, run.gain = filtered, max(_bin_spectrum(residuals, fit, filtered, work), TINY)
        # A model that both families have ties their likelihoods together.
        run.tie, run.untied, run.leverage = own if filtered else plain, True, leverage if filtered else 0.0
        run.tie += _OUTVOTED * dense
        for shape in range(trend, last - 1, -max(trend, 1)):
            restored = _take_out_trend(shape, fit.terms, level * run.gain, leverage, work)
            run.lowest = _LOWEST_ZERO + _PER_ABSORBED * (absorbed + FREEDOM[shape])
            run.penalty = tuning.zero_penalty if shape else 0.0
            climb_ladder(fit, work.binning, tuning, work.ladder, work.posterior, out)
            if filtered:  # these replace the working filter, so they do not pay for it
                unpaid = own - trend_cost - count * math.log(level * run.gain * count) / run.clustering
                _add_moving_averages(run.offset - unpaid, tuning, work)
            elif shape == 0:
                _add_long_memory(tuning, work)
            run.offset -= trend_cost - restored / run.clustering
    if dense:
        out.misfit = 0.0


@helper
def fit_noise(
    residuals: Floats, series: Record, fit: Record, smooth: bool, tuning: Record, work: NoiseWork, out: Record
) -> None:
    """Write the `NOISE_MODEL` of a series, from its residuals and its `MEAN_FIT`."""
    count, found, posterior = series.length, work.ladder.candidates, work.posterior
    set_length(work.band, count)
    set_bins(work.binning, work.band)
    # Gaps and a changing variance both leave fewer values' worth of evidence.
    clustering = max(fit.clustering - 1 / math.sqrt(count), 1.0) * (1 + 2 * (count - series.nobs) / series.nobs)
    orders, work.ladder.run.clustering = min(fit.order + 2, fit.low.orders), clustering
    propose_trends(fit.low, work.band, orders, smooth, tuning, work.binned_products, found)
    fit_candidates(found, TRENDS, orders, count, clustering, tuning.order_penalty)
    trend, order, least = best_candidate(found, TRENDS, orders)
    posterior.least, posterior.origin = least, math.log(found.level[order, trend])
    posterior.weight = posterior.first = posterior.second = posterior.persistent = 0.0
    posterior.tempered = posterior.upper = 0.0
    posterior.ordinary = math.log(found.level[0, trend] * tuning.ordinary)
    posterior.cosines = min(tuning.least_cosines, count / _VALUES_PER_COSINE)
    fill(posterior.gains[:], SHAPES, 1.0)
    fill(posterior.leverages[:], SHAPES, 0.0)
    add_candidates(found, TRENDS, orders, least, 0.0, posterior)
    working = work.working
    working.variance = found.level[0, trend]
    working.log_variance = math.log(found.level[fit.order, trend])
    working.leverage = found.leverage[fit.order, trend]
    working.clustering = clustering
    work.averages.least = math.inf
    _add_rivals(residuals, fit, trend, tuning, work, out)

    working.averages_lost = work.averages.least > posterior.least
    calibrate(residuals, series, fit, posterior, working, tuning, out)


@loop
def noise_rows(
    residuals: Floats, series: Records, fits: Records, smooth: bool, tunings: Records, work: NoiseWork, models: Records
) -> None:
    """`fit_noise` for each row."""
    for row in range(len(series)):
        models[row].status = series[row].status
        if usable(series[row].status):
            fit_noise(residuals[row], series[row], fits[row], smooth, tunings[0], work, models[row])
