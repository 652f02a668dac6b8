"""The normal equations for steps, decays, the line and the parabola.

Under the working model, with the smooth part integrated out, their inner products have closed forms. So this touches no
series.
"""

import math

from kernels_jit.mean.scan import StepWork, spike_at
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.mean.transient import (
    MOST_DECAYS,
    TRANSIENT,
    decay_cosines,
    decay_overlap,
    decay_score,
    step_overlap,
)
from kernels_jit.noise.band import TERMS
from kernels_jit.primitives.series import dot
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, head, load, minimum, splat, store
from kernels_jit.runtime.workspace import Workspace, buffer, record

LEAST_GROUP = 45
_RIDGE = 2e-3
POLYNOMIALS = 2  # a group's columns are its steps, then any decays, then the line and the parabola


def group_size(length: int) -> int:
    """The most steps in one regression, whose cubic cost then stays in proportion to the length."""
    return min(max(int(5 * length ** (1 / 3)), LEAST_GROUP), 509)


# `line` is the column of that, after so many `decays`. The changes so far take `mean` from the residuals' mean.
# `owed` is the penalty of the terms that were there before, and `gain` the deviance that refitting them gained.
# The search says whether the noise is `steady`: about as large and as persistent as before the last changes.
_OUTCOME = layout(whole="pitch line decays added dropped", real="owed gain mean", flags="steady")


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
        pitch = group_size(length) + MOST_DECAYS + POLYNOMIALS + 1 + LANES
        rows = dict.fromkeys(
            ("times", "present", "scores", "penalties", "seconds", "fourths", "pivot_row", "changes"), pitch
        )
        super().__init__(matrix=pitch * pitch, cosines=TERMS * pitch, shifts=TERMS, **rows)


@helper
def fill_cosines(size: int, end: int, smooth: SmoothWork, work: Regression) -> None:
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
def fill_matrix(start: int, size: int, end: int, smooth: SmoothWork, steps: StepWork, work: Regression) -> None:
    """The normal equations, with the scores of the series as it would be with these columns put back."""
    count, model, pitch, matrix, cosines = (
        smooth.band.count,
        smooth.model,
        work.outcome.pitch,
        work.matrix,
        work.cosines,
    )
    line, last, transient = work.outcome.line, work.outcome.line + POLYNOMIALS, work.transient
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
