"""What the finished search tells the later stages. They count spikes, wild values and loud stretches as noise."""

import math

from kernels_jit.mean.dating import sudden_end
from kernels_jit.mean.gaps import recolour, take_innovations, weigh_gaps
from kernels_jit.mean.model import Model
from kernels_jit.mean.periods import look_at
from kernels_jit.mean.search import MeanWork, fit_noise_and_trend
from kernels_jit.mean.seasons import SeasonWork
from kernels_jit.noise.band import LOW_BINS
from kernels_jit.noise.bins import bin_periodogram
from kernels_jit.noise.echo import measure_echo
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.series import centre, copy, sum_of
from kernels_jit.records import MAX_TAPS, Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, root, splat, store, total


@helper
def _reported_period(seasons: SeasonWork) -> float:
    """The strongest season's, or a longer one that it is a harmonic of and that rivals it."""
    period = 0.0
    power = -1.0
    for i in range(seasons.state.count):
        season = seasons.seasons[i]
        multiple = season.period / period if period else 0.0
        related = multiple > 1.5 and abs(multiple - math.floor(multiple + 0.5)) < 0.02
        if season.power > power or (related and (period % 1 > 0 or 3 * season.power > power)):
            period = season.period
            power = max(power, season.power)
    return period


@helper
def _restore_band(k: float, width: int, work: MeanWork, fit: Record) -> None:
    """Put back the noise of `width` cosines around the k-th."""
    for index in range(max(int(k) - width, 0), min(int(k) + width, work.smooth.band.terms)):
        share = min(max(1 - abs(index + 1 - k) / width, 0.0), fit.low.kept[index])
        fit.low.powers[index] += share * work.model.noise.innovation / work.smooth.response[index]
        fit.low.kept[index] -= share


@helper
def _restore_seasonal_noise(work: MeanWork, fit: Record) -> None:
    """Make up for the noise that went into the seasons: a harmonic takes two cosines' worth, or four if it drifts."""
    count = work.model.state.count
    beyond = count - work.smooth.band.terms
    edges = work.binning.edges
    lost = 0.0
    for i in range(work.seasons.state.count):
        season = work.seasons.seasons[i]
        width = 4 if season.drifts else 2
        b = LOW_BINS
        for h in range(1, (season.whole // 2 if season.whole else season.highest) + 1):
            k = h * 2 * count * season.frequency
            if not season.whole and season.harmonics >> h & 1 == 0:
                continue
            _restore_band(k, width, work, fit)
            while b < work.binning.size - 1 and edges[b + 1] < k:
                b += 1
            if k > work.smooth.band.terms and lost < 0.6 * beyond:
                lost += width / 2 if 2 * h == season.whole else width
                fit.binned[b] *= 1 + width / max(edges[b + 1] - edges[b] - width, 2.0)
    fit.seasonal_share = lost / count
    for lag in range(fit.low.orders + 1):
        fit.low.rest[lag] *= beyond / (beyond - lost)


@helper
def _close_ranks(model: Model, out: Floats) -> None:
    """Write noise without gaps: the innovations that are present, made to stand for all, through the filter."""
    state = model.state
    take_innovations(model)
    weigh_gaps(model, model.spare)
    for t in range(0, state.count, LANES):
        store(out, t, load(model.innovations, t) * root(load(model.spare, t)))
    recolour(out, model)
    factor = math.sqrt(state.count / (state.count - state.missing))
    for t in range(0, state.count, LANES):
        store(out, t, (load(out, t) + load(model.spikes, t)) * factor)


@helper
def _measure_tails(innovations: Floats, count: int, fit: Record) -> None:
    second = fourth = adjacent = splat(0.0)
    for t in range(0, count, LANES):
        square = load(innovations, t) * load(innovations, t)
        following = load(innovations, t + 1)
        later = load(innovations, t + 2)
        second += square
        fourth += square * square
        adjacent += square * (following * following + later * later)
    unit = count / max(total(second) ** 2, 1e-300)
    fit.kurtosis = total(fourth) * unit
    fit.clustering = total(adjacent) * unit / 2


@helper
def _count_terms(model: Model, fit: Record) -> None:
    fit.terms = model.state.events
    place = 0
    while place < model.state.events:
        last, height = sudden_end(place, model)
        fit.jumps += height != 0
        fit.degree += height == 0
        place = last + 1


@helper
def report(looked: bool, plan: Record, tuning: Record, work: MeanWork, noise: Floats, fit: Record) -> None:
    """Finish a `MEAN_FIT`, and write the noise without gaps. The periodogram is that of the residuals, if `looked`."""
    model = work.model
    smooth = work.smooth
    state = model.state
    _count_terms(model, fit)
    fit.degree += int(1.5 + sum_of(smooth.share[1:], smooth.band.terms - 1)) if plan.smooth else 0
    fit.period = plan.periods[0] if plan.given else _reported_period(work.seasons)
    if state.missing:
        _close_ranks(model, noise)
        centre(noise, state.count)
    if work.state.uneven or state.spikes:
        fit_noise_and_trend(noise, tuning, work, fit.low)
    fit.trend = smooth.state.shape
    fit.order = model.noise.order
    fit.innovation = model.noise.innovation
    copy(model.noise.taps[:], MAX_TAPS, fit.taps[:])
    if plan.for_noise:
        if state.missing or state.spikes or not looked:
            look_at(noise, state.count, False, work.periods)
        bin_periodogram(work.periods.periodogram, work.binning, fit.binned[:])
    _restore_seasonal_noise(work, fit)
    fit.echo = fit.echo_variance = 0.0
    if plan.for_noise:
        length = apply_filter(noise, state.count, fit.taps[: fit.order + 1], 1, model.spare)
        _measure_tails(model.spare, length, fit)
        if plan.find_periods or plan.given:  # else a season that was left in would pass for one
            measure_echo(model.spare, length, tuning, fit, work.echo)
