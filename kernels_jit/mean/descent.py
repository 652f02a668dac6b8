"""The descent on the one objective. Each move is followed by a fit of the background, and undone if it is worse.

A round proposes events, selects among them by regression, and moves the steps to their best times. Throughout, `kept`
is room for the checkpoint's one curve.
"""

import math

from kernels_jit.mean.background.objective import fit_background
from kernels_jit.mean.checkpoint import restore, restore_parameters, reweigh, save
from kernels_jit.mean.events.moves import move_steps
from kernels_jit.mean.events.regression import regress
from kernels_jit.mean.events.scan import scan
from kernels_jit.mean.events.second_start import EARLY, LAST, LATE, propose_second_start
from kernels_jit.mean.model.gaps import bridge_gaps
from kernels_jit.mean.model.penalties import count_kind, penalty_of_smooth, scatter, smooth_penalty
from kernels_jit.mean.model.residuals import level_residuals, spike_squares, take_residuals
from kernels_jit.mean.model.state import may_mask
from kernels_jit.mean.records import CURVE, SLOPE
from kernels_jit.mean.seasonal.seasons import penalty_of_seasons, refit_seasons
from kernels_jit.mean.work import LONGEST_PATH, MeanWork
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper

_MOST_ROUNDS = 10  # in a row; most series need one or two
_SETTLED = 4.0  # deviance that is not worth another round
_MOST_MENDING = 2  # rounds within a move that is worse at first
_MENDABLE = 21.0  # scatter, up to which such rounds can be told to gain: that of three regimes
_DISTORTING = 0.4  # of the innovations' squares, that new spikes must hold to have spoilt the filter
_SAME_NOISE = 0.3  # in log v
_MANY_JUMPS = 4  # runs of outliers in persistent noise, that call for the second start before any round
_FEW_EVENTS = 3  # beside which a line may be one more step
_FIRST_ORDER = 3  # lags that a first-order model with some moving average comes to


@helper
def refit(work: MeanWork) -> None:
    """The background: twice, if the filter was fitted before most spikes or the gaps' forecasts were known."""
    model = work.model
    state = model.state
    unforecast = state.regimes == 0 and state.missing > 0
    variance = model.noise.innovation / model.noise.level
    spikes = spike_squares(model)
    fit_background(penalty_of_seasons(model), model, work.smooth, work.cuts)
    distorted = spike_squares(model) - 2 * spikes > _DISTORTING * state.count * model.noise.innovation
    if distorted and state.events == 0:  # they have pulled the line and the seasons
        refit_seasons(0, False, model)
        level_residuals(state.line, model)
        bridge_gaps(model.residuals, model)
    if distorted or unforecast:
        fit_background(penalty_of_seasons(model), model, work.smooth, work.cuts)
    work.progress.fits += 1 + (distorted or unforecast)
    work.progress.stale = abs(math.log(model.noise.innovation / model.noise.level / variance)) > _SAME_NOISE


@helper
def note_objective(work: MeanWork) -> None:
    """Append it to the path."""
    work.path[min(work.progress.moves, LONGEST_PATH - 1)] = work.model.state.objective
    work.progress.moves += 1


@helper
def _select_events(work: MeanWork) -> float:
    work.progress.rounds += 1
    work.progress.candidates += work.model.state.events
    return regress(True, work.model, work.regression)


@helper
def _take_up_events(values: Floats, work: MeanWork) -> None:
    """Bring the residuals and the seasons up to date with the regression."""
    take_residuals(values, work.model)
    move_steps(work.model)
    refit_seasons(0, False, work.model)
    work.progress.looked = False


@helper
def _revise_events(values: Floats, work: MeanWork) -> bool:
    """Propose and select, and return whether that was worth taking up. If not, only the parameters have changed."""
    state = work.model.state
    outcome = work.regression.outcome
    fitted = state.events
    scan(work.progress.stale or outcome.changed, work.model, work.cuts)
    if state.events == fitted and not (fitted and work.progress.stale):
        return False
    gain = _select_events(work)
    if not (outcome.changed or (fitted and gain > state.penalty)):
        return False
    _take_up_events(values, work)
    return True


@helper
def judge(values: Floats, kept: Floats, work: MeanWork) -> float:
    """Fit the background after a move, undo the move if it is worse, and return its gain.

    New events were fitted under the old background, so a move may take a further round or two before it is judged.
    """
    model = work.model
    state = model.state
    target = work.saved.state.objective
    order = model.noise.order
    refit(work)
    last_round = work.progress.rounds + _MOST_MENDING
    for _ in range(2 * _MOST_MENDING):
        # The second start's one lag cannot even out noise that needs many.
        outgrown = not state.raw and order == 1 and model.noise.order > order + _FIRST_ORDER
        hopeful = state.events > 0 and state.objective >= target and (outgrown or scatter(model) <= _MENDABLE)
        if not hopeful or work.progress.rounds == last_round:
            break
        if not (move_steps(model) or outgrown or _revise_events(values, work)):
            break
        order = model.noise.order
        refit(work)
    gain = target - state.objective
    work.progress.looked &= gain > 0 and state.shape == work.saved.state.shape
    if not gain > 0:
        restore(values, work.model, work.saved, kept)
    note_objective(work)
    return float(gain)


@helper
def _run_rounds(values: Floats, kept: Floats, work: MeanWork) -> None:
    """Until one gains no more than a fit of the background may by chance."""
    model = work.model
    gain = 0.0
    work.progress.unsettled = False
    for _ in range(_MOST_ROUNDS):
        save(model, work.saved, kept)
        if not _revise_events(values, work):
            restore_parameters(model, work.saved)
            return
        gain = judge(values, kept, work)
        if not gain > _SETTLED + scatter(model):
            return
    work.progress.unsettled = gain > 4 * model.state.penalty + model.state.events


@helper
def _start_again(stage: int, values: Floats, kept: Floats, work: MeanWork) -> bool:
    """Try the second start, and return whether it won."""
    model = work.model
    save(model, work.saved, kept)
    if not propose_second_start(stage, values, model, work.cuts, work.second_start):
        restore_parameters(model, work.saved)
        return False
    take_residuals(values, model)
    model.state.threshold = math.inf  # no event has its size yet, so all values would be outliers
    _select_events(work)
    model.state.threshold = work.saved.state.threshold
    reweigh(model)
    _take_up_events(values, work)
    return judge(values, kept, work) > 0


@helper
def find_events(values: Floats, kept: Floats, work: MeanWork) -> None:
    """Rounds, and the second start if the fit has anything that hidden events would look like.

    Many tall steps pass for outliers in persistent noise. A round would spoil the filter that can still tell them.
    """
    model = work.model
    state = model.state
    if not (state.steps or state.smooth):
        return
    simple = model.noise.order <= _FIRST_ORDER or state.regimes == 1
    if simple and state.jumps >= _MANY_JUMPS and may_mask(model):
        _start_again(EARLY, values, kept, work)
    _run_rounds(values, kept, work)
    masked = state.shape or state.outliers or state.regimes > 1 or may_mask(model)
    masked |= state.events <= _FEW_EVENTS and 2 * penalty_of_smooth(model) > smooth_penalty(model) + _SETTLED
    for stage in range(LATE, LAST + 1):
        if not (masked and _start_again(stage, values, kept, work)):
            return
        _run_rounds(values, kept, work)
        masked = count_kind(CURVE, model) == 0 and (state.shape > 0 or count_kind(SLOPE, model) > 0)
