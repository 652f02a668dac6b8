"""The names of a table's columns, from a row above it or from a comment."""

import itertools
import re

from tdfast._cli.reading.cells import number
from tdfast._cli.reading.roles import names_a_time
from tdfast._cli.reading.settings import Reading, Row
from tdfast._cli.reading.shapes import Shape

_WORD = re.compile(r"[\w#/!?.-]+")
_PROSE = re.compile(
    r"\b(of|in|the|and|for|from|with|is|are|was|by|to|on|at|each|per|an)\b|[.:!]$|: |^[A-Z][a-z]+( [a-z]+){2,}$"
)
_IDENTIFIER = re.compile(r"[_\d(\[]|[a-z][A-Z]")
_UNIT = re.compile(r"[(\[].*[)\]]|.*[%/\u00b0].*|deg\w*|[kcm]?[mg]|[hk]?Pa|[KCF]|hours|days|knots|ppm")
_LEGEND = re.compile(r"@\s*s(\d+)\s+legend\s+(.*)")


def _is_numbered(row: Row, following: list[Row], shape: Shape) -> bool:
    """Whether the numbers in a first row are names, such as years or 0, 1, 2."""
    cells = [row.cells[j] for j in shape.numeric if j < len(row.cells) and shape.kind(row.cells[j]) == "numbers"]
    if not cells or not all(cell.isdecimal() for cell in cells) or shape.is_dated(row):
        return False
    if "text" in shape.values(row):
        return len(set(cells)) == len(cells)
    steps = {int(b) - int(a) for a, b in itertools.pairwise(cells)}
    years = all(1600 < int(cell) < 2200 for cell in cells) and len(steps) > 0 and min(steps) * max(steps) > 0
    if len(cells) > 3 and (steps == {1} or years):
        return not following or not _is_numbered(following[0], [], shape)
    whole = all(
        (number(each[j], ".") or number(each[j], ",") or 0) % 1 == 0 for each in shape.sample for j in shape.numeric
    )
    return steps == {1} and not whole


def _is_some_units(row: Row, above: list[Row], shape: Shape) -> bool:
    """Whether a short row under a full one of names has the units of those columns that have any."""
    if not above or above[-1].line != row.line - 1 or not 1 < len(row.cells) < shape.width or shape.fits(row):
        return False
    return (
        shape.is_names(above[-1])
        and not _PROSE.search(" ".join(above[-1].cells))
        and any(map(_UNIT.fullmatch, row.cells))
    )


def _groups_columns(upper: Row, lower: Row) -> bool:
    """Whether a row only heads groups of columns: it is the lower one that names the time, and that has no units."""
    timed = names_a_time(lower.cells[0]) and not any(map(names_a_time, upper.cells))
    return timed and not any(map(_UNIT.fullmatch, lower.cells))


def _row_of_names(above: list[Row], shape: Shape) -> Row | None:
    """The first of the full rows just above the data, which rows of units may follow."""
    found = None
    for row in reversed(above):
        values = shape.values(row)
        if row is above[-1] and _is_some_units(row, above[:-1], shape):
            continue
        if len(row.cells) == shape.width - 1 > 0 and shape.kinds[-1] != "empty" and found is None:
            return row if shape.kind(row.cells[-1]) == "text" else None
        if shape.fits(row) and sum(kind != "empty" for kind in values) > len(values) / 2 and not shape.is_data(row):
            if found and _groups_columns(row, found):
                break
            found = row
            if shape.width == 1:
                break
        elif (not shape.fits(row) and any(cell.strip("-=| ") for cell in row.cells)) or found:
            break
    return found


def _one_name_short(header: Row, body: list[Row], shape: Shape, reading: Reading) -> list[str]:
    """R leaves out the name of its row names, which never repeat and are words or whole numbers."""
    first = [row.cells[0] for row in body]
    labels = len(set(first)) == len(first) and all((number(cell, ".") or 0) % 1 == 0 for cell in first)
    second = [number(row.cells[1], ".") or 0 for row in body]
    timed = shape.kinds[1] == "dates" or (second == sorted(second) and second[0] % 1 == 0 and second[0] < second[-1])
    shifted = labels and (timed or not names_a_time(header.cells[0]))
    which = "first, which holds row names," if shifted else "last"
    reading.note(f"line {header.line} has one name too few, so the {which} has none; --no-header numbers all columns")
    return ["", *header.cells] if shifted else header.cells


def _commented_names(comments: list[Row], shape: Shape, reading: Reading) -> list[str]:
    """From PLUMED's FIELDS, from Grace's legends, or from a last comment that holds nothing but a name a column."""
    lines = [" ".join(row.cells) for row in comments]
    legends = {int(found[1]) + 1: found[2].strip('"') for line in lines if (found := _LEGEND.match(line))}
    if legends:
        return ["time", *(legends.get(j, "") for j in range(1, shape.width))]
    for line in lines:
        if line.startswith("#! FIELDS") and len(line.split()) == shape.width + 2:
            return line.split()[2:]
    cells = [comments[-1].cells[0].lstrip("#%/ "), *comments[-1].cells[1:]] if comments else []
    cells = cells[1:] if len(cells) > shape.width and not cells[0] else cells
    alone = len(comments) < 2 or comments[-2].line < comments[-1].line - 1 or not lines[-2].strip("#%/-= ")
    clear = alone or reading.delimiter not in (" ", "\x1f") or any(map(_IDENTIFIER.search, cells))
    if len(cells) != shape.width or not clear or lines[-1][0] == "@" or _PROSE.search(" ".join(cells)):
        return []
    if shape.is_data(Row(0, cells)):  # a record that was commented out
        return []
    reading.note(f"the names are those in the comment on line {comments[-1].line}; --no-header numbers the columns")
    return cells


def _refuse_doubtful_name(above: Row, row: Row, shape: Shape) -> None:
    """Over a single column, a title and a name look just like a name and a bad first value."""
    cell = row.cells[0]
    word_like = _WORD.fullmatch(cell) or re.search(r"\d[.,]\d", cell)
    if row.line == above.line + 1 and _WORD.fullmatch(above.cells[0]) and word_like and shape.kind(cell) == "text":
        raise ValueError(
            f"line {row.line}: {cell!r} may be a name or a bad value; pass --skip-rows {above.line} or --na-values"
        )


def split_off_names(
    above: list[Row], comments: list[Row], body: list[Row], shape: Shape, reading: Reading
) -> tuple[list[str], list[Row], list[Row]]:
    """The names, the other records `above` the data, and the data."""
    if shape.width == 1 and len(above) > 1:
        _refuse_doubtful_name(above[-2], above[-1], shape)
    header = _row_of_names(above, shape)
    if reading.header is False:
        place = above.index(header) if header and shape.fits(header) else len(above)
        return [], above[:place], above[place:] + body
    if header is None and (reading.header or _is_numbered(body[0], body[1:2], shape)):
        if not reading.header:
            reading.note(f"line {body[0].line} was taken for names; if it is data, pass --no-header")
        return shape.padded(body[0]), above, body[1:]
    if header is None:
        return _commented_names(comments, shape, reading), above, body
    short = len(header.cells) < shape.width and not shape.fits(header)
    names = _one_name_short(header, body, shape, reading) if short else shape.padded(header)
    # Under the names, a row with a number among its words is damaged data, not units.
    under = [row for row in above if row.line > header.line]
    place = next((i for i, row in enumerate(under) if "numbers" in shape.values(row)), len(under))
    return names, [row for row in above if row.line < header.line] + under[:place], under[place:] + body
