"""From the bytes of a text file to its records."""

import codecs
import collections
import csv
import io
import re
from collections.abc import Iterable, Iterator

from tdfast._cli.reading.cells import is_missing, kind_of, marks_shown
from tdfast._cli.reading.settings import Reading, Row

BLANKS, NONE = " ", "\x1f"  # as delimiters: runs of white space, and one that no line holds
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "blank": BLANKS, "none": NONE}
_CANDIDATES = ("\t", ";", "|", ",", NONE, BLANKS)
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16")]
_MARKS += [(codecs.BOM_UTF16_BE, "utf-16")]
_SAMPLE_LINES, _SAMPLE_CELLS, _SAMPLE_CHARACTERS = 60, 40, 300_000
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_BLANK_SEPARATED = re.compile(r'"([^"]*)"(?![^ \t\n])|([^ \t\n]+)')
_REMARK = re.compile(r"[(\[#$*]|[^\W\d]{2}")
_LONGEST_FIELD = 2**31 - 1


def decode(content: bytes, reading: Reading) -> list[str]:
    """The lines, by the given encoding, a byte-order mark, or trial. Sets `reading.encoding`."""
    encoding = reading.encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:4096]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text, reading.encoding = content.decode(encoding or "utf-8"), encoding or "utf-8"
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise ValueError(f"the file cannot be read as {encoding} ({error}); pass --encoding") from None
        # Digits are the same in every legacy code page, so a wrong guess can only garble names.
        reading.note("the file is not UTF-8 and was read as Windows-1252; if names look wrong, pass --encoding")
        text, reading.encoding = content.decode("cp1252", errors="replace"), "cp1252"
    if "\0" in text:
        raise ValueError("the file holds NUL bytes, so it is not text, and it is not Parquet, xlsx, NetCDF or .npy")
    return io.StringIO(_INVISIBLE.sub("", text), newline=None).readlines()


def looks_commented(start: str, reading: Reading) -> bool:
    """Whether a line or first cell begins as a comment does. A spreadsheet's #N/A or #DIV/0! is a value."""
    marked = start.startswith(("#", "//", "%", "@"))
    return marked and not re.match(r"#[A-Z/0]+[!?]|#N/?A", start) and not is_missing(start, reading)


def split(lines: Iterable[str], delimiter: str, reading: Reading) -> list[Row]:
    """The records of some lines. A quoted cell may run over several."""
    if delimiter == BLANKS:
        found = (_BLANK_SEPARATED.findall(line) for line in lines)
        return [Row(number, [quoted or bare for quoted, bare in cells]) for number, cells in enumerate(found, 1)]
    rows: list[Row] = []

    def feed() -> Iterator[str]:
        for number, line in enumerate(lines):
            opens = number == (rows[-1].line if rows else 0)
            stray = opens and line.count('"') % 2 and looks_commented(line, reading)
            yield line.replace('"', "") if stray else line if line.strip() else "\n"
        yield "\n"  # a quote that is still open swallows this too

    csv.field_size_limit(_LONGEST_FIELD)
    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        rows.append(Row(reader.line_num, [cell.strip() for cell in cells]))
    return rows


def _refuse_open_quotes(rows: list[Row], lines: list[str], delimiter: str) -> None:
    """A cell that runs to the end, or over lines that are cut just like a record, began with a stray quote."""
    for before, row in zip([Row(0, []), *rows], rows, strict=False):
        inside = lines[before.line + 1 : row.line - 1] if row.line > before.line + 1 else []
        records = [line for line in inside if line.count(delimiter) == len(before.cells) - 1 and re.search(r"\d", line)]
        if len(records) > 1 or (row is rows[-1] and row.line > before.line + 1 and row.line > len(lines)):
            raise ValueError(f"line {before.line + 1}: a quote is left open; mend it, or pass --skip-rows")


def _fit(lines: list[str], first: list[str], delimiter: str, reading: Reading) -> tuple[bool, float, bool]:
    """Whether the delimiter cuts the lines evenly, the share of cells that are values, and whether it fits a header."""
    rows = [split([line], delimiter, reading)[0].cells for line in lines]
    width, agreeing = collections.Counter(map(len, rows)).most_common(1)[0]
    kinds = [kind_of(cell, reading) for row in rows if len(row) == width for cell in row[:_SAMPLE_CELLS]]
    if (width == 1) != (delimiter == NONE) or "numbers" not in kinds:
        return False, 0.0, False
    heads = [split([line], delimiter, reading)[0].cells for line in first[-1:]]
    named = any(len(head) == width and kind_of(head[-1], reading) == "text" for head in heads)
    # Blanks inside dates and names must not outvote a real delimiter.
    share = 1 - kinds.count("text") / len(kinds) if delimiter in (",", NONE, BLANKS) else 1.0
    return agreeing > len(rows) / 2, max(round(share * agreeing / len(rows), 1), 0.01), named


def _delimiter(lines: list[str], reading: Reading) -> str:
    numeric = [line.strip("\r\n") for line in lines if re.search(r"\d", line)]
    numeric = [line for line in numeric if not looks_commented(line.lstrip(), reading)] or numeric
    if not numeric:
        raise ValueError("the file holds no numbers")
    later = numeric[len(numeric) // 3 :]
    sample = later[:: max(len(later) // min(_SAMPLE_LINES, _SAMPLE_CHARACTERS // len(later[-1]) + 3), 1)]
    worded = [line.strip("\r\n") for line in lines[:100] if re.search(r"[^\W\d_eE]", line[:2000])]
    first = [line for line in worded if not looks_commented(line.lstrip(), reading) and line not in later]
    fits = {delimiter: _fit(sample, first, delimiter, reading) for delimiter in _CANDIDATES}
    best = max(fits, key=fits.__getitem__)
    if best == "," and fits[NONE] == fits[","] and not fits[","][2]:  # such as 3,14 on every line
        if reading.decimal == "," or any(re.search(r",0\d", line) and marks_shown([line]) == {","} for line in sample):
            return NONE
        raise ValueError(f"{sample[0]!r} may be one number or two columns; pass --delimiter none or --delimiter ,")
    return best if fits[best][1] else NONE


def _with_stars_apart(rows: list[Row], lines: list[str]) -> list[Row]:
    """Fortran fills a field that overflows with stars, which then run into its neighbours."""
    starred = [i for i, row in enumerate(rows) if "**" in lines[row.line - 1] and re.search(r"\d", lines[row.line - 1])]
    width = collections.Counter(len(row.cells) for row in rows).most_common(1)[0][0] if starred else 0
    for i in starred:
        line = lines[rows[i].line - 1].rstrip()
        cells = []
        for cell in re.findall(r"\*+|[^\s*]+", line):
            cells += ["***"] * max(round(len(cell) * width / len(line)), 1) if cell[0] == "*" else [cell]
        if len(cells) == width:
            rows[i] = Row(rows[i].line, cells)
    return rows


def _values_before_words(cells: list[str], reading: Reading) -> int:
    words = (j for j, cell in enumerate(cells) if _REMARK.match(cell) and kind_of(cell, reading) == "text")
    return next(words, len(cells))


def _without_remarks(rows: list[Row], reading: Reading) -> list[Row]:
    """Between blanks, words after a full record of values are a remark on it, such as "Provisional"."""
    numeric = [row for row in rows if row.cells and row.cells[0][:1].isdigit()]
    if len({len(row.cells) for row in numeric}) < 2:
        return rows
    counts = [_values_before_words(row.cells, reading) for row in numeric]
    width = collections.Counter(counts).most_common(1)[0][0] if counts else 0
    plain = sum(len(row.cells) == count == width for row, count in zip(numeric, counts, strict=True))
    remarked = {row.line for row, count in zip(numeric, counts, strict=True) if count == width < len(row.cells)}
    if width < 2 or not remarked or plain < len(remarked):
        return rows
    reading.note(f"dropped the remarks at the end of {len(remarked)} lines, from line {min(remarked)}")
    return [Row(row.line, row.cells[:width]) if row.line in remarked else row for row in rows]


def text_rows(content: bytes, reading: Reading) -> list[Row]:
    """The records of delimited or blank-separated text. Sets `reading.delimiter`."""
    lines = decode(content, reading)
    reading.skipped += [
        (Row(i + 1, [line.strip()]), "by --skip-rows") for i, line in enumerate(lines[: reading.skip_rows])
    ]
    lines[: reading.skip_rows] = ["\n"] * min(reading.skip_rows, len(lines))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0])):  # Excel's hint
        reading.delimiter, lines[0] = reading.delimiter or declared[1], "\n"
    reading.delimiter = reading.delimiter or _delimiter(lines, reading)
    rows = split(lines, reading.delimiter, reading)
    _refuse_open_quotes(rows, lines, reading.delimiter)
    rows = _without_remarks(_with_stars_apart(rows, lines), reading) if reading.delimiter == BLANKS else rows
    # Between the values of a single column, a quoted empty cell is a missing one.
    return [row for row in rows if any(row.cells) or (row.cells == [""] and reading.delimiter == NONE)]
