"""A short pipeline of Numba's passes, for code that is only arithmetic on arrays and records.

It compiles twice as fast as the full one. What it leaves out, the loops must do without: closures, exceptions, array
expressions, negative indices, and a variable that changes its type.
"""

import copy
import operator
from typing import Any

from numba.core import config, ir, lowering, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass

_FLOAT_OPERATIONS = {
    **dict.fromkeys((operator.add, operator.iadd), "fadd"),
    **dict.fromkeys((operator.sub, operator.isub), "fsub"),
    **dict.fromkeys((operator.mul, operator.imul), "fmul"),
    **dict.fromkeys((operator.truediv, operator.itruediv), "fdiv"),
}
_answers: dict[Any, Any] = {}


def _remembered(kind: str, question: Any, key: Any, *arguments: Any) -> Any:
    if (kind, key) not in _answers:
        _answers[kind, key] = question(*arguments)
    return _answers[kind, key]


def remembering_types(context: Any) -> Any:
    """A typing context that resolves each call once. Inference asks for the same ones thousands of times."""
    proxy, resolve = copy.copy(context), context.resolve_function_type

    def resolve_function_type(function: Any, args: Any, kws: Any) -> Any:
        if kws:
            return resolve(function, args, kws)
        return _remembered("call", resolve, (function, tuple(args)), function, args, kws)

    proxy.resolve_function_type = resolve_function_type
    return proxy


def remembering_sizes(context: Any) -> Any:
    """A target context that asks LLVM for the size of each type once, as each question parses a module."""
    proxy, measure = copy.copy(context), context.get_abi_sizeof
    proxy.get_abi_sizeof = lambda kind: _remembered("size", measure, str(kind), kind)
    return proxy


class _Lowering(lowering.Lower):
    """Arithmetic and indexing, emitted directly."""

    def debug_print(self, message: str) -> None:
        pass

    def incref(self, kind: Any, value: Any) -> None:
        pass

    def decref(self, kind: Any, value: Any) -> None:
        pass

    def _pointer(self, array: Any, index: Any) -> Any:
        """To an element of a contiguous array of floats or integers, or None for any other indexing."""
        kind, place = self.typeof(array.name), self.typeof(index.name)
        parts = list(place) if isinstance(place, types.BaseTuple) else [place]
        plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype in (types.float64, types.int64)
        if config.BOUNDSCHECK or not plain or kind.ndim != len(parts):
            return None
        if not all(isinstance(part, types.Integer) and part.bitwidth == 64 for part in parts):
            return None
        builder, model = self.builder, self.context.data_model_manager[kind]
        values, offset = self.loadvar(array.name), self.loadvar(index.name)
        if isinstance(place, types.BaseTuple):
            indices, offset = offset, builder.extract_value(offset, 0)
            for axis in range(1, kind.ndim):
                size = builder.extract_value(values, [model.get_field_position("shape"), axis])
                offset = builder.add(builder.mul(offset, size), builder.extract_value(indices, axis))
        return builder.gep(builder.extract_value(values, model.get_field_position("data")), [offset], inbounds=True)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        pointer = self._pointer(value, index)
        return (
            super().lower_getitem(resty, expr, value, index, signature)
            if pointer is None
            else self.builder.load(pointer)
        )

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        pointer = self._pointer(target_var, index_var)
        if pointer is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        return self.builder.store(self._as(value_var, self.typeof(target_var.name).dtype), pointer)

    def _as(self, variable: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        if resty == types.float64 and op in _FLOAT_OPERATIONS:
            return getattr(self.builder, _FLOAT_OPERATIONS[op])(self._as(expr.lhs, resty), self._as(expr.rhs, resty))
        signature = self.fndesc.calltypes[expr]
        emit = _remembered("emit", self.context.get_function, (op, signature), op, signature)
        operands = self._as(expr.lhs, signature.args[0]), self._as(expr.rhs, signature.args[1])
        return self.context.cast(self.builder, emit(self.builder, operands), signature.return_type, resty)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lower(typed_passes.NativeLowering):
    _name = "tdfast_lowering"
    lowering_class = _Lowering


@register_pass(mutates_CFG=False, analysis_only=False)
class _Constants(FunctionPass):
    """Mark constant indices into what a call returns, as a tuple's members can differ in type. Pass each global
    through a variable of its own, which would otherwise keep the one that it is assigned to at that value."""

    _name = "tdfast_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            values = {line.target.name: line.value for line in block.find_insts(ir.Assign)}
            body = []
            for line in block.body:
                item = line.value if isinstance(line, ir.Assign) else None
                if isinstance(item, ir.Expr) and item.op == "getitem":
                    source, index = values.get(item.value.name), values.get(item.index.name)
                    if isinstance(index, ir.Const) and getattr(source, "op", None) == "call":
                        line.value = ir.Expr.static_getitem(item.value, index.value, item.index, item.loc)
                elif (
                    isinstance(item, ir.Global)
                    and isinstance(item.value, int)
                    and "load_global" not in line.target.name
                ):
                    own = block.scope.make_temp(item.loc)
                    body.append(ir.Assign(item, own, item.loc))
                    line.value = own
                body.append(line)
            block.body = body
        return True


def short_pipeline() -> PassManager:
    """From bytecode to LLVM IR."""
    passes = PassManager("tdfast")
    for step in (
        untyped_passes.TranslateByteCode,
        untyped_passes.FixupArgs,
        untyped_passes.IRProcessing,
        _Constants,
        typed_passes.NopythonTypeInference,
        typed_passes.AnnotateTypes,
        _Lower,
        typed_passes.NoPythonBackend,
    ):
        passes.add_pass(step, step.name())
    passes.finalize()
    return passes
