"""The mean of each series of a chunk: seasons first, from one transform, and then the search for the rest."""

import math

from kernels_jit.mean.gaps import find_gaps, has_gap, span_gaps
from kernels_jit.mean.noiseless import CHAIN, NOISY, STAIRCASE, classify, repeats
from kernels_jit.mean.periods import LEAST_LENGTH, add_season, find_season, look_at, may_be_steps
from kernels_jit.mean.ramps import sharpen_ramps
from kernels_jit.mean.report import report
from kernels_jit.mean.restart import may_hide_steps, propose_segments
from kernels_jit.mean.search import search, step_penalty
from kernels_jit.mean.smooth import follow_model, restore_cosines, start_smooth, subtract_line
from kernels_jit.mean.transient import RUNGS
from kernels_jit.mean.updates import MeanWork, adopt_columns, follow_drift, refit_seasons
from kernels_jit.noise.band import TERMS, set_length
from kernels_jit.noise.bins import set_bins
from kernels_jit.primitives.periodogram import LONGEST
from kernels_jit.primitives.series import centre, copy, dot, fill, seal, sum_of
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import CONSTANT, OK, UNRESOLVED, Floats, Record, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, load, store

_MOST_FOUND = 3  # seasons
_SWEEPS = 8
_TALL = 80.0  # the deviance of a season that a slight error of frequency would not fit
_RESONANT, _PERSISTENT = 6, 60.0  # the order, and n times the leverage, of an autoregression that imitates a slow wave
_SLOWEST = 5  # cosines that no season can be mistaken for
_RESTORED = 2.0 * _SLOWEST  # the hollow that those leave in the periodogram, with the rim of a trend
_NOISELESS = 16  # times the rounding of the values, which the fit's own arithmetic adds to


@helper
def _gap_bends(season: Record, work: MeanWork) -> bool:
    """Whether a gap of much of a cycle may have biased the frequency of a tall season."""
    tall = season.whole != season.period and season.power > _TALL * season.noise
    return bool(tall and has_gap(int(season.period / 5), work.state.missing, work.gaps))


@helper
def _add_seasons(
    residuals: Floats, seasonal: Floats, hollow: float, plan: Record, tuning: Record, work: MeanWork
) -> bool:
    """Fit the given seasons and any that show in the periodogram, which this renews. Returns whether there were any.

    A first season that may be steps is `deferred` until the search has had its turn. One that a gap may have bent is
    put back and looked for `again`, now that it fills the gaps itself.
    """
    count, seasons, periods, missing = work.smooth.band.count, work.seasons, work.periods, work.state.missing
    before, again, may_defer = seasons.state.count, False, work.state.steps and work.state.rounds + plan.given == 0
    curve = work.gaps.season if missing > 0 and len(seasonal) == 0 else seasonal
    while True:
        place = seasons.state.count
        look_at(residuals, count, hollow == _RESTORED and place == before, periods)
        if place < plan.given:
            given = plan.periods[place]
            add_season(given, given * (given % 1 == 0), 1, count, seasons, periods)
        elif place < work.state.most_seasons:
            find_season(residuals, count, hollow, tuning.period_penalty, seasons, periods)
        if again:  # if it no longer shows, the first one found stands
            seasons.state.count = 1
        elif seasons.state.count == place:
            if place > before:
                follow_drift(residuals, seasonal, work)
            return bool(place > before)
        elif may_defer and place == 0 and may_be_steps(seasons.seasons[0].period, count, periods):
            seasons.state.count, work.state.deferred = 0, True
            return False
        if place == 0 and len(curve):
            fill(curve, count + LANES, 0.0)
        exact = seasons.seasons[place].whole > 0 and missing == 0
        for sweep in range(_SWEEPS):
            gain = refit_seasons(residuals, curve, place, sweep > 0 or exact, work)
            span_gaps(residuals, count, missing, work.gaps)
            if exact or (sweep > 0 and gain < 10):
                break
        again = not again and place + plan.given == 0 and _gap_bends(seasons.seasons[0], work)
        if again:
            for t in range(0, count, LANES):
                store(residuals, t, load(residuals, t) + load(curve, t))
            centre(residuals, count)
            seasons.state.count = 0


@helper
def _periodogram_stands(work: MeanWork) -> bool:
    """Whether the search only took out a faint trend, or one that a unit root dwarfs."""
    smooth, count = work.smooth, work.smooth.band.count
    others = work.steps.state.jumps + work.seasons.state.count + work.regression.transient.size + work.state.missing
    faint = (
        smooth.state.leverage > 0.3 or 8 * dot(smooth.removed, smooth.removed, TERMS) < count * smooth.state.variance
    )
    return bool(faint and others == 0 and count <= LONGEST)


@helper
def _fit_parts(
    gapped: Floats, residuals: Floats, seasonal: Floats, plan: Record, tuning: Record, work: MeanWork, fit: Record
) -> None:
    """Seasons, the search, and each again if steps or a trend hid a season. Leaves the residuals' periodogram."""
    smooth, state = work.smooth, work.state
    wanted = plan.for_noise or state.most_seasons > 0
    if wanted or plan.given:
        _add_seasons(residuals, seasonal, 0.0, plan, tuning, work)
    for _ in range(2):
        sharpened = state.steps and sharpen_ramps(residuals, smooth.band.count)
        changed = search(gapped, residuals, seasonal, plan, tuning, work, fit.low) or sharpened
        resonant = smooth.model.order >= _RESONANT and smooth.state.leverage * smooth.band.count > _PERSISTENT
        if not wanted or not (resonant or state.deferred or (changed and not _periodogram_stands(work))):
            return
        hollow, added = sum_of(smooth.share, TERMS), False
        # The trend or the noise may have absorbed a slow season, so look first with all but the slowest cosines back.
        absorbed = hollow > _SLOWEST and (state.deferred or 0 < work.steps.state.jumps < TERMS // 2)
        if state.most_seasons and (absorbed or resonant):
            restore_cosines(residuals, 0 if state.deferred else _SLOWEST, smooth)
            added = _add_seasons(residuals, seasonal, 0.0 if state.deferred else _RESTORED, plan, tuning, work)
            if not added:
                follow_model(residuals, smooth)
        if not (added or _add_seasons(residuals, seasonal, hollow, plan, tuning, work)):
            return
        state.most_seasons = 0


@helper
def _bridged(values: Floats, work: MeanWork, out: Floats) -> None:
    """Write the series with its gaps spanned."""
    count = work.smooth.band.count
    copy(values, count, out)
    seal(out, count)
    span_gaps(out, count, work.state.missing, work.gaps)


@helper
def _start(residuals: Floats, plan: Record, work: MeanWork) -> None:
    """Forget all parts but the steps, and take out the line."""
    state, count = work.state, work.smooth.band.count
    start_smooth(work.smooth)
    state.rounds, state.unsettled, state.proposed, state.deferred = 0, False, False, False
    state.most_seasons = _MOST_FOUND if plan.find_periods and count >= LEAST_LENGTH else 0
    work.seasons.state.count = work.regression.transient.size = 0
    fill(work.regression.transient.heights[:], RUNGS, 0.0)
    if plan.smooth:
        subtract_line(residuals, count)
        work.smooth.lost[0] = 1.0


@helper
def fit_mean(
    values: Floats,
    series: Record,
    plan: Record,
    tuning: Record,
    work: MeanWork,
    residuals: Floats,
    seasonal: Floats,
    fit: Record,
) -> int:
    """Write a centred series' residuals and its `MEAN_FIT`, leave its steps in `work.steps`, and return a status."""
    count, state, smooth = series.length, work.state, work.smooth
    set_length(smooth.band, count)
    set_bins(work.binning, smooth.band)
    state.missing, state.sign = series.missing, math.copysign(1.0, values[0])
    state.rounding = _NOISELESS * series.rounding
    runs = find_gaps(values, count, work.gaps) if series.missing else 0
    _bridged(values, work, residuals)
    kind = classify(residuals, count, series.rounding, work.steps) if plan.steps else NOISY
    if kind == STAIRCASE and (plan.smooth or abs(values[1] - values[0]) <= state.rounding):
        fill(residuals, count, 0.0)
        fit.jumps = work.steps.state.jumps
        return CONSTANT
    state.steps, work.steps.state.jumps = plan.steps and kind != CHAIN, 0
    gapped = values[: count * (series.missing > 0)]
    for second in range(2):
        _start(residuals, plan, work)
        _fit_parts(gapped, residuals, seasonal, plan, tuning, work, fit)
        if second or not may_hide_steps(plan, work):
            break
        _bridged(values, work, work.bridged)
        if not propose_segments(work.bridged, residuals, step_penalty(count, plan, tuning), work):
            break
        copy(work.bridged, count, residuals)
        seal(residuals, count)
        adopt_columns(gapped, residuals, work)

    report(residuals, plan, work, fit)
    whole = work.seasons.seasons[0].whole if work.seasons.state.count else 0
    if not smooth.state.variance > state.rounding**2 or repeats(values, count, whole, plan.smooth, series.rounding):
        return CONSTANT
    sparse = 2 * series.missing > count or runs > 0.6 * series.nobs  # too few neighbours to learn the noise from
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

    If they have columns, `steps` gets each row's `STEP` records, and `seasonal` the seasons of those with a period.
    """
    for row in range(len(series)):
        fit, cleaned[row] = fits[row], series[row]
        fit.jumps, fit.degree, fit.period, fit.seasonal_share, fit.innovation = 0, 0, 0.0, 0.0, 0.0
        if usable(series[row].status):
            status = fit_mean(values[row], series[row], plans[0], tunings[0], work, residuals[row], seasonal[row], fit)
            cleaned[row].status, cleaned[row].missing = status, 0
            for j in range(min(fit.jumps, steps.shape[1])):
                steps[row, j] = work.steps.steps[j]
