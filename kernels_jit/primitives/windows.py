"""Kernel weights, and cosine sums of weighted autocovariances."""

import math
from typing import Any

import numpy as np

from kernels_jit.primitives.series import sum_of
from kernels_jit.records import TABLED_BANDWIDTHS, Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, lane_numbers, load, splat, store, where_greater

GRID_ROWS = 6


def frequency_grid(frequencies: Floats, factors: Floats | float = 1.0, cells: Floats | float = 0.0) -> Floats:
    """For frequencies in cycles a sample, rows of: 2 cos - 2 sign, that sign, varpi, the factor on results, the
    frequency folded into [0, 1/2], and the width of the cell that it stands for. A last row starts with their number.
    """
    folded = np.abs(frequencies - np.round(frequencies))
    low = folded <= 0.25
    distance = np.where(low, folded, 0.5 - folded)
    grid = np.zeros((GRID_ROWS + 1, len(folded) + LANES))
    grid[1, : len(folded)] = np.where(low, 1.0, -1.0)
    grid[0, : len(folded)] = np.where(low, -4.0, 4.0) * np.sin(np.pi * distance) ** 2
    grid[2, : len(folded)] = np.where(distance < 1e-12, 1.0, 0.5)
    grid[3, : len(folded)] = factors
    grid[4, : len(folded)] = folded
    grid[5, : len(folded)] = cells
    grid[GRID_ROWS, 0] = len(folded)
    grid.flags.writeable = False
    return grid


@helper
def grid_size(grid: Floats) -> int:
    """The number of frequencies."""
    return int(grid[GRID_ROWS, 0])


@helper
def is_zero_frequency(grid: Floats) -> bool:
    """Whether the grid is the one frequency of the long-run variance."""
    return bool(grid_size(grid) == 1 and grid[0, 0] == 0 and grid[1, 0] == 1)


@helper
def cosine_at(grid: Floats, f: int) -> float:
    """cos(2 pi theta) at a frequency of the grid."""
    return float(grid[1, f] + grid[0, f] / 2)


@helper
def cosines_from(grid: Floats, f: int) -> Any:
    """The same at a vector of frequencies."""
    return load(grid[1], f) + load(grid, f) * 0.5


@helper
def cosine_sums(terms: Floats, count: int, grid: Floats, out: Floats) -> None:
    """Write terms[0] + 2 sum_k terms[k] cos(2 pi theta k) for each frequency.

    Reinsch's form of Clenshaw's recurrence needs no table and stays accurate near 0 and 1/2.
    """
    size = grid_size(grid)
    if is_zero_frequency(grid):
        out[0] = 2 * sum_of(terms, count) - terms[0]
        return
    signs = grid[1]
    for f in range(0, size, 2 * LANES):  # two vectors at a time, as each step waits for the last
        later = min(f + LANES, size)
        gap, sign = load(grid, f), load(signs, f)
        other_gap, other_sign = load(grid, later), load(signs, later)
        value = change = other_value = other_change = splat(0.0)
        for k in range(count - 1, 0, -1):
            change = sign * change + terms[k] + gap * value
            value = sign * value + change
            other_change = other_sign * other_change + terms[k] + other_gap * other_value
            other_value = other_sign * other_value + other_change
        store(out, later, other_sign * other_change * 2.0 + other_gap * other_value + terms[0])
        store(out, f, sign * change * 2.0 + gap * value + terms[0])


@helper
def _quadratic_spectral(t: Any) -> Any:
    x = t * (1.2 * math.pi)
    square = x * x
    series = splat(1.0)  # the closed form cancels near 0
    for j in range(7, 0, -1):
        series = 1.0 - series * square * (1 / (2 * j * (2 * j + 3)))
    return where_greater(x, 0.5, (sin_pi(t * 1.2) - x * sin_pi(t * 1.2 + 0.5)) * 3.0 / (x * square), series)


@helper
def kernel_weights(plan: Record, pieces: Floats, bandwidth: float, lags: int, out: Floats) -> None:
    """Write K(k / bandwidth) for k < lags.

    A row of `pieces` holds an interval's ends, the kernel at its left end, and Chebyshev coefficients.
    """
    if plan.unbounded:
        for k in range(0, lags, LANES):
            store(out, k, _quadratic_spectral((lane_numbers() + k) / bandwidth))
    elif bandwidth <= TABLED_BANDWIDTHS and bandwidth == int(bandwidth):
        for k in range(0, lags, LANES):
            store(out, k, load(plan.weights, int(bandwidth) * TABLED_BANDWIDTHS + k))
    else:
        piece = 0
        for k in range(lags):
            t = k / bandwidth
            while t >= pieces[piece, 1]:
                piece += 1
            left, right = pieces[piece, 0], pieces[piece, 1]
            x = 2 * (t - left) / (right - left) - 1
            value = previous = 0.0
            for j in range(pieces.shape[1] - 1, 3, -1):
                value, previous = pieces[piece, j] + 2 * x * value - previous, value
            out[k] = pieces[piece, 2] if t == left else pieces[piece, 3] + x * value - previous


@helper
def weigh_by_lag(terms: Floats, count: int, power: int) -> None:
    """Multiply terms[k] by k ** power."""
    for _ in range(power):
        for k in range(count):
            terms[k] *= k


@helper
def relative_variance(plan: Record, bandwidth: float, differences: float) -> float:
    """The limit theorem's variance of an estimate at frequency zero, over v squared."""
    return float(max(4 * plan.variance * float(bandwidth) ** (1 + 2 * plan.power), plan.least_variance) / differences)
