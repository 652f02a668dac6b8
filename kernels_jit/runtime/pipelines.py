"""How a function becomes machine code: a helper only as far as LLVM's IR, and a loop with all its helpers at once."""

import copy
from typing import Any

from llvmlite import binding
from numba.core import cgutils, codegen, compiler

from kernels_jit.runtime.building import announce_compiling
from kernels_jit.runtime.passes import remembering_sizes, remembering_types, short_pipeline

# What the classes below override or call. If one is gone, the import fails and the public interface takes over.
_RELIED_ON = (
    binding.create_pass_builder,
    cgutils.normalize_ir_text,
    codegen.JITCodeLibrary._optimize_final_module,
    codegen.JITCPUCodegen.set_env,
    compiler.Compiler.define_pipelines,
)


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
    """A loop and its helpers, optimised once. Its sums are vectorised by hand, so harder passes gain nothing."""

    def add_linking_library(self, library: Any) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            if isinstance(library, _DeferredLibrary):
                for callee in library._linking_libraries:
                    self.add_linking_library(callee)

    def _optimize_final_module(self) -> None:
        options = binding.create_pipeline_tuning_options(speed_level=1)
        options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class LoopPipeline(compiler.Compiler):
    """For a loop."""

    library: type = _LoopLibrary

    def define_pipelines(self) -> Any:
        announce_compiling()
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        self.state.typingctx = remembering_types(self.state.typingctx)
        self.state.targetctx = remembering_sizes(self.state.targetctx)
        return [short_pipeline()]


class HelperPipeline(LoopPipeline):
    """For a helper."""

    library = _DeferredLibrary


class OrdinaryPipeline(compiler.Compiler):
    """Numba's own."""

    def define_pipelines(self) -> Any:
        announce_compiling()
        return super().define_pipelines()
