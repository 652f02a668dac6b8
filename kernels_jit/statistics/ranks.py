"""Sorting a parameter's draws, and the normal scores of their ranks.

Draws are spread over buckets by a rough guess at their law, so that the few in each bucket need little ordering.
"""

import numpy as np

from kernels_jit.primitives.series import seal
from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, magnitude, store
from kernels_jit.runtime.workspace import Workspace, buffer

_CROWDED = 48  # in one bucket, beyond which insertion would be slow
_PROBES = 64
_CACHED = 1 << 17  # values that can be scattered at random before most writes miss the cache
_COARSE = 256  # buckets that more values are grouped in first


class RankWork(Workspace):
    """`keys` are up to `count` values in order, and `origins` their places. The rest is scratch."""

    keys: Floats = buffer()
    origins: Integers = buffer(np.int64)
    spare_keys: Floats = buffer()
    spare_origins: Integers = buffer(np.int64)
    starts: Integers = buffer(np.int64)
    grouped: Floats = buffer()

    def __init__(self, count: int) -> None:
        lengths = dict.fromkeys(("keys", "origins", "spare_keys", "spare_origins"), count)
        super().__init__(starts=2 * count + 2, grouped=count * (count > _CACHED), **lengths)


@helper
def _insertion_sort(keys: Floats, origins: Integers, start: int, stop: int) -> None:
    for i in range(start + 1, stop):
        key, j = keys[i], i
        if key < keys[i - 1]:
            origin = origins[i]
            while j > start and key < keys[j - 1]:
                keys[j], origins[j], j = keys[j - 1], origins[j - 1], j - 1
            keys[j], origins[j] = key, origin


@helper
def _merge_sort(start: int, stop: int, work: RankWork) -> None:
    """For a crowded bucket. One that holds only ties costs a single pass."""
    keys, origins, width = work.keys, work.origins, 8
    for left in range(start, stop, width):
        _insertion_sort(keys, origins, left, min(left + width, stop))
    while width < stop - start:
        for left in range(start, stop - width, 2 * width):
            i, j, middle, right = left, left + width, left + width, min(left + 2 * width, stop)
            if keys[middle - 1] <= keys[middle]:
                continue
            for k in range(left, middle):
                work.spare_keys[k], work.spare_origins[k] = keys[k], origins[k]
            while i < middle:
                k = i + j - middle
                if j < right and keys[j] < work.spare_keys[i]:
                    keys[k], origins[k], j = keys[j], origins[j], j + 1
                else:
                    keys[k], origins[k], i = work.spare_keys[i], work.spare_origins[i], i + 1
        width *= 2


@helper
def _scatter(values: Floats, count: int, buckets: int, centre: float, spread: float, work: RankWork) -> int:
    """Write `work.keys` and `work.origins` by bucket, and each bucket's end. Returns the most that one holds."""
    keys = work.keys
    origins = work.origins
    starts = work.starts
    places = work.spare_keys
    for t in range(0, count, LANES):  # rises with the value, from 0 to `buckets`; rounding may undo that by a place
        value = load(values, t) - centre
        store(places, t, (value / (magnitude(value) + spread) + 1.0) * (buckets / 2))
    for bucket in range(buckets + 2):
        starts[bucket] = 0
    for t in range(count):
        starts[int(places[t]) + 1] += 1
    total = most = 0
    for bucket in range(buckets + 2):
        most = max(most, starts[bucket])
        total += starts[bucket]
        starts[bucket] = total
    for t in range(count):
        bucket = int(places[t])
        place = starts[bucket]
        starts[bucket] = place + 1
        keys[place] = values[t]
        origins[place] = t
    return most


@helper
def sort_values(values: Floats, count: int, work: RankWork) -> None:
    """Write `work.keys` and `work.origins`, for finite values."""
    keys = work.keys
    origins = work.origins
    starts = work.starts
    probes = min(count, _PROBES)
    for i in range(probes):
        keys[i] = values[i * count // probes]
    _insertion_sort(keys, origins, 0, probes)
    centre = keys[probes // 2]
    spread = max(keys[3 * probes // 4] - keys[probes // 4], 1e-300)
    if count > _CACHED:
        _scatter(values, count, _COARSE, centre, spread, work)
        for t in range(count):
            work.grouped[t] = keys[t]
            work.spare_origins[t] = origins[t]
        most = _scatter(work.grouped, count, 2 * count, centre, spread, work)
        for t in range(count):
            origins[t] = work.spare_origins[origins[t]]
    else:
        most = _scatter(values, count, 2 * count, centre, spread, work)
    start = 0
    if most > _CROWDED:
        for bucket in range(2 * count + 1):
            if starts[bucket] - start > _CROWDED:
                _merge_sort(start, starts[bucket], work)
            start = starts[bucket]
    _insertion_sort(keys, origins, 0, count)


@helper
def write_scores(keys: Floats, origins: Integers, count: int, scores: Floats, out: Floats) -> None:
    """At each sorted key's origin, write `scores[2 r - 2]` for its rank r. Ties share their mean rank."""
    first = 0
    while first < count:
        last = first
        while last + 1 < count and keys[last + 1] == keys[first]:
            last += 1
        for i in range(first, last + 1):
            out[origins[i]] = scores[first + last]
        first = last + 1
    seal(out, count)


@helper
def fold(count: int, work: RankWork) -> None:
    """Write the distances from the median to the spares, in order: a merge of the two halves, outwards."""
    keys, left, right = work.keys, count // 2 - 1, count // 2
    median = (keys[left] + keys[right]) / 2
    for k in range(count):
        below = median - keys[max(left, 0)] if left >= 0 else np.inf
        above = keys[min(right, count - 1)] - median if right < count else np.inf
        lower = below < above
        work.spare_keys[k], work.spare_origins[k] = min(below, above), work.origins[left if lower else right]
        left, right = left - lower, right + (not lower)
