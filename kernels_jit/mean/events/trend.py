"""The trend's part in the regression: its cosines are eliminated before any event is chosen.

On S cells of width h, cosine k is nearly the quadratic spline with the knots t_j = j h - 1/2 and, with a = pi k / S,

    cos(a / 2) (a / 2)^3 / sin^3(a / 2) + a^3 / (2 h^2) {-cot(a / 2) (t - t_0)^2 / 2 + sum_j sin(a j) (t - t_j)_+^2}.

So its products with all else follow from those of the knots. Its prior adds to the diagonal.
"""

import math

from kernels_jit.mean.background.smooth import trend_precisions
from kernels_jit.mean.events.columns import MOST_COLUMNS, MOST_KNOTS, Columns
from kernels_jit.mean.events.equations import Equations
from kernels_jit.mean.model.state import Model
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import copy, dot
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, store
from kernels_jit.runtime.workspace import Workspace, buffer, record

LEAST_SHARE = 0.2  # a cosine of which the trend has less is held as it is
_PITCH = TERMS + MOST_COLUMNS


class TrendWork(Workspace):
    """`rows` has one for each of so many `cosines`: its products with them, and from place TERMS on with the columns.

    `splines` has their coefficients for each knot, and then for the constant.
    """

    state: Record = record(layout(whole="cosines"))
    splines: Floats = buffer()
    rows: Floats = buffer()
    scratch: Floats = buffer()

    def __init__(self) -> None:
        super().__init__(splines=(MOST_KNOTS + 1) * TERMS, rows=TERMS * _PITCH, scratch=TERMS)


@helper
def choose_knots(model: Model, work: TrendWork) -> int:
    """Choose the cosines to refit, and return how many knots will draw them."""
    cosines = 0
    if model.state.shape:
        for index in range(model.band.terms):
            cosines = index + 1 if model.state.share[index] > LEAST_SHARE else cosines
    work.state.cosines = cosines
    return min(5 * cosines // 4 + 3, MOST_KNOTS) if cosines else 0


@helper
def _draw_splines(knots: int, count: int, work: TrendWork) -> None:
    for index in range(0, work.state.cosines, LANES):
        turns = head(lane_numbers() + index, work.state.cosines - index) * (0.5 / knots) + 0.5 / knots
        sine = sin_pi(turns)
        cosine = sin_pi(turns + 0.5)
        cube = turns * turns * turns * (math.pi**3 * math.sqrt(2 / count))
        height = cube * (4 * (knots / count) ** 2)
        store(work.splines, index, height * cosine / sine * -0.5)
        store(work.splines, knots * TERMS + index, cube * cosine / (sine * sine * sine))
        factor = 2.0 - sine * sine * 4.0
        now = height * sine * cosine * 2.0
        before = now * 0.0
        for knot in range(1, knots):
            store(work.splines, knot * TERMS + index, now)
            now, before = now * factor - before, now


@helper
def fill_cosines(model: Model, columns: Columns, equations: Equations, work: TrendWork) -> None:
    """Write the `rows`, each from the diagonal on."""
    window = columns.window
    pitch = equations.state.pitch
    matrix = equations.matrix
    _draw_splines(window.knots, model.state.count, work)
    knots = window.knots
    first = window.terms + 1
    splines = work.splines
    for k in range(0, work.state.cosines, 2):  # two at a time, as each sum waits for its last term
        row = work.rows[k * _PITCH :]
        following = row[_PITCH:]
        for i in range(0, window.size, LANES):
            sums = load(matrix, i) * splines[knots * TERMS + k]
            others = load(matrix, i) * splines[knots * TERMS + k + 1]
            for knot in range(knots):
                products = load(matrix, (first + knot) * pitch + i)
                sums += products * splines[knot * TERMS + k]
                others += products * splines[knot * TERMS + k + 1]
            store(row, TERMS + i, sums)
            store(following, TERMS + i, others)
        for i in range(k // LANES * LANES, work.state.cosines, LANES):
            sums = load(splines, knots * TERMS + i) * row[TERMS]
            others = load(splines, knots * TERMS + i) * following[TERMS]
            for knot in range(knots):
                sums += load(splines, knot * TERMS + i) * row[TERMS + first + knot]
                others += load(splines, knot * TERMS + i) * following[TERMS + first + knot]
            store(row, i, sums)
            store(following, i, others)


@helper
def restore_trend(terms: int, model: Model, work: TrendWork, scores: Floats) -> None:
    """Correct the target's row of the equations for a fit without trend, in which the residuals get it back."""
    trend = work.scratch  # which has room for a vector after any place
    copy(model.state.trend[:], TERMS, trend)
    square = 0.0
    for k in range(work.state.cosines):
        row = work.rows[k * _PITCH :]
        later = dot(row[k + 1 :], trend[k + 1 :], work.state.cosines - k - 1)
        square += trend[k] * (row[TERMS + terms] + row[k] * trend[k] + 2 * later)
        for i in range(0, terms + 1, LANES):
            store(scores, i, load(scores, i) + load(row, TERMS + i) * trend[k])
    scores[terms] += square


@helper
def _subtract_rows(count: int, place: int, first: int, stop: int, work: TrendWork, out: Floats) -> None:
    """From `out`, which begins at place `first`, subtract each of the first rows times its entry at a `place`."""
    for i in range(first, stop, LANES):
        sums = load(out, i - first)
        for k in range(count):
            sums -= load(work.rows, k * _PITCH + i) * work.rows[k * _PITCH + place]
        store(out, i - first, sums)


@helper
def eliminate_trend(terms: int, pitch: int, model: Model, work: TrendWork, matrix: Floats) -> None:
    """Add the prior, turn the `rows` into those of Cholesky's factor, and leave in the matrix what remains."""
    cosines = work.state.cosines
    precisions = work.scratch
    for index in range(0, cosines, LANES):
        store(precisions, index, trend_precisions(index, model))
    for k in range(cosines):
        row = work.rows[k * _PITCH :]
        row[k] += precisions[k]
        row[TERMS + terms] -= precisions[k] * model.state.trend[k]
        matrix[terms * pitch + terms] += precisions[k] * model.state.trend[k] ** 2
        first = k // LANES * LANES
        _subtract_rows(k, k, first, cosines, work, row[first:])
        _subtract_rows(k, k, TERMS, TERMS + terms + 1, work, row[TERMS:])
        unit = 1 / math.sqrt(max(row[k], precisions[k]))
        for i in range(first, cosines, LANES):
            store(row, i, load(row, i) * unit)
        for i in range(TERMS, TERMS + terms + 1, LANES):
            store(row, i, load(row, i) * unit)
        row[k] = 1 / unit
    for j in range(terms + 1):
        _subtract_rows(cosines, TERMS + j, TERMS, TERMS + terms + 1, work, matrix[j * pitch :])


@helper
def update_trend(changes: Floats, terms: int, model: Model, work: TrendWork) -> None:
    """Solve for the cosines, given the `changes` of the terms' sizes."""
    cosines = work.state.cosines
    own = work.scratch
    for k in range(cosines - 1, -1, -1):
        row = work.rows[k * _PITCH :]
        others = dot(row[TERMS:], changes, terms) + dot(row[k + 1 :], own[k + 1 :], cosines - k - 1)
        own[k] = (row[TERMS + terms] - others) / row[k]
        model.state.trend[k] += own[k]
