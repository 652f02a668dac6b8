"""A panel handed to the threads a chunk of series at a time."""

from collections.abc import Callable
from typing import NamedTuple

from kernels_jit.records import Floats, Integers
from tdfast._run.rows import Rows
from tdfast._run.threads import progress_bar, share, worker_count

# Work is counted in passes over one value, each a fraction of a nanosecond.
_CHUNK_WORK = 1 << 23
_LEAST_SHARED_WORK = 1 << 19  # less than this is done before another thread wakes
_SLOW_WORK = 1 << 25  # of one series
_TAPER = 2  # a chunk takes at most a thread's share of what is left over this, so that the threads finish together

# Given the places of some series in the panel, their values end to end, and the bounds of each.
Task = Callable[[slice, Floats, Integers], None]


class Execution(NamedTuple):
    """How to run: on the threads that were `asked` for, or with None on all that may be used."""

    asked: int | None
    progress: bool = False

    @property
    def workers(self) -> int:
        """The number of threads."""
        return worker_count(self.asked)


def run_chunks(rows: Rows, work: int, most: int, how: Execution, start_task: Callable[[int], Task]) -> None:
    """Give every chunk, of at most `most` series, to a task. `work` is the cost of one series.

    Each thread calls `start_task` once, with the size of a chunk.
    """
    if rows.count == 0:
        return
    small = rows.count == 1 or rows.count <= min(_LEAST_SHARED_WORK // work, rows.chunk_size(most))
    if small and work < _SLOW_WORK and how.progress is False:
        start_task(rows.count)(slice(0, rows.count), *rows.reader(rows.count)(0, rows.count))
        return
    workers = how.workers
    size = rows.chunk_size(min(_CHUNK_WORK // work, most))
    edges = [0]
    while edges[-1] < rows.count:
        fair = max((rows.count - edges[-1]) // (_TAPER * workers), _LEAST_SHARED_WORK // work) if workers > 1 else size
        edges.append(min(edges[-1] + (size if fair >= size else rows.chunk_size(fair)), rows.count))

    def start_worker() -> Callable[[int], None]:
        read, task = rows.reader(edges[1]), start_task(edges[1])

        def do(chunk: int) -> None:
            start, stop = edges[chunk], edges[chunk + 1]
            task(slice(start, stop), *read(start, stop))
            advance(stop - start)

        return do

    with progress_bar(how.progress, rows.count, "series") as advance:
        share(len(edges) - 1, start_worker, workers, slow=work >= _SLOW_WORK)
