"""From the bytes of a text file to rows of cells."""

import codecs
import collections
import csv
import io
import re
import shlex
from collections.abc import Iterable

from tdfast._cli.reading.cells import is_missing, kind_of, marks_shown
from tdfast._cli.reading.settings import Reading, Row

_BLANKS, _NONE = " ", "\x1f"  # as delimiters: runs of white space, and one that no line holds
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "blank": _BLANKS, "none": _NONE}
_CANDIDATES = ("\t", ";", "|", ",", _NONE, _BLANKS)
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16")]
_MARKS += [(codecs.BOM_UTF16_BE, "utf-16")]
_SAMPLE_LINES, _SAMPLE_CELLS = 60, 40
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def decode(content: bytes, reading: Reading) -> str:
    """The text, by the given encoding, a byte-order mark, or trial."""
    encoding = reading.encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:4096]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise ValueError(f"the file cannot be read as {encoding} ({error}); pass --encoding") from None
        # Digits are the same in every legacy code page, so a wrong guess can only garble names.
        reading.notes.append("the file is not UTF-8 and was read as Windows-1252; if names look wrong, pass --encoding")
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("the file holds NUL bytes, so it is not text, and it is not Parquet, xlsx or .npy")
    return text.translate(_INVISIBLE)


def _blank_separated(line: str) -> list[str]:
    if '"' in line and line.count('"') % 2 == 0:
        return [part.strip('"') for part in shlex.split(line.replace("'", "\u2019"), posix=False)]
    return re.findall(r"[^ \t\r\n]+", line)


def _split(lines: Iterable[str], delimiter: str) -> list[Row]:
    if delimiter == _BLANKS:
        return [Row(number, _blank_separated(line)) for number, line in enumerate(lines, 1)]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def is_comment(start: str, reading: Reading) -> bool:
    """Whether a line or first cell begins a comment. A spreadsheet's #N/A or #DIV/0! is a value."""
    return (
        start.startswith(("#", "//", "%"))
        and not re.match(r"#[A-Z/0]+[!?]|#N/?A", start)
        and not is_missing(start, reading)
    )


def _fit(lines: list[str], first: list[str], delimiter: str, reading: Reading) -> tuple[bool, float, bool]:
    """Whether the delimiter cuts the lines evenly, the share of cells that are values, and whether it fits a header."""
    rows = [row.cells for line in lines for row in _split([line], delimiter)]
    width, agreeing = collections.Counter(map(len, rows)).most_common(1)[0]
    kinds = [kind_of(cell, reading) for row in rows if len(row) == width for cell in row[:_SAMPLE_CELLS]]
    if (width == 1) != (delimiter == _NONE) or "numbers" not in kinds:
        return False, 0.0, False
    heads = [row.cells for line in first for row in _split([line], delimiter)]
    named = any(len(head) == width and kind_of(head[-1], reading) == "text" for head in heads[-1:])
    # Blanks inside dates and names must not outvote a real delimiter.
    share = 1 - kinds.count("text") / len(kinds) if delimiter in (",", _NONE, _BLANKS) else 1.0
    return agreeing > len(rows) / 2, round(share * agreeing / len(rows), 1), named


def _delimiter(lines: list[str], reading: Reading) -> str:
    filled = [line.strip("\r\n") for line in lines if line.strip() and not is_comment(line.lstrip(), reading)]
    numeric = [line for line in filled if re.search(r"\d", line)]
    if not numeric:
        raise ValueError("the file holds no numbers")
    later = numeric[len(numeric) // 3 :]
    sample = later[:: max(len(later) // _SAMPLE_LINES, 1)]
    first = [line for line in filled[:100] if re.search(r"[^\W\d_eE]", line) and line not in later]
    fits = {delimiter: _fit(sample, first, delimiter, reading) for delimiter in _CANDIDATES}
    best = max(fits, key=fits.__getitem__)
    if best == "," and fits[_NONE] == fits[","] and not fits[","][2]:  # such as 3,14 on every line
        if reading.decimal == "," or any(re.search(r",0\d", line) and marks_shown([line]) == {","} for line in sample):
            return _NONE
        raise ValueError(f"{sample[0]!r} may be one number or two columns; pass --delimiter none or --delimiter ,")
    return best if fits[best][1] else _NONE


def text_rows(content: bytes, reading: Reading) -> list[Row]:
    """The rows of delimited or blank-separated text. Sets `reading.delimiter`."""
    lines = io.StringIO(decode(content, reading), newline=None).readlines()
    lines[: reading.skip_rows] = ["\n"] * min(reading.skip_rows, len(lines))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0])):  # Excel's hint
        reading.delimiter, lines[0] = reading.delimiter or declared[1], "\n"
    reading.delimiter = reading.delimiter or _delimiter(lines, reading)
    # A stray quote in a comment must not swallow the lines after it.
    lines = [line.replace('"', "") if is_comment(line, reading) else line for line in lines]
    return _split((line if line.strip() else "\n" for line in lines), reading.delimiter)
