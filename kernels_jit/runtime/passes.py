"""A short pipeline of Numba's passes, for code that is only arithmetic on arrays and records.

It compiles twice as fast as the full one. What it leaves out, the loops must do without: closures, exceptions, array
expressions, negative indices, and a variable that changes its type.
"""

import copy
from typing import Any

from numba.core import interpreter, ir, typed_passes, untyped_passes
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass

from kernels_jit.runtime.indices import refuse_negative_indices
from kernels_jit.runtime.lowering import Lowering, remembered


def remembering_types(context: Any) -> Any:
    """A typing context that resolves each call once. Inference asks for the same ones thousands of times."""
    proxy, resolve = copy.copy(context), context.resolve_function_type

    def resolve_function_type(function: Any, args: Any, kws: Any) -> Any:
        if kws:
            return resolve(function, args, kws)
        return remembered("call", resolve, (function, tuple(args)), function, args, kws)

    proxy.resolve_function_type = resolve_function_type
    return proxy


def remembering_sizes(context: Any) -> Any:
    """A target context that asks LLVM for the size of each type once, as each question parses a module."""
    proxy, measure = copy.copy(context), context.get_abi_sizeof
    proxy.get_abi_sizeof = lambda kind: remembered("size", measure, str(kind), kind)
    return proxy


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lower(typed_passes.NativeLowering):
    _name = "tdfast_lowering"
    lowering_class = Lowering


def _mark_constants(block: Any) -> None:
    """Mark constant indices into what a call returns, as a tuple's members can differ in type. Pass each global
    through a variable of its own, which would otherwise keep the one that it is assigned to at that value."""
    values = {line.target.name: line.value for line in block.find_insts(ir.Assign)}
    body = []
    for line in block.body:
        item = line.value if isinstance(line, ir.Assign) else None
        if isinstance(item, ir.Expr) and item.op == "getitem":
            source, index = values.get(item.value.name), values.get(item.index.name)
            if isinstance(index, ir.Const) and getattr(source, "op", None) == "call":
                line.value = ir.Expr.static_getitem(item.value, index.value, item.index, item.loc)
        elif isinstance(item, ir.Global) and isinstance(item.value, int) and "load_global" not in line.target.name:
            own = block.scope.make_temp(item.loc)
            body.append(ir.Assign(item, own, item.loc))
            line.value = own
        body.append(line)
    block.body = body


def _keep_iterators_still(blocks: list[Any]) -> None:
    """Numba copies the iterator of each enclosing loop into a new variable for every block."""
    lines = [line for block in blocks for line in block.find_insts(ir.Assign)]
    origins = {line.target.name: line.target for line in lines if getattr(line.value, "op", None) == "getiter"}
    copies = [line for line in lines if isinstance(line.value, ir.Var)]
    while found := [line for line in copies if line.value.name in origins and line.target.name not in origins]:
        origins.update((line.target.name, origins[line.value.name]) for line in found)
    for line in lines:
        if getattr(line.value, "op", None) == "iternext":
            line.value.value = origins[line.value.value.name]
    needless = {id(line) for line in copies if line.value.name in origins}
    for block in blocks:
        block.body = [line for line in block.body if id(line) not in needless]


class _Interpreter(interpreter.Interpreter):
    def post_process(self, peepholes: Any, function: Any) -> Any:
        """Numba's peepholes are for lists, dicts and `with`."""
        blocks = list(function.blocks.values())
        refuse_negative_indices(blocks)
        _keep_iterators_still(blocks)
        for block in blocks:
            _mark_constants(block)
        return function


@register_pass(mutates_CFG=True, analysis_only=False)
class _Translate(FunctionPass):
    _name = "tdfast_translation"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        state.func_ir = _Interpreter(state.func_id).interpret(state.bc)
        return True


def short_pipeline() -> PassManager:
    """From bytecode to LLVM IR."""
    passes = PassManager("tdfast")
    for step in (
        _Translate,
        untyped_passes.FixupArgs,
        untyped_passes.IRProcessing,
        typed_passes.NopythonTypeInference,
        typed_passes.AnnotateTypes,
        _Lower,
        typed_passes.NoPythonBackend,
    ):
        passes.add_pass(step, step.name())
    passes.finalize()
    return passes
