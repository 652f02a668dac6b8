"""Loops do not wrap a negative index around, so `a[-1]` would read before the array. A constant one is refused."""

from typing import Any

from numba.core import ir


class NegativeIndex(ValueError):
    """A fault of the loop, and not of the compiler."""


def _is_negative(value: Any, values: dict[str, Any]) -> bool:
    """Whether an index is a negative constant, or a tuple or a slice that holds one."""
    if isinstance(value, ir.Var):
        return _is_negative(values.get(value.name), values)
    if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
        return _is_negative(value.value, values)
    if isinstance(value, slice):
        return _is_negative((value.start, value.stop, value.step), values)
    if isinstance(value, tuple | list):
        return any(_is_negative(each, values) for each in value)
    if not isinstance(value, ir.Expr):
        return type(value) is int and value < 0
    if value.op == "unary":
        named = getattr(values.get(value.value.name), "value", None)
        return type(named) is int and value.fn(named) < 0
    if value.op == "call" and getattr(values.get(value.func.name), "value", None) is slice:
        return _is_negative(value.args, values)
    return bool(value.op == "build_tuple" and _is_negative(value.items, values))


def refuse_negative_indices(blocks: list[Any]) -> None:
    """Raise `NegativeIndex` at the first one in a function's blocks."""
    lines = [line for block in blocks for line in block.body]
    values: dict[str, Any] = {}
    for line in lines:
        if isinstance(line, ir.Assign):  # a variable that is assigned twice is no constant
            values[line.target.name] = None if line.target.name in values else line.value
    for line in lines:
        item = line.value if isinstance(line, ir.Assign) else line
        indexed = isinstance(item, ir.SetItem) or (isinstance(item, ir.Expr) and item.op == "getitem")
        if indexed and _is_negative(item.index, values):
            where = f"{item.loc.filename}, line {item.loc.line}"
            raise NegativeIndex(f"a loop must not use a negative index: count from len(a) instead ({where})")
