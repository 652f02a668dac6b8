"""A vector of doubles for compiled loops, on generic LLVM vectors, so that it builds for any CPU.

Vectors add, subtract, multiply and divide with one another and with scalars. `load` and `store` move
`LANES` values wherever the data end, so buffers are padded; NUMBA_BOUNDSCHECK=1 checks them too.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from kernels_jit.runtime.target import register_width
from kernels_jit.runtime.values import emit_element, emit_size

WIDTH = register_width()
LANES = 2 * WIDTH  # two registers a vector hide the latency of a running sum

DOUBLE = ir.DoubleType()
_INT32 = ir.IntType(32)
LLVM_VECTOR = ir.VectorType(DOUBLE, LANES)
_LANE_NUMBERS = LLVM_VECTOR([float(lane) for lane in range(LANES)])


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Vector{LANES}")


VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, LLVM_VECTOR)


def instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    """`numba.extending.intrinsic`, typed as something to call."""
    return cast(Callable[..., Any], intrinsic(typer))


def shuffle(builder: Any, left: Any, right: Any, lanes: Iterable[int]) -> Any:
    """Emit the vector of the given lanes of `left` followed by `right`."""
    mask = list(lanes)
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(_INT32, len(mask)), mask))


def vector_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: int) -> Any:
    """Emit a pointer to `lanes` values of a C-contiguous array, from a flat index."""
    if array_type.layout != "C":
        raise TypeError(f"vectors need a C-contiguous array, got {array_type}")
    if config.BOUNDSCHECK:
        for end in (index, builder.add(index, index.type(lanes - 1))):
            cgutils.do_boundscheck(context, builder, end, emit_size(builder, array))
    vector = ir.VectorType(context.get_data_type(array_type.dtype), lanes)
    return builder.bitcast(emit_element(builder, array, index), vector.as_pointer())


def emit_load(builder: Any, pointer: Any) -> Any:
    """Emit the doubles at a pointer from `vector_at`, which may be to single precision."""
    doubles = ir.VectorType(DOUBLE, pointer.type.pointee.count)
    if pointer.type.pointee == doubles:
        return builder.load(pointer, align=8)
    return builder.fpext(builder.load(pointer, align=4), doubles)


def emit_prefetch(builder: Any, address: Any) -> None:
    """Emit a hint to fetch a line into the second-level cache. It cannot fault, whatever the address."""
    pointer = builder.inttoptr(address, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INT32, _INT32, _INT32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, _INT32(0), _INT32(2), _INT32(1)])


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == VECTOR:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(LLVM_VECTOR(ir.Undefined), scalar, _INT32(0))
    return shuffle(builder, first, first, [0] * LANES)


def _first_lanes(context: Any, builder: Any, count: Any) -> Any:
    return builder.fcmp_ordered("<", _LANE_NUMBERS, _as_vector(context, builder, count, types.intp))


def larger(builder: Any, left: Any, right: Any) -> Any:
    """Emit the larger value in each lane."""
    return builder.select(builder.fcmp_ordered(">", right, left), right, left)


def smaller(builder: Any, left: Any, right: Any) -> Any:
    """Emit the smaller value in each lane."""
    return builder.select(builder.fcmp_ordered("<", right, left), right, left)


def _add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right)


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any, Any], Any]) -> Any:
    while (half := vector.type.count // 2) > 0:
        low = shuffle(builder, vector, vector, range(half))
        vector = combine(builder, low, shuffle(builder, vector, vector, range(half, 2 * half)))
    return builder.extract_element(vector, _INT32(0))


def _define_operator(operations: tuple[Any, Any], opcode: str) -> None:
    def typer(left, right):  # type: ignore[no-untyped-def]  # Numba rejects annotations here
        return VECTOR if VECTOR in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (_as_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True))
        return getattr(builder, opcode)(left, right)

    for operation in operations:
        type_callable(operation)(lambda context: typer)
        for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
            lower_builtin(operation, *operands)(emit)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv, operator.itruediv), "fdiv")


@instruction
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit_load(builder, vector_at(context, builder, array, args[0], args[1], LANES))

    return VECTOR(array, types.intp), emit


@instruction
def load_every(typing: Any, array: Any, index: Any, stride: Any, last: Any) -> Any:
    """Values `stride` apart from a flat index on. Lanes beyond the index `last` repeat the value there."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, place, step, end = args
        vector = LLVM_VECTOR(ir.Undefined)
        for lane in range(LANES):
            inside = builder.select(builder.icmp_signed("<", place, end), place, end)
            pointer = builder.bitcast(vector_at(context, builder, array, values, inside, 1), DOUBLE.as_pointer())
            vector = builder.insert_element(vector, builder.load(pointer), _INT32(lane))
            place = builder.add(place, step)
        return vector

    return VECTOR(array, types.intp, types.intp, types.intp), emit


@instruction
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from a flat index on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], vector_at(context, builder, array, args[0], args[1], LANES), align=8)

    return types.void(array, types.intp, VECTOR), emit


@instruction
def splat(typing: Any, value: Any) -> Any:
    """A scalar in every lane."""
    return VECTOR(value), lambda context, builder, signature, args: _as_vector(context, builder, args[0], value)


@instruction
def lane_numbers(typing: Any) -> Any:
    """0, 1, ..., LANES - 1."""
    return VECTOR(), lambda *_: _LANE_NUMBERS


@instruction
def head(typing: Any, vector: Any, count: Any) -> Any:
    """The first `count` lanes, and zero in the others whatever they hold."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_first_lanes(context, builder, args[1]), args[0], LLVM_VECTOR([0.0] * LANES))

    return VECTOR(VECTOR, types.intp), emit


def _lanewise(combine: Callable[..., Any], *kinds: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return combine(builder, *(_as_vector(context, builder, *pair) for pair in zip(args, kinds, strict=True)))

    return VECTOR(*kinds), emit


@instruction
def maximum(typing: Any, left: Any, right: Any) -> Any:
    """The larger value in each lane, of vectors or scalars; a NaN on the right is ignored."""
    return _lanewise(larger, left, right)


@instruction
def minimum(typing: Any, left: Any, right: Any) -> Any:
    """The smaller value in each lane, of vectors or scalars; a NaN on the right is ignored."""
    return _lanewise(smaller, left, right)


@instruction
def where_present(typing: Any, vector: Any, value: Any) -> Any:
    """`value` in each lane where `vector` is not NaN, and zero in the others."""

    def select(builder: Any, tested: Any, chosen: Any) -> Any:
        return builder.select(builder.fcmp_ordered("==", tested, tested), chosen, LLVM_VECTOR([0.0] * LANES))

    return _lanewise(select, vector, value)


@instruction
def where_below(typing: Any, vector: Any, bound: Any) -> Any:
    """The vector in each lane where it is at most `bound`, and zero in the others."""

    def select(builder: Any, tested: Any, limit: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", tested, limit), tested, LLVM_VECTOR([0.0] * LANES))

    return _lanewise(select, vector, bound)


@instruction
def where_greater(typing: Any, left: Any, right: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in each lane where `left` is greater than `right`, and `other` in the rest."""

    def select(builder: Any, first: Any, second: Any, *values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", first, second), *values)

    return _lanewise(select, left, right, chosen, other)


@instruction
def above(typing: Any, vector: Any, bound: Any, count: Any) -> Any:
    """An integer with a bit set for each of the first `count` lanes that exceeds `bound`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        greater = builder.fcmp_ordered(">", args[0], _as_vector(context, builder, args[1], types.float64))
        bits = builder.bitcast(builder.and_(greater, _first_lanes(context, builder, args[2])), ir.IntType(LANES))
        return builder.zext(bits, args[2].type)

    return types.intp(VECTOR, types.float64, types.intp), emit


@instruction
def trailing_zeros(typing: Any, bits: Any) -> Any:
    """The lowest lane in a result of `above` that is not zero."""
    return types.intp(types.intp), lambda context, builder, signature, args: builder.cttz(args[0], cgutils.true_bit)


@instruction
def bit_count(typing: Any, bits: Any) -> Any:
    """How many lanes a result of `above` holds."""
    return types.intp(types.intp), lambda context, builder, signature, args: builder.ctpop(args[0])


def _built_in(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(LLVM_VECTOR, [LLVM_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), args)

    return VECTOR(VECTOR), emit


@instruction
def magnitude(typing: Any, vector: Any) -> Any:
    """The absolute value in each lane."""
    return _built_in("fabs")


@instruction
def root(typing: Any, vector: Any) -> Any:
    """The square root in each lane."""
    return _built_in("sqrt")


@instruction
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""
    return types.float64(VECTOR), lambda context, builder, signature, args: _fold(builder, args[0], _add)


@instruction
def largest(typing: Any, vector: Any) -> Any:
    """The largest lane."""
    return types.float64(VECTOR), lambda context, builder, signature, args: _fold(builder, args[0], larger)


@instruction
def running_sum(typing: Any, vector: Any) -> Any:
    """In each lane, the sum of the lanes up to it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Each step adds the end of a block's first half to its second half: the cheapest shuffles that will do.
        sums, zeros, half = args[0], LLVM_VECTOR([-0.0] * LANES), 1
        while half < LANES:
            ends = [lane // half * half - 1 if lane & half else LANES + lane for lane in range(LANES)]
            sums, half = builder.fadd(sums, shuffle(builder, sums, zeros, ends)), 2 * half
        return sums

    return VECTOR(VECTOR), emit


@instruction
def pair_sums(typing: Any, early: Any, late: Any) -> Any:
    """The sums of neighbouring pairs, along two vectors end to end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(*(shuffle(builder, args[0], args[1], range(first, 2 * LANES, 2)) for first in (0, 1)))

    return VECTOR(VECTOR, VECTOR), emit


@instruction
def reverse(typing: Any, vector: Any) -> Any:
    """The lanes in the opposite order."""
    backwards = range(LANES - 1, -1, -1)
    return VECTOR(VECTOR), lambda context, builder, signature, args: shuffle(builder, args[0], args[0], backwards)


@instruction
def delayed(typing: Any, vector: Any) -> Any:
    """Each lane's predecessor, and the first lane itself."""
    earlier = [0, *range(LANES - 1)]
    return VECTOR(VECTOR), lambda context, builder, signature, args: shuffle(builder, args[0], args[0], earlier)


@instruction
def rounded(typing: Any, vector: Any) -> Any:
    """The nearest whole number in each lane, below 2^51."""
    rounder = LLVM_VECTOR([1.5 * 2.0**52] * LANES)
    return VECTOR(VECTOR), lambda context, builder, signature, args: builder.fsub(
        builder.fadd(args[0], rounder), rounder
    )


@instruction
def last_lane(typing: Any, vector: Any) -> Any:
    """The last lane in every lane."""
    return VECTOR(VECTOR), lambda context, builder, signature, args: shuffle(
        builder, args[0], args[0], [LANES - 1] * LANES
    )


@instruction
def prefetch(typing: Any, address: Any) -> Any:
    """Ask for the cache line at an address."""
    return types.void(types.intp), lambda context, builder, signature, args: emit_prefetch(builder, args[0])
