"""Least squares on an orthonormal basis q_j, and the scores q_j(t) e_t whose long-run variances are its errors."""

import math

from kernels_jit.estimate.fused import EstimateWork, sum_products
from kernels_jit.estimate.weighing import weigh
from kernels_jit.primitives.loading import ROUNDING, power_of_two
from kernels_jit.primitives.series import dot
from kernels_jit.records import OK, Floats, Integers, Records
from kernels_jit.runtime.compiler import loop
from kernels_jit.runtime.simd import LANES, head, largest, load, magnitude, maximum, splat, store

_EXACT = 16  # times the rounding of the values, which the fit's own arithmetic adds to


@loop
def project_rows(values: Floats, count: int, basis: Floats, shifted: bool, coordinates: Floats, scales: Floats) -> None:
    """Replace each padded row of so many values by its residuals over its `scales`, and write its coordinates.

    If they are to be `shifted`, that is by their first value. A fit that is exact leaves zeros.
    """
    for row in range(len(values)):
        own = values[row]
        origin = own[0] if shifted else 0.0
        spreads = splat(0.0)
        for t in range(0, count, LANES):
            spreads = maximum(spreads, head(magnitude(load(own, t) - origin), count - t))
        scale = scales[row] = power_of_two(largest(spreads))
        for t in range(0, count, LANES):
            store(own, t, (load(own, t) - origin) * (1 / scale))
        for j in range(len(basis)):
            coordinate = dot(own, basis[j], count)
            coordinates[row, j] = coordinate * scale
            for t in range(0, count, LANES):
                store(own, t, load(own, t) - load(basis[j], t) * coordinate)
        rounding = _EXACT * ROUNDING * (abs(origin) + largest(spreads)) / scale
        if dot(own, own, count) <= count * rounding * rounding:
            for t in range(0, count, LANES):
                store(own, t, splat(0.0))


@loop
def score_variances(
    residuals: Floats,
    weights: Floats,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    widths: Floats,
    work: EstimateWork,
    statuses: Integers,
    variances: Floats,
) -> None:
    """Write the paper's v of each row of residuals times each row of weights. Both have a vector to spare."""
    series = work.series
    series.status = OK
    series.length = weights.shape[1] - LANES
    series.scale = 1.0
    series.rounding = 0.0
    for row in range(len(residuals)):
        for j in range(len(weights)):
            for t in range(0, series.length, LANES):
                store(work.differences, t, load(residuals[row], t) * load(weights[j], t))
            sum_products(plans[0], work.differences, series, math.ceil(widths[row]), 0, work)
            work.sums.width = widths[row]
            variance = variances[row][j : j + 1]
            statuses[row, j] = weigh(
                plans[0], pieces, grid, work.products, work.sums, series, work.weighing, variance, work.widened[:1]
            )
