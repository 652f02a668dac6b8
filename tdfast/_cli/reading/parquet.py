"""The columns of a Parquet file."""

import functools
import json
import re
from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading.cells import column_numbers, kind_of, without_codes
from tdfast._cli.reading.settings import Column, Reading
from tdfast._support.extras import require

_SAMPLE = 1000
# For each of pandas' periods, NumPy's unit and how many of those it holds. Both count from 1970.
_PERIODS = {"Y": ("Y", 1), "A": ("Y", 1), "Q": ("M", 3), "M": ("M", 1), "W": ("D", 7), "D": ("D", 1), "h": ("h", 1)}
_PERIODS |= {"H": ("h", 1), "min": ("m", 1), "T": ("m", 1), "s": ("s", 1), "S": ("s", 1)}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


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
        zoned = getattr(column.type, "tz", None)
        zone = require("pyarrow", "cli").scalar(0, column.type).as_py().tzinfo if zoned else None
        return Column(name, "dates", refuse, functools.partial(_dates, column), zone)
    if types.is_duration(column.type) or types.is_time(column.type):
        ticks = column.cast(f"int{column.type.bit_width}")
        cells = column if types.is_time(column.type) else ticks
        return Column(name, "index", functools.partial(_numbers, ticks, reading), lambda: cells, units=column.type.unit)
    if "string" not in str(column.type) or types.is_nested(column.type):
        return Column(name, "text", refuse, lambda: [str(cell) for cell in column.to_pylist()])
    kinds = [kind_of(cell, reading) for cell in _texts(column.drop_null()[:_SAMPLE])]
    kind = max(("numbers", "dates", "text"), key=kinds.count) if set(kinds) - {"empty"} else "empty"
    rows = range(1, len(column) + 1)
    return Column(
        name, kind, lambda: column_numbers(name, _texts(column), rows, set(), reading), lambda: _texts(column)
    )


def _periods(name: str, column: Any, kind: str) -> Column | None:
    """pandas' periods, which it stores as their numbers, by their first days."""
    found = re.fullmatch(r"period\[\d*([A-Za-z]+)-?(\w*)\]", kind)
    if found is None or found[1] not in _PERIODS:
        return None
    unit, size = _PERIODS[found[1]]
    numbers = np.concatenate([getattr(chunk, "storage", chunk).to_numpy() for chunk in column.chunks]) * size
    if found[1] == "W":  # week 1 ends on the first such weekday from 4 January 1970, a Sunday, on
        numbers += (_WEEKDAYS.index(found[2] or "SUN") + 1) % 7 - 10
    elif found[2] not in ("", "DEC"):  # a fiscal year is named after the one in which it ends
        numbers = numbers * (12 if unit == "Y" else 1) + _MONTHS.index(found[2]) - 11
        unit = "M"
    return Column(name, "dates", lambda: numbers.astype(float), lambda: numbers.astype(f"datetime64[{unit}]"))


def _range(index: dict[str, Any], count: int) -> list[Column]:
    """A named range, such as of years, which pandas stores as its two ends alone."""
    numbers = np.arange(index["start"], index["stop"], index["step"])
    if (index.get("name") is None and numbers[:2].tolist() == [0, 1]) or len(numbers) != count:
        return []
    return [
        Column(str(index.get("name") or "index"), "index", lambda: numbers.astype(float), lambda: numbers, saved=True)
    ]


def parquet_columns(content: Any, reading: Reading) -> list[Column]:
    """An index that pandas saved is not a series, and is the first choice for the time."""
    source = require("pyarrow", "cli").BufferReader(content)
    table = require("pyarrow.parquet", "cli").ParquetFile(source).read()
    saved = json.loads((table.schema.metadata or {}).get(b"pandas", "{}"))
    index = saved.get("index_columns", [])
    kinds = {each.get("field_name"): str(each.get("numpy_type")) for each in saved.get("columns", [])}
    columns = [
        (_periods(name, column, kinds.get(name, "")) or _column(name, column, name in index, reading))._replace(
            saved=name in index
        )
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]
    return columns + [column for each in index if isinstance(each, dict) for column in _range(each, len(table))]
