"""The mean of each series of a chunk: seasons first, from one transform, and then the search for the rest."""

import math
from typing import Any

from kernels_jit.mean.aside import set_aside
from kernels_jit.mean.dating import absorb_transitions, list_changes
from kernels_jit.mean.drift import follow_drift
from kernels_jit.mean.gaps import bridge_gaps, find_gaps
from kernels_jit.mean.model import LEAD, Model
from kernels_jit.mean.noiseless import CHAIN, NOISY, STAIRCASE, classify, repeats, resolution
from kernels_jit.mean.periods import LEAST_LENGTH, add_season, find_season, look_at, may_be_steps
from kernels_jit.mean.records import MAX_SEASONS
from kernels_jit.mean.report import report
from kernels_jit.mean.search import MeanWork, search
from kernels_jit.mean.seasons import refit_seasons
from kernels_jit.mean.smooth import redraw_trend, set_shape, subtract_line
from kernels_jit.noise.band import TERMS, set_length
from kernels_jit.noise.bins import set_bins
from kernels_jit.primitives.series import centre, copy, dot, fill, seal
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import CONSTANT, OK, PADDING, UNRESOLVED, Floats, Record, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, head, load, splat, store, total, where_present

_MOST_FOUND = 3  # seasons: a day, a week and a year
_MOST_WILD = 1 / 16  # of the innovations: more are not outliers, but a mean that was not caught
_RIVALRY = 0.85  # the power of the chance asked for: the larger a false step, the more often a trend takes it first
_SLOWEST = 5  # cosines that no season can be mistaken for
_NOISELESS = 16  # times the rounding of the values, which the fit's own arithmetic adds to


@helper
def first_price(count: int, plan: Record, tuning: Record) -> float:
    """The usual one, or the deviance that the best of all steps in mere noise exceeds with the chance asked for.

    That chance is about sqrt(c) log(n) exp(-c / 2) for a price c, as for the maximum of an Ornstein-Uhlenbeck process.
    A short series pays 60 / n more, as its noise's model is itself a guess.
    """
    price = tuning.step_penalty + 2 * math.log(count) + 60 / count
    for _ in range(5 if plan.false_alarms else 0):
        price = max(2 * math.log(math.sqrt(price) * math.log(count / 3) / plan.false_alarms**_RIVALRY), 4.0)
    return float(price)


@helper
def _fit_new_season(work: MeanWork) -> None:
    """Sweep until its harmonics, which overlap a little, the line and the gaps agree."""
    model = work.model
    place = work.seasons.state.count - 1
    if place == 0:
        fill(work.seasons.curve, model.state.count + LANES, 0.0)
    exact = work.seasons.seasons[place].whole > 0 and model.state.missing == 0
    sloping = model.state.line and model.state.events == 0  # else the regression sees to the line
    for sweep in range(8):
        gain = refit_seasons(place, model, work.seasons)
        if sloping:
            subtract_line(model.residuals, model.state.count)
        bridge_gaps(model.residuals, model)
        if (exact and not sloping) or (sweep > 0 and gain < 10):
            return


@helper
def _add_seasons(hollow: float, wary: bool, plan: Record, tuning: Record, work: MeanWork) -> bool:
    """Fit the given seasons and any that show in the periodogram, which this renews. Returns whether there were any.

    If it is `wary`, it leaves a first season that may be steps until the search has had its turn.
    """
    count = work.model.state.count
    residuals = work.model.residuals
    seasons = work.seasons
    before = seasons.state.count
    most = (MAX_SEASONS if plan.keep_seasons else _MOST_FOUND) if plan.find_periods and count >= LEAST_LENGTH else 0
    while True:
        place = seasons.state.count
        look_at(residuals, count, False, work.periods)
        if place < plan.given:
            given = plan.periods[place]
            add_season(given, given * (given % 1 == 0), 1, count, seasons, work.periods)
        elif place < most:
            find_season(residuals, count, hollow, tuning.period_penalty, seasons, work.periods)
            if wary and seasons.state.count == 1 and may_be_steps(seasons.seasons[0].period, count, work.periods):
                seasons.state.count = place
                seasons.state.deferred = True
        if seasons.state.count == place:
            break
        _fit_new_season(work)
    if place > before:
        follow_drift(residuals, count, seasons, work.periods)
    return bool(place > before)


@helper
def _add_slow_season(plan: Record, tuning: Record, work: MeanWork) -> bool:
    """Look for one that the trend has absorbed, with all but the slowest cosines put back and a taper."""
    model = work.model
    smooth = work.smooth
    count = model.state.count
    before = work.seasons.state.count
    for t in range(0, count, LANES):
        store(model.spare, t, load(model.residuals, t) + load(model.trend, t))
    look_at(model.spare, count, True, work.periods)
    find_season(model.spare, count, 2.0 * _SLOWEST, tuning.period_penalty, work.seasons, work.periods)
    if work.seasons.state.count == before:
        return False
    fill(smooth.share[_SLOWEST:], TERMS, 0.0)
    redraw_trend(model, smooth)
    _fit_new_season(work)
    set_shape(0, model, smooth)
    redraw_trend(model, smooth)
    return True


@helper
def _renew_seasons(plan: Record, tuning: Record, work: MeanWork) -> bool:
    """Find them afresh, now that the level no longer blurs them. Returns whether that changed much."""
    model = work.model
    seasons = work.seasons
    count = model.state.count
    before = dot(model.residuals, model.residuals, count)
    slowest = TERMS
    for i in range(seasons.state.count):
        slowest = min(slowest, int(2 * count * seasons.seasons[i].frequency))
    # A trend that reaches a season's frequency holds part of it, and gives that back.
    shared = slowest < TERMS and work.smooth.share[slowest] > 0.1
    if shared:
        fill(work.smooth.share[max(slowest // 2, _SLOWEST) :], TERMS, 0.0)
        redraw_trend(model, work.smooth)
    for t in range(0, count, LANES):
        store(model.residuals, t, load(model.residuals, t) + load(seasons.curve, t))
    seal(model.residuals, count)
    seasons.state.count = 0
    _add_seasons(0.0, False, plan, tuning, work)
    after = dot(model.residuals, model.residuals, count)
    if shared:
        set_shape(0, model, work.smooth)
        redraw_trend(model, work.smooth)
    return bool(shared or abs(math.log(before / after)) * count > 2 * model.state.price)


@helper
def _fit_parts(values: Floats, plan: Record, tuning: Record, work: MeanWork, low: Record) -> bool:
    """Seasons, the search, and each again if the rest hid a season. Returns whether the periodogram is up to date."""
    model = work.model
    state = model.state
    seeking = plan.find_periods and state.count >= LEAST_LENGTH
    if seeking or plan.given:
        _add_seasons(0.0, state.steps, plan, tuning, work)
    search(values, tuning, work, low)
    for _ in range(1 + (state.missing > 0)):  # a gap holds the last season's forecast, so it takes longer to forget
        blurred = state.events or state.freedom or state.missing
        if not (work.seasons.state.count and blurred and _renew_seasons(plan, tuning, work)):
            break
        search(values, tuning, work, low)
    if not seeking or work.seasons.state.count >= _MOST_FOUND:
        return False
    resonant = work.smooth.state.leverage * state.count > 60
    if work.state.rounds == 1 and state.freedom < _SLOWEST and not (resonant or work.seasons.state.deferred):
        return bool(state.freedom == 0)
    added = (state.freedom > _SLOWEST or resonant) and _add_slow_season(plan, tuning, work)
    if not (_add_seasons(state.freedom, False, plan, tuning, work) or added):
        return True
    search(values, tuning, work, low)
    return False


@helper
def _clear_ends(count: int, work: MeanWork) -> None:
    """Vectors reach past the last time with a weight of 0, which would not silence an infinity that was left there."""
    model = work.model
    scores = work.scores
    for curve in (model.trend, model.spikes, model.precisions, model.spare, scores.steps, scores.kinks, scores.masses):
        fill(curve[count:], PADDING - LANES, 0.0)
    fill(model.curve[LEAD + count :], PADDING - LANES, 0.0)


@helper
def _start(values: Floats, series: Record, plan: Record, tuning: Record, work: MeanWork) -> int:
    """Forget the last series, and return how many runs the missing values of this one form."""
    model = work.model
    state = model.state
    count = state.count = series.length
    set_length(work.smooth.band, count)
    set_bins(work.binning, work.smooth.band)
    set_shape(0, model, work.smooth)
    state.missing = series.missing
    state.events = state.spikes = state.wild = work.seasons.state.count = work.state.rounds = 0
    state.steps = plan.steps
    state.smooth = plan.smooth
    state.line = plan.line
    state.price = first_price(count, plan, tuning)
    work.state.uneven = work.state.unsettled = work.seasons.state.deferred = False
    model.noise.innovation = 1.0
    fill(model.trend, count, 0.0)
    fill(model.spikes, count, 0.0)
    fill(work.smooth.response, TERMS, 1.0)
    _clear_ends(count, work)
    runs = find_gaps(values, model)
    copy(values, count, model.residuals)
    seal(model.residuals, count)
    bridge_gaps(model.residuals, model)
    unit = resolution(model.residuals, count, series.rounding)
    state.floor = max((_NOISELESS * series.rounding) ** 2, unit * unit / 12, 1e-100)
    return runs


@helper
def _take_noise(model: Model, out: Floats) -> None:
    """Write the residuals with their spikes, centred, as the level was fitted without the outliers."""
    for t in range(0, model.state.count, LANES):
        store(out, t, load(model.residuals, t) + load(model.spikes, t))
    centre(out, model.state.count)


@helper
def _season_at(t: int, work: MeanWork) -> Any:
    return load(work.seasons.curve, t) if work.seasons.state.count else splat(0.0)


@helper
def _share_of_mean(values: Floats, noise: Floats, keep_seasons: bool, work: MeanWork) -> float:
    """One less the noise's variance over the series', where that is present."""
    count = work.model.state.count
    whole = left = splat(0.0)
    for t in range(0, count, LANES):
        value = load(values, t)
        rest = load(noise, t) + _season_at(t, work) if keep_seasons else load(noise, t)
        whole += where_present(value, value * value)
        left += head(where_present(value, rest * rest), count - t)
    return float(max(1 - total(left) / total(whole), 0.0)) if total(whole) > 0 else 0.0


@helper
def fit_mean(
    values: Floats,
    series: Record,
    plan: Record,
    tuning: Record,
    work: MeanWork,
    noise: Floats,
    level: Floats,
    fit: Record,
    changes: Records,
) -> int:
    """Write a centred series' noise, its `MEAN_FIT` and, given room, its `level` and changes. Returns a status."""
    model = work.model
    state = model.state
    runs = _start(values, series, plan, tuning, work)
    count = state.count
    kind = classify(model.residuals, count, series.rounding, model) if plan.steps else NOISY
    if kind == STAIRCASE and (plan.line or abs(values[1] - values[0]) <= _NOISELESS * series.rounding):
        fill(noise, count + 2 * LANES, 0.0)
        fit.jumps = state.events
        fit.share = 1.0
        copy(values, min(count, len(level)), level)
        if len(changes):
            list_changes(False, model, work.scores, fit, changes)
        return CONSTANT
    state.events = 0
    state.steps &= kind != CHAIN
    if plan.line:
        subtract_line(model.residuals, count)
    looked = _fit_parts(values, plan, tuning, work, fit.low)
    if len(changes):
        list_changes(True, model, work.scores, fit, changes)
    absorb_transitions(model)
    _take_noise(model, noise)
    variance = dot(noise, noise, count) / count
    fit.share = _share_of_mean(values, noise, plan.keep_seasons, work)
    for t in range(0, min(count, len(level)), LANES):
        store(level, t, load(values, t) - load(noise, t) - _season_at(t, work))
    if plan.set_aside and state.spikes:
        fit.aside = set_aside(model, work.saved_residuals)
        _take_noise(model, noise)
    report(looked, plan, tuning, work, noise, fit)
    if state.missing and not plan.fill_gaps:
        _take_noise(model, noise)
    whole = work.seasons.seasons[0].whole if work.seasons.state.count else 0
    if not variance > (_NOISELESS * series.rounding) ** 2 or repeats(values, count, whole, plan.line, series.rounding):
        return CONSTANT
    sparse = 2 * series.missing > count or runs > 0.6 * series.nobs  # too few neighbours to learn the noise from
    return UNRESOLVED if work.state.unsettled or sparse or state.wild > _MOST_WILD * count else OK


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
    levels: Floats,
    changes: Records,
) -> None:
    """Write each row's residuals, their `SERIES` record and its `MEAN_FIT`.

    If they have columns, `changes` gets each row's `CHANGE` records, `levels` its mean less the seasons, and `seasonal`
    the seasons and any spikes to be left out, for the rows that have either.
    """
    for row in range(len(series)):
        fit = fits[row]
        cleaned[row] = series[row]
        fit.jumps = fit.terms = fit.changes = fit.degree = 0
        fit.period = fit.seasonal_share = fit.innovation = fit.share = fit.aside = 0.0
        if usable(series[row].status):
            status = fit_mean(
                values[row], series[row], plans[0], tunings[0], work, residuals[row], levels[row], fit, changes[row]
            )
            cleaned[row].status = status
            cleaned[row].missing = 0
            despiked = fit.aside > 0 and plans[0].despike
            for t in range(
                0, series[row].length + LANES if seasonal.shape[1] and (fit.period or despiked) else 0, LANES
            ):
                store(
                    seasonal[row], t, _season_at(t, work) + (load(work.saved_residuals, t) if despiked else splat(0.0))
                )
