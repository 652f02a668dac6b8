"""Compiling by Numba's private classes, which is over twice as fast as by its public interface, and the disk cache."""

import contextlib
import copy
import functools
import gc
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import caching, cgutils, codegen, compiler, config, registry, types

from kernels_jit.runtime.building import (
    FLAGS,
    announce_compiling,
    fingerprints,
    in_calling_thread,
    interruptible,
    jit_enabled,
)
from kernels_jit.runtime.passes import remembering_sizes, remembering_types, short_pipeline

# Without the runtime (`_nrt`) a loop cannot allocate, and a slice costs no reference count.
_OPTIONS = {**FLAGS, "no_cfunc_wrapper": True, "_nrt": False}

# What the classes below override or call. If one is gone, the import fails and the public interface takes over.
_RELIED_ON = (
    caching.FunctionCache._load_overload,
    caching.IndexDataCacheFile,
    cgutils.normalize_ir_text,
    codegen.JITCodeLibrary._optimize_final_module,
    codegen.JITCPUCodegen._module_pass_manager,
    codegen.JITCPUCodegen.set_env,
    compiler.Compiler.define_pipelines,
    registry.CPUDispatcher.get_call_template,
    config.BOUNDSCHECK,
)


class _PackageCache(caching.FunctionCache):
    """Numba's cache, named after all sources of the package and the target.

    Numba watches only the loop's own file, so an edited helper would leave stale code. One file for
    each name also means that processes compiling at once can only write the same thing.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        sources, target = fingerprints()
        super().__init__(function)
        self._stem = f"{function.__module__}.{function.__name__}-"
        self._current = self._stem + sources
        name = f"{self._current}-{target}.{self._impl.filename_base.rpartition('.')[2]}"
        self._cache_file = caching.IndexDataCacheFile(self._cache_path, name, sources)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first import all its implementations, which only its runtime needs.
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged or unreadable entry is only a miss
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
            for path in Path(self._cache_path).glob(self._stem + "*"):
                if not path.name.startswith(self._current):
                    path.unlink()


class _DeferredLibrary(codegen.JITCodeLibrary):
    """A helper's code, left as IR until a loop links it in.

    Numba would optimise it and emit machine code once for itself and again for each caller up the chain,
    which doubles the time of a first call.
    """

    @property
    def codegen(self) -> Any:
        # Without machine code there is no slot for an environment, which only Python objects need.
        engine = copy.copy(self._codegen)
        engine.set_env = lambda name, environment: None
        return engine

    def add_ir_module(self, ir_module: Any) -> None:
        for value in ir_module.global_values:
            if value.name.startswith(".const.array.data"):
                value.align = 64  # for vector loads
        self._final_module.link_in(binding.parse_assembly(cgutils.normalize_ir_text(str(ir_module))))

    def finalize(self) -> None:
        self._finalized = True


class _LoopLibrary(codegen.JITCodeLibrary):
    """A loop and its helpers, optimised once. Its sums are vectorised by hand, so LLVM need not try."""

    def add_linking_library(self, library: Any) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            for callee in library._linking_libraries if isinstance(library, _DeferredLibrary) else ():
                self.add_linking_library(callee)

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False, slp_vectorize=False)
        passes.run(self._final_module, builder)


class _LoopPipeline(compiler.Compiler):
    library: type = _LoopLibrary

    def define_pipelines(self) -> Any:
        announce_compiling()
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        self.state.typingctx = remembering_types(self.state.typingctx)
        self.state.targetctx = remembering_sizes(self.state.targetctx)
        return [short_pipeline()]


class _HelperPipeline(_LoopPipeline):
    library = _DeferredLibrary


class _Helper(registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile the helper again for each constant that it is called with.
        return super().get_call_template(tuple(types.unliteral(arg) for arg in args), kws)

    @functools.cached_property
    def _standalone(self) -> Any:
        return _Loop(self.py_func, targetoptions={**_OPTIONS, "nopython": True}, pipeline_class=_LoopPipeline)

    def __call__(self, *args: Any) -> Any:
        """A helper has no machine code of its own, so a call from Python compiles it as a loop."""
        return self._standalone(*args)


class _OrdinaryPipeline(compiler.Compiler):
    def define_pipelines(self) -> Any:
        announce_compiling()
        return super().define_pipelines()


class _Loop(registry.CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        return in_calling_thread(functools.partial(self._compile_here, sig))

    def _compile_here(self, sig: Any) -> Any:
        # Compiling makes millions of objects that all live on; collecting among them takes a sixth of its time.
        collecting = gc.isenabled()
        try:
            gc.disable()
            with jit_enabled(), interruptible():
                return super().compile(sig)
        finally:
            if collecting:
                gc.enable()


def helper(function: Callable[..., Any]) -> Any:
    """See `kernels_jit.runtime.compiler`."""
    options = {**_OPTIONS, "nopython": True, "no_cpython_wrapper": True}
    return _Helper(function, targetoptions=options, pipeline_class=_HelperPipeline)


def loop(function: Callable[..., Any], ordinary: bool) -> Any:
    """See `kernels_jit.runtime.compiler`."""
    options = {**_OPTIONS, "nopython": True, **({"fastmath": False} if ordinary else {})}
    dispatcher = _Loop(function, targetoptions=options, pipeline_class=_OrdinaryPipeline if ordinary else _LoopPipeline)
    with contextlib.suppress(RuntimeError, OSError):  # no writable directory or no sources: compile in each process
        dispatcher._cache = _PackageCache(function)
    return dispatcher
