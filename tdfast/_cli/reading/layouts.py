"""Tables whose series do not run down the columns: a row for each series, or a row for each year."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading.cells import kind_of
from tdfast._cli.reading.dates import parse_dates
from tdfast._cli.reading.settings import Column, Reading

_MONTH = re.compile(r"(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?|m(0\d|1[012]|\d)", re.I)
_QUARTER = re.compile(r"q(tr)?\s?[1-4]", re.I)
_YEAR = re.compile(r"(?:[A-Za-z]{0,2})(1[6-9]\d\d|2[01]\d\d)(?: \[\w+\])?")
_NUMBERED = re.compile(r"\D*\d+")
_MANY = 10  # columns


def whole_if_possible(times: Any) -> Any:
    """Years and counts as integers."""
    whole = times is not None and times.dtype.kind == "f" and (np.abs(times) < 2**53).all() and (times % 1 == 0).all()
    return times.astype(np.int64) if whole else times


def _is_a_time(name: str, place: int, reading: Reading) -> bool:
    """Whether a column's name is a year or a date, rather than its number."""
    return name != str(place + 1) and bool(_YEAR.fullmatch(name) or kind_of(name, reading) == "dates")


def _parts_of_a_year(names: Sequence[str]) -> list[int]:
    """The places of the twelve months or the four quarters, if just those are there."""
    for pattern, count in ((_MONTH, 12), (_QUARTER, 4)):
        if len(places := [j for j, name in enumerate(names) if pattern.fullmatch(name)]) == count:
            return places
    return []


def narrowed(names: Sequence[str], roles: Sequence[str], reading: Reading) -> list[int]:
    """The places of the columns to read. Where a row runs in time, those that are named as times, gaps and all."""
    places = [j for j, role in enumerate(roles) if role == "series"]
    if not (places and (reading.flatten or reading.axis)):
        return places
    timed = [j for j, name in enumerate(names) if _is_a_time(name, j, reading) and roles[j] in ("series", "empty")]
    timed = _parts_of_a_year(names) if reading.flatten else timed
    if len(timed) > len(places) / 2:
        return timed
    return [j for j in range(places[0], places[-1] + 1) if roles[j] in ("series", "empty")]


def row_names(texts: Sequence[Column], count: int) -> list[str]:
    """From the first column of text that never repeats, or all of them together, or else numbers from 1."""
    cells = [list(map(str, column.cells())) for column in texts]
    for names in (*cells, [" ".join(row) for row in zip(*cells, strict=True)]):
        if len(set(names)) == count:
            return names
    return [str(i + 1) for i in range(count)]


def times_across(names: Sequence[str], reading: Reading) -> Any:
    """The years or dates that name the columns, if they do."""
    years = [_YEAR.fullmatch(name) for name in names]
    try:
        dated = not all(years) and all(kind_of(name, reading) == "dates" for name in names)
        times = np.array([int(year[1]) for year in years if year]) if all(years) else None
        times = parse_dates("of names", names, reading) if dated else times
    except ValueError:
        return None
    return times


def flattened(matrix: Floats, years: Any, reading: Reading) -> tuple[Floats, Any]:
    """The columns of `matrix` one after another, and their months if the table has years down it."""
    if years is None or years.dtype.kind != "i":
        return matrix.T.ravel(), None
    steps = np.diff(years)
    if len(steps) and (steps < 0).all():
        reading.note("the rows were reversed to run forwards in time")
        matrix, years, steps = matrix[:, ::-1], years[::-1], -steps
    if len(matrix) not in (4, 12) or years.min() < 1000:
        if (steps != 1).any():
            reading.note("the rows are not consecutive, and were joined all the same")
        return matrix.T.ravel(), None
    months = 12 * (years[:, None] - 1970) + np.arange(0, 12, 12 // len(matrix))
    return matrix.T.ravel(), months.ravel().astype("datetime64[M]")


def suggest(names: Sequence[str], texts: Sequence[Column], times: Any, reading: Reading) -> None:
    """Say if the table looks as if its rows run in time."""
    yearly = (
        times is not None and times.dtype.kind == "i" and len(times) > 1 and 1000 < times.min() < times.max() < 2200
    )
    unnamed = all(name.isdecimal() or _NUMBERED.fullmatch(name) for name in names)
    timed = (
        sum(_is_a_time(name, -1, reading) for name in names[:100]) > max(len(names[:100]) / 2, 3) and names[0] != "1"
    )
    if _parts_of_a_year(names) or (yearly and unnamed and len(names) in (12, 13) and abs(times[1] - times[0]) == 1):
        reading.hints.append("each column was taken as a series; if they are the parts of a year, --flatten joins them")
    elif timed or (
        times is None and len(names) >= _MANY and texts and len(set(cells := list(texts[0].cells()))) == len(cells)
    ):
        reading.hints.append("each column was taken as a series; if each row is one, pass --axis 1")
