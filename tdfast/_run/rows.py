"""Chunks of a panel as contiguous float64 rows, whatever its dtype and layout, with no copy of the whole."""

import copy
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kernels_jit.primitives.gather import gather_columns, gather_single_columns
from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.workspace import padded
from tdfast._panel.panel import Ragged
from tdfast._support.alerts import warn

_COPIED_VALUES = 1 << 16  # a copied chunk stays in the second-level cache
_LINE = 8  # series that share a cache line of time-major input
_NETCDF_FILL, _SUSPECT, _MOST_SUSPECTS = 9.96921e36, 1e26, 100
_LONGEST_GATHERED = 1 << 17
_DOUBLE, _SINGLE = np.dtype(np.float64), np.dtype(np.float32)

Reader = Callable[[int, int], tuple[Floats, Integers]]


def read_only(array: Any) -> Any:
    """A view that has the one type for which the loops are compiled."""
    view = array.view()
    view.setflags(write=False)
    return view


def is_native(values: Any, dtype: Any = _DOUBLE) -> bool:
    """Whether the loops can read an array in place."""
    return (
        type(values) is np.ndarray and values.dtype == dtype and (flags := values.flags).c_contiguous and flags.aligned
    )


def copy_values(target: Floats, source: Any) -> None:
    """Convert to float64, with NaN for what is masked."""
    with np.errstate(over="ignore"):
        np.copyto(target, np.asarray(source), casting="unsafe")
    if isinstance(source, np.ma.MaskedArray):
        np.copyto(target, np.nan, where=np.ma.getmask(source))


def has_gaps(values: Floats) -> Any:
    """For each row, whether a value is missing between two that are present."""
    present = ~np.isnan(values)
    return present[..., :1].sum(axis=-1) + (present[..., 1:] > present[..., :-1]).sum(axis=-1) > 1


def _as_matrix(values: Any) -> Any:
    """A view with one axis of series, if the strides allow it."""
    if values.ndim == 1:
        return values[None]
    axes = [(size, stride) for size, stride in zip(values.shape[:-1], values.strides, strict=False) if size != 1]
    merged = all(outer == size * inner for (_, outer), (size, inner) in itertools.pairwise(axes))
    return values.reshape(math.prod(values.shape[:-1]), values.shape[-1]) if merged else values


class Rows:
    """The series of a panel, in flat order."""

    def __init__(self, values: Any, longest: int) -> None:
        self.longest, self.ragged = longest, isinstance(values, Ragged)
        self.values = values if self.ragged or values.ndim == 2 else _as_matrix(values)
        self.count = len(values.bounds) - 1 if self.ragged else math.prod(values.shape[:-1])
        self._in_place = self.ragged or is_native(self.values)
        self._warned = self._by_columns = False

    def keeping_singles(self) -> "Rows":
        """The same rows, which are read in place if they are in single precision too."""
        if self._in_place or not is_native(self.values, _SINGLE):
            return self
        rows = copy.copy(self)
        rows._in_place = True
        return rows

    def keeping_columns(self) -> "Rows | None":
        """If they are time-major doubles, the same rows for a task that reads them so: its values are the whole."""
        if self._in_place or not (self._time_major() and is_native(self.values.T)):
            return None
        rows = copy.copy(self)
        rows._by_columns = True
        return rows

    def series(self, position: int) -> Any:
        """One series of an array, as a view."""
        return self.values[position if self.values.ndim == 2 else np.unravel_index(position, self.values.shape[:-1])]

    def stretch(self, position: int, most: int) -> Floats:
        """At most so many values of one series, from its middle."""
        values = self.values
        series = (
            values.values[values.bounds[position] : values.bounds[position + 1]]
            if self.ragged
            else self.series(position)
        )
        series = series[max(len(series) - most, 0) // 2 :][:most]
        if not is_native(series):
            copy_values(out := np.empty(len(series)), series)
            series = out
        return read_only(series)  # type: ignore[no-any-return]

    def has_gaps(self) -> bool:
        """Whether any series lacks a value between two that it has."""
        size = self.chunk_size(_COPIED_VALUES // max(self.longest, 1)) if self.longest else 0
        if not (size and self.count):
            return False
        read = self.reader(size)
        for start in range(0, self.count, size):
            count = min(size, self.count - start)
            raw, bounds = read(start, start + count)
            if np.isnan(raw[bounds[0] : bounds[count]]).any() and any(
                has_gaps(raw[first:stop]) for first, stop in itertools.pairwise(bounds[: count + 1])
            ):
                return True
        return False

    def warn_of_fill_values(self, magnitudes: Floats) -> None:
        """Warn once if NetCDF's default fill value is in a series whose magnitude, such as its mean, is suspect."""
        suspects = abs(magnitudes.item()) > _SUSPECT if magnitudes.size == 1 else (abs(magnitudes) > _SUSPECT).any()
        if self._warned or not suspects:
            return
        read = self.reader(1)
        for i in np.flatnonzero(np.abs(magnitudes) > _SUSPECT)[:_MOST_SUSPECTS].tolist():
            raw, bounds = read(i, i + 1)
            if (np.abs(raw[bounds[0] : bounds[1]] - _NETCDF_FILL) < 1e-5 * _NETCDF_FILL).any():
                warn("x holds NetCDF's fill value 9.96921e36, which was taken as data; replace it with NaN")
                self._warned = True
                return

    def _time_major(self) -> bool:
        strides = self.values.strides
        return len(strides) == 2 and abs(strides[0]) < abs(strides[1]) and self.longest <= _LONGEST_GATHERED

    def _gatherer(self) -> Any:
        """The loop that reads time-major input in place, if there is one."""
        if is_native(self.values.T):
            return gather_columns
        return gather_single_columns if is_native(self.values.T, _SINGLE) else None

    def chunk_size(self, wanted: int) -> int:
        """How many series to read at a time."""
        if self._by_columns:
            wanted = max(wanted - wanted % _LINE, _LINE)
        elif not self._in_place:
            fitting = _COPIED_VALUES // self.longest
            if self._time_major() and self._gatherer():  # wider tiles read longer runs of each row
                fitting = 4 * fitting
            elif self._time_major():  # it is copied twice
                fitting = 3 * fitting // 4
            wanted = min(wanted, fitting)
            if self._time_major():
                wanted = max(wanted - wanted % _LINE, _LINE)
        return max(min(wanted, self.count), 1)

    def reader(self, size: int) -> Reader:
        """A function for one thread, from a range of at most `size` series to their values and bounds."""
        values, n = self.values, self.longest
        if self.ragged:
            return lambda start, stop: (read_only(values.values), values.bounds[start : stop + 1])
        bounds = np.arange(0, (size + 1) * n, n, dtype=np.int64)
        if self._by_columns:
            return lambda start, stop: (read_only(values.T), bounds)
        if self._in_place:
            flat = values.ravel()
            flat.setflags(write=False)
            return lambda start, stop: (flat[start * n : stop * n], bounds)
        buffer = padded(size * n)[: size * n].reshape(size, n)
        flat, fill = read_only(buffer.reshape(-1)), self._filler(size)

        def read(start: int, stop: int) -> tuple[Floats, Integers]:
            fill(start, buffer[: stop - start])
            return flat, bounds

        return read

    def _filler(self, size: int) -> Callable[[int, Floats], None]:
        values = self.values
        if values.ndim > 2:
            shape = values.shape[:-1]
            return lambda start, out: copy_values(out, values[np.unravel_index(start + np.arange(len(out)), shape)])
        if not self._time_major():
            return lambda start, out: copy_values(out, values[start : start + len(out)])
        if gather := self._gatherer():
            columns = read_only(values.T)
            return lambda start, out: gather(columns, start, out)
        tile = np.empty((self.longest, size))

        def convert_then_gather(start: int, out: Floats) -> None:
            copy_values(tile[:, : len(out)], values[start : start + len(out)].T)
            gather_columns(read_only(tile), 0, out)

        return convert_then_gather
