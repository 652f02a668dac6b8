"""Which columns are series, and the panel that they make."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading.cells import without_codes
from tdfast._cli.reading.settings import Column, Reading
from tdfast._panel import as_panel
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Panel
from tdfast._panel.times import spacing_fault
from tdfast._support.extras import require

_CALENDAR = re.compile(
    r"(\w+[ _])?(date|datum|fecha)|years?|yr|jahr|month|day|quarter|week|hour|period|timestamp", re.I
)
_COUNTER = re.compile(r"t|time|zeit|id|idx|index|row|obs|step|n[or]\.?|unnamed: 0|__index_level_\d+__", re.I)
_USUAL_CODES = (-99.99, -999.0, -999.9, -9999.0, -99999.0, 9999.0, 99999.0)
_MOST_PARSED_DATES = 3000
_REGULAR = 0.98  # the share of steps that must be alike: a clock may skip a beat
_NAMED = 12


class _Named(Labels):
    def __init__(self, names: Sequence[str]) -> None:
        super().__init__((len(names),))
        self.names = names

    def name(self, position: int) -> str:
        return self.names[position]


def _is_clock(name: str, values: Floats, first: bool) -> bool:
    """Whether numbers tell the time or count the rows."""
    if _CALENDAR.fullmatch(name):
        return True
    present = values[np.isfinite(values)]
    steps = np.diff(present)
    steps = -steps if steps.sum() < 0 else steps
    if len(steps) < 2 or steps.min() < 0 or not steps.any():
        return False
    usual = np.median(steps)
    even = np.mean(np.abs(steps - usual) < usual / 2) > _REGULAR
    stamps = (present % 1 == 0).all() and all(
        re.fullmatch(r"(1[6-9]|20)\d\d[01]\d([0-3]\d)?", f"{v:.0f}") for v in present
    )
    years = present.min() >= 1600 and present.max() <= 2200 and (even or (first and set(steps) <= {0, 1}))
    counts = usual > 0 and np.mean(np.isclose(steps, usual if first else 1, rtol=1e-6, atol=0)) > _REGULAR
    return bool(_COUNTER.fullmatch(name) or stamps or years or counts)


def _positions(wanted: Sequence[str], names: Sequence[str], flag: str) -> list[int]:
    """Columns by name, or else by their number from 1. A value may list several, with commas between."""
    positions = []
    for word in (
        part for value in wanted for part in ([value] if value in names else map(str.strip, value.split(",")))
    ):
        if names.count(word) == 1:
            positions.append(names.index(word))
        elif word not in names and word.isdecimal() and 1 <= int(word) <= len(names):
            positions.append(int(word) - 1)
        else:
            raise ValueError(
                f"{flag} must give the unique name or the number of one of {list(names[:_NAMED])}, got {word!r}"
            )
    return positions


def _date_fault(cells: Sequence[str]) -> str | None:
    """What is wrong with the spacing of dates however day and month are read; None too if they cannot be read."""
    parser, faults = require("dateutil.parser", "cli"), []
    for dayfirst in (None, False, True):
        try:
            if dayfirst is None and all(re.fullmatch(r"\d{4}-[\d\-T :.]+", cell) for cell in cells):
                return spacing_fault(np.array(cells, dtype="datetime64[us]"))
            if dayfirst is not None:
                dates = [parser.parse(cell, dayfirst=dayfirst, ignoretz=True) for cell in cells[:_MOST_PARSED_DATES]]
                faults.append(spacing_fault(np.array(dates, dtype="datetime64[us]")))
        except (ValueError, OverflowError):
            continue
    return max(map(str, faults)) if faults and all(faults) else None


def _check_order(column: Column, reading: Reading) -> None:
    fault = _date_fault(column.cells) if column.kind == "dates" else spacing_fault(column.numbers())
    if fault and (column.kind == "dates" or fault == "runs backwards"):
        reading.notes.append(
            f"the time column {column.name!r} {fault}; rows are taken as evenly spaced, in their order"
        )


def _automatic(columns: list[Column], reading: Reading) -> list[tuple[str, Floats]]:
    numeric = {j: column.numbers() for j, column in enumerate(columns) if column.kind == "numbers"}
    clocks = [j for j, values in numeric.items() if _is_clock(columns[j].name, values, j == 0)]
    if len(clocks) == len(numeric):  # a file is not given for its counter alone
        clocks = [j for j in clocks if j != max(numeric) or _CALENDAR.fullmatch(columns[j].name)]
    reasons = {j: "a time or counter" if j in clocks else column.kind for j, column in enumerate(columns)}
    skipped = [f"{columns[j].name!r} ({reason})" for j, reason in reasons.items() if reason != "numbers"]
    if len(skipped) == len(columns):
        raise ValueError(
            f"no column holds a series: {', '.join(skipped[:_NAMED])}; check --delimiter, or pass --columns"
        )
    if skipped:
        reading.notes.append(f"skipped columns {', '.join(skipped)}; --columns chooses")
    for j in [*(j for j, reason in reasons.items() if reason == "dates"), *clocks][:1]:
        _check_order(columns[j], reading)
    return [(columns[j].name, values) for j, values in numeric.items() if j not in clocks]


def _note_codes(name: str, values: Floats, reading: Reading) -> None:
    for code in set(values[np.isin(values, _USUAL_CODES)].tolist()):
        if not (np.abs(values[values != code] - code) < abs(code) / 2).any():
            reading.notes.append(f"column {name!r} holds {code:g}; if that means missing, pass --na-values={code:g}")


def _array_panel(array: Any, wanted: Sequence[str], axis: int, reading: Reading) -> Panel:
    panel = as_panel(array[:, None] if array.ndim == 1 and axis == 0 else array, axis, {})
    values = without_codes(panel.values, reading) if reading.na_values else panel.values
    shape = panel.labels.shape or (1,)
    if len(shape) > 1:
        raise ValueError(f"a .npy file must hold one or two dimensions, got shape {array.shape}")
    names, values = [str(i + 1) for i in range(shape[0])], np.atleast_2d(values)
    if wanted:
        chosen = _positions(wanted, names, "--columns")
        names, values = [names[i] for i in chosen], values[chosen]
    return Panel(values, _Named(names), panel.length)


def wide_panel(content: Any, wanted: Sequence[str], axis: int, reading: Reading) -> Panel:
    """The chosen columns, or all that look like series."""
    if not isinstance(content, list):
        return _array_panel(content, wanted, axis, reading)
    chosen = [content[j] for j in _positions(wanted, [column.name for column in content], "--columns")]
    series = [(column.name, column.numbers()) for column in chosen] or _automatic(content, reading)
    for column in [column for column in content if chosen and column.kind == "dates"][:1]:
        _check_order(column, reading)
    for name, values in series:
        _note_codes(name, values, reading)
    matrix = np.array([values for _, values in series])
    if axis:
        return _array_panel(matrix, (), 0, reading)
    return Panel(matrix, _Named([name for name, _ in series]), matrix.shape[1])


def long_panel(content: Any, by: Sequence[str], value: Sequence[str], time: str | None) -> Panel:
    """Series that are named by the `by` columns, ordered by the `time` column, or both."""
    if not isinstance(content, list) or not value:
        raise ValueError("--by and --time need a table, and --value to name its column of values")
    names = [column.name for column in content]
    given = {"by": by, "value": value, "time": [time] if time else []}
    chosen = {key: [content[j] for j in _positions(words, names, f"--{key}")] for key, words in given.items()}
    frame = {
        column.name: column.numbers() if key == "value" or (key, column.kind) == ("time", "numbers") else column.cells
        for key, columns in chosen.items()
        for column in columns
    }
    keywords = {key: [column.name for column in columns] or None for key, columns in chosen.items()}
    return as_panel(require("pyarrow", "cli").table(frame), 0, keywords)
