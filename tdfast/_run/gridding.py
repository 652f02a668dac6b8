"""Series laid on the regular grid of their times for a job, and its results put back at the rows that were given."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kernels_jit.records import GAP, Floats, Integers
from tdfast._panel.panel import Layout, Ragged
from tdfast._run.chunks import Execution
from tdfast._run.lazy import Fields
from tdfast._run.rows import Rows


class Timed(NamedTuple):
    """A job's fields that are `curves` or `positions` in time, and the `columns` of its tables that are positions.

    For uneven times: which curves hold the `trend` and the `seasons`, and whether "slope" and "stderr" are a line's.
    """

    curves: tuple[str, ...] = ()
    positions: tuple[str, ...] = ()
    columns: int = 0  # the first so many
    trend: str = ""
    seasons: str = ""
    slope: bool = False


class Laid:
    """`rows` holds the series on their grids. Those that are `refused` have a gap that the user's policy forbids."""

    def __init__(self, rows: Rows, layout: Layout) -> None:
        raw, bounds = rows.reader(rows.count)(0, rows.count)
        self._bounds = bounds[: rows.count + 1]
        self._longest = rows.longest
        self._owners = np.repeat(np.arange(rows.count), np.diff(self._bounds))
        slots = np.resize(np.asarray(layout.slots), len(raw))
        self._edges = np.r_[0, np.cumsum(np.maximum.reduceat(slots, self._bounds[:-1]) + 1)]
        self._places = self._edges[self._owners] + slots
        missing = np.isnan(raw)
        self.present = np.bincount(self._owners[~missing], minlength=rows.count)
        self.refused = np.zeros(rows.count, bool)
        self._kept = np.ones(len(raw), bool)
        # With absent rows the engine works around every gap, so the user's policy for the others is applied here.
        if layout.absent and layout.nan_policy == "omit":
            self._close(missing)
        elif layout.absent and layout.nan_policy != "pairwise":
            self._refuse(missing)
        values = np.full(self._edges[-1], np.nan)
        used = self._kept & ~self.refused[self._owners]
        values[self._places[used]] = raw[used]
        self.rows = Rows(Ragged(values, self._edges), max(int(np.diff(self._edges).max()), 1))

    def _close(self, missing: np.ndarray) -> None:
        closed = np.sort(self._places[missing])
        self._places -= np.searchsorted(closed, self._places)
        self._edges -= np.searchsorted(closed, self._edges)
        self._kept = ~missing

    def _refuse(self, missing: np.ndarray) -> None:
        first = np.minimum.reduceat(np.where(missing, self._edges[-1], self._places), self._bounds[:-1])
        last = np.maximum.reduceat(np.where(missing, -1, self._places), self._bounds[:-1])
        inside = (self._places > first[self._owners]) & (self._places < last[self._owners])
        self.refused[self._owners[missing & inside]] = True

    def curves(self, on_grid: Floats) -> Floats:
        """From a row for each series along its grid to one along the given rows."""
        given = np.full((len(on_grid), self._longest), np.nan)
        rows = np.flatnonzero(self._kept)
        owners = self._owners[rows]
        given[owners, rows - self._bounds[owners]] = on_grid[owners, self._places[rows] - self._edges[owners]]
        return given

    def positions(self, series: Integers, slots: Integers) -> Integers:
        """The given row at each slot, or the next in time. After the last that is the series' length, and -1 stays."""
        rows = np.flatnonzero(self._kept)
        rows = np.r_[rows[np.argsort(self._places[rows], kind="stable")], 0]
        found = np.searchsorted(self._places[rows[:-1]], self._edges[series] + slots)
        beyond = (found == len(rows) - 1) | (self._owners[rows[found]] != series)
        return np.where(slots < 0, -1, np.where(beyond, self._bounds[series + 1], rows[found]) - self._bounds[series])


def _restore_tables(tables: np.ndarray, columns: int, laid: Laid) -> None:
    listed = [i for i, table in enumerate(tables) if table is not None]
    if not listed:
        return
    whole = np.concatenate(tables[listed])
    lengths = [len(tables[i]) for i in listed]
    whole[:, :columns] = laid.positions(np.repeat(listed, lengths)[:, None], whole[:, :columns].astype(np.int64))
    for i, table in zip(listed, np.split(whole, np.cumsum(lengths)[:-1]), strict=True):
        tables[i] = table


def on_grid(
    job: Callable[..., Fields], layout: Layout, timed: Timed, rows: Rows, given: Integers | None, how: Execution
) -> Fields:
    """The fields of a job that runs on the grid."""
    if rows.count == 0:
        return job(rows, given, how)
    laid = Laid(rows, layout)
    fields = job(laid.rows, given, how)
    fields["status"][laid.refused] = GAP
    if "nobs" in fields:
        fields["nobs"][laid.refused] = laid.present[laid.refused]
    for name in fields.keys() & timed.curves:
        fields[name] = laid.curves(fields[name])
    for name in timed.positions:
        fields[name] = laid.positions(np.arange(rows.count), fields[name])
    if timed.columns:
        _restore_tables(fields["tables"], timed.columns, laid)
    return fields


def aligned_on_grid(values: Floats, layout: Layout) -> tuple[Floats, np.ndarray]:
    """Series that must stay paired on their one grid, and which are refused. No gap of one series can be closed."""
    shared = layout._replace(nan_policy="pairwise") if layout.nan_policy == "omit" else layout
    laid = Laid(Rows(values, values.shape[1]), shared)
    return laid.rows.values.values.reshape(len(values), -1), laid.refused
