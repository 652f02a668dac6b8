"""All sizes at once by generalised least squares: beta = V X' A' W A u, where V is the inverse of the `equations`.

Each call fits what the residuals still hold, so calls refine one another.
"""

import math

from kernels_jit.mean.columns import add_column
from kernels_jit.mean.equations import MOST_TOGETHER, Equations, fill_matrix, set_columns, splines_for, update
from kernels_jit.mean.model import Model
from kernels_jit.mean.pruning import covariance, prune, size_of
from kernels_jit.mean.records import LEVEL, SHOCK
from kernels_jit.mean.smooth import SmoothWork, price_of_trend, set_shape
from kernels_jit.primitives.series import copy, dot, fill
from kernels_jit.records import Record, Records
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import LANES, load, store
from kernels_jit.tuning import TUNING

_RIDGE = 1e-9  # of the diagonal: a column that repeats others gets a huge variance, and is dropped


@helper
def _solve(trending: bool, work: Equations) -> None:
    """Eliminate the splines, or leave them out, and sweep the rest. That leaves -V there, and beta in the last row."""
    state = work.state
    pitch = state.pitch
    matrix = work.matrix
    copy(work.unsolved, (state.target + 1) * pitch, matrix)
    for k in range(state.target):
        matrix[k * pitch + k] = matrix[k * pitch + k] * (1 + _RIDGE) + 1e-200
    for k in range(0 if trending else state.splines, state.target):
        copy(matrix[k * pitch :], pitch, work.pivot)
        inverse = 1 / work.pivot[k]
        update(min(k + 1, state.splines), -inverse, work)
        if k >= state.splines:
            for i in range(state.splines, state.target + 1):
                matrix[i * pitch + k] = matrix[k * pitch + i] = work.pivot[i] * inverse
            matrix[k * pitch + k] = -inverse


@helper
def _decays_displaced(events: Records, work: Equations) -> bool:
    """Whether a new decay was kept while another kind of event was dropped."""
    kept = dropped = False
    for j in range(len(events)):
        new_decay = events[j].kind == SHOCK and events[j].precision == 0
        kept |= new_decay and not work.contrasts[j].dropped
        dropped |= events[j].precision > 0 and work.contrasts[j].dropped > 0
    return kept and dropped


@helper
def _copy_contrasts(contrasts: Records, count: int, out: Records) -> None:
    for j in range(count):
        out[j] = contrasts[j]


@helper
def _fit_group(events: Records, tuning: Record, model: Model, smooth: SmoothWork, work: Equations) -> None:
    """Solve and prune: with the trend and without, and with the new decays and without. The best is left in `work`.

    A trend leaves the sizes of events unsure, and their errors look like a trend, so it is slow to fade by itself.
    Decays can mimic any event nearby, and pruning one at a time may keep them at the cost of a better fit.
    """
    fill_matrix(events, model, smooth, work)
    size = (work.state.target + 1) * work.state.pitch
    copy(work.matrix, size, work.unsolved)
    least = math.inf
    trended = True
    for trending in (True, False):
        if not (trending or (work.state.splines and len(events))):
            break
        _solve(trending, work)
        if work.matrix[size - work.state.pitch + work.state.target] > least:  # and pruning can only add to that
            break
        copy(work.matrix, size, work.solved)
        for decaying in (True, False):
            cost = prune(events, decaying, model, tuning, work) + trending * price_of_trend(smooth)
            if cost < least or least == math.inf:
                least = cost
                trended = trending
                copy(work.matrix, size, work.best_matrix)
                _copy_contrasts(work.contrasts, len(events), work.best_contrasts)
            if not _decays_displaced(events, work):
                break
            copy(work.solved, size, work.matrix)
    copy(work.best_matrix, size, work.matrix)
    _copy_contrasts(work.best_contrasts, len(events), work.contrasts)
    if not trended:
        set_shape(0, model, smooth)


@helper
def _apply(events: Records, model: Model, work: Equations) -> float:
    """Take the fit out of the residuals, and write the events' sizes. Returns how much those changed, as a deviance."""
    state = work.state
    pitch = state.pitch
    coefficients = work.matrix[state.target * pitch :]
    for k in range(state.splines - 1 if model.state.freedom else -1, -1, -1):
        row = work.matrix[k * pitch :]
        coefficients[k] = (row[state.target] - dot(row[k + 1 :], coefficients[k + 1 :], state.target - k - 1)) / row[k]
        add_column(work.columns[k], coefficients[k], model.trend)
    for k in range(state.splines, state.target):
        add_column(work.columns[k], -coefficients[k], model.residuals)
    change = 0.0
    for j in range(len(events)):
        event = events[j]
        contrast = work.contrasts[j]
        size = size_of(event, contrast, work)
        precision = 0.0 if contrast.dropped else 1 / max(covariance(contrast, contrast, work), 1e-300)
        change += (size - event.size) ** 2 * max(precision, event.precision if contrast.dropped else 0.0)
        event.size = size
        event.precision = precision
        event.price = contrast.price
    return change


@helper
def _shift(sign: float, model: Model) -> None:
    """Add the trend to the residuals, or take it from them."""
    for t in range(0, model.state.count, LANES):
        store(model.residuals, t, load(model.residuals, t) + load(model.trend, t) * sign)


@helper
def _group_end(first: int, most: int, model: Model) -> int:
    """The place of the event that ends a group, if possible a step, or the list's length."""
    if model.state.events - first <= most:
        return int(model.state.events)
    for place in range(first + most, first + most // 2, -1):
        if model.events[place].kind == LEVEL and model.events[place - 1].position < model.events[place].position:
            return place
    return first + most


@separate(tuning=TUNING)
def regress(turn: int, tuning: Record, model: Model, smooth: SmoothWork, work: Equations) -> float:
    """Refit the line, the trend and the events, and return how much the events changed, as a deviance.

    Too many events for one system are taken in groups, with the trend held. The event between two groups is kept, so
    the groups shift from one `turn` to the next.
    """
    state = model.state
    splines = splines_for(smooth) if state.events <= MOST_TOGETHER else 0
    if splines:
        _shift(1.0, model)
        fill(model.trend, state.count, 0.0)
    most = MOST_TOGETHER - 16 * (turn % 3) * (state.events > MOST_TOGETHER)
    change = 0.0
    first = start = 0
    while first <= state.events:
        last = _group_end(first, most, model)
        stop = model.events[last].position if last < state.events else state.count
        border = model.events[max(first - 1, 0)]
        while first < last and start > 0 and model.events[first].position == start:
            first += 1
        events = model.events[first:last]
        set_columns(events, start, stop, splines, model, work)
        _fit_group(events, tuning, model, smooth, work)
        before = model.residuals[stop - 1]
        after = model.residuals[start]
        change += _apply(events, model, work)
        if first and border.kind == LEVEL:
            border.size += after - model.residuals[start]
        if last < state.events and model.events[last].kind == LEVEL:
            model.events[last].size -= before - model.residuals[stop - 1]
            model.events[last].precision = max(model.events[last].precision, model.precisions[stop])
        first = last + 1
        start = stop
    if splines:
        _shift(-1.0, model)
    fill(model.residuals[state.count :], 2 * LANES, 0.0)
    kept = 0
    for j in range(state.events):
        model.events[kept] = model.events[j]
        kept += model.events[j].precision > 0
    state.events = kept
    return change
