"""Gaps in the residuals, filled so that the sums over a whole series stand for those over what is present.

Their conditional means would make the noise look too smooth. So each gets a draw from the working model, given the
values around it. The draws come from a fixed table: a series always gets the same ones.
"""

import math
import statistics

import numpy as np

from kernels_jit.mean.ramps import mean_increment, outruns
from kernels_jit.records import MAX_TAPS, Floats, Integers, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.workspace import Workspace, buffer

_DRAWS = 1021
_SWEEPS = 4
_SUDDEN = 3.0


def _normal_table() -> Floats:
    """The normal quantiles, scrambled by a modular power, which no library version can change."""
    order = np.argsort([pow(j + 2, 65537, 2**31 - 1) for j in range(_DRAWS)])
    return np.array([statistics.NormalDist().inv_cdf((rank + 0.5) / _DRAWS) for rank in order])


_NORMALS = _normal_table()


class GapWork(Workspace):
    """For a series of up to `length` values: the `places` of its missing ones, and their neighbours' `weights`.

    `season` is the first one fitted to it, kept so that it can be put back.
    """

    places: Integers = buffer(np.int64)
    weights: Floats = buffer()
    season: Floats = buffer()

    def __init__(self, length: int) -> None:
        super().__init__(places=length, weights=MAX_TAPS, season=length)


@helper
def find_gaps(values: Floats, count: int, work: GapWork) -> int:
    """Write the places of the missing values, and return how many runs they form."""
    missing = runs = 0
    for t in range(count):
        if math.isnan(values[t]):
            runs += missing == 0 or work.places[missing - 1] < t - 1
            work.places[missing], missing = t, missing + 1
    return runs


@helper
def has_gap(length: int, missing: int, work: GapWork) -> bool:
    """Whether more than `length` values in a row are missing."""
    found = False
    for i in range(length, missing):
        found |= work.places[i] - work.places[i - length] == length
    return found


@helper
def _bridge_gaps(residuals: Floats, missing: int, phi: float, work: GapWork) -> None:
    """Fill each gap with the conditional mean of an AR(1), which is a line for `phi` near 1."""
    start = 0
    while start < missing:
        stop = start + 1
        while stop < missing and work.places[stop] == work.places[stop - 1] + 1:
            stop += 1
        left, right = work.places[start] - 1, work.places[stop - 1] + 1
        across = phi ** (right - left)
        near = (residuals[left] - across * residuals[right]) / (1 - across * across)
        far = (residuals[right] - across * residuals[left]) / (1 - across * across)
        for t in range(left + 1, right):
            near *= phi
            residuals[t] = near
        for t in range(right - 1, left, -1):
            far *= phi
            residuals[t] += far
        start = stop


@helper
def span_gaps(residuals: Floats, count: int, missing: int, work: GapWork) -> None:
    """Fill each gap with a line. One that the series crosses far faster than it moves elsewhere gets a step instead.

    A line there would make the step pass for a random walk.
    """
    _bridge_gaps(residuals, missing, 1 - 1e-6, work)
    length, least = 1, _SUDDEN * mean_increment(residuals, count) if missing else 0.0
    for i in range(missing):
        length, right = length + 1, work.places[i] + 1
        if i + 1 < missing and work.places[i + 1] == right:
            continue
        left, length = right - length, 1
        if abs(residuals[right] - residuals[left]) > least and outruns(residuals, count, left, right, _SUDDEN):
            for t in range(left + 1, right):
                residuals[t] = residuals[left]


@helper
def draw_gaps(residuals: Floats, count: int, missing: int, sign: float, model: Record, work: GapWork) -> None:
    """Redraw the gaps by Gibbs sweeps. `sign` flips with the series, so that the result does."""
    order, weights = model.order, work.weights
    _bridge_gaps(residuals, missing, min(max(model.reflections[1], 0.0), 1 - 1e-6) if order else 0.0, work)
    for k in range(order + 1):
        weights[k] = 0.0
        for j in range(order + 1 - k):
            weights[k] += model.taps[j] * model.taps[j + k]
    deviation, draw = sign * math.sqrt(model.innovation / weights[0]), 0
    for _ in range(_SWEEPS if order else 1):
        for i in range(missing):
            t, expected = work.places[i], 0.0
            for k in range(1, order + 1):
                before, after = t - k if t >= k else k - t - 1, t + k if t + k < count else 2 * count - 1 - t - k
                expected -= weights[k] * (residuals[before] + residuals[after])
            draw += 1
            residuals[t] = expected / weights[0] + deviation * _NORMALS[(draw + (draw // _DRAWS) ** 2 * 37) % _DRAWS]
