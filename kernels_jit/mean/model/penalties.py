"""What the terms cost. All costs are deviances: -2 log of a probability.

An event pays about 3 + 2 log n, mostly for its time, which guards against seeing change where there is none. A line or
a trend pays nearly as much, for the same reason. So where the mean plainly moves, a step need only fit a little better
than they do. Without events the line is fitted all the same, and pays no more than it gains.

With q an innovation's square over s_t^2, and c the threshold of
the outliers, the innovation costs

    rho(q) = q up to c,    rho(q) = c + k log(q / c) beyond,

which is the tail of Student's law. In a regression an outlier has the weight rho(q) / q, so that an event which
explains it gains just what it costs.
"""

import math
from typing import Any

from kernels_jit.mean.model.state import Model, is_timed, regime_end
from kernels_jit.mean.records import CURVE, LEVEL, SHOCK, SLOPE
from kernels_jit.noise.autoregression import slope_weight
from kernels_jit.primitives.series import seal
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import rough_logarithm
from kernels_jit.runtime.simd import LANES, above, largest, load, maximum, minimum, root, splat, store, where_greater

_HEAVIEST = 4.0  # degrees of freedom of the law with the heaviest tails that still has a kurtosis
_MOST_SPENT = 0.9  # of the values, so that no penalty is infinite
_RIVALRY = 0.85  # the power of the chance asked for: the larger a false step, the more often a trend takes it first
_PER_REGIME = 10  # times the scatter that an outlier brings
_SHORT_SERIES = 60  # over n, as the noise's model of a short series is itself a guess
_ITERATIONS = 5  # of a fixed point, each of which gains a digit


@helper
def first_penalty(count: int, model: Model) -> float:
    """The usual one, or the deviance that the best of all steps in mere noise exceeds with the chance asked for.

    That chance is about sqrt(c) log(n) exp(-c / 2) for a penalty c, as for an Ornstein-Uhlenbeck process's maximum.
    """
    penalty = model.tuning.step_penalty + 2 * math.log(count) + _SHORT_SERIES / count
    if model.plan.false_alarms:
        for _ in range(_ITERATIONS):
            odds = math.sqrt(penalty) * math.log(count / 3) / model.plan.false_alarms**_RIVALRY
            penalty = max(2 * math.log(odds), 4.0)
    return float(penalty)


@helper
def usual_penalty(kind: int, others: int, model: Model) -> float:
    """That of an event's time, size and kind. Each of the `others` of its kind makes it less of a surprise.

    They also leave fewer values to estimate the variance from, which keeps a short series from being fitted away.
    """
    tuning = model.tuning
    penalty = model.state.penalty + tuning.shock_surcharge * (kind == SHOCK)
    if others == 0:
        return float(penalty)
    spent = min(tuning.spending * others / (model.state.count - model.state.missing), _MOST_SPENT)
    return float((penalty - 2 * math.log(1 + tuning.familiarity * others)) / (1 - spent))


@helper
def under_tails(penalty: float, span: float, kind: int, model: Model) -> float:
    """The worth that is as rare in this noise as the `penalty` is in normal noise.

    An event's score sums the innovations of a `span` of times, and the one at its jump. If that comes to m equal terms
    it has 1 / m of their excess kurtosis, as has Student's law with 4 + 6 m / excess degrees of freedom.
    """
    if model.state.excess == 0:
        return penalty
    jump = max(model.noise.spike[0], 0.0) * (kind != SLOPE)
    lasting = model.noise.level * span
    terms = (lasting + jump) ** 2 / (lasting * model.noise.level + jump * jump)
    freedom = _HEAVIEST + 6 * terms / model.state.excess
    return float(freedom * (math.exp(penalty / freedom) - 1))


@helper
def same_shock(first: Record, second: Record) -> bool:
    """Whether two events are decays from one time, which together draw one shock."""
    return bool(first.kind == SHOCK and second.kind == SHOCK and first.position == second.position)


@helper
def count_kind(kind: int, model: Model) -> int:
    """How many fitted events are of a kind."""
    found = 0
    for j in range(model.state.events):
        found += model.events[j].kind == kind and model.events[j].precision > 0
    return found


@helper
def span_between(left: float, right: float, model: Model) -> float:
    """The span of an event whose neighbours are that far away. The line shortens it too."""
    cosines = model.state.line * math.pi**2 / model.state.count
    return float(max(1 / (1 / max(left, 1.0) + 1 / max(right, 1.0) + cosines), 2.0))


@helper
def measure_spans(model: Model) -> None:
    """Write the span of each step and kink."""
    for kind in range(LEVEL, SLOPE + 1):
        last = -1
        before = 0
        for j in range(model.state.events + 1):
            if j < model.state.events and model.events[j].kind != kind:
                continue
            if last >= 0:
                event = model.events[last]
                after = model.events[j].position if j < model.state.events else model.state.count
                event.span = span_between(float(event.position - before), float(after - event.position), model)
                before = event.position
            last = j


@helper
def penalty_of_events(model: Model) -> float:
    """That of all the events."""
    measure_spans(model)
    total = 0.0
    for kind in range(LEVEL, CURVE + 1):
        others = 0
        for j in range(model.state.events):
            event = model.events[j]
            if event.kind != kind:
                continue
            if j > 0 and same_shock(model.events[j - 1], event):
                total += model.tuning.second_decay
            elif not is_timed(event, model.state.count):
                total += model.tuning.decay_penalty
            else:
                total += under_tails(usual_penalty(kind, others, model), event.span, kind, model)
                others += 1
    return total


@helper
def smooth_penalty(model: Model) -> float:
    """That of a line, a trend or both."""
    return float(max(model.state.penalty - model.tuning.step_margin, 0.0))


@helper
def penalty_of_smooth(model: Model) -> float:
    """That of the fit's line and trend, which is no more than they gain."""
    state = model.state
    gain = state.trend_gain if state.shape else 0.0
    if state.sloping:
        information = state.count * (model.noise.level * float(state.count) ** 2 / 12 + slope_weight(model.noise))
        gain += math.inf if state.events else model.lines[0].slope ** 2 * information / model.noise.innovation
    return min(gain, smooth_penalty(model))


@helper
def outlier_threshold(outliers: int, count: int, model: Model) -> float:
    """The penalty of an outlier among so many, which is the square at which it pays."""
    return float(model.tuning.outlier_penalty + 2 * math.log(count / (1 + outliers)))


@helper
def loss(square: float, model: Model) -> float:
    """rho."""
    limit = model.state.threshold
    return (
        square
        if square <= limit
        else float(limit + model.tuning.outlier_tail * largest(rough_logarithm(splat(square / limit))))
    )


@helper
def squares_at(t: int, model: Model) -> Any:
    """q from time t on."""
    return load(model.innovations, t) * load(model.innovations, t) * load(model.weights, t)


@helper
def losses(squares: Any, model: Model) -> Any:
    """rho, roughly, of a vector."""
    threshold = model.state.threshold
    if above(squares, threshold, LANES):
        logs = where_greater(squares, threshold, rough_logarithm(squares * (1 / threshold)), 0.0)
        return minimum(squares, threshold) + logs * model.tuning.outlier_tail
    return squares


@helper
def robust_weights(t: int, model: Model) -> Any:
    """The weights times rho(q) / q, from time t on."""
    weights = load(model.weights, t)
    squares = squares_at(t, model)
    if above(squares, model.state.threshold, LANES):
        return where_greater(squares, model.state.threshold, weights * losses(squares, model) / squares, weights)
    return weights


@helper
def standardise(unit: float, model: Model, out: Floats) -> None:
    """Write the innovations times the roots of their weights, of rho'(q) and of a `unit`."""
    for j in range(model.state.regimes):
        precision = model.regimes[j].precision
        usual = math.sqrt(precision * unit)
        stop = regime_end(j, model)
        for t in range(model.regimes[j].position, stop, LANES):
            innovations = load(model.innovations, t)
            lighter = precision - load(model.weights, t)
            if above(maximum(innovations * innovations * precision - model.state.threshold, lighter), 0.0, stop - t):
                weights = load(model.weights, t)
                squares = innovations * innovations * weights
                weights *= where_greater(squares, model.state.threshold, model.tuning.outlier_tail / squares, 1.0)
                store(out, t, innovations * root(weights * unit))
            else:
                store(out, t, innovations * usual)
    seal(out, model.state.count)


@helper
def scatter(model: Model) -> float:
    """About the deviance by which one fit of the background differs from the next, as marginal outliers and changes of
    scale come and go."""
    state = model.state
    return float(state.outliers + state.spikes + _PER_REGIME * (state.regimes - 1))
