"""The start of a series that minimises the estimated variance of the mean of what is kept.

The criterion is that of Clark, Cole and Michel's package red: with N values kept, Bartlett's estimate of v at the
bandwidth round(sqrt(N)), at least the variance, over N. One sweep from the end serves all starts.

By itself that criterion would cut every excursion out of a run in equilibrium, and bias its mean. A transient is
largest at the start, so the cut is made only if the first quarter of what it discards is far from what it keeps, and
the run never goes back there.
"""

import math

from kernels_jit.primitives.loading import power_of_two
from kernels_jit.primitives.series import dot, fill, seal, sum_of
from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, lane_numbers, load, maximum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer

LEAST_KEPT = 10
_LATEST = 0.9  # of the length
_LONGEST = 2500  # values in a sweep, whose cost grows as n^1.5; a longer run is averaged in blocks
_TRANSIENT = 10.0  # the squared z-score of that first quarter
_RETURN = 0.8  # of its first distance: a run that strays so far again, having been at its mean, began in equilibrium
_FEWEST = 4  # values in a running mean, if so many are discarded
_STUCK = 10.0  # times the increments of what is kept: a run that had such noise and lost it is stuck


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

    def __init__(self) -> None:
        lags = math.isqrt(_LONGEST) + 2
        super().__init__(values=_LONGEST + lags, products=lags, weights=lags, edge=lags)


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
def _take_blocks(raw: Floats, block: int, out: Floats) -> int:
    """Write the means of blocks, taken from the last value and in units of the later ones: the first may be wild."""
    last = raw[len(raw) - 1]
    spread = 0.0
    for t in range(_latest_start(len(raw)), len(raw)):
        spread = max(spread, abs(raw[t] - last))
    unit = 1 / power_of_two(spread)
    for place, start in enumerate(range(0, len(raw), block)):
        stop = min(start + block, len(raw))
        out[place] = 0.0
        for t in range(start, stop):
            out[place] += (raw[t] - last) * (unit / (stop - start))
    return (len(raw) - 1) // block + 1


@helper
def _returns(values: Floats, count: int, width: int, mean: float, distance: float) -> bool:
    """Whether a running mean reaches the `mean`, and then goes back about as far as its first `distance`."""
    running = sum_of(values, width)
    arrived = False
    for t in range(width, count):
        running += values[t] - values[t - width]
        share = (running / width - mean) / distance
        arrived |= share < 0
        if arrived and share > _RETURN:
            return True
    return False


@helper
def _is_transient(values: Floats, count: int, start: int, risk: float) -> bool:
    """`risk` is the variance of the mean from the start on."""
    kept = count - start
    early = max(start // 4, min(start, _FEWEST), 1)
    mean = sum_of(values[start:], kept) / kept
    variance = dot(values[start:], values[start:], kept) / kept - mean * mean
    distance = sum_of(values, early) / early - mean
    significant = distance * distance > _TRANSIENT * min(variance, risk * (kept / early + 1))
    return bool(significant and not _returns(values, count, max(early // 4, min(early, _FEWEST)), mean, distance))


@helper
def _is_stuck(raw: Floats, start: int) -> bool:
    """Whether the series went up and down before a start, by far more than it moves after it."""
    usual = 0.0
    for t in range(start + 1, len(raw)):
        usual += abs(raw[t] - raw[t - 1]) / (len(raw) - start)
    turns = 0
    rising = False
    for t in range(start - start // 4, start):
        change = raw[t] - raw[t - 1]
        if abs(change) > _STUCK * usual:
            turns += (change > 0) != rising
            rising = change > 0
    return turns > 3 + start // 100


@helper
def best_start(raw: Floats, work: SweepWork) -> tuple[int, bool]:
    """The start with the least criterion, and whether a transient lies before it."""
    values = work.values
    products = work.products
    block = (len(raw) - 1) // _LONGEST + 1
    count = _take_blocks(raw, block, values)
    latest = _latest_start(count)
    lags = int(math.sqrt(count) + 0.5)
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
    return chosen * block, _is_transient(values, count, chosen, best)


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

    `late` gets how many later starts were tried, or 0 if the run ends stuck. Its start is then that of the part before.
    """
    kept_edges[0] = 0
    for row in range(len(starts)):
        values, place = compact[edges[row] : edges[row + 1]], kept_edges[row]
        passed = 0
        starts[row] = -1
        start, transient = best_start(values, work) if len(values) else (0, False)
        stuck = _is_stuck(values, start)
        if stuck:
            start, transient = best_start(values[:start], work) if start >= 2 * LEAST_KEPT else (0, False)
        start *= transient
        late[row] = 0 if stuck else _latest_start(len(values)) - start
        for t in range(start, len(values)):
            kept[place + t - start] = values[t]
        kept_edges[row + 1] = place + len(values) - start
        while len(values) and passed <= start:
            starts[row] += 1
            passed += not math.isnan(raw[bounds[row] + starts[row]])
