"""The start of a series that minimises the estimated variance of the mean of what is kept.

The criterion is that of Clark, Cole and Michel's package red: with N values kept, Bartlett's estimate of v at the
bandwidth round(sqrt(N)), at least the variance, over N. One sweep from the end serves all starts.
"""

import math

from kernels_jit.primitives.loading import power_of_two
from kernels_jit.primitives.series import fill, seal
from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, lane_numbers, load, maximum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer

LEAST_KEPT = 10
_LATEST = 0.9  # of the length


def latest_start(count: int) -> int:
    """The last start that is tried."""
    return min(round(count * _LATEST), count - LEAST_KEPT)


_latest_start = helper(latest_start)


class SweepWork(Workspace):
    """`weights` are the window's from lag 1 on, and `edge` holds at j the sum of those beyond lag j."""

    values: Floats = buffer()
    products: Floats = buffer()
    weights: Floats = buffer()
    edge: Floats = buffer()

    def __init__(self, length: int) -> None:
        lags = math.isqrt(length) + 2
        super().__init__(values=length + lags, products=lags, weights=lags, edge=lags)


@helper
def _set_window(width: int, lags: int, count: int, work: SweepWork) -> float:
    """Returns the sum of the last values, each by the weights of the lags that have no partner for it."""
    for k in range(0, lags, LANES):
        room = maximum(0.0, (width - 1.0 - k) - lane_numbers())
        store(work.weights, k, room / width)
        store(work.edge, k, room * (room + 1.0) / (2 * width))
    tail = 0.0
    for j in range(width):
        tail += work.edge[j] * work.values[count - 1 - j]
    return tail


@helper
def best_start(raw: Floats, work: SweepWork) -> int:
    """Values are taken from the last one, in units of the later ones: the first may be wild."""
    count, values, products, spread = len(raw), work.values, work.products, 0.0
    latest, lags = _latest_start(count), int(math.sqrt(count) + 0.5)
    for t in range(latest, count):
        spread = max(spread, abs(raw[t] - raw[count - 1]))
    unit = 1 / power_of_two(spread)
    for t in range(count):
        values[t] = (raw[t] - raw[count - 1]) * unit
    fill(values[count:], lags, 0.0)
    seal(values, count + lags)
    fill(products, lags, 0.0)
    summed = squares = tail = 0.0
    width, best, chosen = 0, math.inf, latest
    for start in range(count - 1, -1, -1):
        kept, value = count - start, values[start]
        if kept > width * (width + 1):
            width += 1
            tail = _set_window(width, lags, count, work)
        weighted = head = splat(0.0)
        for k in range(0, lags, LANES):
            sums = load(products, k) + load(values, start + 1 + k) * value
            store(products, k, sums)
            weighted, head = (
                weighted + sums * load(work.weights, k),
                head + load(values, start + k) * load(work.edge, k),
            )
        summed, squares = summed + value, squares + value * value
        mean, pairs = summed / kept, (width - 1) * (kept / 2 + (width + 1) / 6)
        dependence = total(weighted) + mean * (total(head) + tail - mean * pairs)
        risk = (squares - summed * mean + 2 * max(dependence, 0.0)) / kept / kept
        if start <= latest and risk <= best:
            best, chosen = risk, start
    return chosen


@loop
def burn_in_rows(
    compact: Floats,
    edges: Integers,
    raw: Floats,
    bounds: Integers,
    work: SweepWork,
    kept: Floats,
    kept_edges: Integers,
    starts: Integers,
    late: Integers,
) -> None:
    """Write what each `compact` row keeps, end to end, and the index of its start in the `raw` row, or -1 if empty.

    `late` gets how many later starts were tried.
    """
    kept_edges[0] = 0
    for row in range(len(starts)):
        values, place = compact[edges[row] : edges[row + 1]], kept_edges[row]
        start, passed, starts[row] = best_start(values, work) if len(values) else 0, 0, -1
        for t in range(start, len(values)):
            kept[place + t - start] = values[t]
        kept_edges[row + 1], late[row] = place + len(values) - start, _latest_start(len(values)) - start
        while len(values) and passed <= start:
            starts[row] += 1
            passed += not math.isnan(raw[bounds[row] + starts[row]])
