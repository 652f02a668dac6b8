"""Loops by Numba's public interface, for when its private one is not as we know it. They compile slowly, but once."""

import dis
import functools
import types
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from kernels_jit.runtime import target
from kernels_jit.runtime.building import FLAGS, announce_compiling, in_calling_thread, jit_enabled
from kernels_jit.runtime.sources import sources_digest
from kernels_jit.runtime.trust import is_trusted_file, is_trusted_folder

_failures: list[Exception] = []


def _copy_of(function: Any, suffix: str = "") -> Any:
    """The same code, which calls the public twins of its helpers."""
    names = dict(function.__globals__)
    for step in dis.get_instructions(function):
        if step.opname == "LOAD_GLOBAL" and hasattr(function.__globals__.get(step.argval), "py_func"):
            names[step.argval] = _helper(function.__globals__[step.argval].py_func)
    copy = types.FunctionType(function.__code__, names, function.__name__, function.__defaults__, function.__closure__)
    copy.__qualname__ = function.__qualname__ + suffix
    return copy


@functools.cache
def _helper(function: Callable[..., Any]) -> Any:
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **FLAGS)(_copy_of(function))


def _is_trusted(dispatcher: Any, name: str) -> bool:
    folder = Path(dispatcher.stats.cache_path)
    return is_trusted_folder(folder) and all(is_trusted_file(path.stat()) for path in folder.glob(f"*{name}*"))


def _dispatcher(function: Callable[..., Any], ordinary: bool) -> Any:
    """Numba's cache would not notice a change in a helper, so the loop is named after all the code."""
    flags = {**FLAGS, "fastmath": False} if ordinary else FLAGS
    copy = _copy_of(function, f"_{sources_digest()}_{target.own_target()}")
    try:
        cached = numba.njit(cache=True, **flags)(copy)
        if sources_digest() and _is_trusted(cached, copy.__qualname__):
            return cached
    except (RuntimeError, OSError):  # no directory can be written to
        pass
    return numba.njit(**flags)(copy)


def _close_to_others(dispatcher: Any) -> None:
    """Numba's files get the usual mode, which on some systems lets the group write."""
    if dispatcher.stats.cache_path:
        for path in Path(dispatcher.stats.cache_path).glob(f"*{dispatcher.py_func.__qualname__}*"):
            if not is_trusted_file(path.stat()):
                path.chmod(0o644)


class PublicLoop:
    """It stands in for a loop or a helper that the private interface has met a `failure` with."""

    def __init__(self, function: Callable[..., Any], ordinary: bool, failure: Exception) -> None:
        self.py_func = function
        self.dispatcher: Any = None
        self._ordinary = ordinary
        self._failure = failure

    def _compile(self, arguments: tuple[Any, ...]) -> None:
        if self.dispatcher is not None:
            return
        if not _failures:
            _failures.append(self._failure)
            reason = f"{type(self._failure).__name__}: {str(self._failure)[:200]}"
            warnings.warn(
                f"tdfast's quick way of compiling failed under Numba {numba.__version__} ({reason}). Results are the "
                "same, but a first call compiles for minutes: upgrade tdfast, or install an older Numba",
                RuntimeWarning,
                stacklevel=2,
            )
        announce_compiling()
        with jit_enabled():
            dispatcher = _dispatcher(self.py_func, self._ordinary)
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
        _close_to_others(dispatcher)
        self.dispatcher = dispatcher

    def __call__(self, *arguments: Any) -> Any:
        if self.dispatcher is None:
            in_calling_thread(functools.partial(self._compile, arguments))
        return self.dispatcher(*arguments)
