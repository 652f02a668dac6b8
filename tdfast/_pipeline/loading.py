"""Series loaded a chunk at a time into buffers that a thread keeps, and put back at the times of the input."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kernels_jit import records
from kernels_jit.primitives.loading import load_rows
from kernels_jit.primitives.placing import place_rows
from kernels_jit.records import Floats, Integers, Records
from tdfast._run.chunks import Execution, Task, run_chunks
from tdfast._run.lazy import Fields
from tdfast._run.rows import Rows

_Work = TypeVar("_Work")
_CHUNK_VALUES = 1 << 18  # fewer would leave Python more than a few percent of the time
_MOST_ROWS = 1024
LONGEST_KEPT = 1 << 13
_MOST_KEPT = 12
_LARGEST_KEPT = 1 << 22  # bytes
_GAPS = {"omit": records.CLOSE_GAPS, "pairwise": records.KEEP_GAPS}


class _Kept(threading.local):
    """What a thread keeps from call to call, as fresh pages cost more than a small panel does."""

    def __init__(self) -> None:
        self.workspaces: dict[Any, Any] = {}
        self.memory: dict[str, Any] = {}


_kept = _Kept()


def _memory(name: str, size: int) -> Any:
    """At least `size` bytes that start on a cache line."""
    memory = _kept.memory.get(name)
    if memory is None or len(memory) < size:
        memory = np.empty(size + 64, np.uint8)
        memory = memory[-memory.__array_interface__["data"][0] % 64 :]
        if size <= _LARGEST_KEPT:
            _kept.memory[name] = memory
    return memory


@contextlib.contextmanager
def borrowed(name: str, shape: tuple[int, int]) -> Iterator[Floats]:
    """An array of arbitrary values from this thread's kept memory, which no other call can have meanwhile."""
    memory = _memory(name, 8 * math.prod(shape))
    kept = _kept.memory.pop(name, None)
    try:
        yield np.ndarray(shape, np.float64, memory)
    finally:
        if kept is not None:
            _kept.memory[name] = kept


def workspace(kind: Callable[..., _Work], *sizes: int) -> _Work:
    """One made from these sizes, which this thread keeps if it is small."""
    kept = _kept.workspaces
    found: _Work | None = kept.get((kind, sizes))
    if found is None:
        found = kind(*sizes)
        if max(sizes, default=0) <= LONGEST_KEPT:
            if len(kept) >= _MOST_KEPT:
                del kept[next(iter(kept))]
            kept[kind, sizes] = found
    return found


def most_rows(length: int) -> int:
    """How many series a chunk that goes through several stages may have."""
    return max(min(_CHUNK_VALUES // length, _MOST_ROWS), 1)


def gap_rule(nan_policy: str) -> int:
    """What loading does with a gap."""
    return _GAPS.get(nan_policy, records.REFUSE_GAPS)


class Chunk(NamedTuple):
    """Rows of sealed values, and a `records.SERIES` for each."""

    values: Floats
    series: Records


class Source(NamedTuple):
    """A `loaded` chunk, the input that it came from, and its `part` of the panel."""

    part: slice
    raw: Floats
    bounds: Integers
    loaded: Chunk

    def place(self, curves: Floats, out: Floats, centred: bool = False) -> None:
        """Write curves to their rows of `out`, in the data's units. Those that are `centred` get the series' mean."""
        place_rows(curves, self.loaded.series, self.raw, self.bounds, centred, out[self.part])

    def positions(self, rows: Integers, places: Integers) -> Integers:
        """The index in the input of each place along a row, whose missing ends and closed gaps it did not count."""
        series, start, stop = self.loaded.series, self.bounds[0], self.bounds[len(self.loaded.series)]
        if series["missing"].any() or series["nobs"].sum() == stop - start or not len(rows):
            return np.asarray(series["first"][rows] + places)
        starts = self.bounds[rows]
        missing = start + np.isnan(self.raw[start:stop]).nonzero()[0]
        present_before = missing - np.arange(len(missing))
        ranks = starts - missing.searchsorted(starts) + places
        return np.asarray(ranks + present_before.searchsorted(ranks, side="right") - starts)


class Buffers:
    """One thread's, for chunks of up to `size` series of `least_length` to `length` values."""

    def __init__(self, nan_policy: str, least_length: int, length: int, size: int) -> None:
        self.length = length
        self.size = size
        self.gapped = length if nan_policy == "pairwise" else 0
        self._gaps = gap_rule(nan_policy)
        self._least_length = least_length
        self._pitch = -(-length // 8) * 8 + records.PADDING + 8
        self._buffers: dict[Any, Any] = {}

    def table(self, name: str, count: int, dtype: Any = np.float64, columns: int | None = None) -> Any:
        """The first rows of a buffer that lasts from one chunk to the next."""
        if name not in self._buffers:
            shape = (self.size,) if columns is None else (self.size, columns)
            self._buffers[name] = np.ndarray(shape, dtype, _memory(name, math.prod(shape) * np.dtype(dtype).itemsize))
        return self._buffers[name][:count]

    def rows(self, name: str, count: int, wanted: bool = True) -> Floats:
        """A buffer with a padded row for each series, or with no columns."""
        values: Floats = self.table(name if wanted else "nothing", count, columns=self._pitch * wanted)
        return values

    def chunk(self, name: str, count: int) -> Chunk:
        """Rows, and their records."""
        return Chunk(self.rows(name, count), self.table(name + " series", count, records.SERIES))

    def work(self, kind: Callable[..., _Work], *sizes: int) -> _Work:
        """A `workspace` that lasts from one chunk to the next."""
        found: _Work | None = self._buffers.get((kind, sizes))
        if found is None:
            found = self._buffers[kind, sizes] = workspace(kind, *sizes)
        return found

    def load(self, raw: Floats, bounds: Integers, count: int) -> Chunk:
        """The series, cut, scaled and centred."""
        chunk = self.chunk("loaded", count)
        load_rows(raw, bounds, self._gaps, self._least_length, *chunk)
        return chunk


_Buffers = TypeVar("_Buffers", bound=Buffers)


def each_loaded(
    rows: Rows,
    start: Callable[[int, int], _Buffers],
    step: Callable[[_Buffers, Source], Any],
    work: int,
    how: Execution,
) -> Fields:
    """Give every loaded chunk to a `step`, and return each series' "nobs" and "mean". `work` is the cost of one.

    Each thread will `start` its buffers once, from the length and the size of a chunk.
    """
    counts = np.empty(rows.count, np.int64)
    means = np.empty(rows.count)

    def start_task(size: int) -> Task:
        buffers = start(rows.longest, size)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            loaded = buffers.load(raw, bounds, part.stop - part.start)
            counts[part] = loaded.series["nobs"]
            means[part] = loaded.series["mean"]
            step(buffers, Source(part, raw, bounds, loaded))

        return task

    run_chunks(rows, work, most_rows(rows.longest), how, start_task)
    rows.warn_of_fill_values(means)
    return {"nobs": counts, "mean": means}
