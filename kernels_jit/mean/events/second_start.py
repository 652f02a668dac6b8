"""A second start, from many events at once.

Together they can pass for a trend or for persistent noise, under which no one of them pays. So the series is also cut
into level pieces and into sloping ones, and fitted by a polynomial, each under a first-order autoregression. With S the
squares that are left and D those of their increments, its coefficient is r = 1 - D / 2S, and the deviance is
n log{S (1 - r^2)}.
"""

import math

from kernels_jit.mean.background.smooth import cost_of_trend, fit_filter, lag_penalty, set_shape
from kernels_jit.mean.events.curves import fit_polynomial, is_polynomial, may_tower, propose_polynomial, remove_steps
from kernels_jit.mean.events.jumps import propose_inside
from kernels_jit.mean.events.second_opinion import losses_around_fit, losses_around_pieces
from kernels_jit.mean.events.shocks import LONGEST_TRANSIENT, nearest_rung, propose_around
from kernels_jit.mean.model.cuts import Cuts, find_cut, line_of, split, start_cutting
from kernels_jit.mean.model.gaps import bridge_gaps
from kernels_jit.mean.model.penalties import (
    count_kind,
    measure_spans,
    penalty_of_events,
    penalty_of_smooth,
    robust_weights,
    scatter,
)
from kernels_jit.mean.model.residuals import add_spikes, without_seasons
from kernels_jit.mean.model.state import Model, may_mask, precision_at, regime_end, sort_events
from kernels_jit.mean.records import LEVEL, SHORTEST_LEVEL, SLOPE
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import accumulate, dot, fill, seal
from kernels_jit.records import TINY, Floats, Record, layout
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import LANES, load, splat, store, total

EARLY, LATE, LAST = range(3)  # before any round; after the rounds; and after pieces have won, for a polynomial alone

_PATIENCE = 6  # cuts before the first verdict, as the first few may well fit worse than none
_SLOPED_PATIENCE = 4  # more, as the first sloping cuts of a zigzag fall between its turns
_PATIENCE_PER_VALUE = 1 / 512  # more, as one cut among thousands that are needed shows no gain
_HEAVIEST = 32.0
_NEARLY_BEST = 0.7  # of the largest gain: all such cuts are made in one pass over the pieces
_CATCHING_UP = 1 / 3  # of what is lacking, that the last half of the cuts must have gained for more to be made
_EARLY_MARGIN = 0.1  # deviance for each value, by which the pieces must promise to win before any round has run
_LATE_MARGIN = 0.8  # times the scatter, after that
_HOPELESS = 30.0  # deviance by which they may lose under the fit's scales, as those will change
_HALF_FAMILIAR = 10_000  # the length at which cuts earn half the discount of events: few in a short series are events
_DECISIVE = 0.6  # of the squares
_BEYOND = 2.5  # times its degree: if a polynomial leaves slower cosines than that, the series is smooth noise
_MOST_BESIDE = 8  # steps that a polynomial is tried beside: more are likely to stand in for it
_EXACT = 1e-24  # of the squares: what an exact fit leaves is rounding, however smooth
_MOST_NEGATIVE = 0.9  # 1 - r over 2
_MOST_SPENT = 0.99

# The series has the S and D `whole` and `rough`. The best pieces so far, if any are `found`, have that `deviance` with
# their `penalties`, and leave S and D as `squares` and `increments`. They must win by a `margin`, which is wider if the
# start is `early`.
SECOND_START = layout(real="margin whole rough deviance penalties squares increments", flags="found early")


@helper
def _deviance(squares: float, increments: float, count: int) -> float:
    share = min(increments / (4 * max(squares, TINY)), _MOST_NEGATIVE)
    return count * math.log(max(increments * (1 - share), TINY))


@helper
def _squares_and_increments(values: Floats, count: int) -> tuple[float, float]:
    """S and D of a sealed curve."""
    squares = increments = splat(0.0)
    for t in range(0, count, LANES):
        change = load(values, t + 1) - load(values, t)
        squares += load(values, t) * load(values, t)
        increments += change * change
    return total(squares), total(increments) - values[count - 1] ** 2


@helper
def _taken(piece: Record, count: int, cuts: Cuts) -> tuple[float, float]:
    """What a piece takes from S, and from D."""
    sums = cuts.sums
    size = float(piece.stop - piece.start)
    level, slope = line_of(piece.start, piece.stop, cuts)
    first = sums[piece.start + 1] - sums[piece.start]
    last = sums[piece.stop] - sums[piece.stop - 1]
    squares = level * level * size + slope * slope * size * (size * size - 1) / 12
    increments = slope * (2 * (last - first) - slope * (size - 1))
    # Across a cut the increment is that of two residuals, which are taken to be independent.
    if piece.start > 0:
        increments += (first - sums[piece.start] + sums[piece.start - 1]) ** 2
        increments -= (first - level + slope * (size - 1) / 2) ** 2
    if piece.stop < count:
        increments -= (last - level - slope * (size - 1) / 2) ** 2
    return squares, increments


@helper
def _cut_again(count: int, cuts: Cuts) -> tuple[float, float]:
    """Make each cut anew between its neighbours. Returns how much more the pieces then take from S, and from D."""
    squares = increments = 0.0
    piece = cuts.pieces[0]
    while piece.next:
        later = cuts.pieces[piece.next]
        for each in (piece, later):
            squares -= _taken(each, count, cuts)[0]
            increments -= _taken(each, count, cuts)[1]
        piece.stop = later.stop
        find_cut(piece, cuts)
        piece.stop = later.start = piece.cut
        for each in (piece, later):
            squares += _taken(each, count, cuts)[0]
            increments += _taken(each, count, cuts)[1]
            find_cut(each, cuts)
        piece = later
    return squares, increments


@helper
def _propose_fading(time: int, model: Model, cuts: Cuts) -> None:
    """Decays, if the series leaps at a time or stands apart at an end, and soon comes most of the way back."""
    sums = cuts.sums
    count = model.state.count
    t = min(time, count - 1)
    base = sums[time] - sums[time - 1] if 0 < time < count else sums[count] / count
    height = sums[t + 1] - sums[t] - base
    for since in range(1, int(LONGEST_TRANSIENT * count)):
        t = time + since if time < count else count - 1 - since
        if t < count and (sums[t + 1] - sums[t] - base) / height < 1 / math.e:
            propose_around(time, nearest_rung(since + 0.5), False, model)
            return


@helper
def _replace_events(pieces: int, best: Record, model: Model, cuts: Cuts) -> None:
    """By a step at each of the first cuts, and if the pieces slope by a kink too, and the decays that it may be."""
    state = model.state
    sums = cuts.sums
    state.events = 0
    state.sloping = cuts.state.sloped
    for j in range(1, pieces):
        time = cuts.pieces[j].start
        if state.steps:
            propose_inside(LEVEL, time, 0.0, True, model)
        if cuts.state.sloped:
            propose_inside(SLOPE, time, 0.0, True, model)
            if model.innovations[time] ** 2 * model.weights[time] > state.threshold:
                _propose_fading(time, model, cuts)
    if state.smooth:
        for end in range(2):
            t = end * (state.count - SHORTEST_LEVEL)
            if (sums[t + SHORTEST_LEVEL] - sums[t]) ** 2 * state.count > model.tuning.apart * best.whole:
                _propose_fading(end * state.count, model, cuts)


@helper
def _cut(sloped: bool, penalty: float, model: Model, cuts: Cuts, best: Record) -> None:
    """Cut until that stops helping. If some of the first cuts beat the `best` pieces, they take their place."""
    tuning = model.tuning
    count = model.state.count
    start_cutting(count, SHORTEST_LEVEL * (1 + sloped), sloped, cuts)
    squares, increments = _taken(cuts.pieces[0], count, cuts)
    squares = best.whole - squares
    increments = best.rough - increments
    most = _PATIENCE + _SLOPED_PATIENCE * sloped + int(_PATIENCE_PER_VALUE * count)
    if may_mask(model) and not sloped:  # hidden jumps show as outliers, or as heavy tails
        most += model.state.outliers * best.early + int(
            min(model.state.excess, _HEAVIEST) * _PATIENCE_PER_VALUE * count
        )
    least = marked = _deviance(squares, increments, count)
    least_gain = penalty * tuning.least_cut * (model.state.regimes > 1)
    penalties = largest = 0.0
    threshold = cuts.pieces[0].gain
    place = chosen = 0
    while threshold > 0 and cuts.state.pieces <= min(most, len(cuts.pieces) - 1):
        piece = cuts.pieces[place]
        if piece.gain * precision_at(piece.cut, model) < least_gain:
            piece.gain = 0.0  # it only fits a loud stretch of noise
        if piece.gain < threshold:
            largest = max(largest, piece.gain)
            place = (place + 1) % cuts.state.pieces
            if place == 0:
                threshold = _NEARLY_BEST * largest
                largest = 0.0
            continue
        made = cuts.state.pieces
        decisive = sloped and made > 1 and piece.gain > _DECISIVE * squares
        squares -= piece.gain
        increments += _taken(piece, count, cuts)[1]
        split(piece, cuts)
        increments -= _taken(piece, count, cuts)[1] + _taken(cuts.pieces[made], count, cuts)[1]
        if decisive:  # the earlier cuts were placed to make up for this one
            more_squares, more_increments = _cut_again(count, cuts)
            squares -= more_squares
            increments -= more_increments
        penalties += penalty - 2 * tuning.leniency * math.log(
            1 + tuning.familiarity * made * count / (count + _HALF_FAMILIAR)
        )
        spent = min(tuning.spending * made / count, _MOST_SPENT)
        deviance = _deviance(squares, increments, count) + penalties / (1 - spent)
        least = min(least, deviance)
        if cuts.state.pieces > most and marked - least > _CATCHING_UP * max(least - best.deviance - best.margin, 0.0):
            marked = least
            most = 2 * most
        if deviance < best.deviance:
            chosen = cuts.state.pieces
            best.deviance = deviance
            best.penalties = penalties / (1 - spent)
            best.squares = squares
            best.increments = increments
    model.state.cramped |= chosen == len(cuts.pieces)
    if chosen:
        best.found = True
        _replace_events(chosen, best, model, cuts)


@helper
def _bend(values: Floats, steps: int, model: Model, best: Record) -> None:
    """If a polynomial beats the `best` pieces, it takes their place. The values may be without the fit's `steps`."""
    count = model.state.count
    degree = fit_polynomial(values, model, model.spare)
    if degree == 0:
        return
    squares, increments = _squares_and_increments(model.spare, count)
    increments += _EXACT * best.whole
    penalties = (degree - 1) * model.tuning.decay_penalty + steps * model.state.penalty
    deviance = _deviance(squares, increments, count) + model.tuning.leniency * penalties
    if deviance < best.deviance and increments > squares * (_BEYOND * math.pi * degree / count) ** 2:
        best.found = True
        best.deviance = deviance
        best.squares = squares
        best.increments = increments
        propose_polynomial(degree, steps > 0, model)


@helper
def _adopt_first_order(best: Record, model: Model) -> None:
    """Clear the line and the trend, and take the pieces' autoregression, with weights that are lenient to events.

    Beside pieces the trend keeps its shape, so that the regression can prefer it to a staircase.
    """
    state = model.state
    if is_polynomial(model):
        set_shape(0, model)
    variance = 0.0
    for j in range(state.regimes):
        variance += (regime_end(j, model) - model.regimes[j].position) / (model.regimes[j].precision * state.count)
    variance = min(variance, model.noise.innovation)  # the latter counts a tall jump as noise
    state.excess *= min(best.increments / best.rough, 1.0) ** 2  # the jumps themselves made the tails heavy
    fill(state.trend[:], TERMS, 0.0)
    state.lines = 1
    model.lines[0].level = model.lines[0].slope = 0.0
    products = model.spare
    products[0] = best.squares
    products[1] = best.squares - best.increments / 2
    fit_filter(products, 1, model)
    factor = variance / model.noise.innovation / model.tuning.leniency
    for j in range(state.events):  # an outlier at a cut is its jump, and must have its say
        model.innovations[min(model.events[j].position, state.count - 1)] = 0.0
    for t in range(0, state.count, LANES):
        store(model.weights, t, robust_weights(t, model) * factor)
    for j in range(state.regimes):
        model.regimes[j].precision *= factor


@separate(best=SECOND_START)
def propose_second_start(stage: int, values: Floats, model: Model, cuts: Cuts, best: Record) -> bool:
    """If some pieces promise to beat the fit, make them the model's proposals, and return True.

    If not, the parameters must be restored.
    """
    state = model.state
    tuning = model.tuning
    count = state.count
    best.found = False
    early = best.early = stage == EARLY
    bare = cuts.double_sums
    for t in range(0, count, LANES):
        store(bare, t, without_seasons(values, t, model))
    seal(bare, count)
    add_spikes(-1.0, 0, count, model, bare)
    bridge_gaps(bare, model)
    best.whole, best.rough = _squares_and_increments(bare, count)
    squares, increments = _squares_and_increments(model.residuals, count)
    penalties = cost_of_trend(model) + penalty_of_smooth(model) + tuning.leniency * penalty_of_events(model)
    best.deviance = _deviance(squares, increments, count) + penalties
    best.margin = _EARLY_MARGIN * count if early else _LATE_MARGIN * scatter(model)
    best.deviance -= best.margin
    if state.smooth and state.line and not early and may_tower(best.whole, model):
        steps = count_kind(LEVEL, model)
        if 0 < steps <= _MOST_BESIDE:
            remove_steps(bare, model, model.spare)
            _bend(model.spare, steps, model, best)
        _bend(bare, 0, model, best)
    accumulate(bare, count, cuts.sums)
    if state.steps and stage != LAST:
        _cut(False, tuning.leniency * state.penalty, model, cuts, best)
    if state.smooth and stage == LATE and (state.shape or may_mask(model)):
        # Slopes would also gain what the fit's later lags do.
        own = count * math.log(dot(model.innovations, model.innovations, count)) + penalties
        best.deviance = min(best.deviance, own + (model.noise.order - 1) * lag_penalty(model))
        accumulate(cuts.sums, count, cuts.double_sums)
        _cut(True, tuning.leniency * state.penalty * tuning.sloped_penalty, model, cuts, best)
    if not best.found:
        return False
    sort_events(model)
    if not (early or is_polynomial(model)):
        new = losses_around_pieces(1 - best.increments / (2 * best.squares), model, cuts)
        old = losses_around_fit(1 - increments / (2 * squares), model)
        if count * math.log(new / old) + best.penalties > penalties + _HOPELESS:
            return False
    _adopt_first_order(best, model)
    measure_spans(model)
    return True
