"""Proposals of decays, exp(-t / T), on a ladder of times T. The regression keeps one or two for each shock.

A decay is scored as the triangle that falls to 0 at 2.5 T, with which its correlation is 0.98.
"""

import math

from kernels_jit.mean.events.jumps import best_step, propose_inside
from kernels_jit.mean.events.scores import STEP_COSINES
from kernels_jit.mean.model.penalties import same_shock
from kernels_jit.mean.model.state import Model, is_timed, neighbour, propose
from kernels_jit.mean.records import LEVEL, SHOCK, SHORTEST_LEVEL
from kernels_jit.noise.autoregression import slope_weight
from kernels_jit.primitives.series import dot, sum_of
from kernels_jit.records import TINY, Floats, Record
from kernels_jit.runtime.compiler import helper

_RATIO = 2.0  # from one T to the next: two neighbours draw any decay between them to 1%
_SHORTEST = 1.5  # a quicker decay is a spike, and so is this one but at an end
_LONGEST_SHOCK = 1 / 8  # of the length: a slower decay would not be over, and could not be told from a step
LONGEST_TRANSIENT = 3 / 8  # a slower one is nearly a line
_BASE = 2.5  # the triangle's, over T
_RIVAL_REACH, _RIVAL_GAIN = 6.0, 6.0  # times T, and deviance: where a step is sought that may replace a transient
_TALL = 100.0  # deviance: a shock that is worth less would gain next to nothing by a better T
_TOWERING = 900.0  # a shock's squared height over the innovations' variance, at which that error shows
_LONG_FILTER = 8  # lags: a decay in faint noise needs fewer
_LEAKING = 1e3  # times the innovations' variance
_NEAR = 1 / 24  # of the length
_STEEP_END = 1 / 6  # of the length: cosines are level at the ends, so a step there may stand for a curve's steep end
_BOWED = 0.6  # of the length: with the line, so slow a decay draws a parabola, or exponential growth
_AMPLE = 4.0  # times its bound: a decay that promises less is tried without the rungs beside it
_BESIDE_TREND = 0.35  # of the length over the trend's cosines: the trend draws a slower decay as well
_SAWTOOTH = 0.002  # of its worth, that such a step would leave for a decay to gain
_MIMICKED = 0.7  # of a step: one that goes less far back may stand for a decay
_LOUD = 4.0  # times the variance that follows
_ROUNDS_UP = 0.2  # of a rung: a time just under one belongs to it


@helper
def nearest_rung(time: float) -> float:
    """The T of the ladder."""
    return float(_SHORTEST * _RATIO ** math.floor(math.log2(max(time, 2.0)) + _ROUNDS_UP))


@helper
def propose_around(time: int, decay: float, included: bool, model: Model) -> None:
    """The rung of a T and the two beside it."""
    count = model.state.count
    timed = 0 < time < count
    for rung in (decay / _RATIO, decay, decay * _RATIO):
        if _SHORTEST * (_RATIO if timed else 1.0) <= rung <= count * (_LONGEST_SHOCK if timed else LONGEST_TRANSIENT):
            propose(SHOCK, time, rung, rung / 2, included, model)


@helper
def _score_decay(time: int, decay: float, steps: Floats, kinks: Floats, model: Model) -> float:
    """The signed root of the gain of a shock beside a step, or at the series' end of its mirror image."""
    state = model.state
    way = 1 if time < state.count else -1
    base = min(int(_BASE * decay), state.count - time if way > 0 else time)
    first = time + 1 if way > 0 else time - base
    score = way * ((kinks[first + base] - kinks[first]) / base - steps[time])
    middle = (state.count - 1) / 2
    tilt = 12 * (steps[state.count] * middle - kinks[state.count]) / float(state.count) ** 2 if state.line else 0.0
    score -= (
        (steps[state.count] + tilt * (time + way * base / 3 - middle)) * base / (2 * state.count)
    )  # the line's part
    slow = 1 + decay * (2 * STEP_COSINES[state.shape] + 4) / state.count  # the line and the trend take that part
    information = base / 3 * (model.noise.level / slow**2 + slope_weight(model.noise) / decay**2)
    return float(score / math.sqrt(information + TINY))


@helper
def _best_decay(time: int, longest: float, steps: Floats, kinks: Floats, model: Model) -> tuple[float, float]:
    """The largest such root, and its T."""
    best = 0.0
    chosen = decay = _SHORTEST * _RATIO
    while decay <= longest:
        score = _score_decay(time, decay, steps, kinks, model)
        if abs(score) > abs(best):
            best = score
            chosen = decay
        decay *= _RATIO
    return best, chosen


@helper
def _noise_variance(model: Model) -> float:
    variance = model.noise.innovation
    for j in range(1, model.noise.order + 1):
        variance /= 1 - model.noise.reflections[j] ** 2
    return float(variance)


@helper
def _is_leaking(model: Model) -> bool:
    """Leakage from the ends limits the filter of very smooth noise, and any decay that lessens it would seem to pay."""
    return bool(model.noise.order > _LONG_FILTER and _noise_variance(model) > _LEAKING * model.noise.innovation)


@helper
def _has_new_step_near(end: int, share: float, fitted: int, model: Model) -> bool:
    state = model.state
    for j in range(fitted, state.events):
        if model.events[j].kind == LEVEL and abs(model.events[j].position - end * state.count) < share * state.count:
            return not _is_leaking(model)
    return False


@helper
def _is_suspect(end: int, fitted: int, stale: bool, model: Model) -> bool:
    """Whether an end lies far from the rest, or has a new step near it. The scores may miss a decay there."""
    state = model.state
    outermost = model.events[max(fitted - 1, 0) * end]
    if fitted and outermost.kind == SHOCK and outermost.position == end * state.count:
        return False
    if _has_new_step_near(end, _NEAR, fitted, model):
        return True
    outset = sum_of(model.residuals[end * (state.count - SHORTEST_LEVEL) :], SHORTEST_LEVEL)
    if state.shape:
        for index in range(model.band.terms):
            outset += state.trend[index] * SHORTEST_LEVEL * math.sqrt(2 / state.count) * (1 if index % 2 >= end else -1)
    variance = _noise_variance(model) + dot(state.trend[:], state.trend[:], model.band.terms) / state.count
    return bool(stale and outset * outset > model.tuning.apart * variance)


@helper
def _propose_between(first: Record, second: Record, model: Model) -> None:
    """Two decays on the ladder draw a tall shock to about 1%. One at their mean log T, by size, does better."""
    height = first.size + second.size
    if first.size * second.size > 0 and height * height > _TOWERING * model.noise.innovation:
        decay = first.decay * (second.decay / first.decay) ** (second.size / height)
        propose(SHOCK, first.position, decay, decay / 2, False, model)


@helper
def _propose_quicker(model: Model) -> None:
    """A start that is steeper than the fitted transient passes for a loud stretch, where the scores are faint."""
    regimes = model.regimes
    if model.state.regimes > 1 and _LOUD * regimes[0].precision < regimes[1].precision:
        decay = _SHORTEST
        while decay <= regimes[1].position <= _STEEP_END * model.state.count:
            propose(SHOCK, 0, decay, decay / 2, False, model)
            decay *= _RATIO


@helper
def scan_shocks(fitted: int, stale: bool, strictness: float, steps: Floats, kinks: Floats, model: Model) -> None:
    """At the ends, and at each jump. A shock and a step start alike, so each is proposed as the other's rival."""
    count = model.state.count
    bound = model.tuning.decay_penalty * strictness
    for end in range(2):
        longest = LONGEST_TRANSIENT * count
        if model.state.shape and fitted == 0 and _has_new_step_near(end, _STEEP_END, fitted, model):
            propose(SHOCK, end * count, _BOWED * count, count / 4, False, model)
        suspect = _is_suspect(end, fitted, stale, model)
        if not suspect:
            if _is_leaking(model):
                continue
            longest = min(longest, _BESIDE_TREND * count / (1 + STEP_COSINES[model.state.shape]))
        score, decay = _best_decay(end * count, longest, steps, kinks, model)
        if suspect or score * score > _AMPLE * bound:
            propose_around(end * count, decay, False, model)
        elif score * score > bound:
            propose(SHOCK, end * count, decay, decay / 2, False, model)
    if fitted and model.events[0].position == 0:
        _propose_quicker(model)
    longest = count * _LONGEST_SHOCK
    for j in range(fitted):
        event = model.events[j]
        if j > 0 and same_shock(model.events[j - 1], event):
            _propose_between(model.events[j - 1], event, model)
        if event.kind == SHOCK and stale:
            if event.size**2 * event.decay * model.noise.level > _TALL * model.noise.innovation:
                propose_around(event.position, nearest_rung(event.decay), True, model)
            if is_timed(event, count):
                propose(LEVEL, event.position, 0.0, 4 * event.decay, False, model)
            else:  # a step near the end leaves a sawtooth beside the decay
                reach = min(int(_RIVAL_REACH * event.decay), count)
                start = max(event.position - reach, 0)
                gain, time = best_step(start, start + reach, _RIVAL_GAIN, 0, steps, model)
                if gain > _RIVAL_GAIN:
                    propose_inside(LEVEL, time, reach / 4, False, model)
        elif event.kind == LEVEL:
            # The decay may have been taken for a slope, or for a step part of the way back.
            following = model.events[min(j + 1, fitted - 1)]
            distance = following.position - event.position
            room = min(neighbour(j, 1, LEVEL, fitted, model) - event.position, longest)
            score, decay = _best_decay(event.position, room, steps, kinks, model)
            gain = score * score
            if (
                stale
                and following.kind != SHOCK
                and distance < longest
                and 0 < -following.size / event.size < _MIMICKED
            ):
                lasting = float(distance) if following.kind == LEVEL or distance else -event.size / following.size / 2
                if following.kind != LEVEL or gain > _SAWTOOTH * following.size**2 * following.precision:
                    propose_around(event.position, nearest_rung(lasting), following.kind != LEVEL, model)
            elif gain > (bound if score * event.size > 0 else strictness * model.state.penalty):
                propose_around(event.position, decay, False, model)
