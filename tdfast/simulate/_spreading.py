"""A study's blocks on threads or on an executor. Either way their results come back in order."""

import collections
import itertools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from tdfast._run.threads import share
from tdfast.simulate._blocks import Block

_WINDOW = 512  # blocks in hand at a time
_SECONDS = 2.0  # that the threads aim to work between handing back results

Job = Callable[[Block], Any]


def on_executor(executor: Executor, job: Job, blocks: Iterator[Block]) -> Iterator[tuple[Block, Any]]:
    """Those that are pending are cancelled if it is left early."""
    pending: collections.deque[tuple[Block, Future[Any]]] = collections.deque()
    try:
        while True:
            pending.extend((b, executor.submit(job, b)) for b in itertools.islice(blocks, _WINDOW - len(pending)))
            if not pending:
                return
            block, future = pending.popleft()
            yield block, future.result()
    finally:
        for _, future in pending:
            future.cancel()


def on_threads(workers: int, job: Job, blocks: Iterator[Block]) -> Iterator[tuple[Block, Any]]:
    """Whatever was finished in order before an error or an interrupt is still handed back."""
    window: list[Block] = []
    results: dict[int, Any] = {}

    def do(i: int) -> None:
        results[i] = job(window[i])

    size = workers
    while window := list(itertools.islice(blocks, size)):
        results.clear()
        started = time.monotonic()
        try:
            share(len(window), lambda: do, workers)
        finally:
            for i in itertools.takewhile(results.__contains__, range(len(window))):
                yield window[i], results[i]
        fitting = int(size * _SECONDS / max(time.monotonic() - started, 1e-6)) // workers * workers
        size = max(min(fitting, 8 * size, _WINDOW), workers)
