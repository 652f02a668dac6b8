"""Which kind of file it is, told by its first bytes, and the reader for that kind."""

import gzip
import io
import mmap
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tdfast._cli.reading.archive import archive_panel, is_archive
from tdfast._cli.reading.bulk import large_columns
from tdfast._cli.reading.columns import table_columns
from tdfast._cli.reading.grids import read_grid
from tdfast._cli.reading.parquet import parquet_columns
from tdfast._cli.reading.settings import Reading
from tdfast._cli.reading.sheets import sheet_rows
from tdfast._cli.reading.tables import find_table
from tdfast._cli.reading.text import text_rows

MAX_UNZIPPED = 1 << 30
_KINDS = {b"\x93NUMPY": ".npy", b"PAR1": "Parquet", b"PK\x03\x04": "xlsx", b"\x89HDF": "NetCDF"}
_KINDS |= {b"CDF" + bytes([version]): "NetCDF" for version in (1, 2, 5)}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old Excel .xls file: save it as .xlsx or CSV",
    b"\xfd7zXZ": "packed with xz: unpack it, or pipe it to standard input",
    b"BZh91AY": "packed with bzip2: unpack it, or pipe it to standard input",
    b"\x28\xb5\x2f\xfd": "packed with zstd: unpack it, or pipe it to standard input",
}
_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*((\[\s*)*\{\s*"[^"\n]*"\s*:|(\[\s*)+(-?[\d.eE+-]+|null|"[^"\n]*")\s*,)')
_OF_ROWS = ("header", "skip_rows", "skip_footer", "table")
_OF_TABLES = ("decimal", "by", "time", "flatten", "day_first", "columns", "axis")
_FLAGS_OF = {
    "text": ("encoding", "delimiter", *_OF_ROWS, *_OF_TABLES),
    "xlsx": ("sheet", *_OF_ROWS, *_OF_TABLES),
    "Parquet": _OF_TABLES,
    ".npy": ("columns", "axis", "flatten", "by", "time"),
    "NetCDF": ("variable", "time"),
    ".tsf": ("encoding", "columns"),
}


def _attempt(kind: str, read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each parser has errors of its own for a damaged file
        flag = isinstance(error, ValueError) and str(error).startswith("--")
        raise ValueError(str(error) if flag else f"the file cannot be read as {kind}: {error}") from None


def _unzipped(content: Any) -> bytes:
    """The size is counted first, as the file's own word for it wraps around and may be false."""
    size, stream = int.from_bytes(content[-4:], "little"), gzip.GzipFile(fileobj=io.BytesIO(content))
    while size <= MAX_UNZIPPED and stream.read(1 << 22):
        size = max(size, stream.tell())
    if size > MAX_UNZIPPED:
        raise ValueError(f"it is damaged or unpacks to more than the limit of {MAX_UNZIPPED:,} bytes; unpack it first")
    return gzip.decompress(content)


def _content(path: str) -> Any:
    """The bytes, mapped into memory if they are a regular file's."""
    if path == "-":
        return sys.stdin.buffer.read()
    with open(path, "rb") as file:
        try:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except (OSError, ValueError):
            return file.read()


def _note_idle_flags(reading: Reading) -> None:
    usual = Reading()
    for name in dict.fromkeys(name for names in _FLAGS_OF.values() for name in names):
        if (
            name not in _FLAGS_OF[reading.kind]
            and (getattr(reading, name) or reading.header is False)
            and getattr(reading, name) != getattr(usual, name)
        ):
            reading.hints.append(
                f"--{name.replace('_', '-')} does not apply to a {reading.kind} file, and had no effect"
            )


def read_file(path: str, reading: Reading) -> Any:
    """A list of `Column`, a `Grid`, a `Panel`, or a .npy file's memory-mapped array. "-" is standard input."""
    content = _content(path)
    if content[:2] == b"\x1f\x8b":
        content, path = _attempt("gzip", _unzipped, content), "-"
    for start, what in _REFUSED.items():
        if content[: len(start)] == start:
            raise ValueError(f"the file is {what}")
    reading.kind = next((kind for start, kind in _KINDS.items() if content[: len(start)] == start), "text")
    if reading.kind == "text" and _JSON.match(bytes(content[:4096])):
        raise ValueError("the file is JSON, which is not read: save its series as CSV, Parquet, xlsx, NetCDF or .npy")
    reading.kind = ".tsf" if reading.kind == "text" and is_archive(content) else reading.kind
    _note_idle_flags(reading)
    if reading.kind == ".tsf":
        return _attempt(".tsf", archive_panel, content, reading)
    stored = path != "-" and Path(path).is_file()
    if reading.kind == ".npy":
        source = (path, "r") if stored else (io.BytesIO(content), None)
        return _attempt(".npy, which must hold plain numbers", np.load, *source, False)
    if reading.kind == "NetCDF":
        return _attempt("NetCDF", read_grid, str(Path(path).resolve()) if stored else content, reading)
    if reading.kind == "Parquet":
        return _attempt("Parquet", parquet_columns, content, reading)
    if reading.kind == "xlsx":
        return table_columns(find_table(_attempt("xlsx", sheet_rows, bytes(content), reading), reading), reading)
    return large_columns(content, reading) or table_columns(
        find_table(text_rows(bytes(content), reading), reading), reading
    )
