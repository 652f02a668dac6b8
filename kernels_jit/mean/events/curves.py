"""A polynomial as a second start, for a smooth mean that towers over its noise.

The trend's cosines are level at both ends, and what they leave of such a mean passes for persistent noise.
"""

import math

from kernels_jit.mean.model.drawn import HIGHEST_DEGREE, abscissae, gram_factor
from kernels_jit.mean.model.penalties import count_kind
from kernels_jit.mean.model.state import Model, propose
from kernels_jit.mean.records import CURVE, LEVEL
from kernels_jit.primitives.series import copy, dot, fill, rescale, seal, sum_of
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, splat, store, total

_VALUES_PER_DEGREE = 6
_TOWERING = 30.0  # the squares around the line over those around the polynomial: about 7 for a random walk
_MOST_LEFT = 10.0  # times the innovations' variance
_ROUNDING = 1e-15  # of the squares


@helper
def _take_moments(values: Floats, highest: int, count: int, out: Floats) -> None:
    """Write a vector for each degree, whose total is the sum of the sealed values times that curve."""
    fill(out, (highest + 1) * LANES, 0.0)
    for t in range(0, count, LANES):
        x = abscissae(t, count)
        now = load(values, t)
        before = splat(0.0)
        for k in range(highest + 1):
            store(out, k * LANES, load(out, k * LANES) + now)
            now, before = now * x - before * gram_factor(k, count), now


@helper
def _subtract(values: Floats, coefficients: Floats, degree: int, count: int, out: Floats) -> None:
    for t in range(0, count, LANES):
        x = abscissae(t, count)
        rest = load(values, t)
        now = splat(1.0)
        before = splat(0.0)
        for k in range(degree + 1):
            rest -= now * coefficients[k]
            now, before = now * x - before * gram_factor(k, count), now
        store(out, t, rest)
    seal(out, count)


@helper
def may_tower(squares: float, model: Model) -> bool:
    """Whether a series with these squares is large beside its innovations, and its slowest cosines beside the rest.

    The cosines are those of what the events leave, so they say nothing if any but steps are fitted.
    """
    state = model.state
    slowest = sum_of(model.low.powers[:], HIGHEST_DEGREE)
    rest = model.low.rest[0] + sum_of(model.low.powers[:], model.band.terms) - slowest
    smooth = state.events > count_kind(LEVEL, model) or slowest > _TOWERING / 2 * rest
    return bool(smooth and squares > _TOWERING * state.count * model.noise.innovation)


@helper
def remove_steps(values: Floats, model: Model, out: Floats) -> None:
    """Write the values without the fit's steps."""
    count = model.state.count
    copy(values, count + 2 * LANES, out)
    for j in range(model.state.events):
        event = model.events[j]
        if event.kind == LEVEL:
            rescale(out[event.position :], count - event.position, event.size, 1.0)


@helper
def fit_polynomial(values: Floats, model: Model, out: Floats) -> int:
    """If a towering one fits some sealed values, write what it leaves and return its degree. Else return 0."""
    count = model.state.count
    squares = dot(values, values, count)
    highest = min(HIGHEST_DEGREE, count // _VALUES_PER_DEGREE)
    coefficients = model.responses
    _take_moments(values, highest, count, coefficients)
    floor = _ROUNDING * squares + count * model.state.floor
    surcharge = math.exp(model.tuning.decay_penalty / count)
    norm = float(count)
    around_line = left = bound = math.inf
    degree = 0
    for k in range(highest + 1):
        coefficients[k] = total(load(coefficients, k * LANES)) / norm
        squares = max(squares - coefficients[k] ** 2 * norm, floor)
        norm *= gram_factor(min(k + 1, highest), count)
        around_line = squares if k == 1 else around_line
        bound /= surcharge
        if squares < bound:
            left = bound = squares
            degree = k
    if degree < 2 or _TOWERING * left > around_line or left > _MOST_LEFT * count * model.noise.innovation:
        return 0
    _subtract(values, coefficients, degree, count, out)
    return degree


@helper
def propose_polynomial(degree: int, with_steps: bool, model: Model) -> None:
    """In place of the fit's events, or of all but its steps."""
    state = model.state
    fitted = state.events
    state.events = 0
    state.sloping = True
    for j in range(fitted):
        if with_steps and model.events[j].kind == LEVEL:
            propose(LEVEL, model.events[j].position, 0.0, 0.0, True, model)
    for k in range(2, degree + 1):
        propose(CURVE, 0, float(k), float(state.count), True, model)


@helper
def is_polynomial(model: Model) -> bool:
    """Whether the sorted proposals are those."""
    return bool(model.state.events > 0 and model.events[0].kind == CURVE)
