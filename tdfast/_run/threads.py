"""Tasks on a kept pool of Python threads, with the caller doing its share.

Numba's own threading layers are avoided: OpenMP's kills forked children, and the other aborts on concurrent calls.
"""

import contextlib
import contextvars
import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any

from kernels_jit.runtime.building import this_thread
from tdfast._run import cpus
from tdfast._run.pool import Pool
from tdfast._support import checks
from tdfast._support.extras import require

MAX_WORKERS = 1024
_PATIENCE = 0.1  # seconds between looks at whether the call has ended

_pool = Pool()
_in_block = contextvars.ContextVar("in_block", default=False)
_unreported = contextvars.ContextVar("unreported", default=False)


@contextlib.contextmanager
def one_block() -> Iterator[None]:
    """Mark calls as one block of a larger job, which spreads the work and reports the statuses itself."""
    token = _in_block.set(True)
    try:
        yield
    finally:
        _in_block.reset(token)


@contextlib.contextmanager
def unreported() -> Iterator[None]:
    """Mark calls whose statuses the caller will report, as part of its own."""
    token = _unreported.set(True)
    try:
        yield
    finally:
        _unreported.reset(token)


def is_reported() -> bool:
    """Whether a call in this thread is to warn of its flagged series."""
    return not (_in_block.get() or _unreported.get())


def in_block() -> bool:
    """Whether this thread is inside `one_block`."""
    return _in_block.get()


def worker_count(workers: Any) -> int:
    """The threads to use."""
    if workers is not None:
        return checks.integer("workers", workers, 1, MAX_WORKERS)
    return 1 if in_block() else cpus.available()


@contextlib.contextmanager
def progress_bar(shown: bool, total: int, unit: str) -> Iterator[Callable[[int], Any]]:
    """A function that advances a bar on standard error, if one is wanted."""
    if not checks.flag("progress", shown):
        yield lambda done: None
        return
    with require("tqdm.auto", "progress").tqdm(total=total, unit=unit) as bar:

        def advance(done: int) -> None:
            with bar.get_lock():
                bar.update(done)

        yield advance


class _Crew:
    """The threads of one call. The caller waits for each task that was taken, whichever thread took it."""

    def __init__(self, count: int, start_worker: Callable[[], Callable[[int], Any]]) -> None:
        self._count, self._start_worker, self._lock = count, start_worker, threading.Lock()
        self._taken = self._done = 0
        self.stopped = False
        self._error: BaseException | None = None
        self._for_caller: queue.SimpleQueue[Callable[[], Any] | None] = queue.SimpleQueue()

    def work(self, between: Callable[[], None] | None = None) -> None:
        """Do tasks until none is left."""
        do = None
        while not self.stopped:
            with self._lock:
                task, self._taken = self._taken, self._taken + 1
            if task >= self._count:
                return
            do = do or self._start_worker()
            do(task)
            with self._lock:
                self._done += 1
            if between is not None:
                between()

    def help(self) -> None:
        """`work` on a pool thread."""
        this_thread.delegate = self._delegate
        try:
            self.work()
        except BaseException as error:
            self._error, self.stopped = self._error or error, True
        finally:
            this_thread.delegate = None
            self._for_caller.put(None)

    def _delegate(self, function: Callable[[], Any]) -> Any:
        answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._for_caller.put(lambda: answers.put(function()))
        while not self.stopped:
            with contextlib.suppress(queue.Empty):
                return answers.get(timeout=_PATIENCE)
        raise InterruptedError("the call has ended")

    def serve(self) -> None:
        """Run what the pool threads have asked the caller to."""
        while not self._for_caller.empty():
            if (request := self._for_caller.get()) is not None:
                request()

    def wait(self) -> None:
        """Until all tasks are done, or one has failed."""
        while self._done < self._count and self._error is None:
            with contextlib.suppress(queue.Empty):
                if (request := self._for_caller.get(timeout=_PATIENCE)) is not None:
                    request()
        if self._error is not None:
            raise self._error


def share(count: int, start_worker: Callable[[], Callable[[int], Any]], workers: int, slow: bool = False) -> None:
    """Run tasks 0..count-1. Each thread calls `start_worker` once, for the function that does a task.

    If single tasks are `slow`, the caller only waits, so that Ctrl-C reaches it at once.
    """
    crew, helpers = _Crew(count, start_worker), 0
    try:
        with contextlib.suppress(RuntimeError):  # no new thread can start, as at exit or at a limit
            for _ in range(min(workers, count) - (not slow)):
                _pool.submit(crew.help)
                helpers += 1
        if not (slow and helpers):
            crew.work(crew.serve)
        crew.wait()
    finally:
        crew.stopped = True
