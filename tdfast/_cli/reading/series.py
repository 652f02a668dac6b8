"""From a file's columns or array to the panel of its series."""

import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading import layouts
from tdfast._cli.reading.cells import without_codes
from tdfast._cli.reading.clocks import Times, count_distinct, elapsed, times_among
from tdfast._cli.reading.codes import with_suspects
from tdfast._cli.reading.roles import clocks_among, is_calendar_name, names_a_time
from tdfast._cli.reading.settings import Column, Reading
from tdfast._cli.reading.stacks import Named, find_keys, long_panel, sorted_rows
from tdfast._panel import read_panel
from tdfast._panel.panel import Clock, Panel
from tdfast._panel.timeline import Timeline
from tdfast._panel.units import names_times

_NAMED = 12
_LEADING = 8  # columns, among which a table's clocks are found
_MOSTLY_DISTINCT = 0.9  # of the times: two series that overlap by a fifth have fewer
_MOSTLY_EVEN = 0.6  # of the steps of a counter that restarts
CLOCK, SERIES, KEY = "a time or counter", "series", "key"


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


def _panel(names: Sequence[str], matrix: Any, times: Times | None = None, passed: Any = None) -> Panel:
    """`passed` are the times as they passed, if a change of the clocks makes that differ."""
    if times is None:
        return Panel(matrix, Named(names), matrix.shape[1])
    timeline = Timeline(matrix.shape[1], times.values, zone=times.zone)
    clock = Clock(
        times.values if passed is None else passed,
        f"column {times.name!r}",
        times.name,
        None,
        times.certain,
        times.units,
    )
    timed = times.certain or (times.values.dtype.kind in "iuf" and (np.diff(times.values) < 0).all())
    return Panel(matrix, Named(names), matrix.shape[1], timeline=timeline, clock=clock if timed else None)


def _array_panel(array: Any, reading: Reading) -> Panel:
    if reading.by or reading.time:
        raise ValueError("--by and --time need a table, and a .npy file is none")
    array = array.reshape(-1) if reading.flatten else array
    panel = read_panel(array[:, None] if array.ndim == 1 and reading.axis == 0 else array, reading.axis, {})
    values = without_codes(panel.values, reading) if reading.na_values else panel.values
    if len(panel.labels.shape) > 1:
        raise ValueError(f"a .npy file must hold one or two dimensions, got shape {array.shape}")
    names, values = [str(i + 1) for i in range((panel.labels.shape or (1,))[0])], np.atleast_2d(values)
    chosen = positions(reading.columns, names, "--columns")
    return _panel([names[i] for i in chosen], values[chosen]) if chosen else _panel(names, values)


def _restarts(name: str, values: Floats) -> bool:
    """Whether a series may be a time that starts again for each key. T is as often a temperature, so it must count."""
    if not (names_a_time(name) and names_times(name)):
        return False
    steps = np.diff(values)
    moves = steps[steps != 0]
    return len(name) > 1 or bool(moves.size and np.mean(np.isclose(moves, np.median(moves))) > _MOSTLY_EVEN)


def _find_times(columns: list[Column], found: Roles, keys: list[int], reading: Reading) -> Times | None:
    """Those that --time names, or else the table's own."""
    names = [column.name for column in columns]
    if reading.time:
        places = positions([reading.time], names, "--time")
        return times_among(
            columns, places, [j for j in places if columns[j].kind in ("numbers", "index")], True, reading
        )
    chosen = positions(reading.columns, names, "--columns")
    places = [j for j in range(len(columns)) if j not in keys + chosen and found.roles[j] != "empty"]
    clocks = found.places(CLOCK)
    if chosen:  # their roles were not looked for
        clocks = clocks_among(
            names, {j: _numbers_or_none(columns[j]) for j in places[:_LEADING] if columns[j].kind == "numbers"}
        )
        clocks += [j for j in places if columns[j].kind == "index"]
    restarting = [j for j in found.places(SERIES) if j not in chosen and _restarts(names[j], found.numbers[j])]
    return times_among(columns, places, [j for j in clocks + restarting if j not in keys], False, reading)


def _numbers_or_none(column: Column) -> Floats:
    """A column that was not chosen may hold anything."""
    try:
        return column.numbers()
    except ValueError:
        return np.full(len(column.cells()), np.nan)


def _stacking_keys(columns: list[Column], times: Times | None, ordered: bool, reading: Reading) -> list[int]:
    """The columns that name the series of a long table, if times repeat. `ordered` rows must be split."""
    if times is None or not times.certain or count_distinct(times.values) > _MOSTLY_DISTINCT * len(times.values):
        return []
    names = [column.name for column in columns]
    taken = times.places + positions(reading.columns, names, "--columns")
    others = [j for j, column in enumerate(columns) if j not in taken and column.kind in ("text", "numbers", "index")]
    usable = [column._replace(numbers=functools.partial(_numbers_or_none, column)) for column in columns]
    ways = find_keys(usable, others, times)
    listed = " or ".join(",".join(names[j] for j in keys) for keys in ways)
    if len(ways) == 1:
        reading.note(f"the times repeat for each value of {listed}, so the table was split as by --by {listed}")
        reading.keys = [names[j] for j in ways[0]]
        return list(ways[0])
    if ways and ordered:
        raise ValueError(
            f"the times in {times.name!r} repeat, and several keys would split the table: pass --by {listed}"
        )
    reading.note(f"the times in {times.name!r} repeat; if the table stacks several series, pass --by {listed or 'KEY'}")
    return []


def _table_panel(columns: list[Column], ordered: bool, reading: Reading) -> Panel:
    """Series that run down the rows."""
    names = [column.name for column in columns]
    keys = positions(reading.by, names, "--by")
    timed = positions([reading.time] if reading.time else [], names, "--time")
    found = assign_roles(
        [each._replace(kind=KEY) if j in keys + timed else each for j, each in enumerate(columns)], reading
    )
    times = _find_times(columns, found, keys, reading)
    if keys and not reading.time and not (ordered and times and times.certain and _never_repeat(columns, keys, times)):
        times = None
    named = keys + timed
    keys = keys or _stacking_keys(columns, times, ordered, reading)
    for j in keys + (times.places if times and (keys or len(times.places) > 1) else []):
        found.roles[j] = KEY if j in keys else CLOCK if found.roles[j] == SERIES else found.roles[j]
    places = positions(reading.columns, names, "--columns") or found.places(SERIES)
    shown = [j for j in range(len(columns)) if j not in named]
    _note_skipped([columns[j] for j in shown], Roles([found.roles[j] for j in shown], {}), reading)
    if reading.by and len(places) > 1:
        raise ValueError(
            f"--value must name one column when --by is given, among {[names[j] for j in places[:_NAMED]]}"
        )
    if keys:
        return long_panel([columns[j] for j in keys], {names[j]: found.numbers[j] for j in places}, times, reading)
    matrix = _matrix(found, places)
    if times is not None and times.certain:
        matrix, times = _without_event_rows(matrix, times, reading)
    if times is not None and reading.time:
        order, passed = sorted_rows(np.zeros(matrix.shape[1], np.int64), times, reading)
        return _panel([names[j] for j in places], matrix[:, order], times._replace(values=times.values[order]), passed)
    if not reading.columns:
        texts = [columns[j] for j in found.places("text")]
        layouts.suggest([names[j] for j in places], texts, None if times is None else times.values, reading)
    passed = elapsed(times.values, times.name, reading) if times and times.zone is None else None
    return _panel([names[j] for j in places], matrix, times, passed)


def _without_event_rows(matrix: Floats, times: Times, reading: Reading) -> tuple[Floats, Times]:
    """A logger adds rows that hold no value, at times of their own. Those would spoil the grid of the rest."""
    empty = np.isnan(matrix[0])
    if not empty.any() or times.values.dtype.kind not in "iM":
        return matrix, times
    empty[empty] = np.isnan(matrix[:, empty]).all(axis=0)
    ticks = times.values.astype(np.int64)
    steps = np.unique(np.diff(np.unique(ticks[~empty])))
    if not steps.size or (steps % steps[0]).any():
        return matrix, times
    events = empty & (((ticks - ticks[~empty][0]) % steps[0] != 0) | np.isin(ticks, ticks[~empty]))
    if not events.any():
        return matrix, times
    reading.note(f"skipped {np.count_nonzero(events):,} rows that hold no value and lie off the grid of the others")
    return matrix[:, ~events], times._replace(values=times.values[~events])


def _never_repeat(columns: list[Column], keys: list[int], times: Times) -> bool:
    """Whether times that the user did not name can order the series of a long table."""
    try:
        long_panel([columns[j] for j in keys], {"": np.zeros(len(times.values))}, times, Reading())
    except ValueError:
        return False
    return True


def _matrix(found: Roles, places: list[int]) -> Floats:
    """A row for each column, which is let go as it is copied."""
    matrix = np.empty((len(places), len(next(iter(found.numbers.values())))))
    for row, j in zip(matrix, places, strict=True):
        row[:] = found.numbers.get(j, np.nan)
        found.numbers[j] = row
    return matrix


def _rows_panel(columns: list[Column], reading: Reading) -> Panel:
    """Series that run along the rows: one in each, or one through all."""
    found = assign_roles(columns, reading)
    names = [column.name for column in columns]
    places = positions(reading.columns, names, "--columns") or layouts.narrowed(names, found.roles, reading)
    kept = set(places)
    found.roles[:] = [
        SERIES if j in kept else "not a time" if role == SERIES else role for j, role in enumerate(found.roles)
    ]
    _note_skipped(columns, found, reading)
    matrix = _matrix(found, places)
    if reading.axis:
        labels = layouts.row_names([columns[j] for j in found.places("text")], matrix.shape[1])
        across = layouts.times_across([names[j] for j in places], reading)
        return _panel(labels, matrix.T, None if across is None else Times(across, "of names", []))
    years = times_among(columns, [], found.places(CLOCK), False, reading)
    values, months = layouts.flattened(matrix, None if years is None else years.values, reading)
    times = None if months is None or years is None else years._replace(values=months)
    return _panel([f"{names[places[0]]} to {names[places[-1]]}"], values[None], times)


def panel_of(content: Any, reading: Reading, ordered: bool) -> Panel:
    """The panel of a table or an array. If the calendar is on, its rows will be `ordered` by any times that it has."""
    if reading.flatten and (reading.axis or reading.by or reading.time):
        raise ValueError("--flatten reads the rows one after another, so --axis, --by and --time must be left out")
    if isinstance(content, Panel):
        panel = content
    elif not isinstance(content, list):
        panel = _array_panel(content, reading)
    elif (reading.axis or reading.flatten) and not (reading.by or reading.time):
        panel = _rows_panel(content, reading)
    else:
        if reading.axis:
            reading.hints.append("--axis does not apply with --by or --time, and had no effect")
            reading.axis = 0
        panel = _table_panel(content, ordered, reading)
    return with_suspects(panel, reading)
