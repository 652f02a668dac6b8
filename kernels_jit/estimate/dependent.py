"""The b-dependent estimator's variance, and the sequence that minimises it.

With weights w on lags -b..b and g = w * gamma, n times the variance is
2 R(0) sum delta_s^2 + 4 R(h) sum delta_s delta_{s+1}, R being the autocorrelation of g. The best
sequence thus depends on the series only through the overlap R(h) / R(0), which lies in [-1/2, 1/2].
"""

import math

import numpy as np

from kernels_jit.primitives.filters import apply_filter, lag_for
from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.pairwise import PairWork, pairwise_products
from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import cosine_at, grid_size
from kernels_jit.records import OVERLAP_STEPS, Floats, Integers, Record, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.workspace import Workspace, buffer, part

_FIRST_DIFFERENCE = np.array([1.0, -1.0])


class DependentWork(Workspace):
    """For series of up to `length` values, uncorrelated beyond lag `dependence`."""

    differences: Floats = buffer()
    products: Floats = buffer()
    autocovariances: Floats = buffer()
    convolved: Floats = buffer()
    pairs: PairWork = part(PairWork)

    def __init__(self, length: int, dependence: int) -> None:
        lags, pairs = dependence + 3, PairWork(length, dependence + 2)
        super().__init__(differences=length, products=lags, autocovariances=lags, convolved=4 * lags, pairs=pairs)


@helper
def _overlaps(plan: Record, autocovariances: Floats, cosine: float, g: Floats) -> tuple[float, float]:
    """R(0) and R(h) at one frequency."""
    b = plan.dependence
    for j in range(4 * b + 1):
        g[j] = 0.0
    wave, previous = 1.0, cosine
    for k in range(b + 1):
        weight = float(k) ** plan.power * wave * (1.0 if k else 0.5)
        for j in range(-b, b + 1):
            g[2 * b + j + k] += weight * autocovariances[abs(j)]
            g[2 * b + j - k] += weight * autocovariances[abs(j)]
        wave, previous = 2 * cosine * wave - previous, wave
    lag = lag_for(plan.ratio, 2 * b + 1)
    same = shifted = 0.0
    for j in range(4 * b + 1):
        same += g[j] ** 2
        shifted += g[j] * g[j - lag] if j >= lag else 0.0
    return same, shifted


@helper
def _variance(plan: Record, sequence: Floats, autocovariances: Floats, cosine: float, convolved: Floats) -> float:
    """The number of differences times the estimator's variance, for Gaussian noise."""
    same, shifted = _overlaps(plan, autocovariances, cosine, convolved)
    variance, previous = same, 1.0
    for s in range(1, len(sequence)):
        delta = 0.0
        for j in range(s, len(sequence)):
            delta += sequence[j] * sequence[j - s]
        variance += 2 * same * delta * delta + 4 * shifted * delta * previous
        previous = delta
    return 2 * max(variance, 0.0)


@helper
def write_exact_errors(
    plan: Record, grid: Floats, products: Floats, sums: Record, scale: float, row: int, work: DependentWork, out: Floats
) -> None:
    """Write the standard errors that are exact for Gaussian noise, for a `row` of `plan.sequences`."""
    for f in range(grid_size(grid)):
        spread = _variance(plan, plan.sequences[row][: plan.order + 1], products, cosine_at(grid, f), work.convolved)
        out[f] = math.sqrt(spread / sums.present) / sums.divisor * scale * (scale * grid[3, f])


@loop
def dependent_error_rows(
    products: Floats,
    sums: Records,
    series: Records,
    plans: Records,
    grid: Floats,
    sequences: Integers,
    statuses: Integers,
    work: DependentWork,
    errors: Floats,
) -> None:
    """`write_exact_errors` for each row."""
    for row in range(len(series)):
        if usable(statuses[row]):
            scale = series[row].scale
            write_exact_errors(plans[0], grid, products[row], sums[row], scale, sequences[row], work, errors[row])


@loop
def sequence_rows(
    values: Floats, series: Records, plans: Records, grid: Floats, work: DependentWork, out: Integers
) -> None:
    """Write the best row of `plan.sequences` for each series, or for each of its frequencies."""
    plan, gamma = plans[0], work.autocovariances
    b = plan.dependence
    nodes = b + 1 if plan.integrated else 1  # that many midpoints integrate R exactly
    for row in range(len(series)):
        if not usable(series[row].status):
            continue
        length = apply_filter(values[row], series[row].length, _FIRST_DIFFERENCE, 1, work.differences)
        if series[row].missing:
            pairwise_products(work.differences, length, b + 2, work.products, work.pairs)
        else:
            direct_products(work.differences, length, b + 2, work.products, 0)
        gamma[b + 1] = gamma[b + 2] = 0.0
        for j in range(b, -1, -1):
            gamma[j] = 2 * gamma[j + 1] - gamma[j + 2] - work.products[j + 1] / length
        for f in range(out.shape[1]):
            same = shifted = 0.0
            for node in range(nodes):
                cosine = math.cos(math.pi * (node + 0.5) / nodes) if plan.integrated else cosine_at(grid, f)
                overlaps = _overlaps(plan, gamma, cosine, work.convolved)
                same += overlaps[0]
                shifted += overlaps[1]
            overlap = min(max(shifted / same, -0.5), 0.5) if same > 0 else 0.0
            out[row, f] = 1 + int((overlap + 0.5) * OVERLAP_STEPS + 0.5)
