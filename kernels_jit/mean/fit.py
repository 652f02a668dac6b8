"""The mean of each series of a chunk."""

from typing import Any

from kernels_jit.mean.background.core import take_end_spikes
from kernels_jit.mean.background.smooth import count_lost, set_shape
from kernels_jit.mean.events.regression import regress
from kernels_jit.mean.model.filtering import take_innovations
from kernels_jit.mean.model.gaps import find_gaps
from kernels_jit.mean.model.penalties import first_penalty
from kernels_jit.mean.model.residuals import add_spikes, level_residuals, spike_squares, take_residuals
from kernels_jit.mean.model.state import Model, is_uneven
from kernels_jit.mean.noiseless import CHAIN, NOISY, STAIRCASE, classify, repeats, resolution
from kernels_jit.mean.output.aside import move_from_ends, set_aside
from kernels_jit.mean.output.dating import absorb_transitions, list_changes
from kernels_jit.mean.output.report import report
from kernels_jit.mean.search import search
from kernels_jit.mean.work import MeanWork
from kernels_jit.noise.band import TERMS, set_length
from kernels_jit.noise.bins import set_bins
from kernels_jit.primitives.series import copy, fill, seal, sum_of
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import CONSTANT, OK, PADDING, UNRESOLVED, Floats, Record, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, head, load, splat, store, total, where_present
from kernels_jit.runtime.workspace import copy_record

_MOST_OUTLIERS = 1 / 16  # of the innovations: more are not outliers, but a mean that was not caught
_MOST_GAPS = 0.6  # of the values present: with more, too few have a neighbour to learn the noise from
_NOISELESS = 16  # times the rounding of the values, which the fit's own arithmetic adds to


@helper
def _start(values: Floats, series: Record, work: MeanWork) -> int:
    """Forget the last series, and return how many runs the missing values of this one form."""
    model = work.model
    state = model.state
    count = state.count = series.length
    set_length(model.band, count)
    set_bins(work.binning, model.band)
    set_shape(0, model)
    state.missing = series.missing
    state.events = state.spikes = state.outliers = state.regimes = 0
    state.steps = model.plan.steps
    state.smooth = model.plan.smooth
    state.line = state.sloping = model.plan.line
    state.penalty = first_penalty(count, model)
    state.cramped = state.deferred = False
    state.seasons = state.waves = 0
    state.lines = 1
    model.lines[0].position = 0
    model.lines[0].level = model.lines[0].slope = 0.0
    model.noise.innovation = model.noise.level = 1.0
    fill(state.trend[:], TERMS, 0.0)
    fill(state.response[:], TERMS, 1.0)
    count_lost(model)
    # Vectors reach past the last time with a weight of 0, which would not silence an infinity that was left there.
    for curve in (model.residuals, model.innovations, model.weights, model.curve, model.spare):
        fill(curve[count:], PADDING - LANES, 0.0)
    runs = find_gaps(values, model)
    take_residuals(values, model)
    unit = resolution(model.residuals, count, series.rounding)
    state.floor = max((_NOISELESS * series.rounding) ** 2, unit * unit / 12, 1e-100)
    return runs


@helper
def _season_at(t: int, model: Model) -> Any:
    return load(model.seasonal, t) if model.state.seasons else splat(0.0)


@helper
def _take_noise(values: Floats, model: Model, out: Floats) -> tuple[float, float]:
    """Write the residuals with their spikes, centred, as the level was fitted without the outliers.

    Returns their variance, and one less its share of the series' where that is present.
    """
    count = model.state.count
    residuals = model.residuals
    if model.state.spikes:
        residuals = out
        copy(model.residuals, count, out)
        add_spikes(1.0, 0, count, model, out)
    mean = sum_of(residuals, count) / count
    own = whole = left = splat(0.0)
    for t in range(0, count, LANES):
        noise = load(residuals, t) - mean
        if t + LANES > count:
            noise = head(noise, count - t)
        store(out, t, noise)
        value = load(values, t)
        own += noise * noise
        whole += where_present(value, value * value)
        if model.plan.keep_seasons or model.state.missing:
            rest = noise + _season_at(t, model) if model.plan.keep_seasons else noise
            left += head(where_present(value, rest * rest), count - t)
    seal(out, count)
    share = max(1 - (total(left) if total(left) else total(own)) / total(whole), 0.0) if total(whole) > 0 else 0.0
    return total(own) / count, share


@helper
def _polish(values: Floats, work: MeanWork) -> None:
    """Give the events the sizes and the errors that they have under the final background."""
    model = work.model
    if model.state.events or (model.state.shape and is_uneven(model)):
        regress(False, model, work.regression)
        take_residuals(values, model)
        take_innovations(model)
        work.progress.looked = model.state.raw = False


@helper
def _write_seasonal(fit: Record, work: MeanWork, out: Floats) -> None:
    """The seasons, and the spikes that were just set aside if they go with those. Nothing if there are neither."""
    despiked = fit.aside > 0 and work.model.plan.despike
    if len(out) and (work.model.state.seasons or despiked):
        for t in range(0, work.model.state.count + LANES, LANES):
            store(
                out, t, _season_at(t, work.model) + load(work.model.spare, t) if despiked else _season_at(t, work.model)
            )


@helper
def fit_mean(
    values: Floats,
    series: Record,
    work: MeanWork,
    noise: Floats,
    seasonal: Floats,
    level: Floats,
    fit: Record,
    changes: Records,
) -> int:
    """Write a centred series' noise, its `MEAN_FIT` and, given room, its other parts. Returns a status."""
    model = work.model
    state = model.state
    plan = model.plan
    runs = _start(values, series, work)
    count = state.count
    kind = classify(model.residuals, count, series.rounding, model) if plan.steps else NOISY
    if kind == STAIRCASE and (plan.line or abs(values[1] - values[0]) <= _NOISELESS * series.rounding):
        fill(noise, count + 2 * LANES, 0.0)
        fit.jumps = state.events
        fit.share = 1.0
        copy(values, min(count, len(level)), level)
        if len(changes):
            list_changes(False, model, fit, changes)
        return CONSTANT
    state.events = 0
    state.steps &= kind != CHAIN
    take_end_spikes(model)
    if plan.line:
        level_residuals(True, model)
    search(values, noise, work)
    if len(changes) or not plan.fill_gaps:  # the automatic estimator needs no better sizes than the search's
        _polish(values, work)
    if len(changes):
        list_changes(True, model, fit, changes)
    spikes = spike_squares(model)
    absorb_transitions(model)
    work.progress.looked &= spike_squares(model) == spikes
    variance, fit.share = _take_noise(values, model, noise)
    for t in range(0, min(count, len(level)), LANES):
        store(level, t, load(values, t) - load(noise, t) - _season_at(t, work.model))
    if plan.set_aside and state.spikes:
        fit.aside = set_aside(model, model.spare)
        _take_noise(values, model, noise)
    if plan.for_noise and plan.fill_gaps and len(level) + len(changes) == 0 and move_from_ends(model):
        _take_noise(values, model, noise)
        work.progress.looked = state.raw = False
    _write_seasonal(fit, work, seasonal)
    report(work, noise, fit)
    if state.missing and not plan.fill_gaps:
        _take_noise(values, model, noise)
    whole = work.model.seasons[0].whole if work.model.state.seasons else 0
    if not variance > (_NOISELESS * series.rounding) ** 2 or repeats(values, count, whole, plan.line, series.rounding):
        return CONSTANT
    sparse = 2 * series.missing > count or runs > _MOST_GAPS * series.nobs
    return UNRESOLVED if work.progress.unsettled or sparse or state.outliers > _MOST_OUTLIERS * count else OK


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
    copy_record(plans[0], work.model.plan)
    copy_record(tunings[0], work.model.tuning)
    for row in range(len(series)):
        fit = fits[row]
        cleaned[row] = series[row]
        fit.jumps = fit.curves = fit.terms = fit.changes = fit.degree = fit.cramped = fit.moves = 0
        fit.period = fit.seasonal_share = fit.innovation = fit.share = fit.aside = 0.0
        if usable(series[row].status):
            cleaned[row].status = fit_mean(
                values[row], series[row], work, residuals[row], seasonal[row], levels[row], fit, changes[row]
            )
            cleaned[row].missing = 0
            fit.cramped = work.model.state.cramped
