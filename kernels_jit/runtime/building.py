"""What any way of compiling needs: the flags, the target, the cache's key, and which thread does it."""

import contextlib
import functools
import hashlib
import importlib.resources
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba import config

# Sums are vectorised by hand, so only fusing is allowed: NaN checks and summation order survive.
FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "DEBUGINFO_DEFAULT")


class _Thread(threading.local):
    """A pool thread has a `delegate`, which runs a function on the thread that it works for."""

    delegate: Callable[[Callable[[], Any]], Any] | None = None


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
            print(
                "tdfast: compiling for this machine, which takes up to half a minute, once", file=sys.stderr, flush=True
            )


def target_features() -> str:
    """The CPU features that Numba compiles for, such as "+avx2,+fma"."""
    if config.CPU_FEATURES is not None:
        return str(config.CPU_FEATURES)
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def _code_in(folder: Any) -> Iterator[bytes]:
    """Sources, or bytecode where an install has only that, from a directory or a zip file."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name != "__pycache__":
            yield from _code_in(entry)
        elif entry.name.endswith((".py", ".pyc")):
            yield entry.read_bytes()


@functools.cache
def fingerprints() -> tuple[str, str]:
    """Digests of the package's code, and of all else that its machine code depends on."""
    code = b"".join(_code_in(importlib.resources.files("kernels_jit")))
    if not code:
        raise RuntimeError("the package's code cannot be read, so a cache could go stale")
    settings = [repr(getattr(config, name, None)) for name in _SETTINGS]
    cpu = config.CPU_NAME or binding.get_host_cpu_name()
    target = repr((numba.__version__, llvmlite.__version__, cpu, target_features(), settings)).encode()
    return hashlib.sha256(code).hexdigest()[:12], hashlib.sha256(target).hexdigest()[:12]
