"""A start from the core of the noise, for series in which spikes are so frequent that they mask one another.

The scale is then that of the spikes, and none stands out by it. But most increments are far smaller than that scale.
Distances from the remedian (Rousseeuw and Bassett, 1990), a running median of running medians, show the core: its
variance is the mean of the squares that are no outliers by that mean, sought from below.
"""

import math

from kernels_jit.mean.background.outliers import median_of_five
from kernels_jit.mean.model.penalties import outlier_threshold
from kernels_jit.mean.model.residuals import add_spikes, level_residuals
from kernels_jit.mean.model.state import LEAD, Model
from kernels_jit.primitives.series import copy, seal, squared_increments
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import LANES, above, bit_count, head, load, splat, store, total, where_below

_SMALL = 0.35**2  # of the scale's square: at most 27% of normal increments are smaller
_MANY_SMALL = 0.36  # of the increments, beside one standard error
_STRIDES = (1, 5, 2)  # a fifth of spikes leave 6% of the first medians wrong, and 0.2% of the second
_LEAST_LENGTH = 30
_NEXT = 8  # values beside an end
_ALONE = 0.25  # of its height, that those may have: the quickest decay leaves 0.4
_TOWERING = 0.03  # of the squares of all increments
_PASSES = 6
_SURE_GAIN = 0.1  # deviance for each value: the medians flatter the core, as each follows its own value a little


@helper
def take_end_spikes(model: Model) -> None:
    """Make a spike of a first or last value that towers alone.

    The filter is fitted to the series mirrored at its ends, where such a value would be two, and seem correlated.
    """
    state = model.state
    residuals = model.residuals
    for end in range(2 * (state.count > 2 * _NEXT)):
        t = end * (state.count - 1)
        way = 1 - 2 * end
        base = residuals[t + way * (_NEXT // 2)]
        height = residuals[t] - base
        nearby = 0.0
        for since in range(1, _NEXT + 1):
            nearby = max(nearby, abs(residuals[t + way * since] - base))
        if nearby < _ALONE * abs(height) and height * height > _TOWERING * squared_increments(residuals, state.count):
            model.spikes[state.spikes].position = t
            model.spikes[state.spikes].size = height
            state.spikes += 1
            residuals[t] = base


@helper
def has_narrow_core(model: Model) -> bool:
    """Whether the residuals move by much less than their scale, most of the time."""
    count = model.state.count
    small = 0
    for t in range(1, count, LANES):
        increments = load(model.residuals, t) - load(model.residuals, t - 1)
        weights = load(model.weights, t)
        squares = (increments * increments + 2 * model.state.floor) * weights
        small += bit_count(above((_SMALL - squares) * weights, 0.0, count - t))
    return bool(count >= _LEAST_LENGTH and small > _MANY_SMALL * count + math.sqrt(count) / 2)


@helper
def _take_remedian(model: Model, medians: Floats) -> None:
    count = model.state.count
    mirrored = model.curve
    copy(model.residuals, count, medians)
    for stride in _STRIDES:
        copy(medians, count, mirrored[LEAD:])
        for k in range(1, 2 * stride + 1):
            mirrored[LEAD - k] = medians[2 * stride + k]
            mirrored[LEAD + count - 1 + k] = medians[count - 1 - 2 * stride - k]
        for t in range(0, count, LANES):
            store(medians, t, median_of_five(load(mirrored, LEAD + t), mirrored, LEAD + t, stride))
    seal(medians, count)


@helper
def _find_core(squares: Floats, model: Model) -> tuple[float, float]:
    """The square beyond which a value is a spike, and the deviance for each value that such a core would gain."""
    count = model.state.count
    bound = _SMALL * 2
    gain = 0.0
    for _ in range(_PASSES):
        kept = splat(0.0)
        spikes = 0
        for t in range(0, count, LANES):
            kept += where_below(head(load(squares, t), count - t), bound)
            spikes += bit_count(above(load(squares, t), bound, count - t))
        if 2 * spikes > count or spikes == 0:
            return bound, 0.0
        variance = total(kept) / (count - spikes) + model.state.floor * model.regimes[0].precision
        threshold = outlier_threshold(spikes, count, model)
        bound = variance * threshold
        each = threshold + model.tuning.outlier_tail * math.log(max(count / (spikes * bound), 1.0))
        gain = -math.log(variance) - (each - 1) * spikes / count
    return bound, gain


@separate()
def propose_core(model: Model) -> bool:
    """If a core promises to beat the fit, make spikes of all values outside it, and return True."""
    state = model.state
    count = state.count
    distances = model.spare
    squares = model.curve
    _take_remedian(model, distances)
    for t in range(0, count, LANES):
        store(distances, t, load(model.residuals, t) - load(distances, t))
        store(squares, t, load(distances, t) * load(distances, t) * load(model.weights, t))
    bound, gain = _find_core(squares, model)
    if not gain > _SURE_GAIN:
        return False
    add_spikes(1.0, 0, count, model, model.residuals)
    add_spikes(1.0, 0, count, model, distances)
    state.spikes = state.outliers = 0
    for t in range(count):
        if distances[t] ** 2 * model.weights[t] > bound and state.spikes < len(model.spikes):
            model.spikes[state.spikes].position = t
            model.spikes[state.spikes].size = distances[t]
            state.spikes += 1
    add_spikes(-1.0, 0, count, model, model.residuals)
    level_residuals(state.line, model)
    return True
