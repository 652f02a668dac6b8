"""Long tables, which stack several series under a key."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from kernels_jit.records import Floats, Integers
from tdfast._cli.reading.clocks import Times, elapsed
from tdfast._cli.reading.settings import Column, Reading
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Clock, Panel, Ragged
from tdfast._panel.timeline import LongTimeline
from tdfast._support.extras import require

_MOST_TRIED = 3  # every set of up to so many keys is tried; a larger one is what is left when none can be spared
_REPEATED_SHARE = 1 / 2000  # of the rows may repeat a time by accident
_HOURS = 48  # a series with more rows may repeat one at a clock change
_FEWEST_ROWS = 5  # of a series, on average


class Named(Labels):
    """Series that are known by text."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__((len(names),))
        self.names = names

    def name(self, position: int) -> str:
        return self.names[position]


def _codes(column: Column) -> tuple[Integers, list[Any]]:
    """The rank of each row's key among the distinct ones, and those."""
    arrow = require("pyarrow", "cli")
    compute = require("pyarrow.compute", "cli")
    cells = column.cells()
    cells = cells if hasattr(cells, "to_pylist") else arrow.array(cells)
    if cells.null_count:
        raise ValueError(f"--by must name columns with no missing values, got {column.name!r}")
    keys = compute.unique(cells)
    keys = keys.take(compute.sort_indices(keys))
    return np.asarray(compute.index_in(cells, keys), np.int64), keys.to_pylist()


def _joined(codes: Sequence[Integers]) -> Integers:
    """The rank of each row's combination."""
    ranks = codes[0]
    for more in codes[1:]:
        ranks = np.unique(ranks * (more.max() + 1) + more, return_inverse=True)[1]
    return ranks


def key_numbers(keys: Sequence[Column]) -> Integers:
    """The number of each row's series."""
    return _joined([_codes(column)[0] for column in keys])


def find_keys(columns: Sequence[Column], places: Sequence[int], times: Times) -> list[tuple[int, ...]]:
    """The smallest sets of columns under which times no longer repeat; one for each different way to split the rows."""
    moments = np.unique(times.values, return_inverse=True)[1]
    codes = {}
    for j in places:
        whole = columns[j].kind == "text" or not np.any(np.nan_to_num(columns[j].numbers(), nan=0.5) % 1)
        own = _codes(columns[j]._replace(cells=lambda j=j: list(map(str, columns[j].cells()))))[0] if whole else None  # type: ignore[misc]
        if own is not None and 0 < own.max() < min(len(own) / _FEWEST_ROWS, 3 * np.bincount(moments).max()):
            codes[j] = own

    def separates(keys: Sequence[int]) -> bool:
        groups = _joined([codes[j] for j in keys])
        count = groups.max() + 1
        repeats = len(groups) - 1 - _joined([groups, moments]).max()
        clock_changes = count if len(groups) > _HOURS * count else 0
        return bool(repeats <= len(groups) * _REPEATED_SHARE + clock_changes)

    if not codes or not separates(list(codes)):
        return []
    ways: dict[bytes, tuple[int, ...]] = {}
    for size in range(1, _MOST_TRIED + 1):
        for keys in filter(separates, itertools.islice(itertools.combinations(codes, size), 200)):
            groups = _joined([codes[j] for j in keys])
            first_rows = np.unique(groups, return_index=True)[1][groups]
            ways.setdefault(first_rows.tobytes(), keys)
        if ways:
            return list(ways.values())
    needed = list(codes)
    for j in reversed(codes):
        if separates(fewer := [other for other in needed if other != j]):
            needed = fewer
    return [tuple(needed)]


def sorted_rows(groups: Integers, times: Times, reading: Reading) -> tuple[Integers, Any]:
    """The rows by group and time, and their times as they passed. No time may repeat within a group."""
    values = times.values
    if values.dtype.kind not in "iufM" or (values != values).any():
        raise ValueError(f"time column {times.name!r} must hold numbers or dates, with no missing values")
    order = np.argsort(groups, kind="stable")
    passed = values.copy()
    if times.zone is None:
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            passed[rows] = elapsed(values[rows], times.name, reading)
    order = np.lexsort((passed, groups))
    repeated = order[1:][(np.diff(groups[order]) == 0) & (passed[order][1:] == passed[order][:-1])]
    if repeated.size:
        raise ValueError(
            f"time column {times.name!r} must not repeat within a series, got duplicate {values[repeated[0]]}; "
            "if the table stacks several series, name their key with --by"
        )
    return order, passed[order]


def long_panel(keys: Sequence[Column], series: dict[str, Floats], times: Times | None, reading: Reading) -> Panel:
    """A series for each key, or for each key and column if there are several columns."""
    coded = [_codes(column) for column in keys]
    groups = _joined([codes for codes, _ in coded])
    order, passed = sorted_rows(groups, times, reading) if times else (np.argsort(groups, kind="stable"), None)
    lengths = np.bincount(groups)
    firsts = order[np.cumsum(lengths) - lengths]
    labels = list(zip(*([distinct[code] for code in codes[firsts]] for codes, distinct in coded), strict=True))
    names = [str(label if len(label) > 1 else label[0]) for label in labels]
    names = names if len(series) == 1 else [f"{name} {column}" for column in series for name in names]
    bounds = np.r_[0, np.cumsum(np.tile(lengths, len(series)))]
    values = np.concatenate([column[order] for column in series.values()])
    stamps = None if times is None else np.tile(times.values[order], len(series))
    timeline = LongTimeline(np.arange(len(values)), bounds, stamps, None, None, "pyarrow")
    clock = None
    if times is not None:
        timeline.zone = times.zone
        clock = Clock(
            np.tile(np.asarray(passed), len(series)),
            f"column {times.name!r}",
            times.name,
            bounds,
            times.certain,
            times.units,
        )
    return Panel(Ragged(values, bounds), Named(names), timeline.length, timeline=timeline, clock=clock)
