"""Stepwise selection by the sweep operator (Goodnight, 1979, "A tutorial on the SWEEP operator").

With d a column's entry on the diagonal and s its entry in the target's row, adding it or dropping it changes the sum
of squares by -s^2 / d. While it is included, s is its size and -d the variance of that. Each move lowers the squares
plus the penalties: that of one column if any does, and else that of two neighbours, which may be rivals, or may prop
each other up as the ends of a brief level do.
"""

from typing import Any

import numpy as np

from kernels_jit.mean.events.columns import MOST_TERMS, Columns
from kernels_jit.mean.model.cuts import earliest_best
from kernels_jit.mean.model.gaps import present_between
from kernels_jit.mean.model.state import Model, count_before
from kernels_jit.mean.records import CURVE, SHOCK, SHORTEST_LEVEL, SLOPE
from kernels_jit.primitives.series import copy
from kernels_jit.records import TINY, Floats, Integers, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import (
    LANES,
    above,
    head,
    lane_numbers,
    load,
    magnitude,
    maximum,
    splat,
    store,
    trailing_zeros,
    where_greater,
)
from kernels_jit.runtime.workspace import Workspace, buffer, record

_ROUNDING = 1e-12  # of its own square: a column with less left repeats others
_NEIGHBOURS = 8  # later columns that each is paired with
_LEAST_GAIN = 0.01  # deviance, so that rounding cannot make a cycle of moves
_MOST_MOVES = 8  # for each column
_BARRED = 1e100  # the penalty of a column that may not be included


class Tableau(Workspace):
    """The swept `matrix` of so many `terms` and the target has rows `pitch` apart, and the selection has a `cost`.

    Each term is `included` or not, has its `penalties`, and can be added if its d is above its `least`. The first so
    many are `fixed`, and stay.
    """

    state: Record = record(layout(whole="terms pitch fixed", real="cost"))
    matrix: Floats = buffer()
    included: Integers = buffer(np.int64)
    penalties: Floats = buffer()
    least: Floats = buffer()
    tolls: Floats = buffer()
    diagonals: Floats = buffer()
    pivot: Floats = buffer()
    scratch: Floats = buffer()

    def __init__(self) -> None:
        super().__init__(
            matrix=MOST_TERMS**2,
            **dict.fromkeys(("included", "penalties", "least", "tolls", "diagonals", "pivot", "scratch"), MOST_TERMS),
        )


@helper
def lay_tableau(matrix: Floats, pitch: int, columns: Columns, table: Tableau) -> None:
    """Start from the equations of the terms and the target, with nothing included."""
    terms = table.state.terms = columns.window.terms
    table.state.pitch = (terms + LANES) // LANES * LANES
    for j in range(terms + 1):
        copy(matrix[j * pitch :], terms + 1, table.matrix[j * table.state.pitch :])
        table.included[j] = 0
        table.penalties[j] = columns.entries[j].penalty
        table.least[j] = _ROUNDING * matrix[j * pitch + j] + TINY


@helper
def diagonal(j: int, table: Tableau) -> float:
    """d."""
    return float(table.matrix[j * (table.state.pitch + 1)])


@helper
def score(j: int, table: Tableau) -> float:
    """s."""
    return float(table.matrix[table.state.terms * table.state.pitch + j])


@helper
def set_score(j: int, value: float, table: Tableau) -> None:
    """Write s, in the target's row and its column."""
    table.matrix[table.state.terms * table.state.pitch + j] = value
    table.matrix[j * table.state.pitch + table.state.terms] = value


@helper
def _sweep(k: int, table: Tableau) -> None:
    pitch = table.state.pitch
    matrix = table.matrix
    pivot = table.pivot
    copy(matrix[k * pitch :], pitch, pivot)
    inverse = 1 / pivot[k]
    for i in range(table.state.terms + 1):
        factor = pivot[i] * inverse
        for j in range(0, pitch, LANES):
            store(matrix, i * pitch + j, load(matrix, i * pitch + j) - load(pivot, j) * factor)
        matrix[i * pitch + k] = pivot[i] * abs(inverse)
    for j in range(0, pitch, LANES):
        store(matrix, k * pitch + j, load(pivot, j) * abs(inverse))
    matrix[k * pitch + k] = -inverse
    table.included[k] = 1 - table.included[k]


@helper
def _start(columns: Columns, table: Tableau) -> None:
    """Include the columns that are to be, and turn the changes of their sizes into the sizes."""
    terms = table.state.terms
    for j in range(terms):
        if (columns.entries[j].included or j < table.state.fixed) and diagonal(j, table) > table.least[j]:
            _sweep(j, table)
    for j in range(terms):
        size = columns.entries[j].size
        if table.included[j]:
            set_score(j, score(j, table) + size, table)
        elif size != 0:  # it has come to repeat others, which take over
            own = size * score(j, table)
            for i in range(terms + 1):
                set_score(i, score(i, table) + size * table.matrix[j * table.state.pitch + i], table)
            set_score(terms, score(terms, table) + own + size * size * diagonal(j, table), table)


@helper
def _appraise(model: Model, columns: Columns, table: Tableau) -> None:
    """Write each column's d, and what moving it adds to the penalties. Only one decay of a shock pays for its time."""
    end = shared = 0
    for j in range(table.state.terms):
        if j == end:
            shared = 0
            while columns.shocks[end] == j:
                shared += table.included[end]
                end += 1
        penalty = table.penalties[j]
        if shared > table.included[j] and penalty < _BARRED:
            penalty = model.tuning.second_decay
        table.tolls[j] = -penalty if table.included[j] else penalty
        table.diagonals[j] = diagonal(j, table)


@helper
def _changes(scores: Any, diagonals: Any, tolls: Any, j: int, table: Tableau) -> Any:
    """Those of the cost, from moving the columns from j on, if they have these s and d."""
    possible = where_greater(tolls, 0.0, diagonals - load(table.least, j), 0.0 - diagonals)
    return where_greater(possible, 0.0, tolls - scores * scores / diagonals, _BARRED)


@helper
def _best_pair(free: int, columns: Columns, table: Tableau) -> tuple[int, int]:
    terms = table.state.terms
    scores = table.matrix[terms * table.state.pitch :]
    least = -_LEAST_GAIN
    first = second = -1
    for i in range(free, terms):
        own = table.pivot[i]
        if own > _BARRED / 2:
            continue
        # Two columns are swept with one that is included first, as the other may only repeat it.
        start = max(i - _NEIGHBOURS, free) if table.included[i] else i + 1
        stop = min(i + 1 + _NEIGHBOURS, terms)
        for j in range(start, stop, LANES):
            products = load(table.matrix, i * table.state.pitch + j)
            slopes = products * (1 / table.diagonals[i])
            tolls = load(table.tolls, j)
            if columns.entries[i].kind == SHOCK:  # an exchange of its decays is free
                exchanged = where_greater(tolls * table.tolls[i], 0.0, tolls, -table.tolls[i])
                unrelated = magnitude(load(columns.shocks, j) - columns.shocks[i]) + tolls * (1 / _BARRED)
                tolls = where_greater(unrelated, 0.5, tolls, exchanged)
            changes = _changes(
                load(scores, j) - slopes * scores[i], load(table.diagonals, j) - slopes * products, tolls, j, table
            )
            lanes = above(least - own - changes, 0.0, stop - j)
            store(table.scratch, 0, changes)
            while lanes:
                lane = trailing_zeros(lanes)
                lanes &= lanes - 1
                if j + lane != i and own + table.scratch[lane] < least:
                    least = own + table.scratch[lane]
                    first = i
                    second = j + lane
    return first, second


@helper
def _best_move(model: Model, columns: Columns, table: Tableau) -> tuple[int, int]:
    """The columns to sweep in turn, with -1 for none."""
    terms = table.state.terms
    free = table.state.fixed
    _appraise(model, columns, table)
    best = splat(_LEAST_GAIN)
    places = splat(-1.0)
    for j in range(free, terms, LANES):
        scores = load(table.matrix, terms * table.state.pitch + j)
        changes = _changes(scores, load(table.diagonals, j), load(table.tolls, j), j, table)
        store(table.pivot, j, changes)
        gains = head(0.0 - changes, terms - j)
        places = where_greater(gains, best, lane_numbers() + j, places)
        best = maximum(best, gains)
    first = earliest_best(best, places)[1]
    return (first, -1) if first >= 0 else _best_pair(free, columns, table)


@helper
def least_squares(table: Tableau) -> float:
    """What would be left with every column included, by elimination. This uses up the tableau."""
    terms = table.state.terms
    pitch = table.state.pitch
    matrix = table.matrix
    for k in range(terms):
        if diagonal(k, table) > table.least[k]:
            inverse = 1 / diagonal(k, table)
            for i in range(k + 1, terms + 1):
                factor = matrix[k * pitch + i] * inverse
                for j in range(i // LANES * LANES, pitch, LANES):
                    store(matrix, i * pitch + j, load(matrix, i * pitch + j) - load(matrix, k * pitch + j) * factor)
    return score(terms, table)


@helper
def _ordinary_between(start: int, stop: int, model: Model) -> int:
    """How many values of a stretch of time are present, and no spikes."""
    spikes = count_before(stop, model.spikes, model.state.spikes) - count_before(
        start, model.spikes, model.state.spikes
    )
    return present_between(start, stop, model) - spikes


@helper
def _misfit(model: Model, columns: Columns, table: Tableau) -> int:
    """One of two events that only frame a spike, or the weaker of two decays that undo each other. Else -1."""
    entries = columns.entries
    for i in range(1 + model.state.line, table.state.terms):
        kind = entries[i].kind
        if table.included[i] and kind != CURVE:
            for j in range(i + 1, table.state.terms):
                if _ordinary_between(entries[i].position, entries[j].position, model) >= SHORTEST_LEVEL:
                    break
                opposed = score(i, table) * score(j, table) < 0
                if kind == SHOCK and entries[j].position > entries[i].position:
                    if table.included[j] and opposed and entries[j].kind != SLOPE and entries[i].position > 0:
                        return i
                elif table.included[j] and entries[j].kind == kind and (opposed or kind == SLOPE):
                    if kind == SHOCK:
                        return i if abs(score(i, table)) < abs(score(j, table)) else j
                    return (
                        i
                        if score(i, table) ** 2 / diagonal(i, table) > score(j, table) ** 2 / diagonal(j, table)
                        else j
                    )
    return -1


@helper
def select(moving: bool, trending: bool, model: Model, columns: Columns, table: Tableau) -> None:
    """If it is `moving`, do so until no move gains, and write the cost. The line stays if the fit is `trending`."""
    terms = table.state.terms
    table.state.fixed = 1 + (model.state.line and (trending or columns.entries[1].penalty == 0))
    _start(columns, table)
    for _ in range(_MOST_MOVES * terms * moving):
        first, second = _best_move(model, columns, table)
        if first < 0:
            first = _misfit(model, columns, table)
            if first < 0:
                break
            table.penalties[first] = _BARRED
        _sweep(first, table)
        if second >= 0:
            _sweep(second, table)
    cost = score(terms, table)
    paid = -1
    for j in range(terms):
        column = columns.entries[j]
        if table.included[j]:
            cost += model.tuning.second_decay if column.kind == SHOCK and column.position == paid else column.penalty
            paid = column.position if column.kind == SHOCK else paid
    table.state.cost = cost
    alone = model.state.line and not table.included[1] and diagonal(1, table) > table.least[1]
    for j in range(2, terms):
        alone &= not table.included[j]
    if alone:  # without events the line is always fitted
        _sweep(1, table)
