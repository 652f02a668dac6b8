"""Tasks on a kept pool of Python threads, with the caller doing its share.

Numba's own threading layers are avoided: OpenMP's kills forked children, and the other aborts on concurrent calls.
"""

import contextlib
import contextvars
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from tdfast._support import checks
from tdfast._support.extras import require

MAX_WORKERS = 1024

_pool = ThreadPoolExecutor(MAX_WORKERS, "tdfast")
_in_block = contextvars.ContextVar("in_block", default=False)


def _renew_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(MAX_WORKERS, "tdfast")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_pool)  # a child has none of its parent's threads


@contextlib.contextmanager
def one_block() -> Iterator[None]:
    """Mark calls as one block of a larger job, which spreads the work and reports the statuses itself."""
    token = _in_block.set(True)
    try:
        yield
    finally:
        _in_block.reset(token)


def in_block() -> bool:
    """Whether this thread is inside `one_block`."""
    return _in_block.get()


def worker_count(workers: Any) -> int:
    """The threads to use."""
    if workers is not None:
        return checks.integer("workers", workers, 1, MAX_WORKERS)
    if in_block():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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


def share(count: int, start_worker: Callable[[], Callable[[int], Any]], workers: int, slow: bool = False) -> None:
    """Run tasks 0..count-1. Each thread calls `start_worker` once, for the function that does a task.

    If single tasks are `slow`, the caller only waits, so that Ctrl-C reaches it at once.
    """
    tasks, stopped = iter(range(count)), False

    def work() -> None:
        nonlocal stopped
        try:
            do = None
            while not stopped and (task := next(tasks, None)) is not None:
                do = do or start_worker()
                do(task)
        except BaseException:
            stopped = True
            raise

    helpers: list[Future[None]] = []
    try:
        with contextlib.suppress(RuntimeError):  # no new thread can start, as at exit
            for _ in range(min(workers, count) - (not slow)):
                helpers.append(_pool.submit(work))
        if slow and helpers:
            while wait(helpers, timeout=0.1).not_done:
                pass
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    finally:
        stopped = True
