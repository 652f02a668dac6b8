"""A report of how a file is read."""

import math
import warnings
from typing import Any

import numpy as np

from tdfast._cli.reading.cells import is_missing
from tdfast._cli.reading.files import read_file
from tdfast._cli.reading.grids import Grid
from tdfast._cli.reading.series import assign_roles, panel_of, positions
from tdfast._cli.reading.settings import Column, Reading
from tdfast._cli.reading.text import DELIMITER_NAMES
from tdfast._panel import as_panel
from tdfast._panel.calendar import Uneven
from tdfast._support.text import aligned, printable


def _count(column: Column, reading: Reading) -> int:
    if column.kind in ("numbers", "index"):
        return int(np.count_nonzero(~np.isnan(column.numbers())))
    return sum(not is_missing(str(cell), reading) and str(cell) != "NaT" for cell in column.cells())


def _columns(columns: list[Column], reading: Reading) -> str:
    counts, names = [], [column.name for column in columns]
    for j, column in enumerate(columns):
        try:
            counts.append(_count(column, reading))
        except ValueError as error:
            columns = [*columns[:j], column._replace(kind="unreadable"), *columns[j + 1 :]]
            counts.append(0)
            reading.note(str(error))
    roles = assign_roles(columns, reading).roles
    for flag, wanted in (("--by", reading.by), ("--time", [reading.time] if reading.time else [])):
        for j in positions(wanted, names, flag):
            roles[j] = flag
    for j, name in enumerate(names):
        roles[j] = "--by" if name in reading.keys else roles[j]
    roles = ["values of each row" if role == "series" and (reading.axis or reading.flatten) else role for role in roles]
    return aligned(
        ["column", "name", "role", "count"], zip(range(1, len(names) + 1), names, roles, counts, strict=True)
    )


def _outcome(content: Any, reading: Reading) -> str:
    if isinstance(content, Grid):
        length, dimensions = content.array.sizes[content.time], dict(content.array.sizes)
        return f"{content.array.size // max(length, 1):,} series of {length:,} along {content.time!r}: {dimensions}"
    try:
        with warnings.catch_warnings(record=True) as caught:
            panel = panel_of(content, reading, ordered=True)
            panel = as_panel(panel, 0, {}, "propagate", uneven=Uneven.TRUE_TIME)
    except ValueError as error:
        return f"not usable as it is: {error}"
    reading.notes += [str(each.message) for each in caught]
    step = f", with a step of {panel.layout.step}" if panel.layout is not None and panel.layout.step else ""
    if panel.true_time:
        step = f", at uneven times that are usually {panel.true_time.step or 'one step'} apart"
    absent = " and some absent rows" if panel.layout is not None and panel.layout.absent else ""
    return f"{math.prod(panel.labels.shape):,} series of up to {panel.length:,} values{step}{absent}"


def describe(file: str, reading: Reading) -> str:
    """The file's format, its columns with their roles and counts of values, each skipped line, and the notes."""
    try:
        content = read_file(file, reading)
    except ValueError as error:
        raise ValueError("; ".join([str(error), *reading.hints])) from None
    delimiter = next((name for name, mark in DELIMITER_NAMES.items() if mark == reading.delimiter), reading.delimiter)
    found = {"encoding": reading.encoding, "delimiter": delimiter, "sheet": reading.sheet, "variable": reading.variable}
    parts = [", ".join([reading.kind, *(f"{name} {value!r}" for name, value in found.items() if value)])]
    parts[0] += "\n" + _outcome(content, reading)
    if isinstance(content, list):
        parts.append(_columns(content, reading))
    if reading.skipped:
        lines = sorted((row.line, why, repr(" ".join(row.cells)[:70])) for row, why in reading.skipped)
        parts.append(aligned(["line", "skipped", "text"], lines))
    if reading.notes or reading.hints:
        parts.append("\n".join(f"note: {printable(text)}" for text in (*reading.notes, *reading.hints)))
    return "\n\n".join(parts) + "\n"
