"""What any way of compiling needs: the flags, and which thread does it."""

import contextlib
import functools
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from typing import Any

from numba import config

# Sums are vectorised by hand, so only fusing is allowed: NaN checks and summation order survive.
FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


class _Thread(threading.local):
    """A pool thread has a `delegate`, which runs a function on the thread that it works for.

    During a rehearsal, a loop that is not loaded yet is only `wanted`.
    """

    delegate: Callable[[Callable[[], Any]], Any] | None = None
    wanted: list[Any] | None = None


this_thread = _Thread()


def in_calling_thread(compile_now: Callable[[], Any]) -> Any:
    """Only the caller hears Ctrl-C. A pool thread would compile on, and a child forked meanwhile would deadlock."""
    return compile_now() if this_thread.delegate is None else this_thread.delegate(compile_now)


@contextlib.contextmanager
def jit_enabled() -> Iterator[None]:
    """Vector code cannot run as Python, so NUMBA_DISABLE_JIT must not reach it."""
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Hold back a Ctrl-C that comes while LLVM is calling Python, where it would be lost and spoil the compile."""
    usual, held = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return

    def hold_or_raise(number: int, frame: Any) -> None:
        if any("llvmlite" in each.f_code.co_filename for each, _ in traceback.walk_stack(frame)):
            held.append(number)
        else:
            usual(number, frame)

    signal.signal(signal.SIGINT, hold_or_raise)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        usual(held[0], None)


@functools.cache
def announce_compiling() -> None:
    """Tell a person at a terminal or a notebook why the call is slow, once."""
    with contextlib.suppress(AttributeError, OSError, ValueError):
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            print("tdfast: compiling for this machine, which takes some 15 seconds, once", file=sys.stderr, flush=True)
