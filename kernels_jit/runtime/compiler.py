"""Compile flags and the on-disk cache, for every loop in this package."""

import contextlib
import copy
import functools
import gc
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import caching, cgutils, codegen, compiler, config, registry, types

from kernels_jit.runtime.passes import remembering_types, short_pipeline

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums are vectorised by hand, so only fusing is allowed: NaN checks and summation order survive.
# Without the runtime (`_nrt`) a loop cannot allocate, and a slice costs no reference count.
_FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True, "_nrt": False}


def target_features() -> str:
    """The CPU features that Numba compiles for, such as "+avx2,+fma"."""
    if config.CPU_FEATURES is not None:
        return str(config.CPU_FEATURES)
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


@functools.cache
def _fingerprints() -> tuple[str, str]:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    target = (numba.__version__, config.CPU_NAME or binding.get_host_cpu_name(), target_features(), config.BOUNDSCHECK)
    return _digest(sources), _digest(repr(target).encode())


class _PackageCache(caching.FunctionCache):
    """Numba's cache, named after all sources of the package and the target.

    Numba watches only the loop's own file, so an edited helper would leave stale code. One file for
    each name also means that processes compiling at once can only write the same thing.
    """

    def __init__(self, function: Callable[..., Any], uses_runtime: bool) -> None:
        super().__init__(function)
        self._uses_runtime = uses_runtime
        sources, target = _fingerprints()
        self._stem = f"{function.__module__}.{function.__name__}-"
        self._current = self._stem + sources
        name = f"{self._current}-{target}.{self._impl.filename_base.rpartition('.')[2]}"
        self._cache_file = caching.IndexDataCacheFile(self._cache_path, name, sources)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first import all its implementations, which only its runtime needs.
            load = super().load_overload if self._uses_runtime else self._load_overload
            return load(sig, target_context)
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
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        self.state.typingctx = remembering_types(self.state.typingctx)
        return [short_pipeline()]


class _HelperPipeline(_LoopPipeline):
    library = _DeferredLibrary


class _Helper(registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile the helper again for each constant that it is called with.
        return super().get_call_template(tuple(types.unliteral(arg) for arg in args), kws)

    @functools.cached_property
    def _standalone(self) -> Any:
        return _Loop(self.py_func, targetoptions={**_FLAGS, "nopython": True}, pipeline_class=_LoopPipeline)

    def __call__(self, *args: Any) -> Any:
        """A helper has no machine code of its own, so a call from Python compiles it as a loop."""
        return self._standalone(*args)


def helper(function: _Function) -> _Function:
    """Compile a function into the loops that call it. Python may call it too, as tests do, but that is not cached."""
    options = {**_FLAGS, "nopython": True, "no_cpython_wrapper": True}
    return cast(_Function, _Helper(function, targetoptions=options, pipeline_class=_HelperPipeline))


class _Loop(registry.CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        # Compiling makes millions of objects that all live on; collecting among them takes a sixth of its time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if collecting:
                gc.enable()


def _cached(function: _Function, flags: dict[str, Any], pipeline: type) -> _Function:
    dispatcher = _Loop(function, targetoptions={**flags, "nopython": True}, pipeline_class=pipeline)
    with contextlib.suppress(RuntimeError, OSError):  # no writable directory: compile in each process
        dispatcher._cache = _PackageCache(function, flags["_nrt"])
    return cast(_Function, dispatcher)


def loop(function: _Function) -> _Function:
    """Compile and cache a function that Python calls. Call it with one signature only."""
    return _cached(function, _FLAGS, _LoopPipeline)


def ordinary_loop(function: _Function) -> _Function:
    """As `loop`, with Numba's runtime, which a random generator needs, and its automatic vectorisation."""
    return _cached(function, {**_FLAGS, "_nrt": True, "fastmath": False}, compiler.Compiler)
