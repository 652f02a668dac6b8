"""The order of the moves: seasons from one periodogram, then the events, then the seasons that those had hidden."""

from kernels_jit.mean.background.core import has_narrow_core, propose_core
from kernels_jit.mean.checkpoint import save
from kernels_jit.mean.descent import find_events, judge, note_objective, refit
from kernels_jit.mean.model.residuals import add_spikes, spike_squares
from kernels_jit.mean.model.state import Model, may_mask
from kernels_jit.mean.seasonal.drift import follow_drift
from kernels_jit.mean.seasonal.few_cycles import period_of_few_cycles
from kernels_jit.mean.seasonal.fitting import (
    SLOWEST,
    add_seasons,
    add_slow_season,
    is_blurred,
    may_find_more,
    renew_seasons,
    replace_seasons,
)
from kernels_jit.mean.seasonal.powers import look_at
from kernels_jit.mean.seasonal.seasons import refit_seasons
from kernels_jit.mean.work import MeanWork
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import copy, dot
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES

_PROMISING = 0.7  # of the innovations' variance, that a season of few cycles must promise to leave
_RESONANT = 60.0  # n times the leverage of v, above which the filter may be holding a slow season


@helper
def _is_faint(squares: float, model: Model) -> bool:
    """Whether a part of the series is too small to blur its periodogram."""
    return bool(squares < model.state.count * model.noise.innovation)


@helper
def _look(work: MeanWork) -> None:
    """Renew the periodogram if need be. The later stages count spikes as noise, so faint ones go into it."""
    model = work.model
    if not work.progress.looked:
        work.progress.looked = _is_faint(spike_squares(model), model)
        copy(model.residuals, model.state.count + 2 * LANES, model.curve)
        add_spikes(1.0 if work.progress.looked else 0.0, 0, model.state.count, model, model.curve)
        look_at(model.curve, model.state.count, False, work.periods)


@helper
def _judge_seasons(values: Floats, kept: Floats, work: MeanWork) -> bool:
    work.progress.looked = work.model.state.spikes == 0
    return judge(values, kept, work) > 0


@helper
def _add_hidden_seasons(values: Floats, kept: Floats, work: MeanWork) -> bool:
    """Return whether any were kept."""
    model = work.model
    state = model.state
    hidden = state.freedom > SLOWEST or state.leverage * state.count > _RESONANT
    if work.progress.looked and not (hidden or state.deferred or state.seasons):
        return False
    save(model, work.saved, kept)
    before = state.seasons
    if hidden and add_slow_season(model, work.periods):
        work.progress.looked = False
    if state.seasons > before:  # it was fitted beside the wrong trend
        refit(work)
        refit_seasons(before, False, model)
    _look(work)
    add_seasons(state.freedom, False, model, work.periods)
    if state.seasons == before:
        return False
    follow_drift(model, work.periods)
    return _judge_seasons(values, kept, work)


@helper
def _fit_first_seasons(values: Floats, kept: Floats, work: MeanWork) -> None:
    """The seasons that show before any event is fitted, and the first background."""
    model = work.model
    state = model.state
    progress = work.progress
    period, variance = period_of_few_cycles(model)
    progress.looked = model.plan.given > 0 or may_find_more(model)
    if progress.looked:
        look_at(model.residuals, state.count, False, work.periods)
        add_seasons(0.0, state.steps, model, work.periods)
    refit(work)
    note_objective(work)
    progress.looked &= _is_faint(dot(state.trend[:], state.trend[:], TERMS) + spike_squares(model), model)
    if period and variance < _PROMISING * model.noise.innovation:
        save(model, work.saved, kept)
        replace_seasons(period, model, work.periods)
        judge(values, kept, work)
        progress.looked = False
    if state.seasons:  # their side bands are judged against a background that no longer holds the trend
        save(model, work.saved, kept)
        # A curved trend has another slope at each phase, which passes for a drift.
        leaked = state.shape > 0 and model.seasons[0].whole > 0 and model.seasons[0].drifts
        if leaked:
            refit_seasons(0, False, model)
            progress.looked = False
        _look(work)
        if follow_drift(model, work.periods) or leaked:
            _judge_seasons(values, kept, work)


@helper
def _try_core(values: Floats, kept: Floats, work: MeanWork) -> None:
    model = work.model
    if model.state.steps and not may_mask(model) and has_narrow_core(model):  # else it is steps that are frequent
        save(model, work.saved, kept)
        if propose_core(model):
            refit_seasons(0, model.state.line, model)
            judge(values, kept, work)
            work.progress.looked = False


@helper
def search(values: Floats, kept: Floats, work: MeanWork) -> None:
    """Fit the whole model to the residuals that are set. `kept` is room for one more curve."""
    model = work.model
    state = model.state
    progress = work.progress
    progress.moves = progress.fits = progress.rounds = progress.candidates = 0
    progress.unsettled = work.regression.outcome.changed = False
    _fit_first_seasons(values, kept, work)
    _try_core(values, kept, work)
    progress.stale = True
    find_events(values, kept, work)
    for _ in range(1 + (state.missing > 0)):  # a gap holds the last season's forecast, so it takes longer to forget
        if not is_blurred(model):
            break
        save(model, work.saved, kept)
        much = renew_seasons(model, work.periods)
        if not (_judge_seasons(values, kept, work) and much):
            break
        find_events(values, kept, work)
    for _ in range(2):  # the first may be only a harmonic
        if not (may_find_more(model) and _add_hidden_seasons(values, kept, work)):
            break
        find_events(values, kept, work)
