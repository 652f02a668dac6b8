"""A large text file. Its two ends go the usual way and settle how it is read; Arrow's parser takes what lies between.

Whatever that parser cannot take as more of the same sends the whole file the usual way.
"""

import copy
import functools
import re
from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading.cells import column_numbers, decimal_mark, missing_spellings, without_codes
from tdfast._cli.reading.columns import file_marks, note_blank_rows
from tdfast._cli.reading.settings import Column, Reading, Row
from tdfast._cli.reading.tables import Table, find_table
from tdfast._cli.reading.text import BLANKS, looks_commented, text_rows
from tdfast._support.extras import require

_LEAST_BYTES = 1 << 21
_HEAD, _TAIL = (1 << 16, 8), (1 << 14, 2)  # at least so many bytes and so many lines
_PIECE = 1 << 22
_MOST_RETRIES = 3
_WIDE, _FLAT = 2000, 20  # columns, and columns for each row
_PLAIN = {mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d+)?") for mark in ".,"}


def _cuts(content: Any, reading: Reading) -> tuple[int, int]:
    """Where the head ends and the tail begins, both after a line break."""
    start, stop = 0, len(content)
    for _ in range(reading.skip_rows + _HEAD[1]):
        start = content.find(b"\n", start) + 1
    for _ in range(reading.skip_footer + _TAIL[1] + 1):
        stop = content.rfind(b"\n", 0, stop)
    start = content.find(b"\n", max(start - 1, _HEAD[0])) + 1
    return start, content.rfind(b"\n", 0, min(stop + 1, len(content) - _TAIL[0])) + 1


def _single_spaced(middle: Any) -> Any:
    """With one space between cells, and none at the ends of a line."""
    out, size, start = np.empty(len(middle), np.uint8), 0, 0
    while start < len(middle):
        stop = min(start + _PIECE, len(middle))
        stop += int(np.argmax(middle[stop - 1 :][: 1 << 26] == 10)) if middle[stop - 1] != 10 else 0
        piece = middle[start:stop]
        blank = (piece == 32) | (piece == 9) | (piece == 13)
        piece = np.where(blank, 32, piece)[~blank | np.r_[~blank[1:] & (piece[1:] != 10), False]]
        piece = piece[(piece != 32) | np.r_[False, piece[:-1] != 10]]
        out[size : size + len(piece)], size, start = piece, size + len(piece), stop
    return out[:size]


def _parse(middle: Any, plain: list[bool], mark: str, reading: Reading) -> Any:
    """The Arrow table, or None. A column that turns out to hold more than `plain` numbers is read as text."""
    arrow, csv, keys = require("pyarrow", "cli"), require("pyarrow.csv", "cli"), list(map(str, range(len(plain))))
    encoding = "utf8" if reading.encoding in ("utf-8", "utf-8-sig") else reading.encoding
    layout = csv.ReadOptions(column_names=keys, block_size=max(_PIECE, 4096 * len(keys)), encoding=encoding)
    cutting = csv.ParseOptions(
        delimiter=reading.delimiter,
        invalid_row_handler=lambda row: "skip" if looks_commented(row.text, reading) else "error",
    )
    for _ in range(_MOST_RETRIES):
        types = {key: arrow.float64() if each else arrow.string() for key, each in zip(keys, plain, strict=True)}
        converting = csv.ConvertOptions(column_types=types, null_values=missing_spellings(reading), decimal_point=mark)
        try:
            return csv.read_csv(arrow.BufferReader(arrow.py_buffer(middle)), layout, cutting, converting)
        except (arrow.ArrowInvalid, UnicodeError) as error:
            found = re.search(r"In CSV column #(\d+)", str(error))
            if found is None or found[1] == "0" or not plain[int(found[1])]:
                return None
            plain[int(found[1])] = False
    return None


def _parse_wide(middle: Any, plain: list[bool], reading: Reading) -> Any:
    """As `_parse`, with all cells cut as one column, since Arrow's parser takes many kilobytes for each."""
    arrow = require("pyarrow", "cli")
    compute = require("pyarrow.compute", "cli")
    content = bytes(middle)
    if b'"' in content or not content.isascii():
        return None
    rows = compute.split_pattern(arrow.array(content.decode().splitlines(), "large_string"), reading.delimiter)
    if (np.diff(rows.offsets.to_numpy()) != len(plain)).any():
        return None
    count = len(rows)
    cells = rows.values.take(np.arange(count * len(plain)).reshape(count, -1).T.ravel())
    missing = compute.is_in(cells, arrow.array(missing_spellings(reading), "large_string"))
    try:
        numbers = compute.if_else(compute.or_(missing, ~np.repeat(plain, count)), None, cells).cast("float64")
    except arrow.ArrowInvalid:
        return None
    columns = [(numbers if each else cells).slice(j * count, count) for j, each in enumerate(plain)]
    return arrow.table(columns, names=list(map(str, range(len(plain)))))


def _column(
    name: str, kind: str, ends: Any, middle: Any, plain: bool, lines: Any, marks: set[str], reading: Reading
) -> Column:
    head, tail = ends

    @functools.cache
    def cells() -> Any:
        inner = require("pyarrow.compute", "cli").utf8_trim_whitespace(middle.cast("string")).fill_null("")
        return require("pyarrow", "cli").chunked_array([list(head), *inner.chunks, list(tail)], "string")

    def numbers() -> Floats:
        if not plain:
            return column_numbers(name, cells().to_pylist(), lines, marks, reading)
        outer = column_numbers(name, head + tail, [*lines[: len(head)], *lines[-len(tail) :]], marks, reading)
        inner = (chunk.to_numpy(zero_copy_only=False) for chunk in middle.chunks)
        return without_codes(np.concatenate([outer[: len(head)], *inner, outer[len(head) :]]), reading)

    return Column(name, kind, numbers, cells)


def _abridged_table(content: Any, start: int, stop: int, reading: Reading) -> tuple[Table, range] | None:
    """The table that spans both ends, with the lines between them, if there is just one."""
    head, tail, view = bytes(content[:start]), bytes(content[stop:]), np.frombuffer(content, np.uint8)[start:stop]
    if b"\0" in head or head.count(b'"') % 2 or tail.count(b'"') % 2 or head.count(b"\r") != head.count(b"\r\n"):
        return None
    first = head.count(b"\n") + 1
    count = sum(int(np.count_nonzero(view[i : i + _PIECE] == 10)) for i in range(0, len(view), _PIECE))
    rows = text_rows(head + tail, reading)
    table = find_table([Row(row.line + count * (row.line >= first), row.cells) for row in rows], reading)
    spans = table.body[0].line < first and table.body[-1].line >= first + count
    return (table, range(first, first + count)) if spans and not reading.hints and not reading.table else None


def large_columns(content: Any, given: Reading) -> list[Column] | None:
    """The columns of a large, regular file, or None for any other."""
    start, stop = _cuts(content, given) if len(content) >= _LEAST_BYTES else (0, 0)
    reading = copy.deepcopy(given)
    try:
        found = _abridged_table(content, start, stop, reading) if 0 < start < stop else None
    except ValueError:
        return None
    if found is None or not str(reading.delimiter).isascii():
        return None
    (table, unread), middle = found, np.frombuffer(content, np.uint8)[start:stop]
    marks, outer = file_marks(table), list(zip(*(row.cells for row in table.body), strict=True))
    mark, usual = decimal_mark(marks, reading), set(missing_spellings(reading))
    # Keys are text even if they are digits.
    plain = (
        [
            mark is not None
            and kind == "numbers"
            and not reading.by
            and all(_PLAIN[mark].fullmatch(c) or c in usual for c in cells)
            for kind, cells in zip(table.shape.kinds, outer, strict=True)
        ]
        if not reading.by
        else [name in reading.columns and mark == "." for name in table.names]
    )
    uneven = reading.delimiter == BLANKS and re.search(rb"  |\t|\n | \r?\n", bytes(middle[:_PIECE]))
    middle = _single_spaced(middle) if uneven else middle
    wide = len(plain) > max(_WIDE, _FLAT * len(unread)) and mark == "."
    parsed = _parse_wide(middle, plain, reading) if wide else None
    if parsed is None:
        parsed = _parse(middle, plain, mark or ".", reading)
    if parsed is None and reading.delimiter == BLANKS and not uneven:
        parsed = _parse(_single_spaced(middle), plain, mark or ".", reading)
    if parsed is None:
        return None
    first = parsed.column(0)
    if (
        not plain[0]
        and require("pyarrow.compute", "cli").match_substring_regex(first, r"^\s*(#|//|%|@)").to_numpy().any()
    ):
        return None
    vars(given).update(vars(reading))
    note_blank_rows(table, given, unread)
    if len(parsed) < len(unread):
        given.note(f"skipped {len(unread) - len(parsed)} blank rows or comments; write NA for a missing value")
    place = sum(row.line < unread.start for row in table.body)
    lines = np.r_[
        [row.line for row in table.body[:place]],
        unread.start : unread.start + len(parsed),
        [row.line for row in table.body[place:]],
    ]
    kinds = [
        "numbers" if kind == "empty" and _holds_values(parsed.column(j), usual) else kind
        for j, kind in enumerate(table.shape.kinds)
    ]
    make = functools.partial(_column, lines=lines, marks=marks, reading=given)
    return [
        make(name, kind, (cells[:place], cells[place:]), column, is_plain)
        for name, kind, cells, column, is_plain in zip(table.names, kinds, outer, parsed.columns, plain, strict=True)
    ]


def _holds_values(column: Any, usual: set[str]) -> bool:
    return any(cell.strip() not in usual for cell in column.unique().to_pylist())
