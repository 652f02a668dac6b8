"""From Numba's typed IR to LLVM's, with the commonest constructs emitted directly.

Numba allows for reference counts, exceptions, negative indices and any stride, which takes three times the
instructions. What is not handled here is left to it, and so is all indexing under NUMBA_BOUNDSCHECK.
"""

import collections
import operator
from typing import Any

from llvmlite import ir as llvm
from numba.core import analysis, config, ir, lowering, types

from kernels_jit.runtime.values import WORD, emit_array, emit_element, emit_extent

_FLOAT_OPERATIONS = {
    **dict.fromkeys((operator.add, operator.iadd), "fadd"),
    **dict.fromkeys((operator.sub, operator.isub), "fsub"),
    **dict.fromkeys((operator.mul, operator.imul), "fmul"),
    **dict.fromkeys((operator.truediv, operator.itruediv), "fdiv"),
}
_NUMBERS = (types.float64, types.int64)
_START, _STOP, _STEP = range(3)  # the members of a range, of its iterator and of a slice
# An override that Numba no longer calls would be passed over in silence, so its absence must fail the import.
_OVERRIDDEN = (lowering.Lower._find_singly_assigned_variable, lowering.Lower.lower_block, lowering.Lower.storevar)

_answers: dict[Any, Any] = {}


def remembered(kind: str, question: Any, key: Any, *arguments: Any) -> Any:
    """The answer to a question that Numba would work out thousands of times."""
    if (kind, key) not in _answers:
        _answers[kind, key] = question(*arguments)
    return _answers[kind, key]


def _is_index(kind: Any) -> bool:
    return isinstance(kind, types.Integer) and kind.bitwidth == 64


def _is_plain(kind: Any) -> bool:
    """Whether this is a contiguous array of numbers or records, whose bounds need no check."""
    if config.BOUNDSCHECK or not isinstance(kind, types.Array) or kind.layout != "C":
        return False
    return kind.dtype in _NUMBERS or isinstance(kind.dtype, types.Record)


class _Variables(lowering.Lower):
    """A variable is kept in memory only if it is carried from block to block and can change."""

    def debug_print(self, message: str) -> None:
        pass

    def incref(self, kind: Any, value: Any) -> None:
        pass

    def decref(self, kind: Any, value: Any) -> None:
        pass

    def _find_singly_assigned_variable(self) -> None:
        blocks = self.func_ir.blocks
        assigned = {label: [line.target.name for line in blocks[label].find_insts(ir.Assign)] for label in blocks}
        counts = collections.Counter(name for names in assigned.values() for name in names)
        self._settled = {name for name in assigned[min(blocks)] if counts[name] == 1}
        self._carried = set().union(*analysis.compute_use_defs(blocks).usemap.values()) - self._settled
        self._values: dict[str, Any] = {}

    def reserve(self, kind: Any) -> Any:
        """Room on the stack."""
        with self.builder.goto_entry_block():
            return self.builder.alloca(kind)

    def getvar(self, name: str) -> Any:
        if name not in self.varmap:
            self.varmap[name] = self.reserve(self.context.get_value_type(self.typeof(name)))
        return self.varmap[name]

    def loadvar(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self.builder.load(self.getvar(name))
        return self._values[name]

    def storevar(self, value: Any, name: str, argidx: Any = None) -> None:
        self._values[name] = value
        if name in self._carried:
            self.builder.store(value, self.getvar(name))

    def lower_block(self, block: Any) -> None:
        self._values = {name: value for name, value in self._values.items() if name in self._settled}
        for line in block.body:
            self.loc = line.loc
            if isinstance(line, ir.Assign):
                self.storevar(self.lower_assign(self.typeof(line.target.name), line), line.target.name)
            else:
                self.lower_inst(line)

    def value_as(self, variable: Any, kind: Any) -> Any:
        """A variable, converted to a type."""
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)


class _Indexing(_Variables):
    """Elements, rows and slices of arrays."""

    def _pointer(self, array: Any, index: Any) -> Any:
        """To one element, or None for any other indexing."""
        kind, place = self.typeof(array.name), self.typeof(index.name)
        parts = list(place) if isinstance(place, types.BaseTuple) else [place]
        if not (_is_plain(kind) and kind.ndim == len(parts) and all(map(_is_index, parts))):
            return None
        builder, values, offset = self.builder, self.loadvar(array.name), self.loadvar(index.name)
        if isinstance(place, types.BaseTuple):
            indices, offset = offset, builder.extract_value(offset, 0)
            for axis in range(1, kind.ndim):
                offset = builder.mul(offset, emit_extent(builder, values, axis))
                offset = builder.add(offset, builder.extract_value(indices, axis))
        return emit_element(builder, values, offset)

    def _view(self, resty: Any, array: Any, index: Any) -> Any:
        """A row or a slice, or None for any other indexing."""
        kind, place, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        if not (_is_plain(kind) and _is_plain(resty) and resty.ndim == 1):
            return None
        values, key = self.loadvar(array.name), self.loadvar(index.name)
        if _is_index(place):
            length = emit_extent(builder, values, 1)
            start = builder.mul(key, length)
        elif place == types.slice2_type:
            start = builder.extract_value(key, _START)
            stop = self.extreme("<", builder.extract_value(key, _STOP), emit_extent(builder, values, 0))
            length = self.extreme(">", builder.sub(stop, start), WORD(0))
        else:
            return None
        return emit_array(self.context, builder, resty, emit_element(builder, values, start), length)

    def extreme(self, order: str, first: Any, second: Any) -> Any:
        """The second value if it comes before the first in that order, as Python's `min` and `max` choose."""
        compare = self.builder.icmp_signed if first.type == WORD else self.builder.fcmp_ordered
        return self.builder.select(compare(order, second, first), second, first)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._pointer(value, index)) is None:
            return self._view(resty, value, index) or super().lower_getitem(resty, expr, value, index, signature)
        if isinstance(resty, types.Record):
            return pointer
        return self.context.cast(self.builder, self.builder.load(pointer), self.typeof(value.name).dtype, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        kind = getattr(self.typeof(target_var.name), "dtype", None)
        if kind not in _NUMBERS or (pointer := self._pointer(target_var, index_var)) is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        return self.builder.store(self.value_as(value_var, kind), pointer)

    def field(self, resty: Any, expr: Any) -> Any:
        """A record's number or array of one dimension, or None for any other attribute."""
        record, builder = self.typeof(expr.value.name), self.builder
        kind: Any = record.typeof(expr.attr) if isinstance(record, types.Record) else None
        if kind not in _NUMBERS and not (isinstance(kind, types.NestedArray) and kind.ndim == 1):
            return None
        data = builder.gep(self.loadvar(expr.value.name), [WORD(0), WORD(record.offset(expr.attr))], inbounds=True)
        if kind in _NUMBERS:
            value = builder.load(builder.bitcast(data, self.context.get_value_type(kind).as_pointer()))
        else:
            value = emit_array(self.context, builder, kind, data, WORD(kind.shape[0]))
        return self.context.cast(builder, value, kind, resty)


class Lowering(_Indexing):
    """Arithmetic, ranges and calls."""

    def _struct(self, kind: Any, *members: Any) -> Any:
        value = self.context.get_constant_undef(kind)
        for place, member in enumerate(members):
            value = self.builder.insert_value(value, member, place)
        return value

    def _iterate(self, resty: Any, expr: Any) -> Any:
        """A range's iterator holds a pointer to its next value."""
        builder = self.builder
        first, stop, step = (builder.extract_value(self.loadvar(expr.value.name), i) for i in (_START, _STOP, _STEP))
        if expr.op == "getiter":
            builder.store(first, pointer := self.reserve(WORD))
            return self._struct(resty, pointer, stop, step)
        value = builder.load(first)
        builder.store(builder.add(value, step, flags=["nsw"]), first)
        before, beyond = (builder.icmp_signed(order, value, stop) for order in "<>")
        return self._struct(resty, value, builder.select(builder.icmp_signed(">", step, WORD(0)), before, beyond))

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        ranges = (types.range_state64_type, types.range_iter64_type)
        if expr.op in ("getiter", "iternext") and self.typeof(expr.value.name) in ranges:
            return self._iterate(resty, expr)
        return (self.field(resty, expr) if expr.op == "getattr" else None) or super().lower_expr(resty, expr)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        builder, signature, right = self.builder, self.fndesc.calltypes[expr], self.loadvar(expr.rhs.name)
        if resty == types.float64 and op in _FLOAT_OPERATIONS:
            operands = self.value_as(expr.lhs, resty), self.value_as(expr.rhs, resty)
            return getattr(builder, _FLOAT_OPERATIONS[op])(*operands)
        known = right.constant if isinstance(right, llvm.Constant) and right.type == WORD else 0
        if resty == types.float64 and op is operator.pow and known == 2:
            return builder.fmul(left := self.value_as(expr.lhs, resty), left)
        if resty == types.int64 and op in (operator.floordiv, operator.mod) and known > 0 and known.bit_count() == 1:
            left = self.value_as(expr.lhs, resty)
            if op is operator.mod:
                return builder.and_(left, WORD(known - 1))
            return builder.ashr(left, WORD(known.bit_length() - 1))
        emit = remembered("emit", self.context.get_function, (op, signature), op, signature)
        operands = self.value_as(expr.lhs, signature.args[0]), self.value_as(expr.rhs, signature.args[1])
        return self.context.cast(builder, emit(builder, operands), signature.return_type, resty)

    def _call_compiled(self, callee: Any, signature: Any, expr: Any) -> Any:
        """A helper or a part. Neither can fail, so its status is not read."""
        builder, context, kinds = self.builder, self.context, signature.args
        if hasattr(callee, "symbol"):
            kind = context.call_conv.get_function_type(signature.return_type, kinds).as_pointer()
            known = builder.module.globals.get(callee.symbol)
            function = builder.load(known or llvm.GlobalVariable(builder.module, kind, callee.symbol))
        else:
            self.library.add_linking_library(callee.overloads[kinds].library)
            function = context.declare_function(builder.module, callee.overloads[kinds].fndesc)
        returned, raised, *_ = function.function_type.args
        values = [self.value_as(*pair) for pair in zip(expr.args, kinds, strict=True)]
        result = self.reserve(returned.pointee)
        builder.call(function, [result, raised(None), *context.get_arg_packer(kinds).as_arguments(builder, values)])
        return context.get_returned_value(builder, signature.return_type, builder.load(result))

    def _call_built_in(self, function: Any, kind: Any, arguments: list[Any]) -> Any:
        """Or None if it is not one of the few that are emitted here."""
        if function in (int, float) and isinstance(self.typeof(arguments[0].name), types.Number | types.Boolean):
            return self.value_as(arguments[0], kind)
        if function in (min, max) and kind in _NUMBERS and len(arguments) > 1:
            value = self.value_as(arguments[0], kind)
            for argument in arguments[1:]:
                value = self.extreme("<" if function is min else ">", value, self.value_as(argument, kind))
            return value
        if (function, kind) not in ((range, types.range_state64_type), (slice, types.slice2_type)):
            return None
        members = [WORD(0), WORD(2**62), WORD(1)]
        for place, argument in enumerate(arguments, _STOP if len(arguments) == 1 else _START):
            if self.typeof(argument.name) != types.none:
                members[place] = self.value_as(argument, types.int64)
        return self._struct(kind, *members)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        callee, signature = self.typeof(expr.func.name), self.fndesc.calltypes[expr]
        if config.BOUNDSCHECK or expr.kws or expr.vararg:
            return super().lower_call(resty, expr)
        if isinstance(callee, types.Dispatcher):
            value = self._call_compiled(callee.dispatcher, signature, expr)
        else:
            value = self._call_built_in(getattr(callee, "typing_key", None), signature.return_type, expr.args)
        if value is None:
            return super().lower_call(resty, expr)
        return self.context.cast(self.builder, value, signature.return_type, resty)
