"""Which kind of file it is, told by its first bytes, and the readers of the binary kinds."""

import functools
import gzip
import io
import sys
from pathlib import Path
from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading.cells import column_numbers, kind_of, without_codes
from tdfast._cli.reading.settings import Column, Reading, Row
from tdfast._cli.reading.table import table_columns
from tdfast._cli.reading.text import text_rows
from tdfast._support.extras import require

_NPY = b"\x93NUMPY"


def _arrow_numbers(column: Any, reading: Reading) -> Floats:
    return without_codes(column.cast("float64", safe=False).to_numpy(), reading)


def _parquet_columns(content: bytes, reading: Reading) -> list[Column]:
    arrow = require("pyarrow", "cli")
    table, types = require("pyarrow.parquet", "cli").ParquetFile(io.BytesIO(content)).read(), arrow.types
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if any(test(column.type) for test in (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)):
            columns.append(Column(name, "numbers", functools.partial(_arrow_numbers, column, reading), column))
            continue
        cells = ["" if value is None else str(value) for value in column.to_pylist()]
        kinds = [kind_of(cell, reading) for cell in cells]
        kind = max(("numbers", "dates", "text"), key=kinds.count) if set(kinds) != {"empty"} else "empty"
        read = functools.partial(column_numbers, name, cells, range(1, len(cells) + 1), set(), reading)
        columns.append(Column(name, kind, read, cells))
    return columns


def _cell_text(value: Any) -> str:
    if isinstance(value, float):  # an exponent leaves no doubt of the decimal mark
        return f"{value:.17e}"
    return "" if value is None else str(int(value) if isinstance(value, bool) else value).strip()


def _sheet_rows(content: bytes, reading: Reading) -> list[Row]:
    book = require("openpyxl", "cli").load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    name = reading.sheet or book.sheetnames[0]
    if name not in book.sheetnames:
        raise ValueError(f"--sheet must be one of {book.sheetnames}, got {name!r}")
    if len(book.sheetnames) > 1 and not reading.sheet:
        reading.notes.append(f"read the first of the sheets {book.sheetnames}; --sheet picks another")
    book[name].reset_dimensions()  # some writers declare too small a range
    cells = [list(map(_cell_text, row)) for row in book[name].iter_rows(values_only=True)]
    width = max(map(len, cells), default=0)
    return [Row(line, row + [""] * (width - len(row))) for line, row in enumerate(cells, 1)][reading.skip_rows :]


def _binary(kind: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each parser has errors of its own for a damaged file
        raise ValueError(f"the file cannot be read as {kind}: {error}") from None


def read_file(path: str, reading: Reading) -> Any:
    """A list of `Column`, or the array of a .npy file, which is memory-mapped. "-" is standard input."""
    if path != "-" and Path(path).is_file():
        with open(path, "rb") as file:
            if file.read(len(_NPY)) == _NPY:
                return _binary(".npy, which must hold plain numbers", np.load, path, "r", False)
    content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = _binary("gzip", gzip.decompress, content)
    if content.startswith(_NPY):
        return _binary(".npy, which must hold plain numbers", np.load, io.BytesIO(content), None, False)
    if content.startswith(b"PAR1"):
        return _binary("Parquet", _parquet_columns, content, reading)
    is_sheet = content.startswith(b"PK\x03\x04")
    return table_columns(
        _binary("xlsx", _sheet_rows, content, reading) if is_sheet else text_rows(content, reading), reading
    )
