"""The mean of each series of a chunk: seasons first, from one transform, and then the search for the rest."""

import math

from kernels_jit.mean.gaps import bridge_gaps, find_gaps
from kernels_jit.mean.innovations import measure_innovations
from kernels_jit.mean.noiseless import CHAIN, NOISY, STAIRCASE, classify
from kernels_jit.mean.periods import LEAST_LENGTH, add_season, find_season, forget_backgrounds
from kernels_jit.mean.search import MeanWork, refit_seasons, search
from kernels_jit.mean.seasons import SeasonWork
from kernels_jit.mean.smooth import SLOWEST, follow_model, restore_cosines, start_smooth, subtract_line
from kernels_jit.mean.transient import RUNGS
from kernels_jit.noise.band import LOW_BINS, TERMS, set_length
from kernels_jit.noise.bins import bin_periodogram, set_bins
from kernels_jit.primitives.periodogram import take_periodogram
from kernels_jit.primitives.series import copy, fill, seal, sum_of
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import CONSTANT, MAX_TAPS, OK, PADDING, UNRESOLVED, Floats, Record, Records
from kernels_jit.runtime.compiler import helper, loop

_MOST_FOUND = 3  # seasons
_SWEEPS = 8
_NOISELESS = 16  # times the rounding of the values, which the fit's own arithmetic adds to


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
    """Make up for the noise that went into the seasons: each harmonic takes two cosines' worth, or four if it drifts."""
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
    for k in range(work.smooth.band.orders + 1):
        fit.low.rest[k] *= (count - terms) / (count - terms - lost)


@helper
def _fit_parts(residuals: Floats, seasonal: Floats, plan: Record, tuning: Record, work: MeanWork, fit: Record) -> None:
    """Seasons and the search take turns, as each can hide the other. Leaves the residuals' periodogram."""
    count, seasons, periods, missing = work.smooth.band.count, work.seasons, work.periods, work.state.missing
    smooth = work.smooth
    current = searched = unveiled = False
    searches = 0
    while True:
        given = seasons.state.count < plan.given
        seeking = plan.find_periods and count >= LEAST_LENGTH and seasons.state.count < _MOST_FOUND and searches < 2
        if not current and (given or seeking or (searched and plan.for_noise)):
            take_periodogram(residuals, count, periods.periodogram)
            forget_backgrounds(periods)
            current = True
        elif searched:
            return
        if given:
            period = plan.periods[seasons.state.count]
            add_season(period, period if period % 1 == 0 else 0.0, 1, count, seasons, periods)
        hollow = 2.0 * SLOWEST if unveiled else sum_of(smooth.share, TERMS)
        if given or (seeking and find_season(residuals, count, hollow, tuning.period_penalty, seasons, periods)):
            for sweep in range(_SWEEPS):
                gain = refit_seasons(residuals, seasonal, seasons.state.count - 1, sweep > 0, work)
                bridge_gaps(residuals, missing, 0.9, work.gaps)
                if sweep > 0 and gain < 10:
                    break
            current = searched = unveiled = False
        elif unveiled:
            follow_model(residuals, smooth)
            current, unveiled, searches = False, False, 2
        elif searched and seeking and hollow > 2 * SLOWEST and work.steps.state.jumps > 0:
            # Steps can hide a slow season, which the trend then absorbs: look again with the trend put back.
            restore_cosines(residuals, smooth)
            current, unveiled = False, True
        elif searched:
            return
        else:
            current &= not search(residuals, seasonal, plan, tuning, work, fit.low)
            searched, searches = True, searches + 1


@helper
def fit_mean(
    values: Floats, series: Record, plan: Record, tuning: Record, work: MeanWork, residuals: Floats, seasonal: Floats, fit: Record
) -> int:
    """Write a centred series' residuals and its `MEAN_FIT`, leave its steps in `work.steps`, and return a status."""
    count, state, smooth = series.length, work.state, work.smooth
    set_length(smooth.band, count)
    set_bins(work.binning, smooth.band)
    start_smooth(smooth)
    state.missing, state.rounds, state.unsettled = series.missing, 0, False
    state.rounding, state.sign = _NOISELESS * series.rounding, math.copysign(1.0, values[0])
    work.seasons.state.count = work.regression.transient.size = 0
    fill(work.regression.transient.heights[:], RUNGS, 0.0)
    copy(values, count, residuals)
    seal(residuals, count)
    runs = find_gaps(values, count, work.gaps) if series.missing else 0
    bridge_gaps(residuals, series.missing, 1 - 1e-6, work.gaps)
    kind = classify(residuals, count, series.rounding, work.steps) if plan.steps else NOISY
    if kind == STAIRCASE and (plan.smooth or abs(values[1] - values[0]) <= state.rounding):
        fill(residuals, count, 0.0)
        fit.jumps = work.steps.state.jumps
        return CONSTANT
    state.steps, work.steps.state.jumps = plan.steps and kind != CHAIN, 0
    if plan.smooth:
        subtract_line(residuals, count)
        smooth.lost[0] = 1.0
    _fit_parts(residuals, seasonal, plan, tuning, work, fit)

    fit.jumps, fit.trend, fit.order, fit.rounds = work.steps.state.jumps, smooth.state.trend, smooth.model.order, state.rounds
    fit.period = plan.periods[0] if plan.given else _reported_period(work.seasons)
    freedom = 1.0 + (smooth.state.parabola != 0) + 2 * (work.regression.transient.size > 0)
    for index in range(1, smooth.band.terms if fit.trend else 0):
        freedom += smooth.share[index]
    fit.degree = int(freedom + 0.5) if plan.smooth else 0
    if not smooth.state.variance > state.rounding**2:
        return CONSTANT
    if plan.for_noise:
        if not state.measured:
            measure_innovations(residuals, count, smooth.model, work.innovations)
        fit.kurtosis, fit.clustering = work.innovations.state.kurtosis, work.innovations.state.clustering
        copy(smooth.model.taps[:], MAX_TAPS, fit.taps[:])
        bin_periodogram(work.periods.periodogram, work.binning, fit.binned[:])
    _restore_seasonal_noise(work, fit)
    sparse = 2 * series.missing > count or 2 * runs > series.nobs * 1.2
    return UNRESOLVED if state.unsettled or sparse else OK


@loop
def mean_rows(
    values: Floats,
    series: Records,
    plans: Records,
    tunings: Records,
    work: MeanWork,
    residuals: Floats,
    cleaned: Records,
    fits: Records,
    seasonal: Floats,
    steps: Records,
) -> None:
    """Write each row's residuals, with gaps filled, their `SERIES` record and its `MEAN_FIT`.

    If they have columns, `seasonal` gets each row's seasons and `steps` its `STEP` records.
    """
    for row in range(len(series)):
        fit, cleaned[row] = fits[row], series[row]
        fit.jumps, fit.degree, fit.period, fit.seasonal_share, fit.rounds = 0, 0, 0.0, 0.0, 0
        if usable(series[row].status):
            fill(seasonal[row], seasonal.shape[1] - PADDING, 0.0)
            status = fit_mean(values[row], series[row], plans[0], tunings[0], work, residuals[row], seasonal[row], fit)
            cleaned[row].status, cleaned[row].missing = status, 0
            for j in range(min(fit.jumps, steps.shape[1])):
                steps[row, j] = work.steps.steps[j]
