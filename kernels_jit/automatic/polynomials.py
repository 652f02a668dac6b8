"""Polynomials that are orthonormal on 0..n-1 (Gram's), evaluated by their three-term recurrence."""

import math

from kernels_jit.compiler import helper
from kernels_jit.records import MAX_DEGREE, Floats, Record
from kernels_jit.series import seal
from kernels_jit.simd import LANES, lane_numbers, load, splat, store, total


@helper
def set_recurrence(state: Record, slot: int, count: int) -> None:
    """Keep rows a and b of P_j = a_j (t - middle) P_{j-1} - b_j P_{j-2} in `state.recurrences[slot]`."""
    table = state.recurrences[slot]
    if state.recurrence_length[slot] != count:
        state.recurrence_length[slot] = count
        previous = 0.0
        for j in range(1, min(MAX_DEGREE + 2, count)):
            norm = j / 2 * math.sqrt((float(count) ** 2 - j * j) / (4 * j * j - 1))
            table[0, j], table[1, j] = 1 / norm, previous / norm
            previous = norm


@helper
def project(values: Floats, count: int, degree: int, table: Floats, state: Record) -> None:
    """Write the coefficients of a sealed series up to `degree` to `state.coefficients`."""
    moments = state.moments
    for j in range(degree + 1):
        store(moments, j * LANES, splat(0.0))
    times = lane_numbers() - (count - 1) / 2
    for t in range(0, count, LANES):
        term, previous, time = load(values, t), splat(0.0), times + t
        store(moments, 0, load(moments, 0) + term)
        for j in range(1, degree + 1):
            term, previous = time * table[0, j] * term - previous * table[1, j], term
            store(moments, j * LANES, load(moments, j * LANES) + term)
    for j in range(degree + 1):
        state.coefficients[j] = total(load(moments, j * LANES)) / math.sqrt(count)


@helper
def subtract_projection(values: Floats, count: int, degree: int, table: Floats, state: Record, out: Floats) -> None:
    """Write a sealed series minus its least-squares polynomial."""
    project(values, count, degree, table, state)
    times, norm = lane_numbers() - (count - 1) / 2, 1 / math.sqrt(count)
    for t in range(0, count, LANES):
        term, previous, time = splat(norm), splat(0.0), times + t
        residual = load(values, t) - term * state.coefficients[0]
        for j in range(1, degree + 1):
            term, previous = time * table[0, j] * term - previous * table[1, j], term
            residual -= term * state.coefficients[j]
        store(out, t, residual)
    seal(out, count)


@helper
def step_coefficients(position: int, count: int, degree: int, table: Floats, out: Floats) -> None:
    """Write the coefficients of the step that is 1 from `position` on.

    The polynomials' difference equation gives their tail sums from P_j(position) - P_j(position - 1).
    """
    time = position - (count - 1) / 2
    value, previous = 1 / math.sqrt(count), 0.0
    rise = previous_rise = 0.0
    out[0] = (count - position) * value
    for j in range(1, degree + 1):
        rise, previous_rise = table[0, j] * ((time - 1) * rise + value) - table[1, j] * previous_rise, rise
        value, previous = table[0, j] * time * value - table[1, j] * previous, value
        out[j] = float(position) * (count - position) * rise / (j * (j + 1))
