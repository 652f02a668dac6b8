"""One thread's buffers for one stage, cut from a single allocation.

In compiled code a workspace is the address of a table of buffers, and each is made where it is named. A tuple of
arrays would put a hundred words into every call, and seconds into compiling them.
"""

import functools
import math
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

from kernels_jit.records import PADDING
from kernels_jit.runtime.simd import instruction
from kernels_jit.runtime.values import emit_array

_LINE = 64


class _WorkspaceType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = members
        super().__init__(name=name)


@register_model(_WorkspaceType)
class _WorkspaceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.IntType(64).as_pointer())


@unbox(_WorkspaceType)
def _unbox(kind: Any, workspace: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(workspace, "_address")
    table = c.builder.bitcast(c.pyapi.long_as_voidptr(address), ir.IntType(64).as_pointer())
    c.pyapi.decref(address)
    return NativeValue(table)


@infer_getattr
class _Members(AttributeTemplate):
    key = _WorkspaceType

    def generic_resolve(self, workspace: Any, name: str) -> Any:
        return dict(workspace.members).get(name)


@lower_getattr_generic(_WorkspaceType)
def _emit_member(context: Any, builder: Any, kind: Any, table: Any, name: str) -> Any:
    def entry(index: int) -> Any:
        value = builder.load(builder.gep(table, [ir.IntType(64)(index)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store can move a buffer
        return value

    place, member = [key for key, _ in kind.members].index(name), dict(kind.members)[name]
    if not isinstance(member, types.Array):
        return builder.inttoptr(entry(2 * place), context.get_value_type(member))
    data = builder.inttoptr(entry(2 * place), cgutils.voidptr_t)
    return emit_array(context, builder, member, data, entry(2 * place + 1))


def buffer(dtype: Any = np.float64) -> Any:
    """Declare an array. The workspace is given its length, and it starts with arbitrary values."""
    return _Member(types.Array(numba.from_dtype(np.dtype(dtype)), 1, "C"), np.dtype(dtype))


def record(dtype: Any) -> Any:
    """Declare one record. It starts as zeros."""
    return _Member(numba.from_dtype(dtype), dtype)


def table(dtype: Any = np.float64) -> Any:
    """Declare a read-only array that the workspace is given, and may share with others."""
    return _Member(types.Array(numba.from_dtype(np.dtype(dtype)), 1, "C", readonly=True))


def shared() -> Any:
    """Declare an array from `padded` that the workspace is given, and that others write to as well."""
    return _Member(types.float64[::1])


def padded(length: int) -> Any:
    """Arbitrary values that start on a cache line, with `PADDING` to spare."""
    memory = np.empty(8 * (length + PADDING) + _LINE, np.uint8)
    return np.frombuffer(memory, np.float64, length + PADDING, -_address_of(memory) % _LINE)


@instruction
def copy_record(typing: Any, source: Any, target: Any) -> Any:
    """Overwrite one record with another of its layout."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        cgutils.raw_memcpy(builder, args[1], args[0], ir.IntType(64)(source.size), 1)

    return (types.void(source, target), emit) if source.size == target.size else None


def part(workspace: type["Workspace"]) -> Any:
    """Declare another workspace that this one is given."""
    return _Member(workspace._numba_type_)


class _Member:
    def __init__(self, kind: Any, dtype: Any = None) -> None:
        self.kind, self.dtype, self.single = kind, dtype, isinstance(kind, types.Record)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, workspace: Any, owner: type) -> Any:
        if self.dtype is None:
            return workspace._given[self.name]
        address, length = workspace._table[list(workspace._members).index(self.name)].tolist()
        values = np.frombuffer(workspace._memory, self.dtype, length, address - _address_of(workspace._memory))
        return values[0] if self.single else values


def _address_of(array: Any) -> int:
    return int(array.__array_interface__["data"][0])


@functools.lru_cache(maxsize=256)
def _layout(owner: Any, lengths: tuple[tuple[str, int], ...]) -> tuple[Any, int, int]:
    """The offset and length of each member, the bytes that records take at the front, and all the bytes."""
    entries, used, front = np.zeros((len(owner._members), 2), np.int64), 0, 0
    for place, (name, member) in enumerate(owner._members.items()):
        if member.dtype is not None:
            length = 1 if member.single else dict(lengths)[name] + (0 if member.dtype.names else PADDING)
            entries[place] = used, length
            used += math.ceil(length * member.dtype.itemsize / _LINE) * _LINE
            front = used if member.single else front
    return entries, front, used


class Workspace:
    """Subclasses declare members with `buffer`, `record`, `table` and `part`.

    Each buffer starts on a cache line, and one of numbers has `PADDING` spare values.
    """

    _members: ClassVar[dict[str, _Member]]
    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        found = [(name, member) for name, member in vars(cls).items() if isinstance(member, _Member)]
        cls._members = dict(sorted(found, key=lambda item: not item[1].single))
        cls._numba_type_ = _WorkspaceType(cls.__name__, tuple((name, each.kind) for name, each in cls._members.items()))

    def __init__(self, **members: Any) -> None:
        self._given = {name: value for name, value in members.items() if self._members[name].dtype is None}
        owner: Any = type(self)
        entries, front, size = _layout(owner, tuple(item for item in members.items() if item[0] not in self._given))
        self._memory = np.empty(size + _LINE, np.uint8)
        self._memory[: front + _LINE] = 0
        self._table = entries + [-(-_address_of(self._memory) // _LINE) * _LINE, 0]  # noqa: RUF005
        for place, name in enumerate(self._members):
            if (given := self._given.get(name)) is not None:
                nested = isinstance(given, Workspace)
                self._table[place] = (given._address, 1) if nested else (_address_of(given), len(given))
        self._address = _address_of(self._table)
