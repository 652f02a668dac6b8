"""Step heights, a transient, the line and the parabola by generalised least squares; terms that do not pay are dropped.

Under the working model, with the smooth part integrated out, the inner product of two steps has a closed form. So this
touches no series. Its matrix is bounded by taking a long list of steps in groups, each with the others held.
"""

import math

from kernels_jit.mean.innovations import Innovations, excess_kurtosis, explain, local_variance
from kernels_jit.mean.scan import StepWork, spike_at
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.mean.transient import (
    MOST_DECAYS,
    RUNGS,
    TRANSIENT,
    decay_cosines,
    decay_overlap,
    decay_score,
    step_overlap,
)
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import copy, dot, fill, sum_of
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, head, load, minimum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, record

_PARABOLA_PENALTY = 8.0
_DECAY_PENALTY = 6.0
_OUTLIER_MARGIN = 1.5
_MIRROR_DOUBT = 4.0  # where the filter reaches past an end, the kink of a mirrored cycle looks like a step
_MISFIT = 0.7  # more penalty for a step that is low beside the trend's spread, and again for one early in a transient
_TRANSIENT_REACH = 0.2  # of the length
_LEAST_GROUP = 45
_RIDGE = 2e-3
_POLYNOMIALS = 2  # a group's columns are its steps, then any decays, then the line and the parabola
_LEAST_REACH = 24  # the times on each side over which a step's local variance is taken


def group_size(length: int) -> int:
    """The most steps in one regression, whose cubic cost then stays in proportion to the length."""
    return min(max(int(5 * length ** (1 / 3)), _LEAST_GROUP), 509)


_group_size = helper(group_size)

# `line` is the column of that, after so many `decays`. The changes so far take `mean` from the residuals' mean.
# `owed` is the penalty of the terms that were there before, and `gain` the deviance that refitting them gained.
_OUTCOME = layout(whole="pitch line decays added dropped", real="owed gain mean")


class Regression(Workspace):
    """`matrix` has a row of `pitch` values for each column, and a last one of scores. `cosines` has one for each k.

    A step would add `seconds` and `fourths` to the innovations' moments if it were dropped. `shifts` is what the
    changes so far have done to the band.
    """

    outcome: Record = record(_OUTCOME)
    transient: Record = record(TRANSIENT)
    matrix: Floats = buffer()
    cosines: Floats = buffer()
    times: Floats = buffer()
    present: Floats = buffer()
    scores: Floats = buffer()
    penalties: Floats = buffer()
    seconds: Floats = buffer()
    fourths: Floats = buffer()
    pivot_row: Floats = buffer()
    changes: Floats = buffer()
    shifts: Floats = buffer()

    def __init__(self, length: int) -> None:
        pitch = group_size(length) + MOST_DECAYS + _POLYNOMIALS + 1 + LANES
        rows = dict.fromkeys(
            ("times", "present", "scores", "penalties", "seconds", "fourths", "pivot_row", "changes"), pitch
        )
        super().__init__(matrix=pitch * pitch, cosines=TERMS * pitch, shifts=TERMS, **rows)


@helper
def _fill_cosines(size: int, end: int, smooth: SmoothWork, work: Regression) -> None:
    """The band's coefficients of each column. A group's steps last until `end`, where the next group begins."""
    band, pitch, cosines = smooth.band, work.outcome.pitch, work.cosines
    twice_end, first_end = 2 * math.cos(math.pi * end / band.count), math.sin(math.pi * end / band.count)
    for j in range(0, pitch, LANES):
        angles = head(load(work.times, j), size - j) / band.count
        twice, now, before, at_end, before_end = sin_pi(angles + 0.5) * 2.0, sin_pi(angles), splat(0.0), first_end, 0.0
        for index in range(band.terms):
            store(cosines, index * pitch + j, head((at_end - now) * band.step[index], size - j))
            now, before = twice * now - before, now
            at_end, before_end = twice_end * at_end - before_end, at_end
    line = work.outcome.line
    for j in range(size, line):
        decay_cosines(work.transient, work.transient.first + j - size, band, work.changes)
        for index in range(band.terms):
            cosines[index * pitch + j] = work.changes[index]
    for index in range(band.terms):
        cosines[index * pitch + line], cosines[index * pitch + line + 1] = band.line[index], band.parabola[index]


@helper
def _fill_matrix(start: int, size: int, end: int, smooth: SmoothWork, steps: StepWork, work: Regression) -> None:
    """The normal equations, with the scores of the series as it would be with these columns put back."""
    count, model, pitch, matrix, cosines = (
        smooth.band.count,
        smooth.model,
        work.outcome.pitch,
        work.matrix,
        work.cosines,
    )
    line, last, transient = work.outcome.line, work.outcome.line + _POLYNOMIALS, work.transient
    for i in range(last + 1):  # the band's part: all of it for a polynomial, else what the smooth part takes
        terms = smooth.band.terms if smooth.state.trend or i >= line else 0
        for index in range(0, TERMS, LANES):
            store(
                work.changes,
                index,
                ((1.0 if line <= i < last else 0.0) - load(smooth.share, index)) * load(smooth.response, index),
            )
        for index in range(terms):
            work.changes[index] *= cosines[index * pitch + i] if i < last else work.shifts[index]
        terms = 0 if i == last and start == 0 else terms
        for j in range(0, pitch, LANES):
            spans, span = end - load(work.times, j), end - work.times[i]
            sums = head(
                (minimum(spans, span) - spans * (span * (1 / count))) * model.level, size - j if i < size else 0
            )
            others = splat(0.0)
            for index in range(1, terms, 2):
                sums += load(cosines, (index - 1) * pitch + j) * work.changes[index - 1]
                others += load(cosines, index * pitch + j) * work.changes[index]
            store(matrix, i * pitch + j, sums + others)
    for i in range(size):
        here = steps.columns[start + i].position
        for j in range(size if end < count else 0):
            matrix[i * pitch + j] += model.spike[0]
        for j in range(max(i - model.order // 3, 0), min(i + model.order // 3 + 1, size)):
            there = steps.columns[start + j].position
            mirrored = spike_at(model, here + there) + spike_at(model, 2 * count - here - there)
            matrix[i * pitch + j] += spike_at(model, here - there) - mirrored
        matrix[last * pitch + i] += (
            steps.columns[start + i].score - steps.scores[end] + model.level * (end - here) * work.outcome.mean
        )
    for i in range(size, line):
        rung = transient.first + i - size
        for j in range(i + 1):
            if j < size:
                overlap = step_overlap(transient, rung, steps.columns[start + j].position, count, model)
            else:
                overlap = decay_overlap(transient, rung, transient.first + j - size, count, model)
            if j == i:  # decays are nearly collinear, and what the band takes of them is approximate
                overlap += _RIDGE * (0.01 * overlap - matrix[i * pitch + i])
            matrix[j * pitch + i] = matrix[i * pitch + j] = matrix[i * pitch + j] + overlap
        matrix[last * pitch + i] += decay_score(rung, count, steps.scores)
    for i in range(line, last):
        for j in range(line):
            matrix[j * pitch + i] = matrix[i * pitch + j]
        score = 0.0
        for index in range(smooth.band.terms):
            weight = (1 - smooth.share[index]) * smooth.response[index]
            score += weight * cosines[index * pitch + i] * (smooth.observed[index] + work.shifts[index])
        matrix[last * pitch + i] = score
    for i in range(last):
        work.scores[i] = matrix[last * pitch + i]
        matrix[last * pitch + i] += dot(matrix[i * pitch :], work.present, last)
        matrix[i * pitch + last] = matrix[last * pitch + i]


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
def _select(size: int, tail_weight: float, innovation: float, moments: Record, work: Regression) -> None:
    """Drop the column that pays least until all pay.

    Heavy tails count against a step as its precision falls, and each one dropped makes them heavier.
    """
    pitch, matrix, last = work.outcome.pitch, work.matrix, work.outcome.line + _POLYNOMIALS
    while True:
        weakest, place, excess = 1.0, -1, excess_kurtosis(moments) if size else 0.0
        unit = min(innovation, moments.second / moments.count) if size else innovation
        outlier = _OUTLIER_MARGIN * math.sqrt(3 * moments.count * excess)  # about the largest squared innovation
        for j in range(last):
            variance, penalty = -matrix[j * pitch + j], work.penalties[j]
            penalty = (
                variance
                * unit
                * (
                    penalty + min(penalty * tail_weight * excess * min(variance, 1.0), outlier)
                    if penalty > 0
                    else -penalty
                )
            )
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
    pitch, columns, last = work.outcome.pitch, steps.columns, work.outcome.line + _POLYNOMIALS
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
    pitch, last, live = work.outcome.pitch, work.outcome.line + _POLYNOMIALS, 0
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
    tail_weight: float,
    settled: float,
    work: Regression,
) -> None:
    """Write each column's `change`, `precision` and whether it is `kept`, and `work.outcome`.

    A proposal must gain `entry` and a step `penalty`, both raised where the variance is high or the tails are heavy. A
    penalty that is stored negative is not raised.
    """
    count, model, outcome, columns, matrix = smooth.band.count, smooth.model, work.outcome, steps.columns, work.matrix
    outcome.added, outcome.dropped, outcome.gain, outcome.mean = 0, 0, 0.0, 0.0
    outcome.owed = penalty * steps.state.jumps + (_PARABOLA_PENALTY if smooth.state.parabola else 0.0)
    fill(work.shifts, TERMS, 0.0)
    total_size, most, start, old = steps.state.columns, _group_size(count), 0, 0
    most = most if total_size <= 2 * most else _LEAST_GROUP
    for j in range(total_size):
        columns[j].score, columns[j].change = steps.scores[columns[j].position], 0.0
    while True:
        size = min(total_size - start, most)
        final = start + size == total_size
        line = outcome.line = size + work.transient.size * (final and start == 0)
        last, outcome.decays = line + _POLYNOMIALS, line - size
        end = count if final else columns[start + size].position
        pitch = outcome.pitch = (last + LANES) // LANES * LANES
        for j in range(size):
            column = columns[start + j]
            work.times[j], work.present[j] = column.position, column.height + column.change
        for j in range(size, line):
            work.present[j], work.penalties[j] = (
                work.transient.heights[work.transient.first + j - size],
                -_DECAY_PENALTY,
            )
            outcome.owed += _DECAY_PENALTY if work.present[j] else 0.0
        work.present[line], work.present[line + 1] = 0.0, smooth.state.parabola if final else 0.0
        work.penalties[line], work.penalties[line + 1] = 0.0, -_PARABOLA_PENALTY
        _fill_cosines(size, end, smooth, work)
        _fill_matrix(start, size, end, smooth, steps, work)
        for j in range(last):
            work.changes[j] = max(1e-9 * matrix[j * pitch + j], 0.02 if j < size else 0.0)
        for j in range(last - 1, -1, -1):
            if matrix[j * pitch + j] > work.changes[j] and (j < size or (final and polynomial)):
                _sweep(j, last + 1, True, work)
            else:  # it adds nothing to the others
                for i in range(last + 1):
                    matrix[i * pitch + j] = matrix[j * pitch + i] = 0.0
        _set_penalties(start, size, penalty, entry, smooth, steps, innovations, work)
        _select(size, tail_weight, model.innovation, innovations.moments, work)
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
