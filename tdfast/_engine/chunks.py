"""A panel handed to the threads a chunk of series at a time."""

from collections.abc import Callable
from typing import NamedTuple

from kernels_jit.records import Floats, Integers
from tdfast._engine.rows import Rows
from tdfast._engine.threads import progress_bar, share

# Work is counted in passes over one value, each a fraction of a nanosecond.
_CHUNK_WORK = 1 << 21
_LEAST_SHARED_WORK = 1 << 19  # less than this is done before another thread wakes
_SLOW_WORK = 1 << 25  # of one series
_CHUNKS_A_THREAD = 2

# Given the places of some series in the panel, their values end to end, and the bounds of each.
Task = Callable[[slice, Floats, Integers], None]


class Execution(NamedTuple):
    """How to run."""

    workers: int
    progress: bool = False


def run_chunks(rows: Rows, work: int, most: int, how: Execution, start_task: Callable[[int], Task]) -> None:
    """Give every chunk, of at most `most` series, to a task. `work` is the cost of one series.

    Each thread calls `start_task` once, with the size of a chunk.
    """
    if rows.count == 0:
        return
    even = max(-(-rows.count // (_CHUNKS_A_THREAD * how.workers)), _LEAST_SHARED_WORK // work)
    size = rows.chunk_size(min(_CHUNK_WORK // work, most, even if how.workers > 1 else most))
    if size >= rows.count and work < _SLOW_WORK and how.progress is False:
        start_task(size)(slice(0, size), *rows.reader(size)(0, size))
        return

    def start_worker() -> Callable[[int], None]:
        read, task = rows.reader(size), start_task(size)

        def do(chunk: int) -> None:
            start, stop = chunk * size, min((chunk + 1) * size, rows.count)
            task(slice(start, stop), *read(start, stop))
            advance(stop - start)

        return do

    with progress_bar(how.progress, rows.count, "series") as advance:
        share(-(-rows.count // size), start_worker, how.workers, slow=work >= _SLOW_WORK)
