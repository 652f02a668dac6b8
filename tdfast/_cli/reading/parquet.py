"""The columns of a Parquet file."""

import functools
import json
from typing import Any

from kernels_jit.records import Floats
from tdfast._cli.reading.cells import column_numbers, kind_of, without_codes
from tdfast._cli.reading.settings import Column, Reading
from tdfast._support.extras import require

_SAMPLE = 1000


def _numbers(column: Any, reading: Reading) -> Floats:
    return without_codes(column.cast("float64", safe=False).to_numpy(), reading)


def _dates(column: Any) -> Any:
    """As datetime64 in UTC, without Python's dates, which cannot hold nanoseconds."""
    unit = getattr(column.type, "unit", "ms")
    ticks = column.cast(require("pyarrow", "cli").timestamp(unit)).cast("int64").fill_null(-(2**63))
    return ticks.to_numpy().view(f"datetime64[{unit}]")


def _texts(column: Any) -> list[str]:
    return ["" if cell is None else cell.strip() for cell in column.cast("large_string").to_pylist()]


def _column(name: str, column: Any, saved_index: bool, reading: Reading) -> Column:
    types = require("pyarrow", "cli").types
    column = column.cast(column.type.value_type) if types.is_dictionary(column.type) else column

    def refuse() -> Floats:
        raise ValueError(f"column {name!r} must hold numbers, got {column.type}")

    if any(test(column.type) for test in (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)):
        return Column(
            name, "index" if saved_index else "numbers", functools.partial(_numbers, column, reading), lambda: column
        )
    if types.is_timestamp(column.type) or types.is_date(column.type):
        return Column(name, "dates", refuse, functools.partial(_dates, column))
    if types.is_duration(column.type) or types.is_time(column.type):
        ticks = column.cast(f"int{column.type.bit_width}")
        return Column(name, "index", functools.partial(_numbers, ticks, reading), lambda: ticks)
    if "string" not in str(column.type) or types.is_nested(column.type):
        return Column(name, "text", refuse, lambda: [str(cell) for cell in column.to_pylist()])
    kinds = [kind_of(cell, reading) for cell in _texts(column.drop_null()[:_SAMPLE])]
    kind = max(("numbers", "dates", "text"), key=kinds.count) if set(kinds) - {"empty"} else "empty"
    rows = range(1, len(column) + 1)
    return Column(
        name, kind, lambda: column_numbers(name, _texts(column), rows, set(), reading), lambda: _texts(column)
    )


def parquet_columns(content: Any, reading: Reading) -> list[Column]:
    """An index that pandas saved is not a series."""
    source = require("pyarrow", "cli").BufferReader(content)
    table = require("pyarrow.parquet", "cli").ParquetFile(source).read()
    index = json.loads((table.schema.metadata or {}).get(b"pandas", "{}")).get("index_columns", [])
    return [
        _column(name, column, name in index, reading)
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]
