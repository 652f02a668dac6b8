"""The normal equations X' A' W A X, for the `columns` X, the filter A and the weights W.

A polynomial column h = sum_k c_k x^k comes out of the filter as sum_k c_k A x^k, but for a correction d in its first
few values, its head. So with the sums over all times from a later column's position on,

    U_k = sum_t w_t (A x^k)_t (A h_later)_t,

the two columns have the product sum_k c_k U_k, plus what d adds if they are near. One pass from the end serves all of
them. Decays, curves and the target are drawn out: with z = A' W A h, the product with any column is a sum over z.
"""

from typing import Any

from kernels_jit.mean.events.columns import KNOT, MOST_COLUMNS, Columns
from kernels_jit.mean.model.drawn import add_drawn, extent, weigh_by_drawn
from kernels_jit.mean.model.filtering import whiten, whiten_backwards
from kernels_jit.mean.model.gaps import present_between
from kernels_jit.mean.model.state import LEAD, Model, count_before
from kernels_jit.mean.records import CURVE, SHOCK, SLOPE
from kernels_jit.primitives.series import copy, dot, fill
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, total, where_greater
from kernels_jit.runtime.workspace import Workspace, buffer, record

_HEAD = 2 * LEAD  # the longest, as gaps prolong it


class Equations(Workspace):
    """The `matrix` has rows `pitch` apart. The taps have the sum `gain`, and the `delay` and `spread` as moments.

    Each column has its `rank` in time, the three U_k in `sums`, its `heads` of some `lengths`, and w d in
    `corrections`. If there are gaps, `powers` holds A x^k for each k and time.
    """

    state: Record = record(layout(whole="pitch", real="gain delay spread"))
    matrix: Floats = buffer()
    ranks: Floats = buffer()
    sums: Floats = buffer()
    lengths: Floats = buffer()
    heads: Floats = buffer()
    corrections: Floats = buffer()
    powers: Floats = buffer()

    def __init__(self, gaps: int) -> None:
        super().__init__(
            **dict.fromkeys(("ranks", "lengths"), MOST_COLUMNS),
            **dict.fromkeys(("heads", "corrections"), MOST_COLUMNS * _HEAD),
            matrix=MOST_COLUMNS**2,
            sums=3 * MOST_COLUMNS,
            powers=3 * (gaps + LEAD),
        )


@helper
def _filter_powers(model: Model, columns: Columns, work: Equations) -> None:
    state = work.state
    window = columns.window
    state.gain = state.delay = state.spread = 0.0
    for lag in range(model.noise.order + 1):
        state.gain += model.noise.taps[lag]
        state.delay += model.noise.taps[lag] * lag
        state.spread += model.noise.taps[lag] * lag * lag
    if not model.state.missing:
        return
    for degree in range(3):
        for t in range(window.start - LEAD, window.stop, LANES):
            x = lane_numbers() + (t - window.stop)
            store(model.spare, LEAD + t - window.start, x * x if degree == 2 else x if degree else splat(1.0))
        out = work.powers[degree * (model.state.count + LEAD) + window.start :]
        whiten(model.spare, window.start, window.stop, model, out)


@helper
def _powers_at(t: int, stop: int, model: Model, work: Equations) -> tuple[Any, Any, Any]:
    """A x^k from time t on."""
    if model.state.missing:
        pitch = model.state.count + LEAD
        return load(work.powers, t), load(work.powers, pitch + t), load(work.powers, 2 * pitch + t)
    x = lane_numbers() + (t - stop)
    linear = x * work.state.gain - work.state.delay
    return splat(work.state.gain), linear, (linear - work.state.delay) * x + work.state.spread


@helper
def _take_head(j: int, weights: Floats, model: Model, columns: Columns, work: Equations) -> None:
    """Write a column's head and its correction, and add the latter to its sums."""
    start = columns.entries[j].position
    stop = columns.window.stop
    order = model.noise.order
    end = start + order
    while model.state.missing and end < start + _HEAD - 2 * LANES and present_between(end - order, end, model) < order:
        end += 1
    kind = columns.entries[j].kind
    length = min(end, stop) - start if kind <= SLOPE or kind == KNOT else 0
    work.lengths[j] = length
    if length == 0:
        return
    own = work.heads[j * _HEAD :]
    for t in range(0, length, LANES):
        x = lane_numbers() + (start + t - stop)
        store(model.spare, LEAD + t, (x * columns.quadratic[j] + columns.linear[j]) * x + columns.constant[j])
    whiten(model.spare, start, start + length, model, own)
    first = second = third = splat(0.0)
    for t in range(0, length, LANES):
        constant, linear, quadratic = _powers_at(start + t, stop, model, work)
        regular = constant * columns.constant[j] + linear * columns.linear[j] + quadratic * columns.quadratic[j]
        correction = head((load(own, t) - regular) * load(weights, start + t), length - t)
        store(work.corrections, j * _HEAD + t, correction)
        first += correction * constant
        second += correction * linear
        third += correction * quadratic
    work.sums[j] += total(first)
    work.sums[MOST_COLUMNS + j] += total(second)
    work.sums[2 * MOST_COLUMNS + j] += total(third)


@helper
def _sum_from_the_end(weights: Floats, model: Model, columns: Columns, work: Equations) -> None:
    """Write each column's U_k, as yet without its correction."""
    stop = upper = columns.window.stop
    s00 = s01 = s11 = s02 = s12 = s22 = splat(0.0)
    for place in range(columns.window.size - 2, -1, -1):
        j = columns.order[place]
        lower = columns.entries[j].position
        for t in range(lower, upper, LANES):
            constant, linear, quadratic = _powers_at(t, stop, model, work)
            weight = head(load(weights, t), upper - t)
            s00 += weight * constant * constant
            s01 += weight * constant * linear
            s11 += weight * linear * linear
            if columns.window.knots:
                s02 += weight * constant * quadratic
                s12 += weight * linear * quadratic
                s22 += weight * quadratic * quadratic
        upper = lower
        work.ranks[j] = place
        work.sums[j] = total(s00 * columns.constant[j] + s01 * columns.linear[j] + s02 * columns.quadratic[j])
        second = s01 * columns.constant[j] + s11 * columns.linear[j] + s12 * columns.quadratic[j]
        third = s02 * columns.constant[j] + s12 * columns.linear[j] + s22 * columns.quadratic[j]
        work.sums[MOST_COLUMNS + j] = total(second)
        work.sums[2 * MOST_COLUMNS + j] = total(third)


@helper
def _fill_polynomials(weights: Floats, model: Model, columns: Columns, work: Equations) -> None:
    size = columns.window.size
    pitch = work.state.pitch
    first = work.sums
    second = work.sums[MOST_COLUMNS:]
    third = work.sums[2 * MOST_COLUMNS :]
    for values in (first, second, third, work.ranks):
        fill(values, size, 0.0)
    _sum_from_the_end(weights, model, columns, work)
    fill(model.spare, LEAD, 0.0)
    for j in range(size):
        _take_head(j, weights, model, columns, work)
    for j in range(size):
        for i in range(0, size, LANES):
            earlier = load(columns.constant, i) * first[j] + load(columns.linear, i) * second[j]
            earlier += load(columns.quadratic, i) * third[j]
            later = load(first, i) * columns.constant[j] + load(second, i) * columns.linear[j]
            later += load(third, i) * columns.quadratic[j]
            products = where_greater(load(work.ranks, i), work.ranks[j], later, earlier)
            store(work.matrix, j * pitch + i, head(products, size - i))
    for place in range(size - 1):
        i = columns.order[place]
        for following in range(place, size - 1):
            j = columns.order[following]
            distance = columns.entries[j].position - columns.entries[i].position
            overlap = int(work.lengths[i]) - distance
            if overlap <= 0:
                break
            overlap = min(overlap, int(work.lengths[j]))
            work.matrix[i * pitch + j] += dot(
                work.corrections[i * _HEAD + distance :], work.heads[j * _HEAD :], overlap
            )
            work.matrix[j * pitch + i] = work.matrix[i * pitch + j]


@helper
def _fill_drawn(
    row: int, start: int, stop: int, weights: Floats, model: Model, columns: Columns, work: Equations
) -> None:
    """Write the products of a column that `model.spare` holds between two times, from place LEAD on."""
    pitch = work.state.pitch
    products = work.matrix[row * pitch :]
    scores = model.spare
    whiten(scores, start, stop, model, scores)
    for t in range(0, stop - start, LANES):
        store(scores, t, load(scores, t) * load(weights, start + t))
    whiten_backwards(scores, start, stop, model)
    first = second = third = splat(0.0)
    upper = stop
    for place in range(columns.window.size - 2, -1, -1):
        j = columns.order[place]
        column = columns.entries[j]
        drawn = SHOCK <= column.kind <= CURVE
        if drawn and j <= row:
            products[j] = weigh_by_drawn(model.events[column.event], scores, start, stop, model.state.count)
        elif not drawn:
            lower = min(max(column.position, start), upper)
            for t in range(lower, upper, LANES):
                score = head(load(scores, t - start), upper - t)
                x = lane_numbers() + (t - columns.window.stop)
                first += score
                second += score * x
                third += score * x * x
            upper = lower
            products[j] = total(first * columns.constant[j] + second * columns.linear[j] + third * columns.quadratic[j])
        work.matrix[j * pitch + row] = products[j]


@helper
def _draw_target(level: float, slope: float, model: Model, columns: Columns) -> None:
    """The residuals, with the lines that earlier windows began within this one put back."""
    window = columns.window
    target = model.spare[LEAD:]
    for t in range(0, LEAD, LANES):
        store(
            model.spare,
            t,
            load(model.led_residuals, window.start + t) - ((lane_numbers() + (t - LEAD)) * slope + level),
        )
    copy(model.residuals[window.start :], window.stop - window.start, target)
    for j in range(max(count_before(window.start, model.lines, model.state.lines), 1), model.state.lines):
        line = model.lines[j]
        if line.position >= window.stop:
            return
        later = target[line.position - window.start :]
        for t in range(0, window.stop - line.position, LANES):
            store(later, t, load(later, t) + ((lane_numbers() + t) * line.slope + line.level))


@helper
def fill_matrix(weights: Floats, level: float, slope: float, model: Model, columns: Columns, work: Equations) -> None:
    """Write the equations of the columns that are set. The target's own square is left at 0.

    Earlier windows have changed the mean just before this one by a `level` and a `slope`.
    """
    window = columns.window
    count = model.state.count
    work.state.pitch = (window.size + LANES - 1) // LANES * LANES
    _filter_powers(model, columns, work)
    _fill_polynomials(weights, model, columns, work)
    margin = model.noise.order * (3 if model.state.missing else 1)
    for j in range(window.terms):
        if columns.entries[j].kind >= SHOCK:
            event = model.events[columns.entries[j].event]
            first, last = extent(event, count)
            start = max(first - margin, window.start)
            stop = min(last + margin, window.stop)
            fill(model.spare, LEAD + stop - start + LANES, 0.0)
            first = max(first, start)
            add_drawn(event, 1.0, first, min(last, stop), count, model.spare[LEAD + first - start :])
            _fill_drawn(j, start, stop, weights, model, columns, work)
    _draw_target(level, slope, model, columns)
    _fill_drawn(window.terms, window.start, window.stop, weights, model, columns, work)
