"""From a file's columns or array to the panel of its series."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading import layouts
from tdfast._cli.reading.cells import without_codes
from tdfast._cli.reading.dates import parse_dates
from tdfast._cli.reading.roles import clocks_among, is_calendar_name, likely_codes
from tdfast._cli.reading.settings import Column, Reading
from tdfast._panel import as_panel
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Panel
from tdfast._panel.timeline import Timeline
from tdfast._panel.times import spacing_fault
from tdfast._support.extras import require

_MOST_CHECKED_DATES = 3000
_NAMED, _MOST_NOTES = 12, 6
CLOCK, SERIES = "a time or counter", "series"


class _Named(Labels):
    def __init__(self, names: Sequence[str]) -> None:
        super().__init__((len(names),))
        self.names = names

    def name(self, position: int) -> str:
        return self.names[position]


class Roles(NamedTuple):
    """What each column is taken for, and the values of those that hold numbers."""

    roles: list[str]
    numbers: dict[int, Floats]

    def places(self, role: str) -> list[int]:
        """Of the columns with one role."""
        return [j for j, own in enumerate(self.roles) if own == role]


def positions(wanted: Sequence[str], names: Sequence[str], flag: str) -> list[int]:
    """Columns by name, or else by their number from 1. A value may list several, with commas between."""
    found = []
    for word in (part for value in wanted for part in ([value] if value in names else re.split(r"\s*,\s*", value))):
        if names.count(word) == 1:
            found.append(names.index(word))
        elif word not in names and word.isdecimal() and 1 <= int(word) <= len(names):
            found.append(int(word) - 1)
        else:
            raise ValueError(
                f"{flag} must give the unique name or the number of one of {list(names[:_NAMED])}, got {word!r}"
            )
    return found


def assign_roles(columns: list[Column], reading: Reading) -> Roles:
    """The chosen columns are the series, or else all that hold numbers and do not tell the time."""
    names = [column.name for column in columns]
    chosen = positions(reading.columns, names, "--columns")
    roles = [
        {"numbers": "not chosen" if chosen else SERIES, "index": CLOCK}.get(column.kind, column.kind)
        for column in columns
    ]
    numbers = {j: columns[j].numbers() for j in chosen or (j for j, role in enumerate(roles) if role == SERIES)}
    clocks = (
        [] if chosen else clocks_among(names, {j: numbers[j] for j in numbers if j == 0} if reading.axis else numbers)
    )
    if clocks and len(clocks) == len(numbers) and not is_calendar_name(names[clocks[-1]]):
        clocks.pop()  # a file is not given for its counter alone
    for j in numbers:
        roles[j] = CLOCK if j in clocks else SERIES
    return Roles(roles, numbers)


def _note_skipped(columns: list[Column], found: Roles, reading: Reading) -> None:
    skipped = [f"{column.name!r} ({role})" for column, role in zip(columns, found.roles, strict=True) if role != SERIES]
    listed = ", ".join(skipped[: 2 * _NAMED]) + (
        f" and {len(skipped) - 2 * _NAMED} more" if skipped[2 * _NAMED :] else ""
    )
    if len(skipped) == len(columns):
        raise ValueError(f"no column holds a series: {listed}; check --delimiter, or pass --columns")
    if skipped and not reading.columns:
        reading.note(f"skipped columns {listed}; --columns chooses")


def _note_codes(series: Sequence[tuple[str, Floats]], reading: Reading) -> None:
    holders: dict[float, list[str]] = {}
    for name, values in series:
        for code in likely_codes(values):
            holders.setdefault(code, []).append(name)
    for code, names in list(holders.items())[:_MOST_NOTES]:
        more = f" and {len(names) - 1} more" * (len(names) > 1)
        reading.note(
            f"column {names[0]!r}{more} holds {code:.10g}; if that means missing, pass --na-values={code:.10g}"
        )


def _times(columns: list[Column], found: Roles, reading: Reading, wanted: bool) -> Any:
    """Check the order of the first column of times. If they are `wanted`, return them."""
    places = found.places("dates") or found.places(CLOCK)
    if not places:
        return None
    column, clocks = columns[places[0]], [found.numbers[j] for j in places if j in found.numbers]
    if column.kind == "dates":
        cells = column.cells()
        try:
            times = parse_dates(column.name, cells if wanted else cells[:_MOST_CHECKED_DATES], reading)
        except ValueError:
            return np.asarray(cells, object) if wanted else None
    else:
        times = next(
            (each for each in clocks if np.diff(each).all() and abs(np.sign(np.diff(each)).sum()) == len(each) - 1),
            None,
        )
        times = column.numbers() if times is None and len(places) == 1 else times
    fault = spacing_fault(clocks[0] if times is None and clocks else times) if clocks or times is not None else None
    if fault and (column.kind == "dates" or fault == "runs backwards"):
        advice = "; --time sorts them" * (fault != "is irregular")
        reading.note(
            f"the time column {column.name!r} {fault}; rows are taken as evenly spaced, in their order{advice}"
        )
    return layouts.whole_if_possible(times)


def _panel(names: Sequence[str], matrix: Any, times: Any = None) -> Panel:
    return Panel(matrix, _Named(names), matrix.shape[1], timeline=Timeline(matrix.shape[1], times))


def _array_panel(array: Any, reading: Reading) -> Panel:
    if reading.by or reading.time:
        raise ValueError("--by and --time need a table, and a .npy file is none")
    array = array.reshape(-1) if reading.flatten else array
    panel = as_panel(array[:, None] if array.ndim == 1 and reading.axis == 0 else array, reading.axis, {})
    values = without_codes(panel.values, reading) if reading.na_values else panel.values
    if len(panel.labels.shape) > 1:
        raise ValueError(f"a .npy file must hold one or two dimensions, got shape {array.shape}")
    names, values = [str(i + 1) for i in range((panel.labels.shape or (1,))[0])], np.atleast_2d(values)
    chosen = positions(reading.columns, names, "--columns")
    return _panel([names[i] for i in chosen], values[chosen]) if chosen else _panel(names, values)


def _long_panel(columns: list[Column], reading: Reading) -> Panel:
    """Series that are named by the `by` columns, ordered by the `time` column, or both."""
    names = [column.name for column in columns]
    by, time = positions(reading.by, names, "--by"), positions([reading.time] if reading.time else [], names, "--time")
    found = assign_roles(
        [column._replace(kind="key") if j in by + time else column for j, column in enumerate(columns)], reading
    )
    _note_skipped(
        [column for j, column in enumerate(columns) if j not in by + time],
        Roles([role for j, role in enumerate(found.roles) if j not in by + time], {}),
        reading,
    )
    values = positions(reading.columns, names, "--value") or found.places(SERIES)
    if by and len(values) > 1:
        raise ValueError(
            f"--value must name one column when --by is given, among {[names[j] for j in values[:_NAMED]]}"
        )
    frame = {names[j]: columns[j].cells() for j in by} | {names[j]: found.numbers[j] for j in values}
    _note_codes([(names[j], found.numbers[j]) for j in values], reading)
    for column in (columns[j] for j in time):
        counted = column.kind in ("numbers", "index")
        times = (
            layouts.whole_if_possible(column.numbers())
            if counted
            else parse_dates(column.name, column.cells(), reading)
        )
        frame[column.name] = times if counted or times.dtype == "datetime64[ns]" else times.astype("datetime64[us]")
    keywords = {
        key: [names[j] for j in places] or None for key, places in (("by", by), ("value", values), ("time", time))
    }
    return as_panel(require("pyarrow", "cli").table(frame), 0, keywords)


def panel_of(content: Any, reading: Reading, dated: bool) -> Panel:
    """The panel of a table or an array. It has the labels of its times only if it must be `dated`."""
    if reading.flatten and (reading.axis or reading.by or reading.time):
        raise ValueError("--flatten reads the rows one after another, so --axis, --by and --time must be left out")
    if not isinstance(content, list):
        return _array_panel(content, reading)
    if reading.by or reading.time:
        if reading.axis:
            reading.hints.append("--axis does not apply with --by or --time, and had no effect")
        return _long_panel(content, reading)
    found, names = assign_roles(content, reading), [column.name for column in content]
    places = positions(reading.columns, names, "--columns") or layouts.narrowed(names, found.roles, reading)
    found.roles[:] = [
        SERIES if j in set_of else "not a time" if role == SERIES else role
        for set_of in [set(places)]
        for j, role in enumerate(found.roles)
    ]
    _note_skipped(content, found, reading)
    length = len(next(iter(found.numbers.values())))
    matrix = np.empty((len(places), length))
    for row, j in zip(matrix, places, strict=True):
        row[:] = found.numbers.get(j, np.nan)
        found.numbers[j] = row
    _note_codes([(names[j], row) for j, row in zip(places, matrix, strict=True)], reading)
    if reading.axis:
        labels = layouts.row_names([content[j] for j in found.places("text")], length)
        return _panel(labels, matrix.T, layouts.times_across([names[j] for j in places], reading))
    times = _times(content, found, reading, dated or reading.flatten)
    if reading.flatten:
        values, times = layouts.flattened(matrix, times, reading)
        return _panel([f"{names[places[0]]} to {names[places[-1]]}"], values[None], times)
    if not reading.columns:
        layouts.suggest([names[j] for j in places], [content[j] for j in found.places("text")], times, reading)
    return _panel([names[j] for j in places], matrix, times if dated else None)
