"""The table among a file's rows: past titles and comments, under its header, above its footer."""

import collections
import functools
import itertools
import re

from tdfast._cli.reading.cells import column_numbers, kind_of, marks_shown, number
from tdfast._cli.reading.settings import Column, Reading, Row
from tdfast._cli.reading.text import is_comment

_SAMPLE_ROWS = 40
_WORD = re.compile(r"[\w#/!?.-]+")
_SUMMARY = re.compile(
    r"(grand |sub)?totals?\b|(sum|summe|gesamt|mean|average|avg|median|min|max|count|std|end)\b", re.I
)
_DECLARED_MISSING = re.compile(r"missing[^:=\d]{0,40}[:=][\s,;]*(-?\d+\.?\d*)[\s,;]*$", re.I)


def _sample(rows: list[Row]) -> list[Row]:
    later = rows[len(rows) // 4 :]
    return later[:: max(len(later) // _SAMPLE_ROWS, 1)]


class _Shape:
    """The width and column kinds of most rows, against which the first and last rows are judged."""

    def __init__(self, rows: list[Row], reading: Reading) -> None:
        self.kind = functools.partial(kind_of, reading=reading)
        numeric = [row for row in _sample(rows) if any(self.kind(cell) == "numbers" for cell in row.cells)] or rows
        self.width = collections.Counter(len(row.cells) for row in numeric).most_common(1)[0][0]
        self.sample = [row.cells for row in numeric if len(row.cells) == self.width]
        self.kinds = [self._column_kind(j, rows) for j in range(self.width)]
        self._filled_width = max((j + 1 for j, kind in enumerate(self.kinds) if kind != "empty"), default=1)
        self.numeric = [j for j, kind in enumerate(self.kinds) if kind == "numbers"]

    def _column_kind(self, j: int, rows: list[Row]) -> str:
        kinds = collections.Counter(self.kind(cells[j]) for cells in self.sample)
        if set(kinds) != {"numbers"} and set(kinds) != {"dates"}:  # a sparse column needs a look at all of it
            kinds = collections.Counter(self.kind(row.cells[j]) for row in rows if len(row.cells) == self.width)
        del kinds["empty"]
        if kinds["numbers"] and kinds["numbers"] >= kinds.total() / 2:
            return "numbers"
        return "empty" if kinds.total() <= 1 < len(rows) - 1 else kinds.most_common(1)[0][0] if kinds else "empty"

    def fits(self, row: Row) -> bool:
        """Whether a row has the table's width, apart from empty cells at its end."""
        return len(row.cells) >= self._filled_width and not any(row.cells[self.width :])

    def found(self, row: Row, kind: str) -> list[str]:
        """The kinds of a row's cells in the columns of one kind."""
        return [self.kind(cell) for cell, usual in zip(row.cells, self.kinds, strict=False) if usual == kind]

    def is_data(self, row: Row) -> bool:
        """Whether a row is dated where the table is, or else has a number where the table does."""
        if not self.fits(row):
            return False
        values, dates = self.found(row, "numbers"), self.found(row, "dates")
        if dates and "dates" not in dates:
            return "numbers" in values and bool(re.search(r"\d", row.cells[self.kinds.index("dates")]))
        return "numbers" in values or bool(dates and len(row.cells[self.kinds.index("dates")]) <= self._longest_date())

    def opens_data(self, row: Row) -> bool:
        """As `is_data`, but not for prose that happens to hold a number."""
        values = self.found(row, "numbers")
        return self.is_data(row) and (
            "dates" in self.found(row, "dates") or values.count("text") <= values.count("numbers")
        )

    def _longest_date(self) -> int:
        return 4 + max(len(cells[self.kinds.index("dates")]) for cells in self.sample)

    def is_numbered_header(self, row: Row) -> bool:
        """Whether the numbers in a first row are names, such as years or 0, 1, 2."""
        cells = [row.cells[j] for j in self.numeric if self.kind(row.cells[j]) == "numbers"]
        if not cells or not all(cell.isdigit() for cell in cells) or "dates" in self.found(row, "dates"):
            return False
        if "text" in self.found(row, "numbers"):
            return len(set(cells)) == len(cells)
        whole = all(
            (number(each[j], ".") or number(each[j], ",") or 0) % 1 == 0 for each in self.sample for j in self.numeric
        )
        return len(cells) > 1 and not whole and all(int(b) - int(a) == 1 for a, b in itertools.pairwise(cells))


def _header(above: list[Row], shape: _Shape) -> Row | None:
    """The row of names: the first of the full rows just above the data, which rows of units may follow."""
    found = None
    for row in reversed(above):
        if len(row.cells) == shape.width - 1 > 0 and shape.kinds[-1] != "empty" and found is None:
            return Row(row.line, ["", *row.cells])  # as R writes row names
        values = shape.found(row, "numbers")
        if shape.fits(row) and sum(kind != "empty" for kind in values) > len(values) / 2:
            found = row
            if shape.width == 1:
                break
        elif (not shape.fits(row) and any(cell.strip("-=| ") for cell in row.cells)) or found:
            break
    return found


def _commented_header(comments: list[Row], shape: _Shape) -> list[str]:
    """Names in the last comment above the data, as NumPy writes them."""
    cells = [comments[-1].cells[0].lstrip("#%/ "), *comments[-1].cells[1:]] if comments else []
    cells = cells[1:] if len(cells) > shape.width and not cells[0] else cells
    return cells if len(cells) == shape.width else []


def _is_footer(row: Row, previous: Row, shape: _Shape) -> bool:
    label = next((cell for cell in row.cells if cell), "")
    if _SUMMARY.match(label) and not _SUMMARY.match(previous.cells[0]):
        return True
    if shape.is_data(row):
        return False
    if (
        shape.kind(label) in ("numbers", "dates")
        and not shape.fits(row)
        and not re.search("[a-z]{4}", " ".join(row.cells))
    ):
        return False  # a row that was cut short, which is an error
    # Right under a single column, one word is more likely a bad value than a footer.
    return shape.width > 1 or row.line > previous.line + 1 or not _WORD.fullmatch(label)


def _note_lines(rows: list[Row], what: str, reading: Reading) -> None:
    if rows:
        span = f"line {rows[0].line}" if len(rows) == 1 else f"lines {rows[0].line} to {rows[-1].line}"
        reading.notes.append(f"skipped {span} {what}: {' '.join(rows[0].cells).strip()[:40]!r}")


def _refuse_doubtful_name(above: Row, row: Row, shape: _Shape) -> None:
    """Over a single column, a title and a name look just like a name and a bad first value."""
    cell = row.cells[0]
    word_like = _WORD.fullmatch(cell) or re.search(r"\d[.,]\d", cell)
    if row.line == above.line + 1 and _WORD.fullmatch(above.cells[0]) and word_like and shape.kind(cell) == "text":
        raise ValueError(
            f"line {row.line}: {cell!r} may be a name or a bad value; pass --skip-rows {above.line} or --na-values"
        )


def _split_off_top(rows: list[Row], shape: _Shape, reading: Reading) -> tuple[list[str], list[Row]]:
    """The names, and the rows from the first one of data on."""
    start = next((i for i, row in enumerate(rows) if shape.opens_data(row)), None)
    if start is None:
        raise ValueError("the file holds no table of numbers; check --delimiter")
    # A line of the preamble can pass for data, such as "Station,1234" above the names.
    for i, row in enumerate(rows[start : min(start + 30, len(rows) // 2)], start):
        if shape.width > 1 and shape.fits(row) and all(shape.kind(cell) == "text" for cell in row.cells[: shape.width]):
            if all(shape.kind(above.cells[0]) == "text" != shape.kinds[0] for above in rows[start:i]):
                start = i + 1
            break
    header = _header(rows[:start], shape)
    if shape.width == 1 and start > 1:
        _refuse_doubtful_name(rows[start - 2], rows[start - 1], shape)
    if reading.header is False:
        start, header = rows.index(header) if header in rows and header else start, None
    elif header is None and (reading.header or shape.is_numbered_header(rows[start])):
        header, start = rows[start], start + 1
        if not reading.header:
            reading.notes.append(f"line {header.line} was taken for names; if it is data, pass --no-header")
    _note_lines([row for row in rows[:start] if header is None or row.line != header.line], "above the data", reading)
    return header.cells if header else [], rows[start:]


def table_columns(rows: list[Row], reading: Reading) -> list[Column]:
    """The columns of the one table in some rows."""
    # Between the values of a single column, a quoted empty cell is a missing one.
    filled = [row for row in rows if any(row.cells) or (row.cells == [""] and reading.delimiter == "\x1f")]
    filled = filled[: max(len(filled) - reading.skip_footer, 0)]
    comments = [row for row in filled if is_comment(row.cells[0], reading)]
    content = [row for row in filled if not is_comment(row.cells[0], reading)]
    if not content:
        raise ValueError("the file holds no rows")
    shape = _Shape(content, reading)
    names, body = _split_off_top(content, shape, reading)
    if not body:
        raise ValueError("the file holds no rows under its header")
    for row in itertools.takewhile(lambda row: row.line < body[0].line, filled):
        if declared := _DECLARED_MISSING.search(" ".join(row.cells)):
            reading.na_values.append(declared[1])
            reading.notes.append(f"{declared[1]} is missing, as line {row.line} says")
    if not names and reading.header is None:
        names = _commented_header([row for row in comments if row.line < body[0].line], shape)
    stop = len(body)
    while stop > 1 and _is_footer(body[stop - 1], body[stop - 2], shape):
        stop -= 1
    _note_lines(body[stop:], "below the data", reading)
    body = [row for row in body[:stop] if row.cells != names]
    kept = {row.line for row in filled}
    if blank := [row.line for row in rows if row.line not in kept and body[0].line < row.line < body[-1].line]:
        reading.notes.append(f"skipped {len(blank)} blank rows, from line {blank[0]}; write NA for a missing value")
    return _columns(names, body, shape, reading)


def _columns(names: list[str], body: list[Row], shape: _Shape, reading: Reading) -> list[Column]:
    for row in body:
        if len(row.cells) != shape.width:
            if not shape.fits(row):
                raise ValueError(
                    f"line {row.line}: {len(row.cells)} cells where the table has {shape.width}; "
                    "mend it, or check --delimiter, --skip-rows and --skip-footer"
                )
            row.cells[:] = [*row.cells, *[""] * shape.width][: shape.width]
    lines = [row.line for row in body]
    marks = marks_shown([cells[j] for cells in shape.sample for j in shape.numeric[:100]])
    columns = []
    for j, cells in enumerate(zip(*(row.cells for row in body), strict=True)):
        name, kind = (names[j] if j < len(names) else "") or str(j + 1), shape.kinds[j]
        read = functools.partial(column_numbers, name, cells, lines, marks, reading)
        columns.append(Column(name, kind, read, cells))
    return columns
