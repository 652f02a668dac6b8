"""The tables among a file's records: runs of data, with titles, names, comments and footers around them."""

import itertools
import re
from typing import NamedTuple

from tdfast._cli.reading.cells import is_code, number
from tdfast._cli.reading.headers import split_off_names
from tdfast._cli.reading.settings import Reading, Row
from tdfast._cli.reading.shapes import Shape
from tdfast._cli.reading.text import looks_commented

_LEAST_ROWS = 8  # fewer beside a longer table are metadata or a summary
_WORD = re.compile(r"[\w#/!?.-]+")
_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_DECLARED = re.compile(
    rf"missing(?: or bad)?[ _]*(?:values?|data)?[ _]*(?:code|flag)?s?\s*[:=][\s,;]*({_NUMBER})\.?[\s,;]*$", re.I
)


class Table(NamedTuple):
    """The records of one table, padded to its width, and a name for each column."""

    names: list[str]
    body: list[Row]
    shape: Shape


class _Run(NamedTuple):
    """The records from `start` to `stop` are data of one shape, but for faults."""

    start: int
    stop: int
    shape: Shape


def _is_fault(row: Row, neighbour: Row, shape: Shape) -> bool:
    """Whether a record that is not data, right beside one that is, is a damaged one rather than prose."""
    label = next((cell for cell in row.cells if cell), "")
    if shape.width == 1:
        return abs(row.line - neighbour.line) == 1 and bool(_WORD.fullmatch(label) or not label)
    if shape.fits(row):  # all its values are missing or bad, and the rest is as usual
        others = [
            (shape.kind(cell), kind) for cell, kind in zip(row.cells, shape.kinds, strict=False) if kind != "numbers"
        ]
        return set(shape.values(row)) == {"empty"} and all(own == usual for own, usual in others)
    code = len(row.cells) == 1 and is_code(number(label, ".") or 0)
    prose = shape.kind(label) == "text" and shape.kinds[0] != "text"
    worded = sum(shape.kind(cell) == "text" for cell in row.cells) > shape.kinds.count("text")
    return not (code or prose or worded) and any(shape.kind(cell) in ("numbers", "dates") for cell in row.cells)


def _is_dashes(row: Row) -> bool:
    """As a row of units is, where the columns have none."""
    return set(row.cells) - {""} == {"-"}


def _parts_tables(rows: list[Row], before: int, after: int, first: int, shape: Shape) -> bool:
    """Whether what lies between two records of data ends one table and begins another."""
    between = rows[before + 1 : after]
    if first and all(row.cells == rows[first - 1].cells for row in between):
        return False  # the names again, as on each page of a listing
    faults = all(_is_fault(row, Row(row.line - 1, []), shape) for row in between)
    if len(between) == 1 and between[0].line == rows[before].line + 1:
        kinds = [shape.kind(cell) for cell in between[0].cells]
        return shape.width > 1 and shape.is_names(between[0]) and "numbers" not in kinds and shape.kinds[0] != "text"
    return not faults or (len(between) == 1 and shape.is_names(between[0]))


def _runs(rows: list[Row], start: int, stop: int, reading: Reading) -> list[_Run]:
    """The runs of the commonest shape among some records, and then those of other shapes between them."""
    shape = Shape(rows[start:stop], reading)
    data, runs = [i for i in range(start, stop) if shape.is_data(rows[i])], []
    while len(data) > 1 and shape.is_summary(rows[data[-1]]):
        data.pop()
    first = data[0] if data else stop
    for before, after in itertools.pairwise([*data, stop]):
        if after == stop or (after > before + 1 and _parts_tables(rows, before, after, first, shape)):
            end = before + 1
            while end < after and _is_fault(rows[end], rows[end - 1], shape) and not shape.is_summary(rows[end]):
                end += 1
            runs.append(_Run(first, end, shape))
            first = after
    longest = max((run.stop - run.start for run in runs), default=0)
    runs = [run for run in runs if run.stop - run.start >= min(longest, _LEAST_ROWS)]
    edges = [start, *(edge for run in runs for edge in run[:2]), stop]
    for left, right in zip(edges[::2], edges[1::2], strict=True):
        if runs and right - left >= _LEAST_ROWS:
            runs += [run for run in _runs(rows, left, right, reading) if _is_table(run)]
    return sorted(runs, key=lambda run: run.start)


def _is_table(run: _Run) -> bool:
    """Lines of metadata can have one shape too, but hold more words than numbers."""
    words = run.shape.kinds.count("text")
    return run.stop - run.start >= _LEAST_ROWS and (len(run.shape.numeric) > words or "dates" in run.shape.kinds)


def _without_comments(rows: list[Row], reading: Reading) -> tuple[list[Row], list[Row]]:
    """The records, and the comments. A key such as #2 in a column of text is no comment, nor is a column named #."""
    marked = [row for row in rows if looks_commented(row.cells[0], reading)]
    if not marked:
        return rows, []
    others = [row for row in rows if not looks_commented(row.cells[0], reading)]
    shape = Shape(others if len(others) > 1 else rows, reading)
    first = next((row.line for row in others if shape.is_names(row) or shape.is_data(row)), 0)
    keys = [row for row in marked if shape.kinds[0] == "text" and re.match(r".\S", row.cells[0]) and row.line > first]
    keys = [row for row in keys if shape.is_data(row)]
    if keys:
        reading.note(
            f"line {keys[0].line} starts with {keys[0].cells[0]!r}, but it is like the data and was read as data"
        )
    numbered = [row for row in marked if row.cells[0] == "#" and reading.delimiter != " " and shape.is_names(row)]
    kept = {row.line for row in (*others, *keys, *numbered)}
    return [row for row in rows if row.line in kept], [row for row in marked if row.line not in kept]


def _declare_codes(around: list[Row], shape: Shape, reading: Reading) -> None:
    """Take the missing-value codes that the lines around a table declare, or that stand alone under it."""
    for row in around:
        text = " ".join(row.cells).strip()
        numbers = re.findall(_NUMBER, text.lower().partition("missing")[2]) or [text] * (shape.width > 2)
        codes = [word for word in numbers if is_code(number(word, ".") or 0)] or _DECLARED.findall(text)
        if codes:
            reading.na_values += codes
            reading.note(f"{' and '.join(codes)} taken as missing, as line {row.line} says")


def _choose(runs: list[_Run], rows: list[Row], reading: Reading) -> int:
    if not runs:
        raise ValueError("the file holds no table of numbers; check --delimiter")
    for above, below in itertools.pairwise(runs):
        if above.stop == below.start and rows[below.start].line == rows[above.stop - 1].line + 1:
            raise _uneven(rows[below.start], above.shape)
    spans = ", ".join(f"{rows[run.start].line} to {rows[run.stop - 1].line}" for run in runs[:6])
    if (reading.table or 1) > len(runs):
        raise ValueError(f"--table must be at most {len(runs)}, for the tables on lines {spans}, got {reading.table}")
    if len(runs) > 1 and reading.table is None:
        reading.hints.append(f"read the first of {len(runs)} tables, on lines {spans}; --table picks another")
    return (reading.table or 1) - 1


def _uneven(row: Row, shape: Shape) -> ValueError:
    return ValueError(
        f"line {row.line}: {len(row.cells)} cells where the table has {shape.width}; "
        "mend it, or check --delimiter, --skip-rows and --skip-footer"
    )


def find_table(rows: list[Row], reading: Reading) -> Table:
    """The table that is asked for, or the first, among a file's records that are not blank."""
    kept = max(len(rows) - reading.skip_footer, 0)
    reading.skipped += [(row, "by --skip-footer") for row in rows[kept:]]
    rows, comments = _without_comments(rows[:kept], reading)
    if not rows:
        raise ValueError("the file holds no rows")
    runs = _runs(rows, 0, len(rows), reading)
    chosen = _choose(runs, rows, reading)
    (start, stop, shape), top = runs[chosen], runs[chosen - 1].stop if chosen else 0
    while (
        shape.width > 1
        and start > top
        and shape.fits(rows[start - 1])
        and _is_fault(rows[start - 1], rows[start], shape)
        and not _is_dashes(rows[start - 1])
    ):
        start -= 1
    above = [row for row in comments if (rows[top - 1].line if top else 0) < row.line < rows[start].line]
    names, titles, body = split_off_names(rows[top:start], above, rows[start:stop], shape, reading)
    if not body:
        raise ValueError("the file holds no rows under its header")
    inside = {i for run in runs for i in range(run.start, run.stop)}
    _declare_codes([row for i, row in enumerate(rows) if i not in inside] + comments, shape, reading)
    reading.skip(rows[:top] + titles, "above the data")
    reading.skip(rows[stop:], "below the data")
    reading.skipped += [(row, "comment") for row in comments]
    if repeated := [row for row in body if shape.padded(row) == names]:
        reading.note(f"skipped the names where they are repeated, from line {repeated[0].line}")
        reading.skipped += [(row, "repeated names") for row in repeated]
        body = [row for row in body if shape.padded(row) != names]
    for row in body:
        if not shape.fits(row):
            raise _uneven(row, shape)
    names = [(names[j] if j < len(names) else "") or str(j + 1) for j in range(shape.width)]
    return Table(names, [Row(row.line, shape.padded(row)) for row in body], shape)
