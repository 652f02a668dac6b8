"""Arrays as LLVM values. Numba builds and reads each one through memory, which LLVM must then undo."""

from typing import Any

from llvmlite import ir
from numba.core import types

WORD = ir.IntType(64)
_NITEMS, _ITEMSIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)


def _item_size(kind: Any) -> int:
    return int(kind.dtype.size if isinstance(kind.dtype, types.Record) else kind.dtype.bitwidth // 8)


def emit_array(context: Any, builder: Any, kind: Any, data: Any, length: Any) -> Any:
    """A contiguous array of one dimension."""
    layout = context.get_value_type(kind)
    members = [member(None) for member in layout.elements]
    members[_ITEMSIZE] = WORD(_item_size(kind))
    members[_STRIDES] = layout.elements[_STRIDES]([members[_ITEMSIZE]])
    array = builder.insert_value(layout(members), builder.bitcast(data, layout.elements[_DATA]), _DATA)
    return builder.insert_value(builder.insert_value(array, length, _NITEMS), length, [_SHAPE, 0])


def emit_size(builder: Any, array: Any) -> Any:
    """The number of its elements."""
    return builder.extract_value(array, _NITEMS)


def emit_extent(builder: Any, array: Any, axis: int) -> Any:
    """Its length along an axis."""
    return builder.extract_value(array, [_SHAPE, axis])


def emit_element(builder: Any, array: Any, index: Any) -> Any:
    """A pointer to the element of a contiguous array at a flat index."""
    return builder.gep(builder.extract_value(array, _DATA), [index], inbounds=True)
