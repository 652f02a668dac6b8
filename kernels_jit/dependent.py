"""The b-dependent estimator's variance, and the sequence that minimises it.

With weights w on lags -b..b and g = w * gamma, n times the variance is
2 R(0) sum delta_s^2 + 4 R(h) sum delta_s delta_{s+1}, R being the autocorrelation of g. The best
sequence thus depends on the series only through the overlap R(h) / R(0), which lies in [-1/2, 1/2].
"""

import math

from kernels_jit.compiler import helper
from kernels_jit.differences import apply_filter, lag_for
from kernels_jit.lags import direct_products
from kernels_jit.records import OVERLAP_STEPS, Floats, Record
from kernels_jit.scratch import Scratch
from kernels_jit.windows import cosine_at, grid_size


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
def dependent_variance(plan: Record, sequence: Floats, autocovariances: Floats, cosine: float, spare: Floats) -> float:
    """The number of differences times the estimator's variance, for Gaussian noise."""
    same, shifted = _overlaps(plan, autocovariances, cosine, spare)
    variance, previous = same, 1.0
    for s in range(1, len(sequence)):
        delta = 0.0
        for j in range(s, len(sequence)):
            delta += sequence[j] * sequence[j - s]
        variance += 2 * same * delta * delta + 4 * shifted * delta * previous
        previous = delta
    return 2 * max(variance, 0.0)


@helper
def choose_sequences(plan: Record, values: Floats, count: int, grid: Floats, work: Scratch) -> None:
    """Write the best row of `plan.sequences`, or one for each frequency, to `work.keys`."""
    b = plan.dependence
    taps, gamma = work.weights[:2], work.terms
    taps[0], taps[1] = 1.0, -1.0
    length = apply_filter(values, count, taps, 1, work.differences)
    direct_products(work.differences, length, b + 2, work.products, 0)
    gamma[b + 1] = gamma[b + 2] = 0.0
    for j in range(b, -1, -1):
        gamma[j] = 2 * gamma[j + 1] - gamma[j + 2] - work.products[j + 1] / length
    nodes = b + 1 if plan.integrated else 1  # that many midpoints integrate R exactly
    for f in range(grid_size(grid) if plan.pointwise else 1):
        same = shifted = 0.0
        for node in range(nodes):
            cosine = math.cos(math.pi * (node + 0.5) / nodes) if plan.integrated else cosine_at(grid, f)
            overlaps = _overlaps(plan, gamma, cosine, work.weights)
            same += overlaps[0]
            shifted += overlaps[1]
        overlap = min(max(shifted / same, -0.5), 0.5) if same > 0 else 0.0
        work.keys[f] = 1 + int((overlap + 0.5) * OVERLAP_STEPS + 0.5)
