"""The decorators that compile. They use Numba's public interface if its private one is not as they know it."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from kernels_jit.runtime.building import FLAGS, announce_compiling, in_calling_thread, jit_enabled

_Function = TypeVar("_Function", bound=Callable[..., Any])

try:
    from kernels_jit.runtime import dispatchers

    FAST = True
except (ImportError, AttributeError, TypeError):
    FAST = False


def _public(function: Callable[..., Any], ordinary: bool = False) -> Any:
    with jit_enabled():
        return numba.njit(**{**FLAGS, **({"fastmath": False} if ordinary else {})})(function)


def _public_loop(function: Callable[..., Any], ordinary: bool) -> Any:
    """It is not cached: Numba's own cache would not notice a change in a helper."""
    dispatcher = _public(function, ordinary)

    def compile_for(arguments: tuple[Any, ...]) -> None:
        announce_compiling()
        with jit_enabled():
            dispatcher.compile(tuple(map(numba.typeof, arguments)))

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if not dispatcher.signatures:
            in_calling_thread(functools.partial(compile_for, arguments))
        return dispatcher(*arguments)

    return call


def helper(function: _Function) -> _Function:
    """Compile a function into the loops that call it. Python may call it too, as tests do, but that is not cached."""
    return cast(_Function, dispatchers.helper(function) if FAST else _public(function))


def loop(function: _Function) -> _Function:
    """Compile and cache a function that Python calls. Call it with one signature only."""
    return cast(_Function, (dispatchers.loop if FAST else _public_loop)(function, False))


def ordinary_loop(function: _Function) -> _Function:
    """As `loop`, by Numba's own pipeline, which vectorises automatically, and with no fused arithmetic."""
    return cast(_Function, (dispatchers.loop if FAST else _public_loop)(function, True))


def separate(**layouts: Any) -> Callable[[_Function], _Function]:
    """As `helper`, for a large part of a loop, which is then compiled on its own and side by side with the rest.

    Its annotations give its types, and `layouts` those of its records.
    """

    def decorate(function: _Function) -> _Function:
        return cast(_Function, dispatchers.separate(function, layouts) if FAST else _public(function))

    return decorate


def rehearse(calls: Callable[[], Any], workers: int) -> None:
    """Compile the loops that `calls` calls, with so many CPUs. It must give them no rows, as they may not be run."""
    if FAST:
        dispatchers.rehearse(calls, workers)
