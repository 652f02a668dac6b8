"""Helpers, loops and parts by Numba's private classes, which compile several times as fast as its public interface."""

import contextlib
import ctypes
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any

import numba
from llvmlite import binding
from numba.core import compiler, compiler_lock, config, registry, types, typing

from kernels_jit.records import Floats, Record, Records
from kernels_jit.runtime.building import FLAGS, in_calling_thread, interruptible, jit_enabled, this_thread
from kernels_jit.runtime.cache import LoopCache
from kernels_jit.runtime.fallback import PublicLoop
from kernels_jit.runtime.indices import NegativeIndex
from kernels_jit.runtime.pipelines import HelperPipeline, LoopPipeline, OrdinaryPipeline
from kernels_jit.runtime.side_by_side import compile_side_by_side

# Without the runtime (`_nrt`) a loop cannot allocate, and a slice costs no reference count.
_OPTIONS = {**FLAGS, "nopython": True, "no_cfunc_wrapper": True, "_nrt": False}
_TYPES = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none, Floats: types.float64[::1]}

# What the classes below override or call. If one is gone, the import fails and the public interface takes over.
_RELIED_ON = (
    compiler.CompileResult._rebuild,
    compiler.CompileResult._reduce,
    registry.CPUDispatcher._compile_for_args,
    registry.CPUDispatcher.add_overload,
    registry.CPUDispatcher.get_call_template,
    config.BOUNDSCHECK,
)


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    # Compiling makes millions of objects that all live on; collecting among them takes a sixth of its time.
    collecting = gc.isenabled()
    try:
        gc.disable()
        with jit_enabled(), interruptible():
            yield
    finally:
        if collecting:
            gc.enable()


class _Helper(registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile the helper again for each constant that it is called with.
        return super().get_call_template(tuple(types.unliteral(arg) for arg in args), kws)

    @functools.cached_property
    def _standalone(self) -> Any:
        return _Loop(self.py_func, targetoptions=_OPTIONS, pipeline_class=LoopPipeline)

    def __call__(self, *args: Any) -> Any:
        """A helper has no machine code of its own, so a call from Python compiles it as a loop."""
        return self._standalone(*args)


class _Loop(registry.CPUDispatcher):
    ordinary = False
    stand_in: PublicLoop | None = None

    @functools.cached_property
    def callees(self) -> list[Any]:
        """Itself, the helpers that it reaches, and the parts that any of them calls."""
        found = [self]
        for callee in found:
            if callee is self or isinstance(callee, _Helper):
                named = map(callee.py_func.__globals__.get, callee.py_func.__code__.co_names)
                found += [each for each in named if isinstance(each, _Helper | _Part) and each not in found]
        return found

    @property
    def parts(self) -> list["_Part"]:
        """Those that it needs, at any depth."""
        return [each for part in self.callees[1:] if isinstance(part, _Part) for each in (part, *part.parts)]

    @property
    def size(self) -> int:
        """A measure of the time that it takes to compile."""
        return sum(len(each.py_func.__code__.co_code) for each in self.callees if each not in self.parts)

    def _compile_for_args(self, *args: Any) -> Any:
        if this_thread.wanted is not None:
            this_thread.wanted.append((self, tuple(map(numba.typeof, args))))
            return lambda *_: None
        if self.stand_in is None:
            try:
                return super()._compile_for_args(*args)
            except (InterruptedError, MemoryError, NegativeIndex):
                raise
            except Exception as failure:
                self.stand_in = PublicLoop(self.py_func, self.ordinary, failure)
        return self.stand_in

    def compile(self, sig: Any) -> Any:
        return in_calling_thread(functools.partial(self._compile_here, sig))

    def _compile_here(self, sig: Any) -> Any:
        with _compiling():
            for part in self.parts:
                part.compile(part.signature.args)
            return super().compile(sig)

    def compile_only(self, signature: Any) -> Any:
        """For another process to load. It cannot be called here."""
        gc.disable()
        with jit_enabled(), compiler_lock.global_compiler_lock:
            return self._compiler.compile(signature, None)

    def accept(self, signature: Any, content: bytes) -> None:
        """Take what another process has compiled."""
        self._cache.handed[signature] = content
        self._cache.keep(signature, content)


class _Part(_Loop):
    """Its callers find its address in a slot, which they know by a `symbol`."""

    def declare(self, signature: Any) -> None:
        """Fix its types, so that its callers can be compiled without it."""
        self.signature = signature
        self.symbol = f"{self.py_func.__module__}.{self.py_func.__name__}"
        self._slot = ctypes.c_void_p()
        binding.add_symbol(self.symbol, ctypes.addressof(self._slot))

    def get_call_template(self, args: Any, kws: Any) -> Any:
        template = typing.make_concrete_template(self.symbol, self.symbol, [self.signature])
        return template, self._compiler.pysig, args, kws

    def add_overload(self, compiled: Any) -> None:
        if tuple(compiled.signature.args) == self.signature.args:
            if compiled.signature.return_type != self.signature.return_type:
                raise TypeError(f"{self.symbol} must return what it is annotated to, got {compiled.signature}")
            self._slot.value = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        super().add_overload(compiled)


def _cached(dispatcher: Any) -> Any:
    dispatcher._cache = LoopCache(dispatcher.py_func)
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """See `kernels_jit.runtime.compiler`."""
    return _Helper(function, targetoptions={**_OPTIONS, "no_cpython_wrapper": True}, pipeline_class=HelperPipeline)


def loop(function: Callable[..., Any], ordinary: bool) -> Any:
    """See `kernels_jit.runtime.compiler`."""
    options = {**_OPTIONS, "fastmath": False} if ordinary else _OPTIONS
    dispatcher = _Loop(function, targetoptions=options, pipeline_class=OrdinaryPipeline if ordinary else LoopPipeline)
    dispatcher.ordinary = ordinary
    return _cached(dispatcher)


def separate(function: Callable[..., Any], layouts: dict[str, Any]) -> Any:
    """See `kernels_jit.runtime.compiler`."""
    if config.BOUNDSCHECK:  # a part cannot raise
        return helper(function)

    def type_of(name: str, annotation: Any) -> Any:
        if annotation is Record:
            return numba.from_dtype(layouts[name])
        if annotation is Records:
            return types.Array(numba.from_dtype(layouts[name]), 1, "C")
        return _TYPES.get(annotation) or annotation._numba_type_

    *arguments, returned = (type_of(*item) for item in function.__annotations__.items())
    dispatcher = _Part(function, targetoptions=_OPTIONS, pipeline_class=LoopPipeline)
    dispatcher.declare(returned(*arguments))
    return _cached(dispatcher)


def rehearse(calls: Callable[[], Any], workers: int) -> None:
    """See `kernels_jit.runtime.compiler`."""
    jobs = this_thread.wanted = []
    try:
        calls()
    finally:
        this_thread.wanted = None
    jobs += [(part, part.signature.args) for loop, _ in jobs for part in loop.parts if not part.overloads]
    missing = [(loop, signature) for loop, signature in dict.fromkeys(jobs) if loop._cache.find(signature) is None]
    compile_side_by_side(sorted(missing, key=lambda job: -job[0].size), workers)
