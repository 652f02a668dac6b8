"""What the finished search tells the later stages. They count spikes, outliers and loud stretches as noise."""

import math

from kernels_jit.mean.background.smooth import fit_shape_and_filter
from kernels_jit.mean.model.filtering import recolour, take_innovations, weigh_gaps
from kernels_jit.mean.model.penalties import count_kind, penalty_of_smooth, smooth_penalty
from kernels_jit.mean.model.residuals import add_spikes
from kernels_jit.mean.model.state import LEAD, Model
from kernels_jit.mean.output.dating import sudden_end
from kernels_jit.mean.records import CURVE
from kernels_jit.mean.seasonal.powers import look_at
from kernels_jit.mean.work import MeanWork
from kernels_jit.noise.band import LOW_BINS
from kernels_jit.noise.bins import bin_periodogram
from kernels_jit.noise.echo import measure_echo
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.series import copy, fill, rescale, sum_of
from kernels_jit.records import MAX_TAPS, TINY, Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, root, splat, store, total
from kernels_jit.runtime.workspace import copy_record

_WHOLE = 0.02  # how near a ratio of two periods must be to a whole number
_MOST_LOST = 0.6  # of the ordinates beyond the trend's, that seasons may be said to have taken


@helper
def _reported_period(model: Model) -> float:
    """The strongest season's, or a longer one that it is a harmonic of and that rivals it."""
    period = 0.0
    power = -1.0
    for i in range(model.state.seasons):
        season = model.seasons[i]
        multiple = season.period / period if period else 0.0
        related = multiple > 1.5 and abs(multiple - math.floor(multiple + 0.5)) < _WHOLE
        if season.power > power or (related and (period % 1 > 0 or 3 * season.power > power)):
            period = season.period
            power = max(power, season.power)
    return period


@helper
def _restore_band(k: float, width: int, work: MeanWork, fit: Record) -> None:
    """Put back the noise of `width` cosines around the k-th."""
    for index in range(max(int(k) - width, 0), min(int(k) + width, work.model.band.terms)):
        share = min(max(1 - abs(index + 1 - k) / width, 0.0), fit.low.kept[index])
        fit.low.powers[index] += share * work.model.noise.innovation / work.model.state.response[index]
        fit.low.kept[index] -= share


@helper
def _restore_seasonal_noise(work: MeanWork, fit: Record) -> None:
    """Make up for the noise that went into the seasons: a harmonic takes two cosines' worth, or four if it drifts."""
    count = work.model.state.count
    beyond = count - work.model.band.terms
    edges = work.binning.edges
    lost = 0.0
    for i in range(work.model.state.seasons):
        season = work.model.seasons[i]
        width = 4 if season.drifts else 2
        b = LOW_BINS
        for h in range(1, (season.whole // 2 if season.whole else season.highest) + 1):
            k = h * 2 * count * season.frequency
            if not season.whole and season.harmonics >> h & 1 == 0:
                continue
            _restore_band(k, width, work, fit)
            while b < work.binning.size - 1 and edges[b + 1] < k:
                b += 1
            if k > work.model.band.terms and lost < _MOST_LOST * beyond:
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
        store(model.curve, LEAD + t, load(model.innovations, t) * root(load(model.spare, t)))
    recolour(model.curve, model)
    copy(model.curve[LEAD:], state.count, out)
    add_spikes(1.0, 0, state.count, model, out)
    rescale(
        out, state.count, sum_of(out, state.count) / state.count, math.sqrt(state.count / (state.count - state.missing))
    )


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
    unit = count / max(total(second) ** 2, TINY)
    fit.kurtosis = total(fourth) * unit
    fit.clustering = total(adjacent) * unit / 2


@helper
def _count_terms(model: Model, fit: Record) -> None:
    fit.terms = model.state.events
    fit.curves = count_kind(CURVE, model)
    place = 0
    while place < model.state.events:
        last, height = sudden_end(place, model)
        fit.jumps += height != 0
        fit.degree += height == 0
        place = last + 1


@helper
def report(work: MeanWork, noise: Floats, fit: Record) -> None:
    """Finish a `MEAN_FIT`, and write the noise without gaps."""
    model = work.model
    state = model.state
    plan = model.plan
    _count_terms(model, fit)
    fit.moves = state.events > 0 or penalty_of_smooth(model) >= smooth_penalty(model) > 0
    fit.degree += int(1.5 + sum_of(state.share[:], model.band.terms) - state.share[0]) if plan.smooth else 0
    fit.period = plan.periods[0] if plan.given else _reported_period(model)
    if state.missing:
        _close_ranks(model, noise)
    if state.missing or fit.aside or not state.raw:
        fill(model.curve, LEAD, 0.0)
        copy(noise, state.count + 2 * LANES, model.curve[LEAD:])
        fit_shape_and_filter(model.curve, model, work.smooth)
    copy_record(model.low, fit.low)
    fit.trend = state.shape
    fit.order = model.noise.order
    fit.innovation = model.noise.innovation
    copy(model.noise.taps[:], MAX_TAPS, fit.taps[:])
    if plan.for_noise:
        if state.missing or fit.aside or not work.progress.looked:
            look_at(noise, state.count, False, work.periods)
        bin_periodogram(work.periods.periodogram, work.binning, fit.binned[:])
    _restore_seasonal_noise(work, fit)
    fit.echo = fit.echo_variance = 0.0
    if plan.for_noise:
        length = apply_filter(noise, state.count, fit.taps[: fit.order + 1], 1, model.spare)
        _measure_tails(model.spare, length, fit)
        if plan.find_periods or plan.given:  # else a season that was left in would pass for one
            measure_echo(model.spare, length, work.periods.periodogram, model.tuning, fit, work.echo)
