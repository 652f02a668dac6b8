"""What one cell holds, and the numbers of a column under either decimal mark."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading.settings import Reading

_MISSING = {"", ".", "..", "...", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "#n/a", "#na", "<na>"}
_MISSING |= {"nan", "-nan", "null", "none", "missing", "\\n", ":", "nd", "n.d.", "n/d", "\u2026"}
_FLAGGED = re.compile(r"(:|[-\d.]+) (?!bn)[bcdefnprsuz]{1,3}")  # Eurostat's, as for provisional or estimated
_MARKED = re.compile(r"([+-]?[\d.,]*\d) ?[*#\u2020\u2021]{1,2}")  # as for estimated, or from another instrument
_ZONE = re.compile(r"\b(GMT|UTC)\s*[+-]\d\d?(:?\d\d)?", re.I)
_CODE = re.compile(r"-9|-?99+(\.9+)?|-?9\.99+|-?9990*|-3276[78]|32767")
_FLOAT = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?")
_NAME = re.compile(r"[A-Za-z]_?\d+")  # as thousands of columns are often called
_LONGEST_VALUE = 80  # under a wrong delimiter a cell is a whole line, too long for the patterns
_CURRENCY = "$\u20ac\u00a3\u00a5\u20b9"
_SPACES = " '\u2019\u00a0\u202f\u2009"
_TYPESET = {0x2212: "-", 0x2013: "-", **{code + 0xFEE0: chr(code) for code in range(0x21, 0x3A)}}  # and full width
_DRESSED = re.compile(rf"([+-]?)\s*[{_CURRENCY}]?\s*(.*?)\s*[%{_CURRENCY}]?(-?)")
_DATE = re.compile(
    r"\d[-/.]\d+[-/.]\d|\d:\d\d|^\d{4}\s?[-/]?\s?[qmwh]?\d\d?$|^(q\d|\d\d?)[-/ ]\d{4}$|\d[\u5e74\u6708]"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\d|\d\W*[^\W\d]{3,9}\W*\d{2,4}$",
    re.IGNORECASE,
)


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:(?:{groups}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?|(?i:inf(?:inity)?))"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(_SPACES + other), mark: ".", "d": "e", "D": "e"})
    for mark, other in (".,", ",.")
}


def number(cell: str, mark: str) -> float | None:
    """The value under a decimal mark, with thousands separators, currency, percent and accountants' signs dropped."""
    if not _PATTERNS[mark].fullmatch(cell):
        flagged = _FLAGGED.fullmatch(cell) or _MARKED.fullmatch(cell)
        cell = flagged[1] if flagged else cell.translate(_TYPESET)
        cell = f"-{cell[1:-1]}" if cell.startswith("(") and cell.endswith(")") else cell
        parts = _DRESSED.fullmatch(cell)
        cell = parts[3] + parts[1] + parts[2] if parts else ""
        if not _PATTERNS[mark].fullmatch(cell):
            return None
    try:
        return float(cell.translate(_TO_PLAIN[mark]))
    except ValueError:
        return None


def is_missing(cell: str, reading: Reading) -> bool:
    """Whether a cell is a usual or a declared marker of a missing value."""
    usual = (
        cell.lower() in _MISSING
        or not cell.strip("*")
        or not cell.strip("-")
        or (cell[0] == ":" and bool(_FLAGGED.fullmatch(cell)))
    )
    return usual or cell in reading.na_values


def missing_spellings(reading: Reading) -> list[str]:
    """The commonest cells that `is_missing`."""
    spellings = {form for word in _MISSING for form in (word, word.upper(), word.title())}
    return [*spellings, "NaN", "***", "---", *reading.na_values]


def is_code(value: float) -> bool:
    """Whether a number is of the kind that files use for a missing one, such as -99.99 or 1e20."""
    return bool(
        1e20 <= abs(value) < np.inf or (_CODE.fullmatch(f"{value:.10g}") and value not in (99, 9.99, 99.9, 99.99))
    )


def kind_of(cell: str, reading: Reading) -> str:
    """One of the kinds of `Column`."""
    if is_missing(cell, reading):
        return "empty"
    if _FLOAT.fullmatch(cell):
        return "numbers"
    if len(cell) > _LONGEST_VALUE or _NAME.fullmatch(cell):
        return "text"
    if number(cell, ".") is not None or number(cell, ",") is not None:
        return "numbers"
    return "dates" if _DATE.search(_ZONE.sub("", cell)) else "text"


def marks_shown(cells: Sequence[str]) -> set[str]:
    """The decimal marks without which some cell is no number."""
    shown = set()
    for cell in cells:
        if len(fits := [mark for mark in ".," if number(cell, mark) is not None]) == 1:
            shown.add(fits[0])
    return shown


def decimal_mark(file_marks: set[str], reading: Reading) -> str | None:
    """The mark of every column, if that is beyond doubt."""
    if reading.decimal or len(file_marks) == 1:
        return reading.decimal or min(file_marks)
    return "." if not file_marks and reading.delimiter in (",", " ") else None


def _decide_mark(name: str, cells: Sequence[str], lines: Sequence[int], file_marks: set[str], semicolons: bool) -> str:
    for cell in cells:
        if not cell.isdecimal() and (shown := marks_shown([cell])):
            return shown.pop()
    marked = ((line, cell) for line, cell in zip(lines, cells, strict=True) if "." in cell or "," in cell)
    doubtful = [(line, cell) for line, cell in marked if number(cell, ".") != number(cell, ",")]
    if len(file_marks) == 1 or not doubtful:
        return min(file_marks, default=".")
    line, cell = doubtful[0]
    # 1.234 is a plain decimal, unless semicolons or whole numbers beside it hint at a German 1234.
    if "," not in cell and not semicolons and not any(each.lstrip("-").isdigit() and len(each) > 2 for each in cells):
        return "."
    raise ValueError(
        f"line {line}: {cell!r} in column {name!r} may hold a decimal mark or a thousands separator; "
        "pass --decimal . or --decimal ,"
    )


def column_numbers(
    name: str, cells: Sequence[str], lines: Sequence[int], file_marks: set[str], reading: Reading
) -> Floats:
    """The values of a column, with NaN for the missing; `file_marks` is what the other columns show."""
    mark = reading.decimal or _decide_mark(name, cells, lines, file_marks, reading.delimiter == ";")
    values = None
    if mark == "." and "_" not in "".join(cells):
        with contextlib.suppress(ValueError):
            values = np.array(cells, dtype=np.float64)
    if values is None:
        values = np.full(len(cells), np.nan)
        for i, cell in enumerate(cells):
            if (value := number(cell, mark)) is not None:
                values[i] = value
                if cell[-1].isalpha() and _FLAGGED.fullmatch(cell):
                    reading.note("dropped the letter flags that follow some numbers")
                elif not cell[-1].isdigit() and _MARKED.fullmatch(cell):
                    reading.note("dropped the marks, such as * and #, that follow some numbers")
            elif not is_missing(cell, reading):
                other = kind_of(cell, reading) == "numbers"
                advice = (
                    f" with {mark!r} as the decimal mark (--decimal)"
                    if other
                    else "; if it means missing, pass --na-values, or leave the column out with --columns"
                )
                raise ValueError(f"line {lines[i]}: {cell!r} in column {name!r} is not a number{advice}")
    return without_codes(values, reading, mark)


def without_codes(values: Floats, reading: Reading, mark: str = ".") -> Floats:
    """NaN in place of the numbers that were declared to mean missing."""
    codes = [code for word in reading.na_values if (code := number(word, mark)) is not None]
    # A code that was stored in single precision is not the same number in double.
    return (
        np.where(np.isin(values, np.array(codes, values.dtype if values.dtype.kind == "f" else float)), np.nan, values)
        if codes
        else values
    )
