"""The search: rounds that fit the noise, propose events, and regress on them all, until nothing changes.

Hidden events look like a trend, persistent noise or uneven innovations. If the first fit has those, the search starts
from a crowd of events. Unless that ends in a better fit of steps alone, it also starts from none, and keeps the fit
with the lower objective.
"""

import math

from kernels_jit.mean.crowd import CROWD, find_crowd, propose_crowd
from kernels_jit.mean.cuts import Cuts
from kernels_jit.mean.equations import Equations
from kernels_jit.mean.gaps import bridge_gaps, recolour, take_innovations, weigh_gaps
from kernels_jit.mean.model import EVENT, LEAD, Model, count_kind, most_events, price_of_events, sort_events
from kernels_jit.mean.outliers import fit_outliers
from kernels_jit.mean.periods import PeriodWork
from kernels_jit.mean.records import SLOPE
from kernels_jit.mean.regression import regress
from kernels_jit.mean.scales import fit_scales
from kernels_jit.mean.scan import scan
from kernels_jit.mean.scores import Scores
from kernels_jit.mean.seasons import SeasonWork, refit_seasons
from kernels_jit.mean.shocks import propose_transients
from kernels_jit.mean.smooth import (
    SmoothWork,
    cost_of_trend,
    count_lost,
    fit_filter,
    fit_shape_and_filter,
    lag_price,
    level_residuals,
    redraw_trend,
    set_shape,
)
from kernels_jit.noise.bins import BINNING
from kernels_jit.noise.echo import EchoWork
from kernels_jit.primitives.series import copy, dot, fill, rescale, seal, sum_of
from kernels_jit.records import Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, root, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

_MOST_ROUNDS = 10  # from each start; most series need one to three
_NEARLY_FIRST_ORDER = 3  # lags that a first-order model with some moving average comes to
_SETTLED = 4.0  # deviance that is not worth another round

# The fit is `uneven` if it has any weights of its own, and `unsettled` if the rounds ran out. The fit that
# is put aside has so many `events`, and a trend of that `shape`.
_STATE = layout(whole="rounds events shape", flags="uneven unsettled")


class MeanWork(Workspace):
    """For series of up to `length` values, or with `gaps` equal to that if some may be missing."""

    state: Record = record(_STATE)
    crowd: Record = record(CROWD)
    binning: Record = record(BINNING)
    saved_events: Records = buffer(EVENT)
    saved_residuals: Floats = buffer()
    saved_trend: Floats = buffer()
    model: Model = part(Model)
    smooth: SmoothWork = part(SmoothWork)
    cuts: Cuts = part(Cuts)
    scores: Scores = part(Scores)
    equations: Equations = part(Equations)
    seasons: SeasonWork = part(SeasonWork)
    periods: PeriodWork = part(PeriodWork)
    echo: EchoWork = part(EchoWork)

    def __init__(self, length: int, gaps: int = 0) -> None:
        super().__init__(
            saved_events=most_events(length),
            saved_residuals=length,
            saved_trend=length,
            model=Model(length, gaps),
            smooth=SmoothWork(),
            cuts=Cuts(length),
            scores=Scores(length),
            equations=Equations(length),
            seasons=SeasonWork(length),
            periods=PeriodWork(length),
            echo=EchoWork(length),
        )


@helper
def _even_noise(model: Model, out: Floats) -> None:
    """Write the noise as it would be with one scale, and without gaps or wild innovations."""
    state = model.state
    take_innovations(model)
    present = state.count - state.missing
    unit = state.count / (present * sum_of(model.precisions, state.count) / state.count)
    for t in range(0, state.count, LANES):
        store(out, t, load(model.innovations, t) * root(load(model.weights, t) * unit))
    recolour(out, model)


@helper
def fit_noise_and_trend(noise: Floats, tuning: Record, work: MeanWork, low: Record) -> None:
    """Choose the filter and the trend's shape for this noise plus the trend."""
    model = work.model
    fill(model.curve, LEAD, 0.0)
    for t in range(0, model.state.count, LANES):
        store(model.curve, LEAD + t, load(noise, t) + load(model.trend, t))
    seal(model.curve[LEAD:], model.state.count)
    fit_shape_and_filter(tuning, model, work.smooth, low)


@helper
def _fit_noise_once(tuning: Record, work: MeanWork, low: Record) -> float:
    """Refit the filter, the trend's shape, the scales and the outliers, and return the objective."""
    model = work.model
    state = model.state
    shape = work.smooth.state.shape
    count_lost(model, work.smooth)
    if work.state.uneven:
        _even_noise(model, model.spare)
    fit_noise_and_trend(model.spare if work.state.uneven else model.residuals, tuning, work, low)
    if work.smooth.state.shape != shape:
        redraw_trend(model, work.smooth)
    take_innovations(model)
    weigh_gaps(model, model.shares)
    objective = fit_scales(model, tuning, work.cuts) + fit_outliers(model, tuning)
    work.state.uneven = state.missing + state.wild > 0 or state.regimes > 1
    objective += cost_of_trend(model, work.smooth) + price_of_events(model)
    return float(objective + model.noise.order * lag_price(state.count, tuning))


@helper
def _fit_noise(tuning: Record, work: MeanWork, low: Record) -> float:
    """Again, if the filter was fitted before most spikes or the gaps' forecasts were known, or with stale weights."""
    state = work.model.state
    work.state.rounds += 1
    spikes = state.spikes
    weighted = work.state.uneven
    objective = _fit_noise_once(tuning, work, low)
    if state.spikes > 2 * spikes and state.events == 0:  # they have pulled the line and the seasons
        refit_seasons(0, work.model, work.seasons)
        level_residuals(work.model)
        bridge_gaps(work.model.residuals, work.model)
    outdated = not work.state.uneven if weighted else state.missing > 0
    return _fit_noise_once(tuning, work, low) if outdated or state.spikes > 2 * spikes else objective


@helper
def _descend(objective: float, tuning: Record, work: MeanWork, low: Record) -> float:
    """Run rounds until the fit stands, and return its objective."""
    model = work.model
    state = model.state
    work.state.unsettled = False
    for turn in range(_MOST_ROUNDS if state.steps or state.smooth else 0):
        fitted = state.events
        uneven_trend = turn == 0 and work.state.uneven and state.freedom > 0  # it was drawn without the weights
        if scan(tuning, model, work.scores) + fitted == 0 and not uneven_trend:
            break
        gain = regress(turn, tuning, model, work.smooth, work.equations)
        if gain + refit_seasons(0, model, work.seasons) < _SETTLED:
            break
        before = objective
        objective = _fit_noise(tuning, work, low)
        if objective > before - _SETTLED and turn > 0:
            break
        work.state.unsettled = turn == _MOST_ROUNDS - 1 and objective < before - 4 * state.price - state.events
    return objective


@helper
def _clear_events(model: Model, smooth: SmoothWork) -> None:
    """Forget the events and the trend, and take the line out of the residuals."""
    model.state.events = 0
    fill(model.trend, model.state.count, 0.0)
    set_shape(0, model, smooth)
    level_residuals(model)


@helper
def _take_bare(values: Floats, work: MeanWork, out: Floats) -> None:
    """Write the series less its seasons and spikes."""
    model = work.model
    for t in range(0, model.state.count, LANES):
        value = load(values, t) - load(model.spikes, t)
        store(out, t, value - load(work.seasons.curve, t) if work.seasons.state.count else value)
    seal(out, model.state.count)
    bridge_gaps(out, model)


@helper
def _mean_variance(model: Model) -> float:
    sums = splat(0.0)
    for t in range(0, model.state.count, LANES):
        sums += head(1.0 / load(model.precisions, t), model.state.count - t)
    return float(total(sums) / model.state.count)


@helper
def _start_from_crowd(tuning: Record, work: MeanWork) -> None:
    """Regress on the crowd without a trend, under the first-order noise that goes with it."""
    model = work.model
    smooth = work.smooth
    innovation = min(model.noise.innovation, _mean_variance(model))  # the first counts a tall jump as noise
    copy(model.curve, model.state.count + 2 * LANES, model.residuals)
    fill(model.trend, model.state.count, 0.0)
    set_shape(0, model, smooth)
    propose_crowd(work.crowd, model)
    if work.crowd.sloped:
        propose_transients(tuning, model)
    sort_events(model)
    smooth.products[0] = work.crowd.squares
    smooth.products[1] = work.crowd.squares - work.crowd.increments / 2
    fit_filter(1, tuning, model, smooth)
    for scaled in (model.weights, model.precisions):
        rescale(scaled, model.state.count, 0.0, innovation / model.noise.innovation / tuning.crowd_price)
    regress(0, tuning, model, smooth, work.equations)


@helper
def _weigh_evenly(model: Model) -> None:
    """A long filter spreads a jump over a run of innovations, which would pass for a loud stretch and lose it."""
    count = model.state.count
    precision = count / dot(model.innovations, model.innovations, count)
    fill(model.precisions, count + LANES, precision)
    for t in range(0, count, LANES):
        store(model.weights, t, load(model.shares, t) * precision)


@helper
def _put_aside(work: MeanWork) -> None:
    model = work.model
    for t in range(0, model.state.count, LANES):
        store(work.saved_residuals, t, load(model.residuals, t) + load(model.spikes, t))
    copy(model.trend, model.state.count, work.saved_trend)
    work.state.events = 0
    for j in range(model.state.events):
        work.saved_events[work.state.events] = model.events[j]
        work.state.events += model.events[j].precision > 0
    work.state.shape = work.smooth.state.shape


@helper
def _take_back(work: MeanWork) -> None:
    model = work.model
    for t in range(0, model.state.count, LANES):
        store(model.residuals, t, load(work.saved_residuals, t) - load(model.spikes, t))
    seal(model.residuals, model.state.count)
    copy(work.saved_trend, model.state.count, model.trend)
    for j in range(work.state.events):
        model.events[j] = work.saved_events[j]
    model.state.events = work.state.events
    set_shape(work.state.shape, model, work.smooth)


@helper
def search(values: Floats, tuning: Record, work: MeanWork, low: Record) -> None:
    """Fit all but new seasons."""
    model = work.model
    state = model.state
    objective = _fit_noise(tuning, work, low)
    crowded = math.inf
    unsettled = False
    masked = (state.steps or state.smooth) and (
        state.freedom > 0 or state.wild > 0 or state.regimes > 1 or model.noise.level < tuning.masking
    )
    if masked:
        _take_bare(values, work, model.curve)
    if masked and find_crowd(model.curve, cost_of_trend(model, work.smooth), tuning, model, work.cuts, work.crowd):
        _start_from_crowd(tuning, work)
        crowded = _descend(_fit_noise(tuning, work, low), tuning, work, low)
        # Kinks may be standing in for a trend, and noise of a high order would have dated the cuts differently.
        if crowded < objective and count_kind(SLOPE, model) == 0 and model.noise.order <= _NEARLY_FIRST_ORDER:
            return
        unsettled = work.state.unsettled
        _put_aside(work)
        _take_bare(values, work, model.residuals)
        _clear_events(model, work.smooth)
        objective = _fit_noise(tuning, work, low)
    if model.noise.order > _NEARLY_FIRST_ORDER and work.state.uneven and masked:
        _weigh_evenly(model)
    if _descend(objective, tuning, work, low) > crowded:
        _take_back(work)
        _fit_noise(tuning, work, low)
        work.state.unsettled = unsettled
