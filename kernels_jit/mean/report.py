"""What the finished search tells the later stages and the user."""

import math

from kernels_jit.mean.echo import measure_echo
from kernels_jit.mean.seasons import SeasonWork
from kernels_jit.mean.updates import MeanWork, update_innovations
from kernels_jit.noise.band import LOW_BINS
from kernels_jit.noise.bins import bin_periodogram
from kernels_jit.primitives.series import copy, sum_of
from kernels_jit.records import MAX_TAPS, Floats, Record
from kernels_jit.runtime.compiler import helper


@helper
def _reported_period(seasons: SeasonWork) -> float:
    """The strongest season's, or a longer one that it is a harmonic of and that rivals it."""
    period, power = 0.0, -1.0
    for i in range(seasons.state.count):
        season = seasons.seasons[i]
        multiple = season.period / period if period else 0.0
        related = multiple > 1.5 and abs(multiple - math.floor(multiple + 0.5)) < 0.02
        if season.power > power or (related and (period % 1 > 0 or 3 * season.power > power)):
            period, power = season.period, max(power, season.power)
    return period


@helper
def _restore_seasonal_noise(work: MeanWork, fit: Record) -> None:
    """Make up for the noise that went into the seasons: a harmonic takes two cosines' worth, or four if it drifts."""
    count, terms, binning, model = work.smooth.band.count, work.smooth.band.terms, work.binning, work.smooth.model
    lost = 0.0
    for i in range(work.seasons.state.count):
        season = work.seasons.seasons[i]
        width, spacing, b = 4 if season.drifts else 2, 2 * count * season.frequency, LOW_BINS
        for h in range(1, (season.whole // 2 if season.whole else season.highest) + 1):
            k = h * spacing
            if not season.whole and season.harmonics >> h & 1 == 0:
                continue
            for index in range(max(int(k) - width, 0), min(int(k) + width, terms)):
                share = min(max(1 - abs(index + 1 - k) / width, 0.0), fit.low.kept[index])
                fit.low.powers[index] += share * model.innovation / work.smooth.response[index]
                fit.low.kept[index] -= share
            while b < binning.size - 1 and binning.edges[b + 1] < k:
                b += 1
            if k > terms and lost < 0.6 * (count - terms):
                lost += width / 2 if 2 * h == season.whole else width
                fit.binned[b] *= 1 + width / max(binning.edges[b + 1] - binning.edges[b] - width, 2.0)
    fit.seasonal_share = lost / count
    for lag in range(fit.low.orders + 1):
        fit.low.rest[lag] *= (count - terms) / (count - terms - lost)


@helper
def report(residuals: Floats, plan: Record, work: MeanWork, fit: Record) -> None:
    """Finish a `MEAN_FIT` whose `low` the working model has written."""
    smooth, moments = work.smooth, work.innovations.moments
    fit.jumps, fit.trend, fit.order = work.steps.state.jumps, smooth.state.trend, smooth.model.order
    fit.period, fit.innovation = (
        plan.periods[0] if plan.given else _reported_period(work.seasons),
        smooth.model.innovation,
    )
    copy(smooth.model.taps[:], MAX_TAPS, fit.taps[:])
    # The line stands in for the first cosine.
    freedom = 1 + sum_of(smooth.share[1:], smooth.band.terms - 1) + (smooth.state.parabola != 0)
    fit.degree = int(freedom + 0.5) + 2 * (work.regression.transient.size > 0) if plan.smooth else 0
    if plan.for_noise:
        update_innovations(residuals, work)
        fit.kurtosis, fit.clustering = moments.kurtosis, moments.clustering
        bin_periodogram(work.periods.periodogram, work.binning, fit.binned[:])
    _restore_seasonal_noise(work, fit)
    fit.echo = fit.echo_variance = 0.0
    if plan.for_noise and (plan.find_periods or plan.given):  # else a season that was left in would pass for one
        measure_echo(work.innovations, fit)
