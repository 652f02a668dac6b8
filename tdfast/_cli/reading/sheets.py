"""The records of an xlsx worksheet."""

import io
import warnings
import zipfile
from typing import Any

from tdfast._cli.reading.settings import Reading, Row
from tdfast._support.extras import require

MAX_UNPACKED = 1 << 28


def _cell_text(value: Any) -> str:
    if isinstance(value, float):  # an exponent leaves no doubt of the decimal mark
        return f"{value:.17e}"
    return "" if value is None else str(int(value) if isinstance(value, bool) else value).strip()


def _open(content: bytes, values: bool) -> Any:
    with warnings.catch_warnings():  # of styles and extensions, which are not read
        warnings.simplefilter("ignore")
        return require("openpyxl", "cli").load_workbook(io.BytesIO(content), read_only=True, data_only=values)


def _choose_sheet(book: Any, reading: Reading) -> str:
    names = [sheet.title for sheet in book.worksheets]
    visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"] or names
    if reading.sheet not in (None, *names) or not names:
        raise ValueError(f"--sheet must be one of {names}, got {reading.sheet!r}")
    if len(names) > 1 and not reading.sheet:
        reading.hints.append(f"read {visible[0]!r} of the sheets {names}; --sheet picks another")
    return str(reading.sheet or visible[0])


def _note_unsaved_formulas(content: bytes, name: str, empty: set[tuple[int, int]], reading: Reading) -> None:
    sheet = _open(content, values=False)[name]
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=max(empty)[0])
    unsaved = [cell for row in rows for cell in row if cell.data_type == "f" and (cell.row, cell.column) in empty]
    if unsaved:
        reading.hints.append(
            f"{len(unsaved)} formulas from {unsaved[0].coordinate} on have no saved value and count as missing; "
            "open the file in a spreadsheet and save it"
        )


def sheet_rows(content: bytes, reading: Reading) -> list[Row]:
    """The rows that are not blank, all as wide as the widest. Sets `reading.sheet`."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED:
        raise ValueError(f"it unpacks to {size:,} bytes, and the limit is {MAX_UNPACKED:,}; save it as CSV")
    book = _open(content, values=True)
    reading.sheet = _choose_sheet(book, reading)
    book[reading.sheet].reset_dimensions()  # writers declare too small a range, or one that counts styled cells
    empty: set[tuple[int, int]] = set()
    rows, absent = [], require("openpyxl.cell.read_only", "cli").EMPTY_CELL
    for line, row in enumerate(book[reading.sheet].iter_rows(), 1):
        stored = [cell for cell in row if cell is not absent] if row and line > reading.skip_rows else []
        texts = {cell.column: text for cell in stored if (text := _cell_text(cell.value))}
        empty.update((line, cell.column) for cell in stored if cell.value is None and cell.data_type == "n")
        if texts:
            rows.append((line, texts))
    formulas = (b"</f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    if empty and any(formulas):
        _note_unsaved_formulas(content, reading.sheet, empty, reading)
    used = sorted({column for _, texts in rows for column in texts})
    # Empty columns keep their numbers, but not the thousands of them before a far, stray cell.
    columns = range(1, used[-1] + 1) if used and used[-1] < 2 * len(used) + 30 else used
    return [Row(line, [texts.get(column, "") for column in columns]) for line, texts in rows]
