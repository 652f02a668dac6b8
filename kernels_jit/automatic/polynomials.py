"""Polynomials that are orthogonal on 0..n-1 (Gram's), evaluated by their three-term recurrence.

Time is scaled to u in (-2, 2), where the monic Q_j = u Q_{j-1} - b_j Q_{j-2} stay of order 1. A table holds b_j
and the factors that make them orthonormal; coefficients always refer to the orthonormal ones.
"""

import math

from kernels_jit.compiler import helper
from kernels_jit.records import MAX_DEGREE, Floats, Record
from kernels_jit.series import seal
from kernels_jit.simd import LANES, lane_numbers, load, splat, store, total


@helper
def set_recurrence(state: Record, slot: int, count: int) -> None:
    """Keep the table for `count` times in `state.recurrences[slot]`."""
    table = state.recurrences[slot]
    if state.recurrence_length[slot] != count:
        state.recurrence_length[slot] = count
        table[0, 1], table[1, 0] = 0.0, 1 / math.sqrt(count)
        for j in range(1, MAX_DEGREE + 2):
            table[0, j + 1] = 4 * j * j * (1 - j * j / count / count) / (4 * j * j - 1) if j < count else 0.0
            table[1, j] = table[1, j - 1] / math.sqrt(table[0, j + 1]) if j < count else 0.0


@helper
def project(values: Floats, count: int, degree: int, table: Floats, moments: Floats, out: Floats) -> None:
    """Write the coefficients of a sealed series up to `degree`, which is at least 3."""
    step = 4 / count
    times = (lane_numbers() - (count - 1) / 2) * step
    if degree == 3:  # where every series starts: plain moments, in registers
        zeroth = first = second = third = splat(0.0)
        for t in range(0, count, LANES):
            term = load(values, t)
            square = times * times
            zeroth += term
            first += term * times
            second += term * square
            third += term * times * square
            times += LANES * step
        out[0], out[1] = total(zeroth), total(first)
        out[2], out[3] = total(second - zeroth * table[0, 2]), total(third - first * (table[0, 2] + table[0, 3]))
    else:
        for j in range(degree + 1):
            store(moments, j * LANES, splat(0.0))
        for t in range(0, count, 2 * LANES):  # two chains hide each other's latency
            early, late = times + t * step, times + (t + LANES) * step
            term, other, previous, before = load(values, t), load(values, t + LANES), splat(0.0), splat(0.0)
            for j in range(degree + 1):
                store(moments, j * LANES, load(moments, j * LANES) + (term + other))
                term, previous = early * term - previous * table[0, j + 1], term
                other, before = late * other - before * table[0, j + 1], other
        for j in range(degree + 1):
            out[j] = total(load(moments, j * LANES))
    for j in range(degree + 1):
        out[j] *= table[1, j]


@helper
def subtract_polynomial(values: Floats, count: int, degree: int, table: Floats, state: Record, out: Floats) -> None:
    """Write a series minus the polynomial of `state.coefficients`."""
    step, monic = 4 / count, state.moments
    times = (lane_numbers() - (count - 1) / 2) * step
    for j in range(degree + 1):
        monic[j] = state.coefficients[j] * table[1, j]
    if degree == 3:
        constant, linear = monic[0] - monic[2] * table[0, 2], monic[1] - monic[3] * (table[0, 2] + table[0, 3])
        square, cube = monic[2], monic[3]
        for t in range(0, count, LANES):
            u = times + t * step
            store(out, t, load(values, t) - constant - ((u * cube + square) * u + linear) * u)
    else:
        for t in range(0, count, 2 * LANES):  # Clenshaw's recurrence
            early, late = times + t * step, times + (t + LANES) * step
            value = other = previous = before = splat(0.0)
            for j in range(degree, -1, -1):
                value, previous = early * value + (monic[j] - previous * table[0, j + 2]), value
                other, before = late * other + (monic[j] - before * table[0, j + 2]), other
            store(out, t, load(values, t) - value)
            store(out, t + LANES, load(values, t + LANES) - other)
    seal(out, count)


@helper
def step_coefficients(position: int, count: int, degree: int, table: Floats, out: Floats) -> None:
    """Write the coefficients of the step that is 1 from `position` on.

    The polynomials' difference equation gives their tail sums from Q_j(position) - Q_j(position - 1).
    """
    step = 4 / count
    time, area = (position - (count - 1) / 2) * step, position * (count - position * 1.0)
    value, previous = 1.0, 0.0
    rise = previous_rise = 0.0
    out[0] = (count - position) * table[1, 0]
    for j in range(1, degree + 1):
        rise, previous_rise = (time - step) * rise + (step * value - table[0, j] * previous_rise), rise
        value, previous = time * value - table[0, j] * previous, value
        out[j] = area * table[1, j] / (j * (j + 1)) * rise
