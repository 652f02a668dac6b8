"""Kendall's score, and the order statistics of the slopes between all pairs of a series' values, in n log n time.

A series is sorted by season, then time, then value, and pairs are taken within a season. The slope of a pair is below b
just if the pair is inverted in y - b t, and a merge sort counts those inversions (Knight, 1966). The count rises with
b, so interpolation brackets a given rank. An insertion sort from the order at one end of the bracket to that at the
other then meets just the pairs inside, as in Dillencourt, Mount and Netanyahu (1992).
"""

import math

import numpy as np

from kernels_jit.records import OK, Floats, Integers, Record, Records, layout
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.workspace import Workspace, buffer, record
from kernels_jit.statistics.ordering import select, sort_counting, value_at

# A series has so many `pairs` at different times: `falling` ones, `level` ones, and the rest. The `variance` of the
# `score` allows for ties. Its values lie from `start` to `stop`.
KENDALL = layout(whole="status start stop pairs falling level", real="score variance median_value median_time")

_PAIRS_PER_VALUE = 8  # that may be listed at once, which costs about as much as one more count
_FEW_PAIRS = 2048  # so few are simply all listed
_PROBES = 127
_ROUNDING = 2.0**-50
_MOST_COUNTS = 200  # halving alone closes any bracket in fewer


class KendallWork(Workspace):
    """`keys` are being sorted, and `origins` are their places. `slopes` lists some pairs'."""

    bracket: Record = record(layout(whole="below above", real="low high"))
    keys: Floats = buffer()
    origins: Integers = buffer(np.int64)
    spare_keys: Floats = buffer()
    spare_origins: Integers = buffer(np.int64)
    slopes: Floats = buffer()

    def __init__(self, length: int) -> None:
        lengths = dict.fromkeys(("keys", "origins", "spare_keys", "spare_origins"), length)
        super().__init__(slopes=max(_PAIRS_PER_VALUE * length, _FEW_PAIRS), **lengths)


@helper
def _end_of_run(values: Floats, start: int, stop: int) -> int:
    end = start + 1
    while end < stop and values[end] == values[start]:
        end += 1
    return end


@helper
def _median(values: Floats, work: KendallWork) -> float:
    count = len(values)
    for i in range(count):
        work.keys[i] = values[i]
    return value_at(work.keys, count, (count - 1) // 2, count % 2 == 0)


@helper
def _count_below(slope: float, values: Floats, times: Floats, seasons: Floats, work: KendallWork) -> int:
    """How many pairs have a lower slope. It leaves each season sorted by y - slope t."""
    count = len(values)
    for i in range(count):
        work.keys[i] = values[i] - slope * times[i]
    below = start = 0
    while start < count:
        stop = _end_of_run(seasons, start, count)
        below += sort_counting(start, stop, work.keys, work.origins, work.spare_keys, work.spare_origins)
        start = stop
    return below


@helper
def _list_all(values: Floats, times: Floats, seasons: Floats, work: KendallWork) -> int:
    listed = start = 0
    while start < len(values):
        stop = _end_of_run(seasons, start, len(values))
        for i in range(start, stop):
            for j in range(_end_of_run(times, i, stop), stop):
                work.slopes[listed] = (values[j] - values[i]) / (times[j] - times[i])
                listed += 1
        start = stop
    return listed


@helper
def _list_bracket(values: Floats, times: Floats, seasons: Floats, work: KendallWork) -> int:
    """List the slopes inside the bracket, or as many as there is room for, and return their number."""
    keys = work.keys
    origins = work.origins
    _count_below(work.bracket.low, values, times, seasons, work)
    listed = start = 0
    for i in range(len(values)):
        start = i if seasons[i] != seasons[start] else start
        own = origins[i]
        key = values[own] - work.bracket.high * times[own]
        j = i
        while j > start and key < keys[j - 1]:
            other = origins[j - 1]
            if times[own] > times[other]:  # else rounding has swapped them
                work.slopes[listed] = (values[own] - values[other]) / (times[own] - times[other])
                listed += 1
                if listed == len(work.slopes):
                    return listed
            keys[j] = keys[j - 1]
            origins[j] = other
            j -= 1
        keys[j] = key
        origins[j] = own
    return listed


@helper
def _probe(values: Floats, times: Floats, seasons: Floats, work: KendallWork) -> tuple[float, float]:
    """The median slope of some pairs that lie half a season's values apart, and about its standard error."""
    count = len(values)
    listed = start = 0
    stride = count // (2 * _PROBES) + 1
    while start < count and listed < 2 * _PROBES:
        stop = _end_of_run(seasons, start, count)
        half = (stop - start) // 2
        for i in range(start, start + half, stride):
            if times[i + half] > times[i]:
                work.slopes[listed] = (values[i + half] - values[i]) / (times[i + half] - times[i])
                listed += 1
        start = stop
    if listed == 0:
        return 0.0, 0.0
    spread = select(work.slopes, listed, 3 * listed // 4) - select(work.slopes, listed, listed // 4)
    return select(work.slopes, listed, listed // 2), spread / math.sqrt(listed)


@helper
def _narrow(rank: int, values: Floats, times: Floats, seasons: Floats, found: Record, work: KendallWork) -> None:
    """Bracket a rank, until there is room to list the pairs inside or all of them have one slope but for rounding."""
    bracket = work.bracket
    rising = rank >= found.falling
    bracket.low = 0.0 if rising else -math.inf
    bracket.high = math.inf if rising else 0.0
    bracket.below = found.falling if rising else 0
    bracket.above = found.pairs if rising else found.falling
    size = span = 0.0
    for i in range(len(values)):
        size = max(size, abs(values[i]))
        span = max(span, abs(times[i]))
    slope, reach = _probe(values, times, seasons, work)
    reach = reach if reach > 0 else max(abs(slope), size / span) / len(values)
    if not bracket.low < slope < bracket.high:
        slope = reach if rising else -reach

    room = len(work.slopes)
    for turn in range(_MOST_COUNTS):
        below = _count_below(slope, values, times, seasons, work)
        if below <= rank:
            bracket.low = slope
            bracket.below = below
        else:
            bracket.high = slope
            bracket.above = below
        width = bracket.high - bracket.low
        inside = bracket.above - bracket.below
        if math.isfinite(width) and (inside < room or width <= _ROUNDING * abs(slope)):
            return
        if not math.isfinite(width) or (turn == 0 and reach < width):  # step out from the first guess
            slope += reach if below <= rank else -reach
            reach *= 2 + turn
        elif turn % 3 == 0 and turn > 3:
            slope = bracket.low + width / 2
        else:  # aim a little past the rank, so that the farther end moves in too
            beyond = max(room / 4, inside / 256)
            aim = rank + (beyond if bracket.above - rank > rank - bracket.below else -beyond)
            slope = bracket.low + width * min(max((aim - bracket.below) / inside, 0.001), 0.999)


@helper
def _slope_at(
    rank: int, both: bool, values: Floats, times: Floats, seasons: Floats, found: Record, work: KendallWork
) -> tuple[float, bool]:
    """The slope of a rank from 0. If the mean of `both` it and the next is wanted, also whether that is what it is."""
    if found.pairs <= _FEW_PAIRS:
        return value_at(work.slopes, _list_all(values, times, seasons, work), rank, both), both
    if found.falling <= rank < found.falling + found.level:
        return 0.0, both and rank + 1 < found.falling + found.level
    _narrow(rank, values, times, seasons, found, work)
    listed = _list_bracket(values, times, seasons, work)
    place = rank - work.bracket.below
    if listed == 0:
        return work.bracket.low, False
    whole = both and place + 1 < listed
    return value_at(work.slopes, listed, min(place, listed - 1), whole), whole


@helper
def _tie_terms(values: Floats, start: int, stop: int) -> tuple[float, float, float]:
    """Over the runs of u equal values, the sums of u (u - 1) times 1, u - 2 and 2 u + 5."""
    pairs = triples = weighted = 0.0
    while start < stop:
        end = _end_of_run(values, start, stop)
        size = float(end - start)
        pairs += size * (size - 1)
        triples += size * (size - 1) * (size - 2)
        weighted += size * (size - 1) * (2 * size + 5)
        start = end
    return pairs, triples, weighted


@helper
def _score(values: Floats, times: Floats, seasons: Floats, work: KendallWork, found: Record) -> None:
    """Write the counts of pairs, and the variance of Kendall's "Rank Correlation Methods", summed over the seasons."""
    found.falling = _count_below(0.0, values, times, seasons, work)
    found.pairs = found.level = start = 0
    found.variance = 0.0
    while start < len(values):
        stop = _end_of_run(seasons, start, len(values))
        n = float(stop - start)
        value_pairs, value_triples, value_ties = _tie_terms(work.keys, start, stop)
        time_pairs, time_triples, time_ties = _tie_terms(times, start, stop)
        found.variance += (n * (n - 1) * (2 * n + 5) - value_ties - time_ties) / 18
        found.variance += value_triples * time_triples / max(9 * n * (n - 1) * (n - 2), 1.0)
        found.variance += value_pairs * time_pairs / max(2 * n * (n - 1), 1.0)
        found.pairs += (stop - start) * (stop - start - 1) // 2 - int(time_pairs) // 2
        found.level += int(value_pairs) // 2
        while time_pairs and start < stop:  # pairs that are tied in both are no pairs
            end = _end_of_run(times, start, stop)
            found.level -= int(_tie_terms(values, start, end)[0]) // 2
            start = end
        start = stop
    found.score = found.pairs - found.level - 2 * found.falling


@loop
def score_rows(values: Floats, times: Floats, seasons: Floats, work: KendallWork, found: Records) -> None:
    """Complete the `KENDALL` of each series whose status is OK."""
    for row in range(len(found)):
        one = found[row]
        if one.status == OK:
            own = values[one.start : one.stop]
            one.median_value = _median(own, work)
            one.median_time = _median(times[one.start : one.stop], work)
            _score(own, times[one.start : one.stop], seasons[one.start : one.stop], work, one)


@loop
def slope_rows(
    values: Floats, times: Floats, seasons: Floats, found: Records, ranks: Floats, work: KendallWork, out: Floats
) -> None:
    """Write each series' slope of some rank from 0. Half way between two ranks it is the mean of theirs."""
    for row in range(len(found)):
        one = found[row]
        out[row] = math.nan
        if one.status == OK and 0 <= ranks[row] <= one.pairs - 1:
            own = values[one.start : one.stop]
            when = times[one.start : one.stop]
            groups = seasons[one.start : one.stop]
            rank = int(ranks[row])
            both = ranks[row] > rank
            out[row], whole = _slope_at(rank, both, own, when, groups, one, work)
            if both and not whole:
                out[row] = (out[row] + _slope_at(rank + 1, False, own, when, groups, one, work)[0]) / 2


@loop
def rank_rows(values: Floats, seasons: Floats, found: Records, work: KendallWork, out: Floats) -> None:
    """Write each value's rank in its season, over the season's size and less a half. Ties share their mean rank."""
    for row in range(len(found)):
        one = found[row]
        if one.status != OK:
            continue
        own = values[one.start : one.stop]
        groups = seasons[one.start : one.stop]
        _count_below(0.0, own, groups, groups, work)
        start = 0
        while start < len(own):
            stop = _end_of_run(groups, start, len(own))
            first = start
            while first < stop:
                end = _end_of_run(work.keys, first, stop)
                for i in range(first, end):
                    out[one.start + work.origins[i]] = (first + end - start - stop) / (2 * (stop - start))
                first = end
            start = stop
