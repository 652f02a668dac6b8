"""Threads that are kept from one call to the next.

Ctrl-C inside `ThreadPoolExecutor.submit` can leave one of its locks held, and then every later call hangs. This pool
shares only lists and `SimpleQueue`s, whose methods cannot be interrupted halfway.
"""

import atexit
import os
import queue
import threading
from collections.abc import Callable

_Inbox = queue.SimpleQueue[Callable[[], None]]


class Pool:
    """It starts a thread whenever none is idle. Make one for the life of the process."""

    def __init__(self) -> None:
        self._forget_threads()
        atexit.register(self._wait_until_idle)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_threads)  # a child has none of its parent's threads

    def _forget_threads(self) -> None:
        self._idle: list[_Inbox] = []
        self._busy: list[threading.Lock] = []

    def submit(self, job: Callable[[], None]) -> None:
        """Have a thread run `job`, which must not raise. Raises RuntimeError if no thread is idle or can start."""
        try:
            inbox = self._idle.pop()  # the thread that worked last still has its buffers
        except IndexError:
            inbox = queue.SimpleQueue()
            threading.Thread(target=self._serve, args=(inbox,), name="tdfast", daemon=True).start()
        inbox.put(job)

    def _serve(self, inbox: _Inbox) -> None:
        self._busy.append(busy := threading.Lock())
        while True:
            job = inbox.get()
            with busy:
                job()
            del job  # it holds the caller's data
            self._idle.append(inbox)

    def _wait_until_idle(self) -> None:
        """After Ctrl-C a thread may still be in a loop, whose memory must outlast it."""
        for busy in self._busy:
            with busy:
                pass
