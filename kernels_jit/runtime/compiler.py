"""The decorators that compile. They use Numba's public interface if its private one is not as they know it."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from kernels_jit.runtime.fallback import PublicLoop

_Function = TypeVar("_Function", bound=Callable[..., Any])

_import_failure = None
try:
    from kernels_jit.runtime import dispatchers
except Exception as error:
    _import_failure = error


def _decorated(function: _Function, privately: Callable[[], Any], ordinary: bool = False) -> _Function:
    failure = _import_failure
    if failure is None:
        try:
            return cast(_Function, privately())
        except Exception as error:
            failure = error
    return cast(_Function, PublicLoop(function, ordinary, failure))


def helper(function: _Function) -> _Function:
    """Compile a function into the loops that call it. Python may call it too, as tests do, but that is not cached."""
    return _decorated(function, lambda: dispatchers.helper(function))


def loop(function: _Function) -> _Function:
    """Compile and cache a function that Python calls. Call it with one signature only."""
    return _decorated(function, lambda: dispatchers.loop(function, False))


def ordinary_loop(function: _Function) -> _Function:
    """As `loop`, by Numba's own pipeline, which vectorises automatically, and with no fused arithmetic."""
    return _decorated(function, lambda: dispatchers.loop(function, True), ordinary=True)


def separate(**layouts: Any) -> Callable[[_Function], _Function]:
    """As `helper`, for a large part of a loop, which is then compiled on its own and side by side with the rest.

    Its annotations give its types, and `layouts` those of its records.
    """

    def decorate(function: _Function) -> _Function:
        return _decorated(function, lambda: dispatchers.separate(function, layouts))

    return decorate


def rehearse(calls: Callable[[], Any], workers: int) -> None:
    """Compile the loops that `calls` calls, with so many CPUs. It must give them no rows, as they may not be run."""
    if _import_failure is None:
        with contextlib.suppress(Exception):  # it only saves time, and the real call meets any fault again
            dispatchers.rehearse(calls, workers)
