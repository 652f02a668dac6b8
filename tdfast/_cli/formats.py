"""Results in each format that the commands write."""

import bz2
import csv
import gzip
import io
import json
import lzma
import math
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tdfast._support.extras import require
from tdfast._support.text import aligned, printable

FORMATS = ("table", "csv", "tsv", "json", "netcdf", "parquet", "xlsx")
_BY_SUFFIX = {f".{style}": style for style in ("csv", "tsv", "json", "parquet", "xlsx")} | {".nc": "netcdf"}
_BY_SUFFIX |= {".pq": "parquet", ".nc4": "netcdf"}
_BINARY = ("netcdf", "parquet", "xlsx")
_PACKERS: dict[str, Callable[[bytes], bytes]] = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
_UNWRITTEN = re.compile(
    r"\.(zip|zst|7z|tar|tgz|xls[bm]?|ods|np[yz]|feather|arrow|h(df)?5|pkl|pickle|rds|mat|dta|sav|db|sqlite)"
)
_FORMULA = re.compile(r"[\t\r]|\s*[=+@-]")
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
_SHEET_ROWS = 1_048_575

Columns = dict[str, list[Any]]


def style_for(target: str | None, asked: str | None) -> str:
    """The format that --format asks for, or else the one that the file's name promises."""
    path = Path((target or "").lower())
    suffix = Path(path.stem).suffix if path.suffix in _PACKERS else path.suffix
    promised = _BY_SUFFIX.get(suffix)
    if _UNWRITTEN.fullmatch(suffix) or (promised in _BINARY and asked not in (None, promised)):
        raise ValueError(
            f"--output cannot be written as {asked or suffix}: end its name in one of {', '.join(_BY_SUFFIX)}"
        )
    if asked in _BINARY and target in (None, "-") and asked != "netcdf":
        raise ValueError(f"--format {asked} needs --output")
    return asked or promised or "table"


def _netcdf(result: Any, adjusted: bool) -> bytes:
    dataset = result._written_dataset(adjusted)
    with tempfile.TemporaryDirectory() as folder:
        try:
            dataset.to_netcdf(path := Path(folder, "result.nc"))
        except RuntimeError as error:  # the library's word for any failure to write
            raise OSError(
                f"the NetCDF file could not be drafted in {tempfile.gettempdir()}; is it full? ({error})"
            ) from None
        return path.read_bytes()


def _rows(columns: Columns) -> list[list[Any]]:
    """With None for what is not finite."""
    rows = zip(*columns.values(), strict=True)
    return [[None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row] for row in rows]


def _changed(columns: Columns, change: Callable[[str], str]) -> Columns:
    """The same table, with all its text changed."""
    return {
        name: [change(cell) if isinstance(cell, str) else cell for cell in cells] for name, cells in columns.items()
    }


def _escaped(text: str) -> str:
    return _CONTROLS.sub(lambda found: printable(found[0]), text)


def _delimited(columns: Columns, delimiter: str, shown: bool) -> str:
    """A spreadsheet would run some names as formulas, and a terminal others as commands if it is `shown` there."""
    columns = _changed(columns, lambda cell: f"'{cell}" if _FORMULA.match(cell) else cell)
    lines: list[str] = []
    sink: Any = type("Sink", (), {"write": staticmethod(lines.append)})
    # The writer quotes a carriage return only if that is part of its line ending.
    csv.writer(sink, delimiter=delimiter).writerows(
        [list(columns), *_rows(_changed(columns, _escaped) if shown else columns)]
    )
    return "".join(line[:-2] + "\n" for line in lines)


def _parquet(columns: Columns) -> bytes:
    arrow = require("pyarrow", "cli")
    arrays = {name: arrow.array(cells) for name, cells in columns.items()}
    for kind in (arrow.timestamp("us"), arrow.timestamp("us", "UTC")):
        if "time" in arrays and arrow.types.is_string(arrays["time"].type):
            try:
                arrays["time"] = arrow.array(
                    [f"{cell}-01" if len(cell or "") == 7 else cell for cell in columns["time"]]
                ).cast(kind)
            except ValueError:
                continue
    require("pyarrow.parquet", "cli").write_table(arrow.table(arrays), file := io.BytesIO())
    return file.getvalue()


def _xlsx(columns: Columns) -> bytes:
    openpyxl = require("openpyxl", "cli")
    if len(columns["series"]) > _SHEET_ROWS:
        raise ValueError(
            f"a worksheet holds at most {_SHEET_ROWS:,} rows, got {len(columns['series']):,}: write .parquet"
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("tdfast")

    def as_text(text: str) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(sheet, _escaped(text))
        cell.data_type = "s"  # and never a formula
        return cell

    for row in [list(columns), *_rows(columns)]:
        sheet.append([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _content(result: Any, style: str, adjusted: bool, shown: bool) -> str | bytes:
    if style == "netcdf":
        return _netcdf(result, adjusted)
    columns = result._cells(adjusted)
    if style == "table":
        return aligned(list(columns), zip(*columns.values(), strict=True), digits=8) + "\n"
    if style == "json":
        return json.dumps([dict(zip(columns, row, strict=True)) for row in _rows(columns)], indent=1) + "\n"
    if style in ("csv", "tsv"):
        return _delimited(columns, "," if style == "csv" else "\t", shown)
    return _parquet(columns) if style == "parquet" else _xlsx(columns)


def formatted(result: Any, style: str, adjusted: bool, target: str | None) -> str | bytes:
    """A result in one of `FORMATS`, packed if the target's name says so. A test's may have `adjusted` p-values too."""
    content = _content(result, style, adjusted, target in (None, "-"))
    pack = _PACKERS.get(Path(target or "").suffix.lower())
    return content if pack is None else pack(content.encode() if isinstance(content, str) else content)
