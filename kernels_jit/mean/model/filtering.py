"""The noise's filter a(B), on a series with gaps.

A missing u_t is replaced by its forecast -sum_j a_j u_(t-j), so its innovation is 0. The innovations after it hold the
forecast's error too, and count for less. Times before the series are one long gap. For one lag this is the exact
likelihood; for more it ignores that those errors are correlated.
"""

import math

from kernels_jit.mean.model.gaps import missing_before
from kernels_jit.mean.model.state import LEAD, Model
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.series import fill, seal
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, splat, store


@helper
def whiten(curve: Floats, start: int, stop: int, model: Model, out: Floats) -> None:
    """Write a(B) of a curve that holds the time `start` at place LEAD. Its gaps are forecast in place.

    `out` begins at that time, and may be the curve.
    """
    taps = model.noise.taps
    order = model.noise.order
    for place in range(missing_before(start, model), missing_before(stop, model)):
        t = LEAD + model.gaps[place] - start
        forecast = 0.0
        for j in range(1, order + 1):
            forecast -= taps[j] * curve[t - j]
        curve[t] = forecast
    apply_filter(curve[LEAD - order :], stop - start + order, taps[: order + 1], 1, out)


@helper
def take_innovations(model: Model) -> None:
    """Write the residuals' innovations, and forecast the residuals in the gaps."""
    whiten(model.led_residuals, 0, model.state.count, model, model.innovations)


@helper
def whiten_backwards(values: Floats, start: int, stop: int, model: Model) -> None:
    """Apply the transpose of `whiten`, in place, to values from the time `start` on that are 0 in the gaps."""
    taps = model.noise.taps
    order = model.noise.order
    fill(values[stop - start :], order + LANES, 0.0)
    for place in range(missing_before(stop, model) - 1, missing_before(start, model) - 1, -1):
        t = model.gaps[place] - start
        for j in range(1, order + 1):
            values[t] -= taps[j] * values[t + j]
    if order:
        for t in range(0, stop - start, LANES):
            sums = load(values, t) + load(values, t + 1) * taps[1]
            for j in range(2, order + 1):
                sums += load(values, t + j) * taps[j]
            store(values, t, sums)
    for place in range(missing_before(start, model), missing_before(stop, model)):
        values[model.gaps[place] - start] = 0.0
    seal(values, stop - start)


@helper
def recolour(curve: Floats, model: Model) -> None:
    """Turn the innovations from place LEAD on into the series that has them, in place.

    A vector of values is a sum of responses: to each of its own innovations, and to each of the values before it.
    """
    taps = model.noise.taps
    order = model.noise.order
    impulse = model.responses
    carried = model.responses[2 * LANES :]
    fill(curve, LEAD, 0.0)
    if order == 0:
        return
    fill(impulse, 2 * LANES, 0.0)
    impulse[LANES] = 1.0
    for t in range(1, LANES):
        for j in range(1, min(order, t) + 1):
            impulse[LANES + t] -= taps[j] * impulse[LANES + t - j]
    for j in range(order):
        response = splat(0.0)
        for lane in range(min(order - j, LANES)):
            response -= load(impulse, LANES - lane) * taps[j + lane + 1]
        store(carried, j * LANES, response)
    for t in range(LEAD, LEAD + model.state.count, LANES):
        own = others = splat(0.0)
        for lane in range(0, LANES, 2):
            own += load(impulse, LANES - lane) * curve[t + lane]
            others += load(impulse, LANES - lane - 1) * curve[t + lane + 1]
        own += others
        for j in range(order - 1, -1, -1):
            own += load(carried, j * LANES) * curve[t - 1 - j]
        store(curve, t, own)
    seal(curve, LEAD + model.state.count)


@helper
def weigh_gaps(model: Model, out: Floats) -> float:
    """Write what each innovation counts for: 0 in a gap, below 1 just after one, and else 1.

    Returns what that adds to the deviance.
    """
    noise = model.noise
    count = model.state.count
    errors = model.curve  # the standard deviation of each forecast, in innovations
    widest = 1.0
    for j in range(1, noise.order + 1):
        widest /= math.sqrt(1 - noise.reflections[j] ** 2)
    fill(errors, LEAD, widest)
    fill(out, count, 1.0)
    cost = 0.0
    product = 1.0
    t = place = 0
    while t < count:
        settled = t + noise.order
        while t < min(settled, count) or (place < model.state.missing and model.gaps[place] == t):
            together = apart = 0.0
            for j in range(1, noise.order + 1):
                together += noise.taps[j] * errors[LEAD + t - j]
                apart += (noise.taps[j] * errors[LEAD + t - j]) ** 2
            variance = 1 + max(together * together, apart)
            missing = place < model.state.missing and model.gaps[place] == t
            errors[LEAD + t] = min(math.sqrt(variance), widest) if missing else 0.0
            out[t] = 0.0 if missing else 1 / variance
            product *= 1.0 if missing else variance
            if product > 1e100:
                cost += math.log(product)
                product = 1.0
            t += 1
            if missing:
                place += 1
                settled = t + noise.order
        t = model.gaps[place] if place < model.state.missing else count
        fill(errors[t + LEAD - noise.order :], noise.order, 0.0)
    seal(out, count)
    return cost + math.log(product)
