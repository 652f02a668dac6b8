"""A merge sort that counts inversions (Knight, 1966), and the value of a given rank without a sort."""

from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import helper

_RUN = 4  # values that are sorted by insertion before merging starts


@helper
def _merge(keys: Floats, origins: Integers, left: int, width: int, stop: int, out: Floats, places: Integers) -> int:
    """Merge two sorted runs, and return the inversions between them. It has no branch that depends on a key."""
    middle = min(left + width, stop)
    right = min(middle + width, stop)
    i = left
    j = middle
    inversions = 0
    while i < middle and j < right:
        late = int(keys[j] < keys[i])
        taken = i + late * (j - i)
        out[i + j - middle] = keys[taken]
        places[i + j - middle] = origins[taken]
        inversions += late * (middle - i)
        i += 1 - late
        j += late
    rest = i if i < middle else j
    for k in range(i + j - middle, right):
        out[k] = keys[rest]
        places[k] = origins[rest]
        rest += 1
    return inversions


@helper
def sort_counting(
    start: int, stop: int, keys: Floats, origins: Integers, spare_keys: Floats, spare_origins: Integers
) -> int:
    """Sort some keys and their origins, stably, and return how many pairs were inverted."""
    inversions = 0
    for left in range(start, stop, _RUN):
        right = min(left + _RUN, stop)
        for i in range(left, right):
            place = left
            for j in range(left, i):
                place += keys[j] <= keys[i]
                inversions += keys[j] > keys[i]
            for j in range(i + 1, right):
                place += keys[j] < keys[i]
            spare_keys[place] = keys[i]
            spare_origins[place] = i
    width = _RUN
    in_spares = True
    while width < stop - start:
        for left in range(start, stop, 2 * width):
            if in_spares:
                inversions += _merge(spare_keys, spare_origins, left, width, stop, keys, origins)
            else:
                inversions += _merge(keys, origins, left, width, stop, spare_keys, spare_origins)
        in_spares = not in_spares
        width *= 2
    if in_spares:
        for i in range(start, stop):
            keys[i] = spare_keys[i]
            origins[i] = spare_origins[i]
    return inversions


@helper
def select(values: Floats, count: int, rank: int) -> float:
    """The value of a rank from 0, by Hoare's method with Lomuto's partition. All after its place are no smaller."""
    start = 0
    stop = count
    while stop - start > 1:
        first = values[start]
        middle = values[(start + stop) // 2]
        pivot = max(min(first, middle), min(max(first, middle), values[stop - 1]))
        edge = start
        for i in range(start, stop):
            value = values[i]
            values[i] = values[edge]
            values[edge] = value
            edge += value < pivot
        if edge == start:  # the pivot is the least, so its equals go first
            for i in range(start, stop):
                value = values[i]
                values[i] = values[edge]
                values[edge] = value
                edge += not value > pivot
            if rank < edge:
                break
        if rank < edge:
            stop = edge
        else:
            start = edge
    return float(values[rank])


@helper
def value_at(values: Floats, count: int, rank: int, both: bool) -> float:
    """The value of a rank, or the mean of `both` it and the next."""
    value = select(values, count, rank)
    if not both or rank + 1 >= count:
        return value
    following = values[rank + 1]
    for i in range(rank + 2, count):
        following = min(following, values[i])
    return float((value + following) / 2)
