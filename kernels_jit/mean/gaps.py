"""The noise's filter, on a series with gaps.

A missing u_t is replaced by its forecast -sum_j a_j u_(t-j), so its innovation is 0. The innovations after it hold the
forecast's error too, and count for less. Times before the series are one long gap. For one lag this is the exact
likelihood; for more it ignores that those errors are correlated.
"""

import math

from kernels_jit.mean.model import LEAD, Model
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.series import copy, fill, seal
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, store


@helper
def find_gaps(values: Floats, model: Model) -> int:
    """List the missing times, and return how many runs they form."""
    missing = runs = 0
    for t in range(model.state.count if model.state.missing else 0):
        if math.isnan(values[t]):
            runs += missing == 0 or model.gaps[missing - 1] < t - 1
            model.gaps[missing] = t
            missing += 1
    return runs


@helper
def missing_before(time: int, model: Model) -> int:
    """How many times before this one are missing."""
    low = 0
    high = model.state.missing
    while low < high:
        middle = (low + high) // 2
        if model.gaps[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def next_present(time: int, model: Model) -> int:
    """The first time from this one on that is not missing."""
    place = missing_before(time, model)
    while place < model.state.missing and model.gaps[place] == time:
        place += 1
        time += 1
    return time


@helper
def present_between(start: int, stop: int, model: Model) -> int:
    """How many values a stretch of time has."""
    return stop - start - missing_before(stop, model) + missing_before(start, model)


@helper
def bridge_gaps(values: Floats, model: Model) -> None:
    """Fill each gap with a line, for want of a model."""
    place = 0
    while place < model.state.missing:
        left = model.gaps[place] - 1
        right = next_present(left + 1, model)
        slope = (values[right] - values[left]) / (right - left)
        for t in range(left + 1, right):
            values[t] = values[left] + slope * (t - left)
        place += right - left - 1


@helper
def whiten(start: int, stop: int, model: Model, out: Floats) -> None:
    """Write a(B) of `model.curve`, which holds the time `start` at place LEAD. Its gaps are forecast in place."""
    curve = model.curve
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
    count = model.state.count
    fill(model.curve, LEAD, 0.0)
    copy(model.residuals, count, model.curve[LEAD:])
    whiten(0, count, model, model.innovations)
    for place in range(model.state.missing):
        model.residuals[model.gaps[place]] = model.curve[LEAD + model.gaps[place]]


@helper
def whiten_backwards(values: Floats, model: Model) -> None:
    """Apply the transpose of `whiten` to a curve that is 0 in the gaps, in place."""
    count = model.state.count
    taps = model.noise.taps
    order = model.noise.order
    fill(values[count:], LEAD, 0.0)
    for place in range(model.state.missing - 1, -1, -1):
        t = model.gaps[place]
        for j in range(1, order + 1):
            values[t] -= taps[j] * values[t + j]
    for t in range(0, count, LANES):
        sums = load(values, t)
        for j in range(1, order + 1):
            sums += load(values, t + j) * taps[j]
        store(values, t, sums)
    seal(values, count)


@helper
def recolour(values: Floats, model: Model) -> None:
    """Turn innovations into the series that has them, in place."""
    taps = model.noise.taps
    order = model.noise.order
    latest = values[0]
    for t in range(1, model.state.count if order else 0):
        value = values[t]
        for j in range(min(order, t), 1, -1):
            value -= taps[j] * values[t - j]
        latest = values[t] = value - taps[1] * latest


@helper
def weigh_gaps(model: Model, out: Floats) -> None:
    """Write what each innovation counts for: 0 in a gap, below 1 just after one, and else 1."""
    noise = model.noise
    count = model.state.count
    errors = model.curve  # the standard deviation of each forecast, in innovations
    widest = 1.0
    for j in range(1, noise.order + 1):
        widest /= math.sqrt(1 - noise.reflections[j] ** 2)
    fill(errors, LEAD, widest)
    fill(out, count, 1.0)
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
            t += 1
            if missing:
                place += 1
                settled = t + noise.order
        t = model.gaps[place] if place < model.state.missing else count
        fill(errors[t:], LEAD, 0.0)
    seal(out, count)
