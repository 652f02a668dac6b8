"""Step heights, a transient, the line and the parabola by generalised least squares; terms that do not pay are dropped.

The matrix is bounded by taking a long list of steps in groups, each with the others held.
"""

import math

from kernels_jit.mean.equations import LEAST_GROUP, POLYNOMIALS, Regression, fill_cosines, fill_matrix, group_size
from kernels_jit.mean.innovations import Innovations, excess_kurtosis, explain, local_variance, normal_score_square
from kernels_jit.mean.scan import StepWork
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.mean.transient import RUNGS
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import copy, dot, fill, sum_of
from kernels_jit.records import Record, Records
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, store, total

_CURVE_PENALTY = 6.0  # for the parabola, and for each decay
_OUTLIER_MARGIN = 1.5
_MIRROR_DOUBT = 4.0  # where the filter reaches past an end, the kink of a mirrored cycle looks like a step
_MISFIT = 0.7  # more penalty for a step that is low beside the trend's spread, and again for one early in a transient
_TRANSIENT_REACH = 0.2  # of the length
_LEAST_REACH = 24  # the times on each side over which a step's local variance is taken

_group_size = helper(group_size)


@helper
def _sweep(column: int, rows: int, enter: bool, work: Regression) -> None:
    """Bring a column into the regression, or take it out and leave zeros.

    Among the columns that are in, the matrix then holds minus the inverse, and its last row the coefficients.
    """
    pitch, matrix, row = work.outcome.pitch, work.matrix, work.pivot_row
    copy(matrix[column * pitch :], pitch, row)
    inverse = 1 / row[column]
    for j in range(0, pitch, LANES):
        scaled = load(row, j) * inverse
        for i in range(rows):
            store(matrix, i * pitch + j, load(matrix, i * pitch + j) - scaled * row[i])
    for i in range(rows):
        matrix[i * pitch + column] = matrix[column * pitch + i] = row[i] * inverse if enter else 0.0
    matrix[column * pitch + column] = -inverse if enter else 0.0


@helper
def _select(columns: Records, tuning: Record, innovation: float, moments: Record, work: Regression) -> None:
    """Drop the column that pays least until all pay.

    Heavy tails count against a step as its precision falls, and each one dropped makes them heavier. They count only so
    far against a proposal, whose precision is understated by the model that it has misled. A step's first value may be
    one large shock to persistent noise, and counts for no more than such a shock is rare.
    """
    size = len(columns)
    pitch, matrix, last = work.outcome.pitch, work.matrix, work.outcome.line + POLYNOMIALS
    while True:
        weakest, place, excess = 1.0, -1, excess_kurtosis(moments) if size else 0.0
        unit = min(innovation, moments.second / moments.count) if size else innovation
        outlier = _OUTLIER_MARGIN * math.sqrt(3 * moments.count * excess)  # about the largest squared innovation
        for j in range(last):
            variance, penalty = -matrix[j * pitch + j], work.penalties[j]
            if j < size:
                tails = min(excess, tuning.trial_tails) if columns[j].proposed else excess
                raised = min(penalty * tuning.tail_weight * tails * min(variance, 1.0), outlier)
                if variance > 0 and work.outcome.steady and not columns[j].proposed:
                    shock = matrix[last * pitch + j] ** 2 / (max(variance, 1.0) * unit)
                    raised = max(raised, shock - normal_score_square(shock, excess))
                penalty += raised
            penalty *= variance * unit
            if matrix[last * pitch + j] ** 2 < weakest * penalty:
                weakest, place = matrix[last * pitch + j] ** 2 / penalty, j
        if place < 0:
            return
        _sweep(place, last + 1, False, work)
        if place < size:
            moments.second, moments.fourth = moments.second + work.seconds[place], moments.fourth + work.fourths[place]


@helper
def _set_penalties(
    start: int,
    size: int,
    penalty: float,
    entry: float,
    smooth: SmoothWork,
    steps: StepWork,
    innovations: Innovations,
    work: Regression,
) -> None:
    """A step's penalty grows with the variance around it, as that will be once the proposals are fitted."""
    pitch, columns, last = work.outcome.pitch, steps.columns, work.outcome.line + POLYNOMIALS
    for j in range(size):
        column, height = columns[start + j], work.matrix[last * pitch + j]
        work.seconds[j], work.fourths[j] = height * height, height**4
        if column.proposed:
            work.seconds[j], work.fourths[j] = explain(innovations, smooth.model, column.position, height)
    curve, fall = dot(smooth.removed, smooth.removed, TERMS), abs(sum_of(work.transient.heights[:], RUNGS))
    for j in range(start, start + size):
        column, left = columns[j], columns[j - 1].position if j else 0
        height = work.matrix[last * pitch + j - start]
        right = columns[j + 1].position if j + 1 < steps.state.columns else smooth.band.count
        reach = max(min(column.position - left, right - column.position, int(8 * column.precision)), _LEAST_REACH)
        local = max(local_variance(innovations, column.position - smooth.model.order, reach), 1.0)
        if min(column.position, smooth.band.count - column.position) < smooth.model.order:
            local *= _MIRROR_DOUBT
        # A step can also mend a curve that the smooth part only nearly follows: at a kink, or along a transient.
        curved = smooth.state.trend > 0 and 4 * height * height * smooth.band.count < curve
        steep = 3 * abs(height) < fall and column.position < _TRANSIENT_REACH * smooth.band.count
        local *= 1 if column.proposed else 1 + _MISFIT * (curved + steep)
        work.penalties[j - start] = local * (entry if column.proposed else penalty)


@helper
def _count_lost(afresh: bool, smooth: SmoothWork, work: Regression) -> None:
    """Add each cosine's leverage: the share of its variance that the columns absorb."""
    pitch, last, live = work.outcome.pitch, work.outcome.line + POLYNOMIALS, 0
    for i in range(last):
        if work.matrix[i * pitch + i] < 0:
            work.pivot_row[live], live = i, live + 1
    for index in range(smooth.band.terms):
        row, form = index * pitch, splat(0.0)
        for j in range(0, last, LANES):
            sums = splat(0.0)
            for place in range(live):
                i = int(work.pivot_row[place])
                sums += load(work.matrix, i * pitch + j) * work.cosines[row + i]
            form += head(sums * load(work.cosines, row + j), last - j)
        lost = (0.0 if afresh else smooth.lost[index]) - total(form) * (1 - smooth.share[index]) * smooth.response[
            index
        ]
        smooth.lost[index] = min(max(lost, 0.0), 1.0)


@helper
def regress(
    smooth: SmoothWork,
    steps: StepWork,
    innovations: Innovations,
    polynomial: bool,
    penalty: float,
    entry: float,
    tuning: Record,
    settled: float,
    work: Regression,
) -> None:
    """Write each column's `change`, `precision` and whether it is `kept`, and `work.outcome`.

    A proposal must gain `entry` and a step `penalty`, both raised where the variance is high or the tails are heavy.
    """
    count, model, outcome, columns, matrix = smooth.band.count, smooth.model, work.outcome, steps.columns, work.matrix
    outcome.added, outcome.dropped, outcome.gain, outcome.mean = 0, 0, 0.0, 0.0
    outcome.owed = penalty * steps.state.jumps + (_CURVE_PENALTY if smooth.state.parabola else 0.0)
    fill(work.shifts, TERMS, 0.0)
    total_size, most, start, old = steps.state.columns, _group_size(count), 0, 0
    most = most if total_size <= 2 * most else LEAST_GROUP
    for j in range(total_size):
        columns[j].score, columns[j].change = steps.scores[columns[j].position], 0.0
    while True:
        size = min(total_size - start, most)
        final = start + size == total_size
        line = outcome.line = size + work.transient.size * (final and start == 0)
        last, outcome.decays = line + POLYNOMIALS, line - size
        end = count if final else columns[start + size].position
        pitch = outcome.pitch = (last + LANES) // LANES * LANES
        for j in range(size):
            column = columns[start + j]
            work.times[j], work.present[j] = column.position, column.height + column.change
        for j in range(size, line):
            work.present[j], work.penalties[j] = (
                work.transient.heights[work.transient.first + j - size],
                _CURVE_PENALTY,
            )
            outcome.owed += _CURVE_PENALTY if work.present[j] else 0.0
        work.present[line], work.present[line + 1] = 0.0, smooth.state.parabola if final else 0.0
        work.penalties[line], work.penalties[line + 1] = 0.0, _CURVE_PENALTY
        fill_cosines(size, end, smooth, work)
        fill_matrix(start, size, end, smooth, steps, work)
        for j in range(last):
            work.changes[j] = max(1e-9 * matrix[j * pitch + j], 0.02 if j < size else 0.0)
        for j in range(last - 1, -1, -1):
            if matrix[j * pitch + j] > work.changes[j] and (j < size or (final and polynomial)):
                _sweep(j, last + 1, True, work)
            else:  # it adds nothing to the others
                for i in range(last + 1):
                    matrix[i * pitch + j] = matrix[j * pitch + i] = 0.0
        _set_penalties(start, size, penalty, entry, smooth, steps, innovations, work)
        _select(columns[start : start + size], tuning, model.innovation, innovations.moments, work)
        moved = 0.0
        for j in range(last):
            variance = -matrix[j * pitch + j]
            change = work.changes[j] = matrix[last * pitch + j] - work.present[j]
            outcome.gain += change * work.scores[j] / model.innovation
            if j < size:
                outcome.mean += change * (end - work.times[j]) / count
                column, moved = columns[start + j], moved + change
                column.change, column.kept, column.precision = column.change + change, variance > 0, 1 / variance
                if not column.proposed:  # for the report, should this be the last regression
                    steps.steps[old].precision, old = column.precision, old + 1
                outcome.added += column.kept and column.proposed
                outcome.dropped += not (column.proposed or column.kept)
        if not final or outcome.added + outcome.dropped or abs(outcome.gain) >= settled:
            for index in range(smooth.band.terms):
                work.shifts[index] -= dot(work.cosines[index * pitch :], work.changes, last)
            _count_lost(start == 0, smooth, work)
        if final:
            return
        start += size
        columns[start].change = -moved
        columns[start].score += model.spike[0] * moved
